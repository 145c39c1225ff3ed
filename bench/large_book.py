"""The large book: homes that hold it, and how time and memory grow with it."""

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.made_up_book import ACTION, DAY, write_book
from bench.measure import Comparison, Results, new_market, peak_mib
from exdate.flow.embedded import airflow_home
from tests.support.market import EXDATE, Market
from tests.support.postgres import Postgres

DEALS = 1_000_000
BASELINES = Path(__file__).with_name("baselines")
_GIB = 1024


def growth(scratch: Path) -> Results:
    """One sample a size, since the largest takes minutes."""
    times, peaks = {}, {}
    for deals in (DEALS, 10 * DEALS):
        with empty_market(scratch, "sqlite") as market:
            airflow_home.prepare(market.home)
            market.add(ACTION, "mega")
            market.clear(DAY)
            folder = write_book(scratch, deals)
            commands = (("load", folder, "--date", DAY), ("run", "mega"), ("export", market.new_folder()))
            start = time.perf_counter()
            peaks[deals] = max(peak_mib([*EXDATE, *command], market) for command in commands)
            times[deals] = time.perf_counter() - start
    shutil.rmtree(folder)
    yield "time_at_10x", Comparison([times[10 * DEALS]], [times[DEALS]])
    yield "memory_at_1m", Comparison([peaks[DEALS]], [_GIB], unit="MiB")
    yield "memory_at_10m", Comparison([peaks[10 * DEALS]], [4 * _GIB], unit="MiB")


@contextmanager
def empty_market(scratch: Path, database: str) -> Iterator[Market]:
    """A server for each sample, so that none pays for the writes of the one before."""
    if database == "sqlite":
        yield (market := new_market(scratch))
    else:
        with Postgres() as server:
            yield (market := new_market(scratch, server.new_database()))
    shutil.rmtree(market.folder)


@contextmanager
def staged_market(scratch: Path, database: str) -> Iterator[Market]:
    with empty_market(scratch, database) as market:
        market.load(DAY, write_book(scratch, DEALS))
        market.add(ACTION, "mega")
        market.clear(DAY)
        if database == "postgres":
            market.sql("CHECKPOINT")
        yield market
