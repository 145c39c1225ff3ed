"""A whole market's ordinary day: a folder of 2,000 underlyings, of which fifty were adjusted the night before."""

import csv
import shutil
from decimal import Decimal
from pathlib import Path

from bench.baselines.duck import read_into_tables
from bench.made_up_book import ACTION, DAY, MARKET, write_folder
from bench.measure import SAMPLES, Comparison, Results, as_in_a_worker, prepared, seconds
from tests.support.market import Market

NEXT_DAY = "2024-06-12"
_ADJUSTED = MARKET[::40]


def market_day(scratch: Path) -> Results:
    as_in_a_worker()
    times, folder = Comparison(), scratch / NEXT_DAY
    for _ in range(SAMPLES):
        market = prepared(scratch, the_night_before)
        (shutil.copytree(folder, market.home.root / "inbox" / NEXT_DAY) / "COMPLETE").touch()
        times.exdate.append(seconds(market.take))
        if market.breaks() or not all(market.is_cleared(name, NEXT_DAY) for name in _ADJUSTED):
            raise RuntimeError(f"the day was not loaded, or not without a break: {market.problems()}")
        times.baseline.append(seconds(read_into_tables, folder))
        shutil.rmtree(market.folder)
    yield "market_day", times


def the_night_before(market: Market) -> None:
    """Does the actions, and leaves the next day's folder beside the home's."""
    scratch = market.folder.parent
    market.load(DAY, write_folder(scratch / "market", dict.fromkeys(MARKET, (50, 500))))
    market.clear(DAY)
    for name in _ADJUSTED:
        market.add(ACTION, name, underlying=name)
        market.run(name)
    _trade(market.export().rename(scratch / NEXT_DAY))


def _trade(folder: Path) -> None:
    """Every fixing price moves, and each underlying has a new deal, a new position and a new order."""
    (folder / "postings.csv").unlink()
    with (folder / "series.csv").open(newline="") as file:
        series = list(csv.DictReader(file))
    with (folder / "series.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, series[0].keys())
        writer.writeheader()
        writer.writerows(row | {"fixing_price": Decimal(row["fixing_price"]) + Decimal("0.01")} for row in series)
    traded = {row["underlying"]: row["symbol"] for row in series}
    lines = {
        "deals": f"NEW,900000,{{symbol}},buy,1,10,{NEXT_DAY}",
        "positions": "900000,{symbol},1,0",
        "orders": "NEW,900000,{symbol},buy,1,10,day",
    }
    with (folder / "closes.csv").open("r+") as file:
        file.writelines([line.replace(DAY, NEXT_DAY) for line in file.readlines()[1:]])
    for table, line in lines.items():
        with (folder / f"{table}.csv").open("a") as file:
            file.writelines(line.format(underlying=name, symbol=symbol) + "\n" for name, symbol in traded.items())
