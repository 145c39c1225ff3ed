"""The book as the gates read it. Amounts are whole numbers of hundred-millionths."""

import glob
import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields
from datetime import date
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, text
from sqlalchemy.util import LRUCache

ONE = 100_000_000
# More literals than this take DuckDB longer to parse than to read as one text.
_FEW = 50
_TRADE = {"account": "TEXT", "symbol": "TEXT", "side": "TEXT", "quantity": "BIGINT", "price": "BIGINT"}
COLUMNS = {
    "positions": {"account": "TEXT", "symbol": "TEXT", "long": "BIGINT", "short": "BIGINT"},
    "deals": {"deal_id": "TEXT", **_TRADE, "trade_date": "DATE"},
    "orders": {"order_id": "TEXT", **_TRADE, "validity": "TEXT"},
}
FUTURES_AND_OPTIONS, LENDING = ("future", "option"), ("SL", "SB", "RA")


@dataclass(frozen=True)
class SeriesRow:
    """A stored series. A series that a step is expected to create has the id 0."""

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
class StoredSnapshot:
    """One underlying's series at one moment, with the files that hold its positions, deals and orders."""

    underlying: str
    series: dict[int, SeriesRow]
    # For each series that a book has brought, that book's day.
    listed_on: dict[int, date]
    # The series whose modifier no book has stated.
    counted: set[int]
    # By table, the hashes of the Parquet files that have its rows, with a space between them.
    parts: dict[str, str]


# Stored rows never change, so a process keeps the series that it has read, by underlying and parts.
_series_read: LRUCache[tuple[str, str], tuple[dict[int, SeriesRow], dict[int, date], set[int]]] = LRUCache(32)


