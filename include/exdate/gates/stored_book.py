"""The book as the gates read it. Amounts stay whole numbers of hundred-millionths, as they are stored."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from datetime import date
from itertools import chain
from typing import Any

from sqlalchemy import Connection, text

ONE = 100_000_000
FUTURES_AND_OPTIONS, LENDING = ("future", "option"), ("SL", "SB", "RA")


@dataclass(frozen=True)
class Row:
    """A series. One that is due and does not exist yet has the id 0."""

    id: int
    symbol: str
    underlying: str
    product: str
    contract_size: int
    modifier: int = 0
    expiry: date | None = None
    option_type: str | None = None
    strike: int | None = None
    fixing_price: int | None = None
    open_interest: int | None = None
    status: str = "active"
    resumable: bool = False
    origin: str = "listed"
    source_id: int | None = None
    introduced_by: str | None = None

    def __str__(self) -> str:
        facts = {
            "expiry": self.expiry,
            "type": self.option_type,
            "strike": amount(self.strike),
            "size": amount(self.contract_size),
            "modifier": str(self.modifier),
            "fixing": amount(self.fixing_price),
            "open interest": self.open_interest,
            self.origin: self.source_id and f"from #{self.source_id} by {self.introduced_by}",
        }
        state = f"{self.status}{' to resume' if self.resumable else ''} {self.product} on {self.underlying}"
        return ", ".join([state, *(f"{name} {value}" for name, value in facts.items() if value)])


@dataclass(frozen=True)
class StoredBook:
    connection: Connection

    def rows(self, query: str, **values: object) -> Iterator[Any]:
        return chain.from_iterable(self.blocks(query, **values))

    def blocks(self, query: str, **values: object) -> Iterator[Sequence[Any]]:
        return self.connection.execute(text(query), values, execution_options={"stream_results": True}).partitions(5000)

    def all(self, query: str, **values: object) -> list[Any]:
        return list(self.connection.execute(text(query), values))

    def value(self, query: str, **values: object) -> Any:
        return self.connection.scalar(text(query), values)

    def series(self, source: str, **values: object) -> dict[int, Row]:
        found = self.all(f"SELECT {', '.join(one.name for one in fields(Row))} FROM {source} ORDER BY id", **values)
        return {
            row.id: Row(**row._asdict() | {"expiry": row.expiry and day(row.expiry), "resumable": bool(row.resumable)})
            for row in found
        }

    def live(self, underlying: str) -> dict[int, Row]:
        return self.series("series WHERE underlying = :name AND NOT retired", name=underlying)

    def image(self, entry_id: int, *, after: bool = False) -> dict[int, Row]:
        return self.series(f"journal_series WHERE {of_image(entry_id, after=after)}")

    def renamings(self) -> list[Any]:
        """The entries that have changed a ticker, and have not been reversed."""
        query = "SELECT * FROM journal WHERE new_underlying > '' AND verb = 'change_ticker' ORDER BY id"
        found = self.all(query)
        return [one for one in found if one.role != "reversal" and all(other.reverses != one.id for other in found)]

    def closes(self, underlying: str) -> dict[date, int]:
        """Also those from under the share's former tickers."""
        names = [(underlying, date.max)]
        for one in reversed(self.renamings()):
            if one.new_underlying == names[-1][0]:
                names.append((one.underlying, day(one.business_date)))
        return {
            day(row.date): row.close
            for name, until in reversed(names)
            for row in self.all("SELECT * FROM closes WHERE underlying = :name", name=name)
            if day(row.date) <= until
        }

    def entries(self, underlying: str, before: int) -> list[Any]:
        query = "SELECT * FROM journal WHERE (underlying = :name OR new_underlying = :name) AND id < :id ORDER BY id"
        return self.all(query, name=underlying, id=before)

    def history(self, underlying: str, before: int) -> list[Any]:
        """The share's entries before that one, under any of its tickers."""
        changes = {one.id for one in self.renamings()}
        found: dict[int, Any] = {}
        for one in self.entries(underlying, before):
            if one.id in changes and one.underlying == underlying:
                found = {}
            elif one.id in changes:
                found |= {earlier.id: earlier for earlier in self.history(one.underlying, one.id)}
            found[one.id] = one
        return [found[key] for key in sorted(found)]

    def fixings(self, underlying: str, on: date) -> dict[int, int] | None:
        """None if no book of that day is kept."""
        for row in self.all("SELECT * FROM fixings WHERE underlying = :name", name=underlying):
            if day(row.date) == on:
                return {int(key): units for key, units in document(row.prices).items()}
        return None


def of_image(entry_id: int, *, after: bool, alias: str = "") -> str:
    return f'{alias}entry_id = {entry_id:d} AND {alias}"after" = {"true" if after else "false"}'


def among(column: str, ids: Iterable[int]) -> str:
    ordered = sorted(set(ids))
    if ordered and ordered[-1] - ordered[0] == len(ordered) - 1:
        return f"({column} BETWEEN {ordered[0]:d} AND {ordered[-1]:d})"
    return f"({column} IN ({', '.join(map(str, ordered))}))" if ordered else "(1 = 0)"


def day(value: object) -> date:
    return date.fromisoformat(str(value))


def document(value: Any) -> Any:
    """PostgreSQL's driver parses JSON, and SQLite's does not."""
    return json.loads(value) if isinstance(value, str) else value


def amount(units: int | None, places: int = 8) -> str:
    if units is None:
        return ""
    whole, part = divmod(abs(units), 10**places)
    return f"{'-' if units < 0 else ''}{whole}.{part:0{places}d}".rstrip("0").removesuffix(".")


def quoted(name: str) -> str:
    return "'" + name.replace("'", "''") + "'"
