"""One table of a book, read in batches of checked values."""

import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing
from functools import cache
from itertools import chain, islice

from exdate.domain.layout import SERIES, Holds, Layout
from exdate.errors import BadInput
from exdate.feeds.tables.cells import Cells
from exdate.feeds.tables.context import Batch, BookContext, Values
from exdate.feeds.tables.dates import Dates
from exdate.feeds.tables.headers import find_header
from exdate.feeds.tables.labels import may_hold_a_total
from exdate.feeds.tables.numbers import Numbers, marks_shown
from exdate.feeds.tables.report_lines import ReportLines, Skip, Skipped
from exdate.feeds.tables.rows import Rows
from exdate.feeds.tables.sheets import MAX_ROWS, Sheet
from exdate.feeds.tables.totals import Sum, judge, sum_of_columns
from exdate.home.house_style import DecimalMark


class TableReader:
    def __init__(self, sheet: Sheet, layout: Layout, context: BookContext) -> None:
        self.sheet, self.layout, self._context = sheet, layout, context
        self.count, self.skipped = 0, Skipped()
        self.marks_in_file = cache(self._marks_in_file)
        self.header = find_header(sheet, layout, context.style)
        self._lines = ReportLines(sheet, layout, self.header, context)

    def batches(self) -> Iterator[Batch]:
        """Yields the sound rows, and reports the others."""
        cells = self._cells()
        rows = Rows(self.sheet, self.layout, self.header, self._context, cells)
        self.count, self.skipped, whole = 0, rows.skipped, Sum()
        for batch in rows.batches():
            whole = whole.plus(sum_of_columns(batch))
            self.count = whole.rows
            if self.count > MAX_ROWS:
                raise BadInput(f"{self.sheet.name}: has more than {MAX_ROWS:,} rows, which is the limit")
            self._context.progress(self.layout.name, rows.next_row, self.sheet.size())
            yield batch
        if accounts := self._settle_totals(rows, whole):
            self.count += len(accounts)
            yield Batch.of(accounts, self.layout.header)
        if rows.last_page and rows.last_page[1] < rows.last_page[2]:
            number, page, pages = rows.last_page
            self.report(f"the file ends on page {page} of {pages}. Is it cut short?", number)
        if doubt := cells.dates.doubt():
            self._report_cell(*doubt)
        if turned := cells.dates.turned:
            self.skipped.warnings.append(f"dates were read with the year first: {turned[0]!r} is {turned[1]}")

    def sound_batches(self) -> Iterator[Batch]:
        """The plain rows once more, with no verdict on the others."""
        return Rows(self.sheet, self.layout, self.header, self._context, self._cells()).batches()

    def report_duplicates(self) -> None:
        """Read the table again to say which rows clash. The keys go to disk, so memory stays flat."""
        key = self.layout.key
        with closing(sqlite3.connect("")) as seen:
            seen.execute("CREATE TABLE seen (key TEXT PRIMARY KEY, row INTEGER)")
            for batch in self.batches():
                for number, row in batch.rows():
                    # A deal's or an order's id need only be unique within its underlying.
                    scope = row["symbol"][0] if isinstance(row.get("symbol"), tuple) else None
                    text = repr((scope, [row[name] for name in key]))
                    if earlier := seen.execute("SELECT row FROM seen WHERE key = ?", [text]).fetchone():
                        shown = " ".join(self._shown(row[name]) for name in key)
                        owners = self._context.owners.of(filter(None, [scope, row.get("underlying")]))
                        self.report(f"duplicate of row {earlier[0]} ({shown})", number, " and ".join(key), owners)
                    else:
                        seen.execute("INSERT INTO seen VALUES (?, ?)", [text, number])

    def records(self) -> Iterator[list[str]]:
        """The rows as text, sound or not, without the report's own lines. For small tables."""
        below_header, rows = True, list(filter(any, self._body()))
        # A whole market has 100,000 series, and judging each line takes longer than reading it.
        words = {word for column in self.layout.columns if column.name == "product" for word in column.words.values()}
        has_products = all(self.header.cell(row, "product") in words for row in rows)
        if has_products and not may_hold_a_total(chain.from_iterable(rows)):
            yield from rows
            return
        for row in rows:
            kind = self._lines.kind(row, below_header=below_header)
            below_header = kind is Skip.HEADER or (below_header and kind in (Skip.RULE, Skip.UNITS))
            if kind is None:
                yield row

    def report(
        self, cause: str, row: int | None = None, column: str | None = None, owners: Collection[str] = ()
    ) -> None:
        self._context.flaws.add(self.sheet.name, cause, row, column, owners)

    def _cells(self) -> Cells:
        context, told = self._context, self._context.conventions
        numbers = Numbers(
            told.decimal,
            self.marks_in_file,
            context.marks_in_book,
            comma_separated=self.sheet.comma_separated,
            currency=context.style.currency,
        )
        dates = Dates(
            told.dates, context.day, self._dates_in_file, are_expiries=self.layout is SERIES, epoch=self.sheet.epoch
        )
        return Cells(numbers, dates, context.series)

    def _settle_totals(self, rows: Rows, whole: Sum) -> dict[int, Values]:
        """Returns the rows that turn out to be real accounts."""
        verdict = judge(rows.totals, whole, lambda: (row for batch in self.sound_batches() for row in batch.rows()))
        for total in sorted(verdict.agreeing, key=lambda total: total.number):
            self.skipped.add(Skip.TOTAL, total.number, total.row)
        for total, cause in verdict.flawed:
            owners = {total.underlying} if total.underlying else set()
            # A row that cannot be read is missing from the sums, and has been reported itself.
            if rows.spoiled & owners if owners else rows.spoiled:
                self.skipped.add(Skip.UNCHECKED_TOTAL, total.number, total.row)
            else:
                self.report(cause, total.number, None, owners)
        names = {row["account"] for row in verdict.accounts.values()}
        if doubted := sorted(name for name in names if may_hold_a_total([name])):
            self.skipped.warnings.append(f"named like a total, but loaded as an account: {', '.join(doubted[:10])}")
        return verdict.accounts

    def _body(self) -> Iterator[list[str]]:
        return islice(self.sheet.rows(), self.header.row, None)

    def _places(self, *holds: Holds) -> list[int]:
        names = (column.name for column in self.layout.readable if column.holds in holds)
        return [self.header.places[name] for name in names if name in self.header.places]

    def _marks_in_file(self) -> set[DecimalMark]:
        places = self._places(Holds.COUNT, Holds.AMOUNT)
        return marks_shown(row[place] for row in self._body() for place in places if place < len(row))

    def _dates_in_file(self) -> set[str]:
        found, (place,) = set(), self._places(Holds.DATE)
        for row in self._body():
            if place < len(row) and row[place] not in found and self._lines.kind(row) is None:
                found.add(row[place])
        return found

    def _report_cell(self, text: str, cause: str) -> None:
        for number, row in enumerate(self._body(), start=self.header.row + 1):
            for name in self.header.places:
                if text in self.header.cell(row, name):
                    self.report(cause, number, name)
                    return
        self.report(cause)

    def _shown(self, value: object) -> str:
        return str(value[1] if isinstance(value, tuple) else value)
