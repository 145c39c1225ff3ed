"""Loading, adjusting and checking a million deals."""

import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.made_up_book import ACTION, DAY, write_book
from bench.measure import SAMPLES, Comparison, Results, as_in_a_worker, new_market, peak_mib, seconds
from exdate.book.database import writing
from exdate.flow.embedded import airflow_home
from tests.support.market import EXDATE, Market
from tests.support.postgres import Postgres

DEALS = 1_000_000
BASELINES = Path(__file__).with_name("baselines")
_TOTALS = "SELECT count(*), sum(price), (SELECT sum(long) FROM positions), (SELECT count(*) FROM orders) FROM deals"


def load(scratch: Path) -> Results:
    folder = write_book(scratch, DEALS)
    for database in ("sqlite", "postgres"):
        times, totals = Comparison(), set()
        for _ in range(SAMPLES):
            with empty_market(scratch, database) as market:
                times.exdate.append(seconds(peak_mib, [*EXDATE, "load", folder, "--date", DAY], market))
                totals.add(market.sql(_TOTALS)[0])
            with empty_market(scratch, database) as market:
                target = market.home.database_url or market.home.book_file
                times.baseline.append(
                    seconds(peak_mib, [sys.executable, BASELINES / "load.py", folder, target], market)
                )
                totals.add(market.sql(_TOTALS)[0])
        _require_alike(totals)
        yield f"load_{database}", times


def adjust(scratch: Path) -> Results:
    as_in_a_worker()
    gates = []
    for database in ("sqlite", "postgres"):
        times, checks, totals = Comparison(), [], set()
        for _ in range(SAMPLES):
            with staged_market(scratch, database) as market:
                step = market.step("adjust_futures_options", "mega")
                before = seconds(step.check_before)
                times.exdate.append(seconds(step.apply))
                checks.append(before + seconds(step.check_after))
                totals.add(market.sql(_TOTALS)[0])
            with staged_market(scratch, database) as market:
                times.baseline.append(seconds(_adjust_by_hand, market))
                totals.add(market.sql(_TOTALS)[0])
        _require_alike(totals)
        gates.append(Comparison(checks, times.exdate))
        yield f"adjust_{database}", times
        yield f"checks_vs_adjust_{database}", gates[-1]
    yield "checks_vs_adjust", max(gates, key=lambda one: one.ratio)


def growth(scratch: Path) -> Results:
    times, memory = Comparison(), Comparison(unit="MiB")
    for _ in range(SAMPLES):
        for deals, side in ((DEALS, "exdate"), (DEALS // 10, "baseline")):
            with empty_market(scratch, "sqlite") as market:
                airflow_home.prepare(market.home)
                market.add(ACTION, "mega")
                market.clear(DAY)
                commands = (
                    ("load", write_book(scratch, deals), "--date", DAY),
                    ("run", "mega"),
                    ("export", market.new_folder()),
                )
                start = time.perf_counter()
                getattr(memory, side).append(max(peak_mib([*EXDATE, *command], market) for command in commands))
                getattr(times, side).append(time.perf_counter() - start)
    yield "time_at_10x", times
    yield "memory_at_10x", memory


def _adjust_by_hand(market: Market) -> None:
    with writing(market.home) as connection:
        for statement in (BASELINES / "adjust.sql").read_text().split(";\n"):
            connection.exec_driver_sql(statement)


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
        # Both sides find the book read once and settled on disk.
        market.sql(_TOTALS)
        if database == "postgres":
            market.sql("CHECKPOINT")
        yield market


def _require_alike(totals: set[object]) -> None:
    if len(totals) != 1:
        raise RuntimeError(f"exdate and the baseline left different books: {totals}")
