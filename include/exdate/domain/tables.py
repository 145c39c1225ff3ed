"""The tables that exdate reads, with their columns and what may stand in each. Five of them make up a book."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

from exdate.domain.kinds import METHODS
from exdate.domain.series import Product, Status, Validity
from exdate.domain.spelling import folded, word


class Holds(Enum):
    """The kind of value in a column. SYMBOL defines a series' symbol, and SERIES refers to a series by its symbol."""

    TEXT = auto()
    SYMBOL = auto()
    SERIES = auto()
    TICKER = auto()
    WORD = auto()
    DATE = auto()
    COUNT = auto()
    AMOUNT = auto()


NAMES = (Holds.TEXT, Holds.SYMBOL, Holds.SERIES, Holds.TICKER)


@dataclass(frozen=True)
class Column:
    """A column of an input table, and the values that it accepts. `words` maps each spelling to its meaning."""

    name: str
    holds: Holds
    may_be_empty: bool = False
    may_be_absent: bool = False
    empty_is_zero: bool = False
    zero_is_empty: bool = False
    above_zero: bool = False
    is_signed: bool = False
    # The column may have decimals but seldom does, so 1.000 is more likely to mean a thousand than one.
    is_mostly_whole: bool = False
    # A lending price is a rate, which may be written with a percent sign.
    may_be_rate: bool = False
    words: Mapping[str, str] = field(default_factory=dict)

    @property
    def kind(self) -> str:
        """The column's type in DuckDB."""
        return {Holds.COUNT: "BIGINT", Holds.AMOUNT: "BIGINT", Holds.DATE: "DATE"}.get(self.holds, "VARCHAR")


