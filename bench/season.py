"""Catching up on twenty days with ten actions: one `exdate run --all`, against separate `inbox` and `run` commands."""

import csv
import shutil
from datetime import date
from decimal import Decimal
from pathlib import Path

from bench.made_up_book import ACTION, DAY, MARKET, write_folder
from bench.measure import Comparison, Results, new_market, seconds
from tests.support.market import Market

_DAYS, _SHARES = 20, MARKET[:15]
_FACTOR = Decimal(str(ACTION["shares_before"])) / Decimal(str(ACTION["shares_after"]))


def season(scratch: Path) -> Results:
    times, days = Comparison(), _recorded(scratch)
    together, apart = (_with_the_actions(new_market(scratch), days) for _ in range(2))
    for day in days:
        _deliver(together, scratch, day)
    times.exdate.append(seconds(_succeed, together, "run", "--all"))
    total = 0.0
    for day, name in days.items():
        _deliver(apart, scratch, day)
        total += seconds(_succeed, apart, "inbox") + (seconds(_succeed, apart, "run", name) if name else 0)
    times.baseline.append(total)
    if together.book() != apart.book() or together.breaks():
        raise RuntimeError(f"the two ways have left different books, or a break: {together.problems()}")
    yield "season", times


def _recorded(scratch: Path) -> dict[date, str | None]:
    """Play the season once, and keep each day's folder. Every other day is the last cum day of one share's action."""
    market = new_market(scratch)
    sessions = market.home.calendar().sessions(date.fromisoformat(DAY), date(2024, 12, 31))[:_DAYS]
    days = {day: None if place % 2 else _SHARES[place // 2] for place, day in enumerate(sessions)}
    _with_the_actions(market, days)
    folder = write_folder(scratch / "season", dict.fromkeys(_SHARES, (20, 200)))
    with (folder / "closes.csv").open() as lines:
        closes = {row["underlying"]: Decimal(row["close"]) for row in csv.DictReader(lines)}
    for day, name in days.items():
        rows = (f"{share},{day},{close:.4f}" for share, close in closes.items())
        (folder / "closes.csv").write_text("\n".join(("underlying,date,close", *rows)))
        shutil.copytree(folder, scratch / f"season-{day}")
        market.load(day, folder)
        market.clear(day)
        if name:
            market.run(name)
            closes[name] *= _FACTOR
        folder = market.export()
    return days


def _with_the_actions(market: Market, days: dict[date, str | None]) -> Market:
    for day, name in days.items():
        if name:
            market.add(ACTION, name, underlying=name, ex_date=market.home.calendar().session_after(day))
    # This makes Airflow's own database, which neither side should be timed for.
    _succeed(market, "init")
    return market


def _deliver(market: Market, scratch: Path, day: date) -> None:
    (shutil.copytree(scratch / f"season-{day}", market.home.root / "inbox" / str(day)) / "COMPLETE").touch()


def _succeed(market: Market, *command: str) -> None:
    if (ended := market.process(*command)).status:
        raise RuntimeError(f"exdate {' '.join(command)} failed: {ended.out} {ended.err}")
