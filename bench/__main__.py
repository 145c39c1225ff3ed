import argparse
import json
import multiprocessing
import os
import platform
import tempfile
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path

import psutil

from bench import desk, history, large_book, many_actions, market_day, night, scheduling, season
from bench.made_up_book import write_book
from bench.measure import LIMITS, Comparison, prepared

GROUPS = {
    "night": night.night,
    "market": market_day.market_day,
    "small": night.small,
    "beside": night.beside,
    "desk": desk.pages,
    "history": history.after_ten_years,
    "season": season.season,
    "idle": scheduling.idle,
    "growth": large_book.growth,
    "parse": many_actions.parse,
    "start": many_actions.task_start,
    "scheduler": scheduling.compare,
}
# What takes minutes to make, the longest first. It is made side by side, before anything is timed.
_NEEDS: dict[str, Callable[[Path], object]] = {
    "history": partial(prepared, prepare=history.age),
    "market": partial(prepared, prepare=market_day.the_night_before),
    "parse": partial(prepared, prepare=many_actions.register),
    "growth": partial(write_book, deals=10 * large_book.DEALS),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench")
    parser.add_argument("--out", type=Path, default=Path("bench.json"))
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"only these of: {', '.join(GROUPS)}")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - GROUPS.keys():
        parser.error(f"no such group: {', '.join(unknown)}")

    results: dict[str, Comparison] = {}
    failed = []
    with tempfile.TemporaryDirectory(prefix="exdate-bench-") as scratch:
        groups, start = arguments.groups or list(GROUPS), time.monotonic()
        with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
            # One that fails is tried again by its group, which reports it.
            for group in (group for group in _NEEDS if group in groups):
                pool.submit(_NEEDS[group], Path(scratch))
        for group in groups:
            print(f"{group}, after {(time.monotonic() - start) / 60:.1f} minutes", flush=True)
            try:
                for key, comparison in GROUPS[group](Path(scratch)):
                    results[key] = comparison
                    limit = LIMITS.get(key)
                    verdict = f"at most {limit:.3g}{': MISSED' if comparison.ratio > limit else ''}" if limit else ""
                    print(f"{key:<38}{comparison}  {verdict}", flush=True)
            except Exception:
                traceback.print_exc()
                failed.append(group)
            finally:
                # After each group, so that none that is done is lost.
                _write(arguments.out, results, failed)
    print(f"Wrote {arguments.out}")
    if failed:
        parser.exit(1, f"These groups failed: {', '.join(failed)}\n")


def _write(out: Path, results: dict[str, Comparison], failed: list[str]) -> None:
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
        "failed_groups": failed,
    }
    out.write_text(json.dumps(report, indent=1) + "\n")


if __name__ == "__main__":
    main()
