"""Applies a layout to a sheet's header, to find the place of each of a table's columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from exdate.domain.tables import NAMING_TERMS, NET, SIDES, Column, Holds, Table, squeezed
from exdate.layouts.keys import Layout


@dataclass(frozen=True)
class Header:
    """A sheet's header row, matched to the columns of one table. A place is a column's index in the sheet."""

    row: int
    # Every cell of the header row, normalised by `squeezed`.
    names: Sequence[str]
    # The columns to read, and the place of each of them that the sheet has.
    columns: Sequence[Column]
    places: Mapping[str, int]
    faults: Sequence[str]
    # Whether this is the other system's file: it uses a header from the layout, or the layout names none. A file that
    # exdate has exported uses the standard headers instead.
    follows_layout: bool

    @property
    def width(self) -> int:
        return len(self.names)

    @property
    def present(self) -> list[Column]:
        """The columns that the sheet has."""
        return [column for column in self.columns if column.name in self.places]

    @property
    def names_series_by_terms(self) -> bool:
        """Whether rows identify their series by underlying, expiry and so on, because there is no symbol column."""
        return NAMING_TERMS[0] in self.columns and "account" in self.places

    def cell(self, row: Sequence[str], column: str) -> str:
        """Return a row's cell in the named column, or "" if the sheet or the row lacks that column."""
        place = self.places.get(column, len(row))
        return row[place] if place < len(row) else ""


def header_of(table: Table, row: int, names: Sequence[str], layout: Layout) -> Header:
    """Match a header row to a table's columns, by the layout's headers or else by exdate's standard headers."""
    header = _placed(table, row, names, layout.system_headers(table))
    # An export from exdate has the standard headers, and the layout may give one of those to another column. So if the
    # layout does not fit, try without it.
    return export if header.faults and not (export := _placed(table, row, names, {})).faults else header


def _placed(table: Table, row: int, names: Sequence[str], system_headers: Mapping[str, str]) -> Header:
    def places_of(column: Column) -> list[int]:
        theirs = [place for place, name in enumerate(names) if system_headers.get(name) == column.name]
        return theirs or [
            p for p, name in enumerate(names) if name == squeezed(column.name) and name not in system_headers
        ]

    columns = list(table.readable)
    symbol = next((column for column in columns if column.holds is Holds.SERIES), None)
    if symbol and not places_of(symbol) and places_of(NAMING_TERMS[0]):
        columns = [column for column in table.nameable if column is not symbol]
    found = {column.name: places_of(column) for column in columns}
    is_signed = found.get(NET.name) and not any(found[side] for side in SIDES)
    faults = [
        f"column {column.name} {'stands twice' if found[column.name] else 'is missing'}"
        for column in columns
        if len(found[column.name]) > 1
        or not (found[column.name] or column.may_be_absent or (is_signed and column.name in SIDES))
    ]
    places = {name: places[0] for name, places in found.items() if places}
    return Header(
        row,
        names,
        columns,
        places,
        faults,
        not system_headers or any(names[p] in system_headers for p in places.values()),
    )
