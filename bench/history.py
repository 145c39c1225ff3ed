"""A day's work in a home that is ten years old, and in a new one."""

import os
import shutil
from collections import defaultdict
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import cast
from unittest import mock

from bench.made_up_book import ACTION, DAY, SMALL, write_book
from bench.measure import Comparison, Results, as_in_a_worker, market_in, new_market, seconds
from exdate.actions.submissions import rewrite_schedules
from exdate.book.database import reading
from exdate.home import Home
from tests.support.books import write_book as write_tables
from tests.support.market import Market

DELIVERIES, ACTIONS = 2500, 500
# The history is on ten of the fifty small underlyings, so each has fifty actions behind it.
_NAMES = SMALL[:10]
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
    """Through the inbox and the steps. Each day's folder has all ten shares.

    They take turns of a week, in which one of a share's futures is adjusted and expires.
    """
    days = market.home.calendar().sessions(date(2013, 1, 1), date.fromisoformat(DAY))[-DELIVERIES - 1 : -1]
    every = DELIVERIES // ACTIONS
    for number, day in enumerate(days):
        turn, place = divmod(number, every)
        adjusted, expiry = _NAMES[turn % len(_NAMES)], days[(turn + 1) * every - 1]
        tables: dict[str, list[str]] = defaultdict(list)
        for name in _NAMES:
            symbol, terms = (
                (f"{name}R{turn}X", "104,1") if place > 1 and name == adjusted else (f"{name}R{turn}", "100,0")
            )
            # Of another expiry than the one that is held, so they are not adjusted.
            unheld = (
                f"{name}C{strike},{name},option,2030-06-21,call,{strike},100,0,1.{number},," for strike in range(1, 24)
            )
            tables["series"] += [f"{symbol},{name},future,{expiry},,,{terms},10.{number},,", *unheld]
            tables["positions"] += [f"{account},{symbol},{place + 1},0" for account in range(1, 5)]
            prices = [("10", "9.5652")[place > 1 >= earlier and name == adjusted] for earlier in range(place + 1)]
            tables["deals"] += [
                f"{turn}-{earlier}-{account},{account},{symbol},buy,1,{price},{days[turn * every + earlier]}"
                for earlier, price in enumerate(prices)
                for account in range(1, 5)
            ]
            tables["orders"].append(f"{number},1,{name}C1,buy,1,1,day")
            tables["closes"].append(f"{name},{day},10")
        folder = write_tables(
            market.home.root / "inbox" / str(day), **{name: "\n".join(rows) for name, rows in tables.items()}
        )
        (folder / "COMPLETE").touch()
        if market.take() != dict.fromkeys(_NAMES, "loaded") or market.breaks():
            raise RuntimeError(f"{day} was not loaded: {market.problems()}")
        if place == 1:
            market.add(ACTION, f"old-{turn}", underlying=adjusted, ex_date=days[number + 1])
            market.run(f"old-{turn}")
    # As the watchdog would have over the years: finished actions leave Airflow's list.
    market.configure(keep_finished_days=0)
    rewrite_schedules(market.home)
    # As a team does: the folders are not read again, and copying them for each sample would take minutes.
    for shelf in ("inbox/archive", "outbox"):
        shutil.rmtree(market.home.root / shelf)