@dataclass(frozen=True)
class StoredBook:
    """Read-only access to the book's tables and Parquet parts, which shares no code with `exdate.book`."""

    connection: Connection
    # Runs a query in DuckDB.
    rows: Callable[[str], Iterator[tuple[Any, ...]]]
    scratch: Path

    def all(self, query: str, **values: object) -> list[Any]:
        """Run a query on the book's database, and return all its rows."""
        return list(self.connection.execute(text(query), values))

    def value(self, query: str, **values: object) -> Any:
        """Run a query on the book's database, and return its first value, or None."""
        return self.connection.scalar(text(query), values)

    def snapshot(self, name: str | None) -> StoredSnapshot | None:
        """Return the snapshot with this hash, or None."""
        for row in self.all("SELECT * FROM snapshots WHERE hash = :name", name=name):
            series = self._series(row.underlying, row.series)
            return StoredSnapshot(row.underlying, *series, {table: getattr(row, table) for table in COLUMNS})
        return None

    def live(self, underlying: str) -> StoredSnapshot:
        """Return the underlying's live snapshot, which is empty if it has no book."""
        name = self.value("SELECT snapshot FROM books WHERE underlying = :name", name=underlying)
        return self.snapshot(name) or StoredSnapshot(underlying, {}, {}, set(), dict.fromkeys(COLUMNS, ""))

    def sides(self, entry_id: int, side: str) -> list[StoredSnapshot]:
        """Return the snapshots of an entry's underlyings. `side` is "before" or "after"."""
        names = self.all(
            f'SELECT "{side}" FROM journal_snapshots WHERE entry_id = :id ORDER BY underlying', id=entry_id
        )
        return [found for (name,) in names if (found := self.snapshot(name))]

    def series_at(self, entry_id: int, *, after: bool = False) -> dict[int, SeriesRow]:
        """Return the series of an entry's underlyings by id, as they were before the entry, or after it."""
        sides = self.sides(entry_id, "after" if after else "before")
        return dict(sorted(pair for stored in sides for pair in stored.series.items()))

    def table(self, table: str, snapshots: Iterable[StoredSnapshot]) -> str:
        """Return DuckDB SQL for one table's rows in these snapshots, with the underlying as the first column."""
        selects = [
            f"SELECT * FROM {self.files(parts)} WHERE underlying = {quoted(stored.underlying)}"
            for stored in snapshots
            if (parts := stored.parts[table])
        ]
        nothing = ", ".join(
            f"NULL::{kind} AS {name}" for name, kind in ({"underlying": "TEXT"} | COLUMNS[table]).items()
        )
        return f"({' UNION ALL '.join(selects) or f'SELECT {nothing} WHERE false'})"

    def files(self, parts: str) -> str:
        """Return DuckDB SQL that reads these parts. The gates copy them from the database, and use no other copy."""
        paths = {part: self.scratch / f"for-the-gates-{part}" for part in parts.split()}
        for part, path in paths.items():
            if not path.exists():
                path.write_bytes(self._part(part))
        names = ", ".join(quoted(glob.escape(str(path))) for path in paths.values())
        return f"read_parquet([{names}], hive_partitioning = false)"

    def renamings(self) -> list[Any]:
        """Return the journal entries that changed a ticker and have not been reversed, oldest first."""
        query = "SELECT * FROM journal WHERE new_underlying > '' AND verb = 'change_ticker' ORDER BY id"
        found = self.all(query)
        return [
            entry for entry in found if entry.role != "reversal" and all(other.reverses != entry.id for other in found)
        ]

    def tickers(self, underlying: str) -> list[tuple[str, date]]:
        """Return the tickers that the share has had, oldest first, each with the last day on which the share had it."""
        names = [(underlying, date.max)]
        for renaming in reversed(self.renamings()):
            if renaming.new_underlying == names[-1][0]:
                names.append((renaming.underlying, day(renaming.business_date)))
        return names[::-1]

    def closes(self, underlying: str) -> dict[date, int]:
        """Return the share's closes by day, following it back through its changes of ticker.

        Closes under the former ticker take precedence, since the new ticker may then have belonged to another company.
        """
        found = self._closes_under(name := underlying)
        for renaming in reversed(self.renamings()):
            if renaming.new_underlying == name:
                name, until = renaming.underlying, day(renaming.business_date)
                for on, close in self._closes_under(name).items():
                    if on <= min(until, day(renaming.book_date)) or (on <= until and on not in found):
                        found[on] = close
        return found

    def entries(self, underlying: str, before: int) -> list[Any]:
        """Return the journal entries that name this ticker and have an id below `before`, oldest first."""
        query = "SELECT * FROM journal WHERE (underlying = :name OR new_underlying = :name) AND id < :id ORDER BY id"
        return self.all(query, name=underlying, id=before)

    def history(self, underlying: str, before: int) -> list[Any]:
        """Return the share's journal entries with an id below `before`, under any ticker that the share has had."""
        changes = {renaming.id for renaming in self.renamings()}
        found: dict[int, Any] = {}
        for entry in self.entries(underlying, before):
            if entry.id in changes and entry.underlying == underlying:
                found = {}
            elif entry.id in changes:
                undone = {earlier.reverses for earlier in found.values()}
                standing = (
                    e for e in found.values() if e.underlying == underlying and not (e.reverses or e.id in undone)
                )
                # If another company had this ticker and has left it, that company's entries are dropped.
                if any(earlier.new_underlying or earlier.verb == "settle_in_cash" for earlier in standing):
                    found = {}
                found |= {earlier.id: earlier for earlier in self.history(entry.underlying, entry.id)}
            found[entry.id] = entry
        return [found[key] for key in sorted(found)]

    def delivered_fixings(self, underlying: str, on: date) -> dict[tuple[str, int | None], int | None] | None:
        """Return the fixing prices in that day's last delivery of each of the share's tickers.

        The key is the symbol and the modifier, which is None if the delivery did not state it. Returns None if no
        delivery of that day was taken.
        """
        query = (
            "SELECT snapshot FROM deliveries WHERE underlying = :name AND date = :on AND state IN ('loaded', 'late')"
        )
        names = (name for name, until in self.tickers(underlying) if on <= until)
        taken = [found[-1] for name in names if (found := self.all(f"{query} ORDER BY id", name=name, on=str(on)))]
        kept = (stored for row in taken if (stored := self.snapshot(row.snapshot)))
        prices = {
            (series.symbol, None if key in stored.counted else series.modifier): series.fixing_price
            for stored in kept
            for key, series in stored.series.items()
        }
        return prices if taken else None

    def _series(self, underlying: str, parts: str) -> tuple[dict[int, SeriesRow], dict[int, date], set[int]]:
        if not (found := _series_read.get((underlying, parts))):
            cells = f"{', '.join(field.name for field in fields(SeriesRow))}, listed_on, is_counted"
            query = f"SELECT {cells} FROM {self.files(parts)} WHERE underlying = {quoted(underlying)}"
            rows = sorted(self.rows(query)) if parts else []
            found = _series_read[underlying, parts] = (
                {row[0]: SeriesRow(*row[:-2]) for row in rows},
                {row[0]: row[-2] for row in rows if row[-2]},
                {row[0] for row in rows if row[-1]},
            )
        return found

    def _closes_under(self, ticker: str) -> dict[date, int]:
        rows = self.all("SELECT date, close FROM closes WHERE underlying = :name ORDER BY id", name=ticker)
        return {day(row.date): row.close for row in rows}

    def _part(self, name: str) -> bytes:
        """Return a part's bytes, after checking them against their hash."""
        content = bytes(self.value("SELECT content FROM parts WHERE hash = :name", name=name) or b"")
        checksum = hashlib.sha256(content).hexdigest()
        if checksum != name and checksum != self.value(
            "SELECT checksum FROM part_digests WHERE part = :name", name=name
        ):
            raise LookupError(f"the book's database is damaged: the part {name[:12]} is gone or changed")
        return content


def among(column: str, texts: Iterable[str]) -> str:
    """Return an SQL condition that the column has one of these values."""
    if len(named := list(texts)) > _FEW:
        return f"{column} IN (SELECT * FROM {listed(text=named)})"
    return f"{column} IN ({', '.join(map(quoted, named))})" if named else "false"


def listed(**columns: Iterable[str]) -> str:
    """Return DuckDB SQL for a table with the given columns of text."""
    cells = (f"unnest(({quoted(json.dumps(list(texts)))})::JSON::TEXT[]) AS {name}" for name, texts in columns.items())
    return f"(SELECT {', '.join(cells)})"


def day(value: object) -> date:
    """Read a date from the database, which SQLite gives as text."""
    return date.fromisoformat(str(value))


def document(value: Any) -> Any:
    """Read a JSON column. PostgreSQL's driver has already parsed it, and SQLite's has not."""
    return json.loads(value) if isinstance(value, str) else value


def amount(units: int | None, places: int = 8) -> str:
    """Format a whole number of units as a decimal without trailing zeros. None gives an empty text."""
    if units is None:
        return ""
    whole, part = divmod(abs(units), 10**places)
    return f"{'-' if units < 0 else ''}{whole}.{part:0{places}d}".rstrip("0").removesuffix(".")


def quoted(name: str) -> str:
    """Return the text as an SQL string literal."""
    return "'" + name.replace("'", "''") + "'"
