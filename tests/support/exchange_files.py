"""Made-up rows in the layout of NSE's daily files."""

import gzip
import zipfile
from dataclasses import dataclass, replace
from decimal import Decimal

MARKET = "TradDt,FinInstrmTp,FinInstrmId,TckrSymb,XpryDt,FininstrmActlXpryDt,StrkPric,OptnTp,FinInstrmNm,UndrlygPric"
MARKET += ",SttlmPric,OpnIntrst,NewBrdLotQty,Rmks"
POSITIONS = "ClntId,FinInstrmTp,TckrSymb,XpryDt,StrkPric,OptnTp,NewBrdLotQty,PstExrcAssgndLngQty,PstExrcAssgndShrtQty"
EVE, CUM, EX, NEXT = "2024-06-10", "2024-06-11", "2024-06-12", "2024-06-13"
EXPIRY = "2024-06-27"


@dataclass(frozen=True)
class Listed:
    id: int
    strike: Decimal | None = None
    right: str = ""
    lot: int = 500
    contracts: int = 2
    expiry: str = EXPIRY
    ends: str = ""

    @property
    def symbol(self):
        month = {"06": "JUN", "07": "JUL"}[self.expiry[5:7]]
        return f"ALFA24{month}{f'{self.strike.normalize():f}{self.right}' if self.strike else 'FUT'}"


def ladder(*strikes, first_id=10):
    options = ((Decimal(strike), right) for strike in strikes for right in ("CE", "PE"))
    return [Listed(first_id + place, *option) for place, option in enumerate(options)]


def adjusted(series, *, less=0, split=1):
    return [
        replace(one, strike=one.strike and (one.strike - Decimal(less)) / split, lot=one.lot * split) for one in series
    ]


SERIES = [Listed(1), *ladder(90, 100, 110)]


def market_file(day, series, close="100", *, with_ids=True):
    lines = [MARKET, f"{day},IDF,999,NIFTY,{EXPIRY},{EXPIRY},,,NIFTY24JUNFUT,23000.5,23010,75,75,"]
    for one in series:
        price = close if one.ends == day or not one.strike else "3.50"
        cells = [day, "STO" if one.strike else "STF", one.id if with_ids else "", "ALFA", one.expiry]
        cells += [one.ends or one.expiry, f"{one.strike:.2f}" if one.strike else "", one.right, one.symbol, close]
        lines.append(",".join(map(str, [*cells, price, one.contracts * one.lot, one.lot, ""])))
    return "\n".join(lines) + "\n"


def deliver(market, day, series=SERIES, close="100", *, positions=None, of_day=None, **how):
    """Returns how `exdate inbox` ended. `positions` are lines of a member's position file."""
    (folder := market.home.inbox / day).mkdir()
    name = f"BhavCopy_NSE_FO_0_0_0_{day.replace('-', '')}_F_0000.csv"
    with zipfile.ZipFile(folder / f"{name}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, market_file(of_day or day, series, close, **how))
    if positions is not None:
        content = gzip.compress("\n".join([POSITIONS, *positions]).encode())
        (folder / f"Position_NCL_FO_0_TM_1_{day.replace('-', '')}_F_0000.csv.gz").write_bytes(content)
    (folder / "COMPLETE").touch()
    return market.command("inbox")


def on_nse(market, authority="clearing"):
    market.under("nse").configure(layout="nse", authority=authority)
    return market
