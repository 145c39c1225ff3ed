"""Plants each bug of the TOML files here in a process of its own, runs the cases, and compares what is published."""

import argparse
import multiprocessing
import os
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.mutants.planting import BY_A_GATE, BY_THE_AUDITOR, BY_THE_STEP, CRASHED, mutants, outcomes_of
from tests.simulator.markets import RULES

NOT_NOTICED = "NOT NOTICED"
# The slow imports, made once. exdate's own must wait until the bug is planted.
_PRELOADED = [
    "duckdb",
    "great_expectations",
    "pydantic.main",
    "pytest",
    "rich.table",
    "sqlalchemy.dialects.sqlite",
    "typer",
    "tests.support.frozen",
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
    return (best, stops[best]) if best else (NOT_NOTICED, "no case meets it")


def rulebooks_of(mutant, *, only_its_own):
    """Its own first. A script is a few days of one market."""
    own = mutant.get("rulebook", "athex")
    if only_its_own or "script" in mutant or mutant.get("only_under_its_own"):
        return [own]
    return [own, *(name for name in RULES if name != own)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the mutants whose name or set has one of these")
    parser.add_argument("--own-rulebook", action="store_true", help="each under its own alone, and not under all four")
    options = parser.parse_args()
    words = options.words
    chosen = [one for one in mutants() if not words or any(word in f"{one['set']} {one['name']}" for word in words)]
    runs = [(mutant, name) for mutant in chosen for name in rulebooks_of(mutant, only_its_own=options.own_rulebook)]
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    context, totals = multiprocessing.get_context("forkserver"), Counter()
    context.set_forkserver_preload(_PRELOADED)
    with tempfile.TemporaryDirectory() as scratch, context.Pool(maxtasksperchild=1) as pool:
        homes = {name: Path(scratch, name) for _, name in runs}
        sound = dict(
            zip(homes, pool.map(outcomes_of, [(None, home, name) for name, home in homes.items()], 1), strict=True)
        )
        if stops := {(name, case): stop for name in sound for case, (stop, _, _) in sound[name].items() if stop}:
            sys.exit(f"with no mutant: {stops}")
        results = pool.imap(outcomes_of, ((mutant, homes[name], name) for mutant, name in runs))
        for (mutant, name), found in zip(runs, results, strict=True):
            ending, detail = fate(found, sound[name])
            # Another rulebook may never ask for what it spoils.
            if ending == NOT_NOTICED and name != mutant.get("rulebook", "athex"):
                ending = "without effect"
            totals[name, ending] += 1
            print(f"{ending:<21} {name:<5} {mutant['name']}: {' '.join(detail.split())[:150]}", flush=True)
    print("\n".join(f"{count:>4}  {name}: {ending.lower()}" for (name, ending), count in sorted(totals.items())))
    escaped = sum(count for (_, ending), count in totals.items() if ending.isupper())
    print(f"{len(chosen)} mutants in {len(runs)} runs, of which {escaped} were not caught")
    return bool(escaped)


if __name__ == "__main__":
    sys.exit(main())
