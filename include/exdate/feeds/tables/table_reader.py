"""Reads one table from its grid.

A row that fails a check is either a flaw, or a line that a report prints around its data, such as a total. A row that
passes every check is called sound.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property

from exdate import columnar
from exdate.columnar import among, inline, quoted
from exdate.domain.spelling import latin
from exdate.domain.tables import CLOSES, HOLDINGS, POSITIONS, SERIES, Table, squeezed
from exdate.feeds.tables import labels, row_rules
from exdate.feeds.tables.cells import Unsaved
from exdate.feeds.tables.columns import Columns
from exdate.feeds.tables.context import BookContext
from exdate.feeds.tables.grid import Grid
from exdate.feeds.tables.headers import header_of
from exdate.feeds.tables.report_lines import ReportLines, Skip, text_of
from exdate.feeds.tables.totals import RowSum, Total, TotalsReader, Values, judge

# A cause, and its column.
Fault = tuple[str, str | None]
# Once a book is certain to be refused, this many flawed rows of a table say enough.
ENOUGH_FLAWS = 1000


class TableReader:
    """Checks one table's rows, reports their flaws, and gives SQL for the sound rows."""

    def __init__(self, grid: Grid, table: Table, context: BookContext, *, is_shared: bool) -> None:
        """`is_shared` says that other tables are read from the same sheet."""
        self.grid, self.table, self._context, self._is_shared = grid, table, context, is_shared
        self.header = header_of(table, grid.header_row, grid.names, context.settings)
        if table is CLOSES and is_shared:
            # When the closes share another table's sheet, not every row need repeat the close.
            columns = [replace(column, may_be_empty=column.name == "close") for column in self.header.columns]
            self.header = replace(self.header, columns=columns)
        self._left_out = " OR ".join(
            among(f"upper(trim(coalesce(c{grid.names.index(squeezed(name))}, '')))", map(str.upper, cells))
            for name, cells in context.settings.skip.items()
            if squeezed(name) in grid.names
        )
        self._kept = f"(FROM {grid.rows} WHERE NOT ({self._left_out}))" if self._left_out else grid.rows
        self.columns = Columns(grid, table, self.header, context, self._kept)
        self._lines = ReportLines(grid.sheet, table, self.header, context)
        self._totals: list[Total] = []
        # The underlyings of the rows that could not be read, with "" for a row whose underlying is unknown.
        self._spoiled: set[str] = set()
        # The numbers of the rows that pass every check, but turn out to be totals.
        self._dropped: set[int] = set()

    @property
    def can_be_read(self) -> bool:
        """Whether the header is valid, and the series that the rows refer to are available.

        If not, the cells are still checked, so that everything wrong is reported at once.
        """
        return not self.header.faults and (self.table not in HOLDINGS or bool(self._context.series))

    @property
    def sound(self) -> str:
        """SQL for the sound rows, each with its `number` and `underlying`. Quantities are in the file's unit."""
        dropped = f" AND number NOT IN (FROM {inline(number=self._dropped)})" if self._dropped else ""
        return f"(FROM {self._checked} WHERE NOT is_flawed{dropped})"

    @property
    def rows(self) -> str:
        """SQL for the sound rows, with quantities in contracts."""
        return _replacing(self.sound, row_rules.in_contracts(self.table) if self.columns.counts_shares else {})

    def check(self) -> None:
        """Report every flaw except repeated keys, and note the lines that are skipped."""
        for fault in self.header.faults:
            hint = f"If your system uses other headers, list them in the setting columns.{self.table.name}"
            self.report(f"{fault}. {hint}", self.header.row)
        last_page = self._look_at_unusual_rows()
        for name, dates in self.columns.dates():
            if doubt := dates.doubt():
                where = f"contains({self.columns.cell(name)}, {quoted(doubt[0])})"
                self.report(doubt[1], columnar.value(f"SELECT min(number) FROM {self._kept} WHERE {where}"), name)
            if turned := dates.turned:
                self.grid.skipped.warn(f"dates were read with the year first: {turned[0]!r} is {turned[1]}")
        if not self.can_be_read:
            return
        if self._totals:
            self._settle_totals()
        if last_page and last_page[1] < last_page[2]:
            number, page, pages = last_page
            if not columnar.count(f"FROM {self.sound} WHERE number > {number}"):
                self.report(f"the file ends on page {page} of {pages}. Is it cut short?", number)

    def report_repeats(self, rows: str, key: Sequence[str]) -> int:
        """Report the rows that repeat a key, and return the number of rows. `rows` has `number` and `underlying`."""
        # A deal's or an order's id need only be unique within its underlying.
        unique = ", ".join(key if key == SERIES.key else dict.fromkeys(("underlying", *key)))
        known = f"FROM {rows} WHERE {key[0]} IS NOT NULL"
        [(count, distinct)] = columnar.fetch(f"SELECT count(*), count(DISTINCT hash({unique})) {known}")
        earliest = (
            f"SELECT this, first(this) OVER (PARTITION BY {unique} ORDER BY number) AS earlier FROM ({known}) this"
        )
        repeats = f"FROM ({earliest}) WHERE this.number <> earlier.number ORDER BY this.number"
        for repeat, earlier in columnar.stream(repeats) if distinct < count else ():
            cause = f"duplicate of row {earlier['number']} ({' '.join(str(repeat[name]) for name in key)})"
            if self.table not in HOLDINGS:
                others = (c.name for c in self.table.readable if repeat[c.name] != earlier[c.name])
                cause += f", with another {' and '.join(others)}"
            self.report(cause, repeat["number"], " and ".join(key), {repeat["underlying"], earlier["underlying"]})
        return int(count)

    def report(
        self, cause: str, row: int | None = None, column: str | None = None, owners: Collection[str] = ()
    ) -> None:
        """Record a flaw in this table. If the file has another header for the column, the message gives both names."""
        if (place := self.header.places.get(column or "")) is not None and self.grid.names[place] != squeezed(
            column or ""
        ):
            column = f"{column} ({self.grid.titles[place].strip()})"
        self._context.flaws.add(self.grid.sheet.name, cause, row, column, owners)

    @cached_property
    def _rules(self) -> list[row_rules.RowRule]:
        return list(row_rules.rules_of(self.table, self.header, self.columns)) if self.can_be_read else []

    @cached_property
    def _checked(self) -> str:
        """SQL for every row with `is_flawed`, and with `broken`, which lists a cause or NULL for each rule."""
        rows = self.columns.query
        if self.can_be_read:
            rows = row_rules.with_series(self.table, self.header, rows, self._context.series)
        broken = ", ".join(f"if({rule.is_broken}, {rule.cause}, NULL)" for rule in self._rules)
        is_flawed = " OR ".join(["is_unreadable", self._is_misfit, *(f"({rule.is_broken})" for rule in self._rules)])
        checked = f"(SELECT *, coalesce({is_flawed}, false) AS is_flawed, [{broken}]::VARCHAR[] AS broken FROM {rows})"
        return _replacing(checked, row_rules.values_of(self.table, self.header, self._context))

    @cached_property
    def _needed(self) -> list[tuple[int, str]]:
        """The position and name of each column that a row must be long enough to reach, from left to right."""
        needed = (column for column in self.header.present if column.empty_is_zero or not column.may_be_empty)
        return sorted((self.header.places[column.name], column.name) for column in needed)

    @property
    def _is_misfit(self) -> str:
        """An SQL condition for a row that has more cells than the header, or too few."""
        if not self.grid.may_have_misfits:
            return "false"
        # An unquoted decimal comma pushes a cell along, and a last column that is not read would hide that.
        rest, is_last_read = f"c{self.header.width}", self.header.width - 1 in self.header.places.values()
        is_long = f"trim({rest}) <> ''" if is_last_read else f"{rest} IS NOT NULL"
        return " OR ".join([is_long, *(f"c{place} IS NULL" for place, _ in self._needed[-1:])])

    def _look_at_unusual_rows(self) -> tuple[int, int, int] | None:
        """Go through the rows that are flawed or may be totals, and report, skip or keep each.

        Returns the row number, page and page count of the last line that numbers a page, or None if no line does.
        """
        totals = TotalsReader(self.table, self.header, self._context)
        may_be_total = totals.may_be_total() if self.can_be_read else "false"
        unusual = " OR ".join(["is_flawed", may_be_total, *["close = 0"] * (self.table is CLOSES)])
        cells = ", ".join(self.grid.cells)
        query = f"SELECT number, is_flawed, is_unreadable, broken, {self._summed}, {cells} FROM {self._checked}"
        last_page, below_header, flawed = None, self.header.row + 1, 0
        with closing(columnar.stream(f"{query} WHERE {unusual} ORDER BY number")) as found:
            for number, is_flawed, is_unreadable, broken, values, *texts in found:
                row = [self.grid.as_typed(text) for text in texts if text is not None]
                if self._is_blank(row):
                    below_header += number == below_header
                elif not is_flawed:
                    self._look_at_sound_row(totals, number, row, values)
                elif kind := self._kind_of(row, is_below_header=number == below_header):
                    if kind is Skip.HEADER or (number == below_header and kind in (Skip.RULE, Skip.UNITS)):
                        below_header = number + 1
                    if page := labels.page_of(text_of(row)):
                        last_page = number, *page
                    self._skip(totals, kind, number, row)
                else:
                    by_rule = [(c, rule.column) for rule, c in zip(self._rules, broken, strict=True) if c]
                    faults = self._misfit(row) or (list(self.columns.faults_in(texts)) if is_unreadable else by_rule)
                    self._report_row(faults, number, row)
                    if (flawed := flawed + 1) >= ENOUGH_FLAWS and self._context.flaws.refuse_the_book:
                        self._spoiled.add("")
                        self._totals.clear()
                        break
        return last_page

    @property
    def _summed(self) -> str:
        """SQL for a struct of what `totals` needs to know about a row."""
        if not self.can_be_read:
            return "NULL"
        names = [name for name in ("account", "side", *self.table.summed) if name in self.table.header]
        key = ["symbol := (underlying, symbol)"] * (self.table in HOLDINGS)
        return f"struct_pack({', '.join([*names, *key, 'underlying', *['close'] * (self.table is CLOSES)])})"

    def _is_blank(self, row: Sequence[str]) -> bool:
        """Whether the row is empty for this table. In a shared sheet, only this table's columns count."""
        is_whole = self._is_shared and len(row) == self.header.width
        cells = (self.header.cell(row, name) for name in self.header.places) if is_whole else row
        return not "".join(cells).strip(" \t\f\r\n\u00a0\x1a")

    def _kind_of(self, row: Sequence[str], *, is_below_header: bool) -> Skip | None:
        """Return the kind of report line that a row is, or None if it is flawed data.

        A row with a formula that has no saved value could be anything, so it is never skipped.
        """
        has_formula = any(isinstance(self.header.cell(row, name), Unsaved) for name in self.header.places)
        return None if has_formula else self._lines.kind(row, below_header=is_below_header)

    def _look_at_sound_row(self, totals: TotalsReader, number: int, row: list[str], values: Values) -> None:
        if total := totals.of_sound_row(number, row, values):
            self._totals.append(total)
            self._dropped.add(number)
        elif values.get("close") == 0:
            self.grid.skipped.add(Skip.NO_TRADE, number, row)

    def _skip(self, totals: TotalsReader, kind: Skip, number: int, row: list[str]) -> None:
        """Skip a report line. If the line states figures, keep it to be checked as a total."""
        if kind in (Skip.TOTAL, Skip.CLOSING) and (total := totals.of_line(number, row, kind)).figures:
            self._totals.append(total)
        else:
            self.grid.skipped.add(Skip.UNCHECKED_TOTAL if kind is Skip.TOTAL else kind, number, row)

    def _misfit(self, row: Sequence[str]) -> list[Fault]:
        """Return the fault of a row that has too many or too few cells, or an empty list."""
        width = self.header.width
        if len(row) > width and (width - 1 not in self.header.places.values() or row[width].strip()):
            return [(f"has more cells than the header's {width}. Is a decimal comma left unquoted?", None)]
        lacking = [name for place, name in self._needed if place >= len(row)]
        return [(f"has only {len(row)} of the header's {width} cells", name) for name in lacking[:1]]

    def _report_row(self, faults: Sequence[Fault], number: int, row: list[str]) -> None:
        """Report a row's faults against the underlyings that the row may belong to."""
        header, owners = self.header, self._context.owners
        named = [header.cell(row, name) for name in ("symbol", "underlying") if name in header.places]
        is_whole = len(row) == header.width and not header.faults
        if self.table is SERIES and is_whole:
            owners.learn(header.cell(row, "underlying"))
        # A close may be of a share that has no series. Its flaw then concerns only that share.
        is_whole_close = self.table is CLOSES and is_whole and named[0].strip().isalnum()
        underlyings = {latin(named[0].strip().upper())} if is_whole_close else owners.of(named, row)
        if self.table is SERIES and underlyings:
            owners.in_flawed_rows.setdefault(latin(header.cell(row, "symbol").strip()), min(underlyings))
        # A quote that is left open swallows the rows below it, which may be any underlying's.
        if any("\n" in header.cell(row, name).strip() for name in header.places) and not self.grid.sheet.is_worksheet:
            underlyings = set()
        self._spoiled.update(underlyings or [""])
        for cause, column in faults:
            self.report(cause, number, column, underlyings)

    def _settle_totals(self) -> None:
        """Check the apparent totals: skip the correct totals, report the wrong totals, and restore real accounts."""

        def sound_rows() -> Iterator[tuple[int, Values]]:
            return columnar.stream(f"SELECT number, {self._summed} FROM {self.sound} ORDER BY number")

        whole, skipped, totals = self._sum_of(self.sound), self.grid.skipped, self._totals
        if self._left_out:
            # The file's own total counts the rows that the layout leaves out.
            rows = f"(FROM {self.grid.rows} WHERE {self._left_out})"
            left_out = Columns(self.grid, self.table, self.header, replace(self._context, series=None), rows).query
            values = row_rules.values_of(self.table, self.header, self._context)
            with_them = whole.plus(self._sum_of(_replacing(left_out, values)))
            for total in (total for total in totals if not total.position and total.fits(with_them)):
                skipped.add(Skip.TOTAL, total.number, total.row)
            totals = [total for total in totals if total.position or not total.fits(with_them)]
        judgement = judge(totals, whole, sound_rows)
        for total in judgement.agreeing:
            skipped.add(Skip.TOTAL if total.figures else Skip.UNCHECKED_TOTAL, total.number, total.row)
        for total, cause in judgement.flawed:
            owners = {total.underlying} if total.underlying else set()
            # A row that cannot be read is missing from the sums, and has been reported itself.
            if self._spoiled & owners if owners else self._spoiled:
                skipped.add(Skip.UNCHECKED_TOTAL, total.number, total.row)
            else:
                self.report(cause, total.number, None, owners)
        self._dropped -= judgement.accounts.keys()
        names = {row["account"] for row in judgement.accounts.values()}
        if doubted := sorted(name for name in names if labels.may_hold_a_total(name)):
            skipped.warn(f"named like a total, but loaded as an account: {', '.join(doubted[:10])}")

    def _sum_of(self, rows: str) -> RowSum:
        up, down = "0", "0"
        if self.table is POSITIONS:
            up, down = "long", "short"
        elif self.table in HOLDINGS:
            up, down = "if(side = 'buy', quantity, 0)", "if(side = 'buy', 0, quantity)"
        elif self.table is SERIES:
            up = "open_interest"
        return RowSum(
            *columnar.fetch(f"SELECT count(*), coalesce(sum({up}), 0), coalesce(sum({down}), 0) FROM {rows}")[0]
        )


def _replacing(rows: str, values: Mapping[str, str]) -> str:
    """Return SQL for the rows with some columns replaced by these expressions."""
    replaced = ", ".join(f"{value} AS {name}" for name, value in values.items())
    return f"(SELECT * REPLACE ({replaced}) FROM {rows})" if values else rows
