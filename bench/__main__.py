import argparse
import json
import os
import platform
import tempfile
from dataclasses import asdict
from pathlib import Path

import psutil

from bench import large_book, many_actions, scheduling
from bench.measure import LIMITS, Comparison

GROUPS = {
    "load": large_book.load,
    "adjust": large_book.adjust,
    "growth": large_book.growth,
    "parse": many_actions.parse,
    "start": many_actions.task_start,
    "scheduler": scheduling.compare,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench")
    parser.add_argument("--out", type=Path, default=Path("bench.json"))
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"only these of: {', '.join(GROUPS)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - GROUPS.keys():
        parser.error(f"no such group: {', '.join(unknown)}")

    results: dict[str, Comparison] = {}
    with tempfile.TemporaryDirectory(prefix="exdate-bench-") as scratch:
        for group in arguments.groups or GROUPS:
            for key, comparison in GROUPS[group](Path(scratch)):
                results[key] = comparison
                verdict = (
                    f"at most {LIMITS[key]}{': MISSED' * (comparison.ratio > LIMITS[key])}" if key in LIMITS else ""
                )
                print(f"{key:<28}{comparison}  {verdict}", flush=True)

    machine = {
        "cores": os.cpu_count(),
        "memory_gib": round(psutil.virtual_memory().total / 2**30),
        "platform": platform.platform(),
        "python": platform.python_version(),
    }
    report = {
        "ratios": {key: round(results[key].ratio, 3) for key in LIMITS if key in results},
        "limits": LIMITS,
        "raw": {key: asdict(comparison) for key, comparison in results.items()},
        "machine": machine,
    }
    arguments.out.write_text(json.dumps(report, indent=1) + "\n")
    print(f"Wrote {arguments.out}")


if __name__ == "__main__":
    main()
