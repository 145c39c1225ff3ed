"""Applies a layout to a sheet's header, to find the place of each of a table's columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from exdate.domain.tables import NAMING_TERMS, NET, SIDES, Column, Holds, Table, squeezed
from exdate.layouts.keys import Layout


@dataclass(frozen=True)
class Header:
    row: int
    # Every cell of the header row, squeezed.
    names: Sequence[str]
    # The columns that the table is read by, and the places of those that the sheet has.
    columns: Sequence[Column]
    places: Mapping[str, int]
    faults: Sequence[str]
    # Whether the sheet uses any header from the layout. An export of exdate's own does not.
    is_the_systems: bool

    @property
    def width(self) -> int:
        return len(self.names)

    @property
    def present(self) -> list[Column]:
        return [column for column in self.columns if column.name in self.places]

    @property
    def names_series_by_terms(self) -> bool:
        return NAMING_TERMS[0] in self.columns and "account" in self.places

    def cell(self, row: Sequence[str], column: str) -> str:
        place = self.places.get(column, len(row))
        return row[place] if place < len(row) else ""


def header_of(table: Table, row: int, names: Sequence[str], layout: Layout) -> Header:
    header = _placed(table, row, names, layout.own_headers(table))
    # An export has our headers, one of which the system may use for another column.
    return export if header.faults and not (export := _placed(table, row, names, {})).faults else header


def _placed(table: Table, row: int, names: Sequence[str], own: Mapping[str, str]) -> Header:
    def places_of(column: Column) -> list[int]:
        theirs = [place for place, name in enumerate(names) if own.get(name) == column.name]
        return theirs or [p for p, name in enumerate(names) if name == squeezed(column.name) and name not in own]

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
    return Header(row, names, columns, places, faults, not own or any(names[p] in own for p in places.values()))
