"""Books from a seed. The large one has an underlying with most of the business, beside fifty small ones."""

import csv
from collections.abc import Mapping
from contextlib import ExitStack
from datetime import date, timedelta
from pathlib import Path
from random import Random
from typing import Any

from exdate.domain.tables import TABLES

DAY = "2024-06-11"
ACTION = {
    "kind": "bonus_issue",
    "underlying": "MEGA",
    "shares_before": 22,
    "shares_after": 23,
    "ex_date": "2024-06-12",
    "products": ["futures", "options"],
}
_EXPIRIES = [date(2024, 9, 20) + timedelta(weeks=13 * quarter) for quarter in range(8)]


SMALL = [f"{'AZ'[number % 2]}{number:02}" for number in range(50)]
MARKET = [f"U{number:04}" for number in range(2000)]


def write_book(scratch: Path, deals: int) -> Path:
    return write_folder(scratch / f"book-{deals}", {"MEGA": (2000, deals)} | dict.fromkeys(SMALL, (24, deals // 500)))


def write_folder(folder: Path, sizes: Mapping[str, tuple[int, int]]) -> Path:
    """`sizes` has each underlying's number of series and of deals."""
    random = Random(1)
    if not folder.exists():
        folder.mkdir()
        with ExitStack() as stack:
            files = {
                table.name: csv.writer(stack.enter_context((folder / f"{table.name}.csv").open("w")))
                for table in TABLES
            }
            for table in TABLES:
                files[table.name].writerow(table.header)
            for underlying, (series, deals) in sizes.items():
                _write_underlying(files, random, underlying, series, deals)
    return folder


def write_small_book(scratch: Path, deals: int, underlying: str) -> Path:
    """One of the small underlyings, with the very rows that it has in the large book."""
    (folder := scratch / f"book-{deals}-{underlying}").mkdir()
    for file in write_book(scratch, deals).iterdir():
        with file.open() as lines:
            header, mark = next(lines), f"{underlying}," if file.stem == "closes" else f"{underlying}-"
            (folder / file.name).write_text("".join([header, *(line for line in lines if mark in line)]))
    return folder


def _write_underlying(files: dict[str, Any], random: Random, underlying: str, series: int, deals: int) -> None:
    def price() -> str:
        return f"{random.randrange(1, 30)}.{random.randrange(10_000):04}"

    symbols, close = [f"{underlying}-{number}" for number in range(series)], price()
    for number, symbol in enumerate(symbols):
        strike, expiry = divmod(number, len(_EXPIRIES))
        terms = ("option", ("call", "put")[strike % 2], f"{5 + strike // 2 / 10:.2f}") if strike else ("future", "", "")
        # A future that is fixed far from the close would fail the proof of prices.
        fixing = price() if strike else close
        files["series"].writerow((symbol, underlying, terms[0], _EXPIRIES[expiry], *terms[1:], 100, 0, fixing, "", ""))
    files["closes"].writerow((underlying, DAY, close))

    # Five deals a position, and ten positions an account.
    held = [(f"{account:06}", symbol) for account in range(deals // 50) for symbol in random.sample(symbols, 10)]
    files["positions"].writerows((*holding, random.randrange(1, 500), random.randrange(500)) for holding in held)
    days = [str(date.fromisoformat(DAY) - timedelta(days=back)) for back in range(60)]
    for table, count, endings in (("deals", deals, days), ("orders", deals // 50, ("day", "until_date"))):
        files[table].writerows(
            (
                f"{underlying}{number:08}",
                *random.choice(held),
                random.choice(("buy", "sell")),
                random.randrange(1, 200),
                price(),
                random.choice(endings),
            )
            for number in range(count)
        )
