"""The whole night of a million deals, what it leaves on disk, and a small underlying beside it."""

import multiprocessing
import shutil
import subprocess
import sys
from pathlib import Path

from bench.large_book import BASELINES, DEALS, empty_market, staged_market
from bench.made_up_book import ACTION, DAY, write_book, write_small_book
from bench.measure import SAMPLES, Comparison, Results, as_in_a_worker, market_in, seconds
from exdate.book.database import holder_of_the_lock
from exdate.home import Home
from tests.support.market import Market
from tests.support.server import until

ADJUST = "adjust_futures_options"
# Each can be adjusted once, so each is a sample.
_SMALL = [f"{'AZ'[number % 2]}{number:02}" for number in range(16)]


def night(scratch: Path) -> Results:
    as_in_a_worker()
    folder, times, sizes = write_book(scratch, DEALS), Comparison(), Comparison(unit="MiB")
    for _ in range(SAMPLES):
        with empty_market(scratch, "sqlite") as market:
            market.add(ACTION, "mega")
            (shutil.copytree(folder, market.home.root / "inbox" / DAY) / "COMPLETE").touch()
            loading = seconds(market.take)
            sizes.baseline.append(_mib(market))
            times.exdate.append(loading + seconds(market.run, "mega"))
            sizes.exdate.append(_mib(market) - sizes.baseline[-1])
            (out := market.new_folder()).mkdir()
            times.baseline.append(seconds(subprocess.check_call, [sys.executable, BASELINES / "night.py", folder, out]))
            for file in out.iterdir():
                ours = market.home.root / "outbox" / "mega" / f"001-{ADJUST}" / file.name
                if sorted(file.read_text().splitlines()) != sorted(ours.read_text().splitlines()):
                    raise RuntimeError(f"exdate and DuckDB differ in {file.name}")
    yield "night_vs_duckdb", times
    yield "storage_per_action", sizes


def small(scratch: Path) -> Results:
    as_in_a_worker()
    times = Comparison()
    with staged_market(scratch, "sqlite") as market:
        for name in _SMALL:
            with empty_market(scratch, "sqlite") as alone:
                alone.load(DAY, write_small_book(scratch, DEALS, name))
                alone.clear(DAY)
                for side, own in ((times.exdate, market), (times.baseline, alone)):
                    own.add(ACTION, name, underlying=name)
                    side.append(seconds(own.run, name))
    yield "small_in_large", times


def beside(scratch: Path) -> Results:
    as_in_a_worker()
    times = Comparison()
    with staged_market(scratch, "postgres") as market:
        for name in _SMALL:
            market.add(ACTION, name, underlying=name)
        # The first only warms the connection.
        times.baseline = [seconds(market.run, name) for name in _SMALL[:8]][1:]
        market.step(ADJUST, "mega").check_before()
        large = multiprocessing.get_context("spawn").Process(
            target=_apply, args=(market.home.root, market.home.database_url)
        )
        large.start()
        until(lambda: holder_of_the_lock(market.home), every=0.01)
        for name in _SMALL[8:]:
            is_running = bool(holder_of_the_lock(market.home))
            taken = seconds(market.run, name)
            if is_running:
                times.exdate.append(taken)
        large.join()
        if large.exitcode:
            raise RuntimeError("the large step failed")
    yield "beside_a_large_step", times


def _apply(root: Path, database_url: str) -> None:
    market_in(Home(root, database_url), root).step(ADJUST, "mega").apply()


def _mib(market: Market) -> float:
    pages, size = (market.sql(f"PRAGMA {name}")[0][0] for name in ("page_count", "page_size"))
    return float(pages * size / 2**20)
