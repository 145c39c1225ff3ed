"""Finds where two sets of positions, deals or orders differ. DuckDB compares every row."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from exdate import columnar
from exdate.domain.numbers import units_text
from exdate.domain.tables import Table

MOST = 50
NOTHING = "nothing"


class Unlike(NamedTuple):
    """A position, deal or order that differs, with both versions written out for a message."""

    noun: str
    # The id of a deal or an order.
    name: str
    account: str
    symbol: str
    found: str
    expected: str

    @property
    def subject(self) -> str:
        return f"{self.noun} {self.name}" if self.name else f"{self.noun} {self.account} {self.symbol}"


def unlike(table: Table, found: str, expected: str) -> list[Unlike]:
    """Return the first `MOST` rows that differ. Both sides are queries with the table's columns and a unique key."""
    key = ", ".join(table.key)
    differs = " OR ".join(f"f.{name} IS DISTINCT FROM e.{name}" for name in table.header)
    query = f"SELECT f, e FROM ({found}) f FULL JOIN ({expected}) e USING ({key}) WHERE {differs} ORDER BY {key}"
    return [_unlike(table, *sides) for sides in columnar.fetch(f"{query} LIMIT {MOST}")]


def _unlike(table: Table, *sides: Mapping[str, Any] | None) -> Unlike:
    found, expected = (row if row and row["account"] is not None else None for row in sides)
    either = expected or found or {}

    def cell(name: str, value: Any) -> str:
        return f"{'series' if name == 'symbol' else name} {units_text(value, 4) if name == 'price' else value}"

    found_text, expected_text = (
        ", ".join(cell(*pair) for pair in row.items() if pair[0] not in table.key) if row else NOTHING
        for row in (found, expected)
    )
    name = either[table.key[0]] if len(table.key) == 1 else ""
    return Unlike(table.name.removesuffix("s"), name, either["account"], either["symbol"], found_text, expected_text)
