"""The whole night of a million deals, what it leaves on disk, and a small underlying beside it."""

import multiprocessing
import shutil
from pathlib import Path

from bench.baselines import duck
from bench.large_book import DEALS, empty_market, staged_market
from bench.made_up_book import ACTION, DAY, SMALL, write_book, write_small_book
from bench.measure import SAMPLES, Comparison, Results, as_in_a_worker, market_in, seconds
from exdate.book.database import holder_of_the_lock
from exdate.home import Home
from tests.support.market import Market
from tests.support.server import until

ADJUST = "adjust_futures_options"
# Each can be adjusted once, so each is a sample.
_SMALL = SMALL[:16]


def night(scratch: Path) -> Results:
    as_in_a_worker()
    folder, times, sizes = write_book(scratch, DEALS), Comparison(), Comparison(unit="MiB")
    for _ in range(SAMPLES):
        with empty_market(scratch, "sqlite") as market:
            market.add(ACTION, "mega")
            (shutil.copytree(folder, market.home.root / "inbox" / DAY) / "COMPLETE").touch()
            times.exdate.append(seconds(market.take) + seconds(market.run, "mega"))
            sizes.exdate.append(_mib(market))
            sizes.baseline.append(sum(file.stat().st_size for file in folder.iterdir()) / 2**20)
            (out := market.new_folder()).mkdir()
            times.baseline.append(seconds(duck.night, folder, out))
            for file in out.iterdir():
                ours = market.home.root / "outbox" / "mega" / f"001-{ADJUST}" / file.name
                if sorted(file.read_text().splitlines()) != sorted(ours.read_text().splitlines()):
                    raise RuntimeError(f"exdate and DuckDB differ in {file.name}")
    yield "night_vs_duckdb", times
    yield "stored_vs_files", sizes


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
