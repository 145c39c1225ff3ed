"""A day's work in a home that is ten years old, and in a new one."""

import os
import shutil
from collections import defaultdict
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import cast
from unittest import mock

from sqlalchemy import text

from bench.made_up_book import ACTION, DAY, SMALL, write_book
from bench.measure import Comparison, Results, as_in_a_worker, new_market, prepared, seconds
from exdate.actions.submissions import rewrite_schedules
from exdate.book import seals
from exdate.book.database import reading, writing
from exdate.book.tables import metadata
from tests.support.books import write_book as write_tables
from tests.support.market import Market

DELIVERIES, ACTIONS = 2500, 500
# The history is on ten of the fifty small underlyings, so each has fifty actions behind it.
_NAMES = SMALL[:10]
_DEALS = 100_000
_OUTLIVING = {
    "deliveries": "underlying, state, cause, folder, digest, after_entry, recorded_at, snapshot",
    "editions": "underlying, snapshot, delivery_id",
    "closes": "underlying, close",
}


class _MayReadAll:
    readable, readable_among = set, list


def after_ten_years(scratch: Path) -> Results:
    as_in_a_worker()
    # The desk imports Airflow, which must not make itself a folder in the user's home.
    with mock.patch.dict(os.environ, AIRFLOW_HOME=str(scratch / "airflow"), AIRFLOW__LOGGING__LOGGING_LEVEL="ERROR"):
        import_module("exdate.desk.overview")
    times = Comparison()
    for _ in range(9):
        for side, market in ((times.exdate, prepared(scratch, age)), (times.baseline, new_market(scratch))):
            (shutil.copytree(write_book(scratch, _DEALS), market.home.root / "inbox" / DAY) / "COMPLETE").touch()
            side.append(seconds(_a_day, market))
            shutil.rmtree(market.folder)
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
        view.attention(), view.coming(), view.last_cleared(), view.actions(1)


def age(market: Market) -> None:
    """Ten shares take turns of a week, in which one of a share's futures is adjusted and expires.

    Each week's action runs, and its last cum day's folder, with all ten shares, comes through the inbox. The other four
    would take a quarter of an hour, and are long let go, so only the rows that outlive them are written.
    """
    days = market.home.calendar().sessions(date(2013, 1, 1), date.fromisoformat(DAY))[-DELIVERIES - 1 : -1]
    every = DELIVERIES // ACTIONS
    for turn in range(ACTIONS):
        week = days[turn * every : (turn + 1) * every]
        folder = write_tables(market.home.root / "inbox" / str(week[0]), **_tables(turn, week))
        (folder / "COMPLETE").touch()
        if market.take() != dict.fromkeys(_NAMES, "loaded") or market.breaks():
            raise RuntimeError(f"{week[0]} was not loaded: {market.problems()}")
        market.add(ACTION, f"old-{turn}", underlying=_NAMES[turn % len(_NAMES)], ex_date=week[1])
        market.run(f"old-{turn}")
        for day in week[1:]:
            for table, columns in _OUTLIVING.items():
                own = f"FROM {table} WHERE date = '{week[0]}'{' AND entry_id IS NULL' if table == 'editions' else ''}"
                with writing(market.home) as connection:
                    stored = metadata.tables[table]
                    copied = text(f"SELECT {columns} {own}").columns(*(stored.c[name] for name in columns.split(", ")))
                    seals.add(
                        connection, stored, [{**row, "date": day} for row in connection.execute(copied).mappings()]
                    )
    # As the watchdog would have over the years: finished actions leave Airflow's list.
    market.configure(keep_finished_days=0)
    rewrite_schedules(market.home)
    # As a team does: the folders are not read again, and copying them for each sample would take minutes.
    for shelf in ("inbox/archive", "outbox"):
        shutil.rmtree(market.home.root / shelf)


def _tables(turn: int, week: list[date]) -> dict[str, str]:
    tables: dict[str, list[str]] = defaultdict(list)
    for name in _NAMES:
        symbol = f"{name}R{turn}"
        # Of another expiry than the one that is held, so they are not adjusted.
        unheld = (f"{name}C{strike},{name},option,2030-06-21,call,{strike},100,0,1.{turn},," for strike in range(1, 24))
        tables["series"] += [f"{symbol},{name},future,{week[-1]},,,100,0,10.{turn},,", *unheld]
        tables["positions"] += [f"{account:06},{symbol},1,0" for account in range(1, 5)]
        tables["deals"] += [f"{turn}-{account},{account:06},{symbol},buy,1,10,{week[0]}" for account in range(1, 5)]
        tables["orders"].append(f"{turn},000001,{name}C1,buy,1,1,day")
        tables["closes"].append(f"{name},{week[0]},10")
    return {name: "\n".join(rows) for name, rows in tables.items()}
