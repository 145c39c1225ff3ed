"""Plants each bug of the TOML files here in a process of its own, runs the cases, and compares what is published."""

import argparse
import multiprocessing
import os
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.mutants.planting import BY_A_GATE, BY_THE_AUDITOR, BY_THE_STEP, CRASHED, mutants, outcomes, outcomes_of

# The slow imports, made once. exdate's own must wait until the bug is planted.
_PRELOADED = [
    "duckdb",
    "great_expectations",
    "pydantic.main",
    "pytest",
    "rich.table",
    "sqlalchemy.dialects.sqlite",
    "typer",
]


def fate(found, sound):
    """One in capitals fails the run. A crash is no catch, since the same bug on other figures might not crash."""
    for case, (stop, outbox, book) in ((case, outcome) for case, outcome in found.items() if case in sound):
        _, right_outbox, right_book = sound[case]
        if wrong := [name for name, text in outbox.items() if right_outbox.get(name) != text]:
            return "REACHED THE OUTBOX", f"{case}: {wrong[0]}"
        if not stop and (outbox, book) != (right_outbox, right_book):
            return "REACHED THE OUTBOX", f"{case}: it ended with another book, or with less published"
    stops = dict(reversed([stop for stop, _, _ in found.values() if stop]))
    best = next((by for by in (BY_A_GATE, BY_THE_AUDITOR, BY_THE_STEP, CRASHED) if by in stops), None)
    return (best, stops[best]) if best else ("NOT NOTICED", "no case meets it")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the mutants whose name or set has one of these")
    words = parser.parse_args().words
    chosen = [one for one in mutants() if not words or any(word in f"{one['set']} {one['name']}" for word in words)]
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    context, totals = multiprocessing.get_context("forkserver"), Counter()
    context.set_forkserver_preload(_PRELOADED)
    with tempfile.TemporaryDirectory() as scratch, context.Pool(maxtasksperchild=1) as pool:
        template = Path(scratch, "home")
        sound = pool.apply(outcomes, (None, template))
        if stops := {case: stop for case, (stop, _, _) in sound.items() if stop}:
            sys.exit(f"with no mutant: {stops}")
        for mutant, found in zip(chosen, pool.imap(outcomes_of, ((one, template) for one in chosen)), strict=True):
            ending, detail = fate(found, sound)
            totals[mutant["set"], ending] += 1
            print(f"{ending:<21} {mutant['name']}: {' '.join(detail.split())[:150]}", flush=True)
    print("\n".join(f"{count:>4}  {name}: {ending.lower()}" for (name, ending), count in sorted(totals.items())))
    escaped = sum(count for (_, ending), count in totals.items() if ending.isupper())
    print(f"{escaped} of {len(chosen)} mutants were not caught")
    return bool(escaped)


if __name__ == "__main__":
    sys.exit(main())
