"""What the tables of one book share while they are read."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from exdate.domain.spelling import latin
from exdate.feeds.tables.flaws import Flaws, Owners
from exdate.home.settings import Settings
from exdate.layouts.keys import Conventions, DecimalMark

# Is told a table's name, the rows read so far and how many there are.
RowsRead = Callable[[str, int, int | None], None]
# A series' underlying, and its symbol as the series table has it.
SeriesKey = tuple[str, str]


@dataclass(frozen=True)
class BookContext:
    """The functions are called only when a cell is not plain, since some of them read a whole table."""

    day: date
    conventions: Conventions
    settings: Settings
    flaws: Flaws
    owners: Owners
    # The contract sizes with a fraction that earlier books or steps have given a series.
    fractional_sizes: Callable[[], Collection[Decimal]]
    marks_in_book: Callable[[], set[DecimalMark]] = set
    # The accounts that are named like a total and have a deal or an order, or that the settings vouch for.
    real_accounts: Callable[[], Collection[str]] = set
    # Each delivered symbol's underlying.
    underlyings: Callable[[], Mapping[str, str]] = dict
    # The delivered series as a table in DuckDB. None until they have been read, or if they cannot be.
    series: str | None = None

    def series_of(self, text: str) -> SeriesKey | None:
        symbol, known = latin(text.strip()), self.underlyings()
        return next(((known[spelt], spelt) for spelt in (symbol, symbol.upper()) if spelt in known), None)

    def is_listed(self, text: str) -> bool:
        """Whether it is one of the book's symbols or tickers."""
        return bool(self.series_of(text)) or latin(text.strip().upper()) in self.owners.delivered
