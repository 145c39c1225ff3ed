"""How a system writes its tables, and what it calls its files, columns and accounts, as the settings give it."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from fnmatch import fnmatchcase
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, field_validator

from exdate.domain.layout import BY_NAME, LAYOUTS, Layout, squeezed
from exdate.domain.rulebook import FIRST_RULES
from exdate.domain.spelling import folded

Names = Annotated[tuple[str, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


class DateOrder(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"
    YEAR_FIRST = "year-first"


class Conventions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    encoding: str | None = None

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        try:
            b"a".decode(name or "utf-8", "ignore")
        except LookupError:
            raise ValueError(f"{name!r} is not an encoding") from None
        return name and codecs.lookup(name).name


def _of_known_tables(by_table: Mapping[str, object]) -> Mapping[str, object]:
    for table in by_table.keys() - BY_NAME.keys():
        raise ValueError(f"{table} is not one of {', '.join(BY_NAME)}")
    return by_table


def _of_known_columns(by_table: Mapping[str, Mapping[str, Names]]) -> Mapping[str, Mapping[str, Names]]:
    for table, columns in by_table.items():
        known = [column.name for column in BY_NAME[table].readable]
        owners: dict[str, str] = {}
        for column, headers in columns.items():
            if column not in known:
                raise ValueError(f"{table} has no column {column}, only {', '.join(known)}. Write ours: theirs")
            for header in headers:
                if not squeezed(header):
                    raise ValueError(f"{table}.{column}: {header!r} has no letter or digit")
                if (other := owners.setdefault(squeezed(header), column)) != column:
                    raise ValueError(f"{table}: {header!r} is given for both {other} and {column}")
    return by_table


OwnFiles = Annotated[dict[str, Names], AfterValidator(_of_known_tables)]
OwnColumns = Annotated[dict[str, dict[str, Names]], AfterValidator(_of_known_tables), AfterValidator(_of_known_columns)]


@dataclass(frozen=True)
class HouseStyle:
    columns: OwnColumns = field(default_factory=dict)
    files: OwnFiles = field(default_factory=dict)
    real_accounts: Names = ()
    currency: str = FIRST_RULES.currency

    def tables_called(self, stem: str, suffix: str = "") -> list[Layout]:
        """The tables that a file or a sheet of this name holds. A pattern may leave the extension out."""
        names = folded(stem), folded(stem + suffix)
        own = [
            BY_NAME[table]
            for table, patterns in self.files.items()
            if any(fnmatchcase(name, folded(pattern)) for pattern in patterns for name in names)
        ]
        return [layout for layout in LAYOUTS if squeezed(layout.name) == squeezed(stem)] or own

    def names_in_full(self, layout: Layout, name: str) -> bool:
        """Whether a pattern asks for this extension, or for none. `POS_*` does not mean a checksum beside the file."""
        patterns = (pattern for pattern in self.files.get(layout.name, ()) if "." in pattern or "." not in name)
        return any(fnmatchcase(folded(name), folded(pattern)) for pattern in patterns)

    def own_headers(self, layout: Layout) -> dict[str, str]:
        """Each of the system's headers, squeezed, with our column."""
        own = self.columns.get(layout.name, {})
        return {squeezed(header): column for column, headers in own.items() for header in headers}

    def headers(self, layout: Layout) -> set[str]:
        return {squeezed(column.name) for column in layout.readable} | self.own_headers(layout).keys()
