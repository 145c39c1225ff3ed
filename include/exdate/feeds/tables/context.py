"""What the tables of one book share, and what each yields."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from exdate.domain.spelling import latin
from exdate.feeds.tables.cells import SeriesKey
from exdate.feeds.tables.flaws import Flaws, Owners
from exdate.home.house_style import Conventions, DecimalMark, HouseStyle

Values = dict[str, Any]
# Told a table's name, the rows read so far and about how many there are.
RowsRead = Callable[[str, int, int | None], None]


@dataclass(frozen=True)
class Batch:
    row_numbers: Sequence[int]
    columns: dict[str, Sequence[Any]]

    @classmethod
    def of(cls, rows: Mapping[int, Values], names: Sequence[str]) -> "Batch":
        return cls(list(rows), {name: [row[name] for row in rows.values()] for name in names})

    def rows(self) -> Iterator[tuple[int, Values]]:
        for number, *values in zip(self.row_numbers, *self.columns.values(), strict=True):
            yield number, dict(zip(self.columns, values, strict=True))


@dataclass(frozen=True)
class BookContext:
    day: date
    conventions: Conventions
    style: HouseStyle
    flaws: Flaws
    owners: Owners
    marks_in_book: Callable[[], set[DecimalMark]]
    # The accounts that are named like a total and have a deal or an order, or that the settings vouch for.
    real_accounts: Callable[[], Collection[str]]
    series: Mapping[str, SeriesKey]
    progress: RowsRead

    def series_of(self, text: str) -> SeriesKey | None:
        symbol = latin(text.strip())
        return self.series.get(symbol) or self.series.get(symbol.upper())

    def is_listed(self, text: str) -> bool:
        """Whether it is one of the book's symbols or tickers."""
        return bool(self.series_of(text)) or latin(text.strip().upper()) in self.owners.delivered
