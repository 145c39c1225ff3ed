"""A day's work in a home that is ten years old, and in a new one."""

import os
import shutil
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import cast
from unittest import mock

from bench.made_up_book import ACTION, DAY, write_book
from bench.measure import Comparison, Results, as_in_a_worker, market_in, new_market, seconds
from exdate.actions.submissions import rewrite_schedules
from exdate.book.database import reading
from exdate.home import Home
from tests.support.books import write_book as write_tables
from tests.support.market import Market

DELIVERIES, ACTIONS = 2500, 500
# The history is on ten of the fifty small underlyings, so each has fifty actions behind it.
_NAMES = [f"{'AZ'[number % 2]}{number:02}" for number in range(10)]
_DEALS = 100_000


class _MayReadAll:
    readable = set


def after_ten_years(scratch: Path) -> Results:
    as_in_a_worker()
    # The desk imports Airflow, which must not make itself a folder in the user's home.
    with mock.patch.dict(os.environ, AIRFLOW_HOME=str(scratch / "airflow"), AIRFLOW__LOGGING__LOGGING_LEVEL="ERROR"):
        import_module("exdate.desk.overview")
    old, new, times = new_market(scratch), new_market(scratch), Comparison()
    _age(old)
    for _ in range(9):
        for side, template in ((times.exdate, old), (times.baseline, new)):
            folder = template.new_folder()
            market = market_in(Home(shutil.copytree(template.home.root, folder / "home")), folder)
            (shutil.copytree(write_book(scratch, _DEALS), market.home.root / "inbox" / DAY) / "COMPLETE").touch()
            side.append(seconds(_a_day, market))
            shutil.rmtree(folder)
    yield "after_ten_years", times


def _a_day(market: Market) -> None:
    from exdate.desk.access import Viewer
    from exdate.desk.overview import Overview

    market.add(ACTION, "small", underlying=_NAMES[0])
    if set(market.take().values()) != {"loaded"}:
        raise RuntimeError(f"the day was not loaded: {market.problems()}")
    market.run("small")
    with reading(market.home) as connection:
        view = Overview(market.home, connection, cast("Viewer", _MayReadAll()))
        view.attention(), view.coming(), view.last_cleared(), view.search("", 1)


def _age(market: Market) -> None:
    """Through the inbox and the steps. The shares take turns of a week, in which a future is adjusted and expires."""
    days = market.home.calendar().sessions(date(2013, 1, 1), date.fromisoformat(DAY))[-DELIVERIES - 1 : -1]
    every = DELIVERIES // ACTIONS
    for number, day in enumerate(days):
        turn, place = divmod(number, every)
        name, expiry = _NAMES[turn % len(_NAMES)], days[(turn + 1) * every - 1]
        symbol, terms = (f"{name}R{turn}X", "104,1") if place > 1 else (f"{name}R{turn}", "100,0")
        folder = write_tables(
            market.home.root / "inbox" / str(day),
            series=f"{symbol},{name},future,{expiry},,,{terms},10,,",
            positions=f"000001,{symbol},5,0",
            closes=f"{name},{day},10",
            deals="",
            orders="",
        )
        (folder / "COMPLETE").touch()
        if market.take() != {name: "loaded"}:
            raise RuntimeError(f"{day} was not loaded: {market.problems()}")
        if place == 1:
            market.add(ACTION, f"old-{turn}", underlying=name, ex_date=days[number + 1])
            market.run(f"old-{turn}")
    # As the watchdog would have over the years: finished actions leave Airflow's list.
    market.configure(keep_finished_days=0)
    rewrite_schedules(market.home)
    # As a team does: the folders are not read again, and copying them for each sample would take minutes.
    for shelf in ("inbox/archive", "outbox"):
        shutil.rmtree(market.home.root / shelf)