@dataclass(frozen=True)
class Table:
    """An input table: its columns, and the `key` columns that identify a row."""

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    # The columns that a total line adds up.
    summed: tuple[str, ...] = ()
    # exdate reads these columns, and does not export them.
    alternatives: tuple[Column, ...] = ()
    # The book stores these columns too, with these types.
    derived: Mapping[str, str] = field(default_factory=dict)

    @property
    def readable(self) -> tuple[Column, ...]:
        return self.columns + self.alternatives

    @property
    def nameable(self) -> tuple[Column, ...]:
        """The columns for which a layout may give a system's own header."""
        return self.readable + (NAMING_TERMS if _SYMBOL in self.columns else ())

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    @property
    def header(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def stored(self) -> dict[str, str]:
        """The DuckDB type of each column that the book stores, except `underlying`. Amounts are in units of 10⁻⁸."""
        kinds = {column.name: column.kind for column in self.columns if column.name != "underlying"}
        return kinds | dict(self.derived)


def _words(name: str, *values: str, optional: bool = False, **synonyms: str) -> Column:
    words = {value.lower(): str(value) for value in values} | synonyms
    return Column(name, Holds.WORD, optional, may_be_absent=optional, zero_is_empty=optional, words=words)


_ACCOUNT = Column("account", Holds.TEXT)
_SYMBOL = Column("symbol", Holds.SERIES)
_TRADE = (
    _ACCOUNT,
    _SYMBOL,
    _words("side", "buy", "sell", b="buy", s="sell"),
    Column("quantity", Holds.COUNT, above_zero=True),
)
# The book holds 0 for an order with no price.
_LIMIT_PRICE = Column(
    "price",
    Holds.AMOUNT,
    may_be_empty=True,
    empty_is_zero=True,
    may_be_rate=True,
    words=dict.fromkeys(("mkt", "market", "mo", "ato", "atc", "mtl"), "0"),
)
SIDES = ("long", "short")
NET = Column("net", Holds.COUNT, may_be_empty=True, may_be_absent=True, is_signed=True)

SERIES = Table(
    "series",
    (
        Column("symbol", Holds.SYMBOL),
        Column("underlying", Holds.TICKER),
        _words("product", *Product, futures="future", options="option", stra="RA"),
        Column("expiry", Holds.DATE, may_be_empty=True, zero_is_empty=True),
        _words("option_type", "call", "put", optional=True, c="call", p="put"),
        Column("strike", Holds.AMOUNT, may_be_empty=True, may_be_absent=True, zero_is_empty=True, above_zero=True),
        Column("contract_size", Holds.AMOUNT, above_zero=True),
        Column("modifier", Holds.COUNT, may_be_empty=True, may_be_absent=True),
        Column("fixing_price", Holds.AMOUNT, may_be_empty=True, may_be_rate=True),
        Column("open_interest", Holds.COUNT, may_be_empty=True, may_be_absent=True),
        _words("status", *Status, optional=True),
    ),
    key=("symbol",),
    summed=("open_interest",),
    alternatives=(
        Column("series_id", Holds.TEXT, may_be_empty=True, may_be_absent=True),
        Column("final_settlement_date", Holds.DATE, may_be_empty=True, may_be_absent=True, zero_is_empty=True),
    ),
    derived={
        "id": "BIGINT",
        "resumable": "BOOLEAN",
        "origin": "VARCHAR",
        "source_id": "BIGINT",
        "introduced_by": "VARCHAR",
        "listed_on": "DATE",
        "system_id": "VARCHAR",
        "is_counted": "BOOLEAN",
    },
)
# A position, a deal or an order with no symbol names its series by these columns.
NAMING_TERMS = tuple(
    replace(SERIES.column(name), may_be_absent=name not in ("underlying", "expiry"))
    for name in ("underlying", "product", "expiry", "option_type", "strike", "contract_size")
)
POSITIONS = Table(
    "positions",
    (
        _ACCOUNT,
        _SYMBOL,
        *(Column(side, Holds.COUNT, may_be_empty=True, empty_is_zero=True) for side in SIDES),
    ),
    key=("account", "symbol"),
    summed=(*SIDES, NET.name),
    alternatives=(NET,),
)
DEALS = Table(
    "deals",
    (
        Column("deal_id", Holds.TEXT),
        *_TRADE,
        Column("price", Holds.AMOUNT, may_be_rate=True),
        Column("trade_date", Holds.DATE),
    ),
    key=("deal_id",),
    summed=("quantity",),
)
ORDERS = Table(
    "orders",
    (
        Column("order_id", Holds.TEXT),
        *_TRADE,
        _LIMIT_PRICE,
        _words("validity", *Validity, gtd="until_date", gtc="until_expiration"),
    ),
    key=("order_id",),
    summed=("quantity",),
)
CLOSES = Table(
    "closes",
    (Column("underlying", Holds.TICKER), Column("date", Holds.DATE, may_be_absent=True), Column("close", Holds.AMOUNT)),
    key=("underlying", "date"),
)
TABLES = (SERIES, POSITIONS, DEALS, ORDERS, CLOSES)
# The large tables.
HOLDINGS = (POSITIONS, DEALS, ORDERS)

# The cash that the clearing system paid. A day's folder may include this table. A row with no symbol is ignored.
CASH = Table(
    "cash",
    (_ACCOUNT, Column("symbol", Holds.SYMBOL, may_be_empty=True), Column("amount", Holds.AMOUNT, is_signed=True)),
    key=("account", "symbol"),
)
DELIVERED = (*TABLES, CASH)


def _terms(holds: Holds, names: str, **options: Any) -> Iterator[Column]:
    return (Column(name, holds, may_be_empty=True, may_be_absent=True, **options) for name in names.split())


# A calendar of corporate actions. Beside `id` and `status`, its columns are the keys of an action file.
ACTIONS = Table(
    "actions",
    (
        Column("id", Holds.TEXT),
        *_terms(
            Holds.WORD,
            "status",
            words=dict.fromkeys(("active", "announced", "confirmed", "new", "amended", "updated"), "active")
            | dict.fromkeys(("cancelled", "canceled", "withdrawn", "deleted"), "cancelled"),
        ),
        Column(
            "kind",
            Holds.WORD,
            words={word(said): kind for kind, method in METHODS.items() for said in (kind, method.label)},
        ),
        Column("underlying", Holds.TICKER),
        Column("ex_date", Holds.DATE),
        *_terms(Holds.DATE, "record_date new_shares_date wind_down_date", zero_is_empty=True),
        *_terms(Holds.TICKER, "new_underlying"),
        *_terms(Holds.AMOUNT, "shares_before shares_after expected_size", zero_is_empty=True, is_mostly_whole=True),
        *_terms(Holds.AMOUNT, "amount dividend price_factor cum_price acquirer_price", zero_is_empty=True),
        *_terms(Holds.AMOUNT, "spun_off_per_share spun_off_price", zero_is_empty=True),
        *_terms(Holds.AMOUNT, "subscription_price settlement_price"),
        *_terms(
            Holds.WORD,
            "suspend equalisation",
            words=dict.fromkeys(("true", "yes", "y", "1"), "true") | dict.fromkeys(("false", "no", "n", "0"), "false"),
        ),
        *_terms(Holds.TEXT, "issuer isin new_isin event_id products timing multiply reprice_lending after"),
        *_terms(Holds.TEXT, "parts components final_prices symbols rounding"),
    ),
    key=("id",),
)
BY_NAME = {table.name: table for table in (*DELIVERED, ACTIONS)}

FORMULA = re.compile(r"'*[=+\-@]")


def as_text_cell(text: str) -> str:
    """Keep a spreadsheet from running `=1+1`. `from_text_cell` is the exact inverse."""
    return f"'{text}" if FORMULA.match(text) else text


def from_text_cell(text: str) -> str:
    """Remove the apostrophe that `as_text_cell` put before text that looks like a formula."""
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def squeezed(name: str) -> str:
    """Normalise a header, so that `Contract Size`, `contract_size` and `ContractSize` compare equal."""
    return re.sub(r"[\W_]+", "", folded(name))
