"""Runs long years, short worlds and single days, a seed each, until enough faults have been injected."""

import argparse
import os
import shutil
import sys
import tempfile
import traceback
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from functools import partial
from itertools import count, islice
from pathlib import Path

from exdate.cli.setup import set_up
from exdate.home import Home
from tests.simulator import day, spoiled
from tests.simulator.machine import play
from tests.simulator.markets import RULES
from tests.simulator.year import Year
from tests.support.many_homes import share_among_homes
from tests.support.market import Market

_WORLDS_A_SEED, _DAYS_A_SEED = 25, 100
_RATES = (
    ("slips above a quarter, caught", "slips above a quarter"),
    ("slips up to a quarter, caught", "slips up to a quarter"),
    ("sound actions doubted", "sound actions"),
    *(
        (f"{name}, caught", name)
        for size in ("above", "up to")
        for name in (
            f"spoiled books {size} a quarter on the cum day",
            f"spoiled books {size} a quarter on the day after",
        )
    ),
    ("busy days, with an alarm", "busy days"),
)


def simulate(seed, template, shrinks, only_books):
    """The seeds take turns: a year, some worlds, and days with slips and spoiled books. So do the rulebooks."""
    rulebook = list(RULES)[seed % len(RULES)]
    try:
        if only_books or seed % 3 == 0:
            counts = _days(seed, template, rulebook, spoiled.trial)
            counts += Counter() if only_books else _days(seed, template, rulebook, day.trial)
        elif seed % 3 == 1:
            counts = _year(seed, template, rulebook)
        else:
            counts = play(template, _WORLDS_A_SEED, seed, rulebook, shrinks=shrinks)
        return counts + Counter({f"seeds under {rulebook}": 1})
    except Exception:
        print(f"seed {seed} fails: `make simulate SEED={seed}` repeats it", flush=True)
        print(traceback.format_exc(limit=-3), flush=True)
        return Counter({"seeds that failed": 1})


def _year(seed, template, rulebook):
    with tempfile.TemporaryDirectory(prefix="exdate-year-") as folder:
        year = Year(seed, Market(Home(shutil.copytree(template, Path(folder, "home"))), Path(folder)).under(rulebook))
        try:
            return year.run() + Counter({"years": 1})
        except Exception as failure:
            failure.add_note(f"on {year.day}, after " + "\n  ".join(map(str, list(year.events.values())[-5:])))
            raise


def _days(seed, template, rulebook, trial):
    totals = Counter()
    for number in range(_DAYS_A_SEED):
        with tempfile.TemporaryDirectory(prefix="exdate-day-") as folder:
            market = Market(Home(shutil.copytree(template, Path(folder, "home"))), Path(folder)).under(rulebook)
            try:
                totals.update(trial(market, f"{seed}.{number}"))
            except Exception as failure:
                failure.add_note(f"in {trial.__module__}.trial(market.under({rulebook!r}), '{seed}.{number}')")
                raise
    return totals


def _rates(totals):
    for part, whole in _RATES:
        if totals[whole]:
            yield f"{totals[part] / totals[whole]:>8.1%}  {part}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--seed", type=int, help="run this seed alone, and shrink a world that fails")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--books", action="store_true", help="run only the days with spoiled books, under every seed")
    options = parser.parse_args()

    totals, seeds = Counter(), count(options.first) if options.seed is None else iter([options.seed])
    with (
        tempfile.TemporaryDirectory() as template,
        ProcessPoolExecutor(options.workers, initializer=share_among_homes, initargs=({},)) as pool,
    ):
        pool.submit(set_up, Home(Path(template))).result()
        run = partial(simulate, template=template, shrinks=options.seed is not None, only_books=options.books)
        running = {pool.submit(run, seed): seed for seed in islice(seeds, options.workers)}
        while running:
            for ended in wait(running, return_when=FIRST_COMPLETED).done:
                totals += ended.result()
                print(f"seed {running.pop(ended)} has ended: {_faults(totals):,} faults", flush=True)
                if _goes_on(totals, options.faults):
                    running |= {pool.submit(run, seed): seed for seed in islice(seeds, 1)}
    print("\n".join(f"{number:>8,}  {name}" for name, number in sorted(totals.items())))
    print("\n".join(_rates(totals)))
    return bool(totals["seeds that failed"])


def _goes_on(totals, faults):
    return _faults(totals) < faults and not totals["seeds that failed"]


def _faults(totals):
    return sum(number for name, number in totals.items() if name.startswith("fault: "))


if __name__ == "__main__":
    sys.exit(main())
