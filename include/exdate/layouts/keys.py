"""The keys of a layout: what another system calls its files, columns and coded values, and how it counts."""

import codecs
from collections.abc import Mapping, Sequence
from enum import StrEnum
from fnmatch import fnmatchcase
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, field_validator

from exdate.domain.spelling import Word, folded, word
from exdate.domain.tables import BY_NAME, TABLES, Column, Holds, Table, squeezed

# In the setting `values`, this says that one of the other system's values means an empty cell.
NOTHING = "none"
_WORDED = [column for table in BY_NAME.values() for column in table.columns if column.holds is Holds.WORD]

OneOrMore = Annotated[tuple[str, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


class DateOrder(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"
    YEAR_FIRST = "year-first"


class Conventions(BaseModel):
    """How a file writes its numbers, dates and text, where the file alone leaves that open."""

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


def _of_known_columns(by_table: Mapping[str, Mapping[str, OneOrMore]]) -> Mapping[str, Mapping[str, OneOrMore]]:
    for table, columns in by_table.items():
        known = [column.name for column in BY_NAME[table].nameable]
        owners: dict[str, str] = {}
        for column, headers in columns.items():
            if column not in known:
                raise ValueError(
                    f"{table} has no column {column}, only {', '.join(known)}."
                    " Write exdate's column first and your system's header second, as in {account: Client}"
                )
            for header in headers:
                if not squeezed(header):
                    raise ValueError(f"{table}.{column}: {header!r} has no letter or digit")
                if (other := owners.setdefault(squeezed(header), column)) != column:
                    raise ValueError(f"{table}: {header!r} is given for both {other} and {column}")
    return by_table


def _of_known_words(by_column: Mapping[str, Mapping[str, str]]) -> Mapping[str, Mapping[str, str]]:
    for name, words in by_column.items():
        # A series and an action both have a status.
        if not (columns := [column for column in _WORDED if column.name == name]):
            worded = dict.fromkeys(column.name for column in _WORDED)
            raise ValueError(
                f"{name} is not a column of words. The columns whose words can be mapped are {', '.join(worded)}"
            )
        known = {spelt: ours for column in columns for spelt, ours in column.words.items()}
        ours = [*dict.fromkeys(known.values()), *[NOTHING] * columns[0].may_be_empty]
        for meaning in words.values():
            if word(meaning) not in (*known, *ours):
                raise ValueError(
                    f"{name}: {meaning!r} is not one of {', '.join(ours)}."
                    " Write your system's word first and exdate's second, as in {FUT: future}"
                )
    return by_column


def _for_each_table(given: object) -> object:
    """Let a single value, as in `quantities: shares`, stand for every table of the book."""
    return {table.name: given for table in TABLES} if isinstance(given, str) else given


class Layout(BaseModel):
    """Describes another system's files in exdate's terms.

    exdate's standard names for files, columns and values are always accepted as well.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    files: Annotated[dict[str, OneOrMore], AfterValidator(_of_known_tables)] = {}
    columns: Annotated[
        dict[str, dict[str, OneOrMore]], AfterValidator(_of_known_tables), AfterValidator(_of_known_columns)
    ] = {}
    values: Annotated[dict[str, dict[str, str]], AfterValidator(_of_known_words)] = {}
    # Maps a header to the cell values that mark a row to leave out.
    skip: dict[str, OneOrMore] = {}
    quantities: Annotated[
        dict[str, Annotated[Literal["contracts", "shares"], Word]],
        BeforeValidator(_for_each_table),
        AfterValidator(_of_known_tables),
    ] = {}
    day_column: str | None = None

    def tables_called(self, among: Sequence[Table], stem: str, *full_names: str) -> list[Table]:
        """Return the tables that a file or worksheet of this name holds. A pattern may omit the extension."""
        names = [folded(name) for name in (stem, *full_names)]
        return [
            table
            for table in among
            if squeezed(table.name) == squeezed(stem)
            or any(fnmatchcase(name, folded(pattern)) for pattern in self.files.get(table.name, ()) for name in names)
        ]

    def names_in_full(self, table: Table, name: str) -> bool:
        """Whether a file pattern matches this name including its extension, or the name has no extension.

        This keeps the pattern `POS_*` from matching a checksum file that lies beside the data.
        """
        patterns = (pattern for pattern in self.files.get(table.name, ()) if "." in pattern or "." not in name)
        return any(fnmatchcase(folded(name), folded(pattern)) for pattern in patterns)

    def system_headers(self, table: Table) -> dict[str, str]:
        """Map each of the other system's headers, normalised by `squeezed`, to exdate's name for the column."""
        by_column = self.columns.get(table.name, {})
        return {squeezed(header): column for column, headers in by_column.items() for header in headers}

    def headers(self, *tables: Table) -> set[str]:
        """Return every header that these tables may have, normalised by `squeezed`."""
        ours = {squeezed(column.name) for table in tables for column in table.nameable}
        return ours.union(*map(self.system_headers, tables))

    def system_words(self, column: Column) -> dict[str, str | None]:
        """Map each of the other system's values for a column, normalised by `spelling_of`, to exdate's value.

        None means that the value stands for an empty cell.
        """
        pairs = ((theirs, word(ours)) for theirs, ours in self.values.get(column.name, {}).items())
        return {
            spelling_of(theirs): column.words.get(ours) for theirs, ours in pairs if ours in (*column.words, NOTHING)
        }

    def counts_shares(self, table: Table) -> bool:
        """Whether the table's quantities are in shares rather than contracts."""
        return self.quantities.get(table.name) == "shares"


def spelling_of(text: str) -> str:
    """Normalise a word, so that case, accents and separators make no difference."""
    return word(folded(text))
