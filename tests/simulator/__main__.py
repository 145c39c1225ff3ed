"""Runs one year after another, a seed each, until enough faults have been injected."""

import argparse
import os
import sys
import tempfile
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import count, islice
from pathlib import Path

from exdate.cli.setup import set_up
from exdate.home import Home
from tests.simulator.year import Year
from tests.support.market import Market


def simulate(seed):
    with tempfile.TemporaryDirectory(prefix="exdate-year-") as folder:
        set_up(home := Home(Path(folder, "home")))
        year = Year(seed, Market(home, Path(folder)))
        try:
            return year.run()
        except Exception:
            print(f"seed {seed} fails on {year.day}: `make simulate SEED={seed}` repeats it", flush=True)
            print(*(f"  {one}" for one in list(year.events.values())[-5:]), sep="\n")
            print(traceback.format_exc(limit=-4), flush=True)
            return Counter({"years that failed": 1, "fault: kill": year.killer.kills}) + year.counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--seed", type=int, help="run this year alone")
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    options = parser.parse_args()
    totals, seeds = Counter(), count(options.first) if options.seed is None else iter([options.seed])
    with ProcessPoolExecutor(options.workers) as pool:
        while _faults(totals) < options.faults and (batch := list(islice(seeds, options.workers))):
            totals += sum(pool.map(simulate, batch), Counter({"years": len(batch)}))
            print(f"up to seed {batch[-1]}: {_faults(totals):,} faults", flush=True)
    print("\n".join(f"{number:>8,}  {name}" for name, number in sorted(totals.items())))
    return bool(totals["years that failed"])


def _faults(totals):
    return sum(number for name, number in totals.items() if name.startswith("fault: "))


if __name__ == "__main__":
    sys.exit(main())
