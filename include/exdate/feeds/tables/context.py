"""What the tables of one book share while they are read."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from exdate.domain.spelling import latin
from exdate.feeds.tables.flaws import Flaws, Owners
from exdate.home.settings import Settings
from exdate.layouts.keys import Conventions, DecimalMark

# A progress callback. It gets a table's name, the number of rows read so far, and the total if that is known.
RowsRead = Callable[[str, int, int | None], None]
# A series' underlying, and its symbol as the series table has it.
SeriesKey = tuple[str, str]


@dataclass(frozen=True)
class BookContext:
    """The facts that the readers of one book's tables share.

    Some fields are functions, because they may read a whole table. They are called only when a cell is unusual.
    """

    day: date
    conventions: Conventions
    settings: Settings
    flaws: Flaws
    owners: Owners
    # The contract sizes with a fraction that earlier books or steps have given a series.
    fractional_sizes: Callable[[], Collection[Decimal]]
    marks_in_book: Callable[[], set[DecimalMark]] = set
    # Gives the accounts that are named like a total, but have a deal or an order, or are listed in the settings.
    real_accounts: Callable[[], Collection[str]] = set
    # Gives a mapping from each delivered symbol to its underlying.
    underlyings: Callable[[], Mapping[str, str]] = dict
    # SQL for the delivered series. This is None until they have been read, or if they cannot be read.
    series: str | None = None

    def series_of(self, text: str) -> SeriesKey | None:
        """Look a cell up as a delivered symbol. Capitals, and Greek letters that look Latin, are tried too."""
        symbol, known = latin(text.strip()), self.underlyings()
        return next(((known[spelt], spelt) for spelt in (symbol, symbol.upper()) if spelt in known), None)

    def is_listed(self, text: str) -> bool:
        """Whether the text is one of the delivered book's symbols or tickers."""
        return bool(self.series_of(text)) or latin(text.strip().upper()) in self.owners.delivered
