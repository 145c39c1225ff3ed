"""The book's five tables: their columns, and what may stand in each."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

from exdate.domain.series import Product, Status, Validity


class Holds(Enum):
    TEXT = auto()
    SYMBOL = auto()
    SERIES = auto()
    TICKER = auto()
    WORD = auto()
    DATE = auto()
    COUNT = auto()
    AMOUNT = auto()


@dataclass(frozen=True)
class Column:
    name: str
    holds: Holds
    may_be_empty: bool = False
    may_be_absent: bool = False
    empty_is_zero: bool = False
    above_zero: bool = False
    words: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Layout:
    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]

    @property
    def header(self) -> list[str]:
        return [column.name for column in self.columns]


def _words(name: str, *values: str, optional: bool = False, **synonyms: str) -> Column:
    words = {value.lower(): str(value) for value in values} | synonyms
    return Column(name, Holds.WORD, may_be_empty=optional, may_be_absent=name == "status", words=words)


_ACCOUNT = Column("account", Holds.TEXT)
_SYMBOL = Column("symbol", Holds.SERIES)
_TRADE = (
    _ACCOUNT,
    _SYMBOL,
    _words("side", "buy", "sell", b="buy", s="sell"),
    Column("quantity", Holds.COUNT, above_zero=True),
    Column("price", Holds.AMOUNT),
)

SERIES = Layout(
    "series",
    (
        Column("symbol", Holds.SYMBOL),
        Column("underlying", Holds.TICKER),
        _words("product", *Product, futures="future", options="option", stra="RA"),
        Column("expiry", Holds.DATE, may_be_empty=True),
        _words("option_type", "call", "put", optional=True, c="call", p="put"),
        Column("strike", Holds.AMOUNT, may_be_empty=True, above_zero=True),
        Column("contract_size", Holds.AMOUNT, above_zero=True),
        Column("modifier", Holds.COUNT),
        Column("fixing_price", Holds.AMOUNT, may_be_empty=True),
        Column("open_interest", Holds.COUNT, may_be_empty=True, may_be_absent=True),
        _words("status", *Status, optional=True),
    ),
    key=("symbol",),
)
POSITIONS = Layout(
    "positions",
    (
        _ACCOUNT,
        _SYMBOL,
        *(Column(side, Holds.COUNT, may_be_empty=True, empty_is_zero=True) for side in ("long", "short")),
    ),
    key=("account", "symbol"),
)
DEALS = Layout("deals", (Column("deal_id", Holds.TEXT), *_TRADE, Column("trade_date", Holds.DATE)), key=("deal_id",))
ORDERS = Layout(
    "orders",
    (Column("order_id", Holds.TEXT), *_TRADE, _words("validity", *Validity, gtd="until_date", gtc="until_expiration")),
    key=("order_id",),
)
CLOSES = Layout(
    "closes",
    (Column("underlying", Holds.TICKER), Column("date", Holds.DATE), Column("close", Holds.AMOUNT, above_zero=True)),
    key=("underlying", "date"),
)
LAYOUTS = (SERIES, POSITIONS, DEALS, ORDERS, CLOSES)

_FORMULA = re.compile(r"'*[=+\-@]")


def as_text_cell(text: str) -> str:
    """Keep a spreadsheet from running `=1+1`. `from_text_cell` is the exact inverse."""
    return f"'{text}" if _FORMULA.match(text) else text


def from_text_cell(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def squeezed(name: str) -> str:
    """`Contract Size`, `contract_size` and `ContractSize` are one name."""
    return re.sub(r"[\W_]+", "", name.lower())
