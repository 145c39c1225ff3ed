"""A table's header: where it stands, and where it puts each column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from exdate.domain.layout import NET, SIDES, Layout, squeezed
from exdate.errors import BadInput
from exdate.feeds.tables.sheets import Sheet
from exdate.home.house_style import HouseStyle


@dataclass(frozen=True)
class Header:
    row: int
    # Squeezed, and with the columns that are not ours.
    names: Sequence[str]
    places: Mapping[str, int]

    @property
    def width(self) -> int:
        return len(self.names)

    def cell(self, row: Sequence[str], column: str) -> str:
        place = self.places.get(column, len(row))
        return row[place] if place < len(row) else ""


def find_header(sheet: Sheet, layout: Layout, style: HouseStyle) -> Header:
    hint = f"The setting columns.{layout.name} names a system's own headers"
    if not (found := sheet.header(style.headers(layout))):
        raise BadInput(f"{sheet.name}: has no header row. It needs: {', '.join(layout.header)}. {hint}")
    row, names = found
    places, faults = _place(layout, names, style.own_headers(layout))
    if faults:
        # An export has our headers, one of which the system may use for another column.
        places, also_faults = _place(layout, names, {})
        if also_faults:
            raise BadInput(f"{sheet.name}: row {row}: {', '.join(faults)}. {hint}")
    return Header(row, names, places)


def _place(layout: Layout, names: Sequence[str], own: Mapping[str, str]) -> tuple[dict[str, int], list[str]]:
    found = {
        column.name: [place for place, name in enumerate(names) if own.get(name) == column.name]
        or [place for place, name in enumerate(names) if name == squeezed(column.name) and name not in own]
        for column in layout.readable
    }
    is_signed = found.get(NET.name) and not any(found[side] for side in SIDES)
    faults = [
        f"column {column.name} {'stands twice' if found[column.name] else 'is missing'}"
        for column in layout.readable
        if len(found[column.name]) > 1
        or not (found[column.name] or column.may_be_absent or (is_signed and column.name in SIDES))
    ]
    return {name: places[0] for name, places in found.items() if places}, faults
