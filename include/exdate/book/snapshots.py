"""A snapshot is one underlying's rows. It is stored under a hash of its content, and never changes.

Positions, deals and orders name their series by symbol, which is unique within a snapshot.
"""

import json
import zlib
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from operator import attrgetter
from typing import Any, TypeVar, cast

from sqlalchemy import Connection, select
from sqlalchemy.util import LRUCache

from exdate import columnar
from exdate.book import parts
from exdate.book.database import insert_new, remembered
from exdate.book.tables import snapshots
from exdate.columnar import among
from exdate.domain.layout import DEALS, HOLDINGS, POSITIONS, Layout
from exdate.domain.numbers import plain
from exdate.domain.series import Origin, Product, Series, Status

Made = TypeVar("Made")

_derived: LRUCache[Hashable, object] = LRUCache(256)


@dataclass(frozen=True)
class Snapshot:
    underlying: str
    # In the order of their symbols. In a snapshot as it was delivered, a series' id is its row in the file.
    series: tuple[Series, ...] = ()
    # By table, the part that has its rows. An empty table has none.
    parts: Mapping[str, str] = field(default_factory=dict)
    # Only a delivered snapshot has these.
    closes: Mapping[date, Decimal] = field(default_factory=dict)
    without_status: frozenset[str] = frozenset()

    @cached_property
    def by_id(self) -> dict[int, Series]:
        return {series.id: series for series in self.series}

    @cached_property
    def by_symbol(self) -> dict[str, Series]:
        return {series.symbol: series for series in self.series}

    def with_series(self, series: Iterable[Series]) -> "Snapshot":
        return Snapshot(self.underlying, tuple(sorted(series, key=attrgetter("symbol"))), self.parts)

    def shares(self, layout: Layout, other: "Snapshot") -> bool:
        """Whether both have the very same part. Two different parts may still hold the same rows."""
        return self.parts.get(layout.name) == other.parts.get(layout.name)

    @cached_property
    def listing(self) -> bytes:
        """Its small tables as JSON, the series by column."""
        series = {name: list(map(attrgetter(name), self.series)) for name in _FIELDS}
        closes = {str(day): plain(close) for day, close in sorted(self.closes.items())}
        document = {"series": series, "closes": closes, "without_status": sorted(self.without_status)}
        return zlib.compress(json.dumps(document, default=_as_text).encode(), level=1)

    @cached_property
    def hash(self) -> str:
        names = [
            self.underlying,
            parts.name_of(self.listing),
            *(self.parts.get(layout.name, "") for layout in HOLDINGS),
        ]
        return parts.name_of(" ".join(names).encode())


def store(connection: Connection, *made: Snapshot) -> None:
    listings = parts.store(connection, (snapshot.listing for snapshot in made))
    rows = [
        {"hash": snapshot.hash, "underlying": snapshot.underlying, "listing": listing}
        | {layout.name: snapshot.parts.get(layout.name) for layout in HOLDINGS}
        for snapshot, listing in zip(made, listings, strict=True)
    ]
    insert_new(connection, snapshots, rows)
    remembered(connection, "snapshots").update({snapshot.hash: snapshot for snapshot in made})


def read(connection: Connection, names: Collection[str]) -> dict[str, Snapshot]:
    """Those of them that are still kept."""
    known: dict[str, Snapshot] = remembered(connection, "snapshots")
    if missing := set(names) - known.keys():
        found = connection.execute(select(snapshots).where(snapshots.c.hash.in_(missing))).mappings().all()
        listings = parts.read(connection, {row["listing"] for row in found})
        for row in found:
            own = {layout.name: row[layout.name] for layout in HOLDINGS if row[layout.name]}
            snapshot = replace(_decoded(row["underlying"], listings[row["listing"]]), parts=own)
            # They are known, and need not be worked out again.
            vars(snapshot).update(hash=row["hash"], listing=listings[row["listing"]])
            known[row["hash"]] = snapshot
    return {name: known[name] for name in names if name in known}


def get(connection: Connection, name: str) -> Snapshot:
    """For one that is kept for good, or for as long as it is live."""
    return read(connection, [name])[name]


def rows(connection: Connection, layout: Layout, *of: Snapshot) -> str:
    """Their positions, deals or orders as a table for DuckDB, snapshot by snapshot in the order of the table's key."""
    if names := [snapshot.parts[layout.name] for snapshot in of if layout.name in snapshot.parts]:
        return parts.rows(connection, names)
    cells = (f"NULL::{kind} AS {name}" for name, kind in layout.stored.items())
    return f"(SELECT {', '.join(cells)} WHERE false)"


def with_rows(connection: Connection, snapshot: Snapshot, layout: Layout, *queries: str) -> Snapshot:
    """With the rows of these queries in place of that table's."""
    query = " UNION ALL BY NAME ".join(f"({query})" for query in queries)
    cells = ", ".join(f"{name}::{kind} AS {name}" for name, kind in layout.stored.items())
    part = parts.store_rows(connection, f"SELECT {cells} FROM ({query}) ORDER BY {', '.join(layout.key)}")
    others = {table: name for table, name in snapshot.parts.items() if table != layout.name}
    return replace(snapshot, parts=others | ({layout.name: part} if part else {}))


def spliced(
    connection: Connection, base: Snapshot, leaving: Collection[str], other: Snapshot, arriving: Collection[str]
) -> Snapshot:
    """Without the positions and deals on some symbols, and with another snapshot's on some. Those keep their ids."""
    for layout in (POSITIONS, DEALS) if leaving or arriving else ():
        theirs = f"SELECT * FROM {rows(connection, layout, other)} WHERE {among('symbol', arriving)}"
        own = f"SELECT * FROM {rows(connection, layout, base)} WHERE NOT {among('symbol', {*leaving, *arriving})}"
        if layout is DEALS:
            own += f" AND deal_id NOT IN (SELECT deal_id FROM ({theirs}))"
        base = with_rows(connection, base, layout, own, theirs)
    return base


def held(connection: Connection, snapshot: Snapshot) -> frozenset[int]:
    """The series that have an open position."""

    def symbols() -> set[str]:
        query = f"SELECT DISTINCT symbol FROM {rows(connection, POSITIONS, snapshot)} WHERE long <> 0 OR short <> 0"
        return {symbol for (symbol,) in columnar.fetch(query)}

    part = snapshot.parts.get(POSITIONS.name)
    is_held = derived(("held", part), symbols) if part else set()
    return frozenset(series.id for series in snapshot.series if series.symbol in is_held)


def derived(key: Hashable, make: Callable[[], Made]) -> Made:
    """What follows from stored content alone never changes, so a process keeps it. The key has the content's hashes."""
    if (found := _derived.get(key)) is None:
        found = _derived[key] = make()
    return cast("Made", found)


_FIELDS = tuple(declared.name for declared in fields(Series))
# How to read the fields that are stored as text.
_READERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("contract_size", "strike", "fixing_price"), Decimal),
    **dict.fromkeys(("expiry", "listed_on"), date.fromisoformat),
    "product": Product,
    "status": Status,
    "origin": Origin,
}


@lru_cache(maxsize=4096)
def _as_text(value: Decimal | date) -> str:
    return plain(value) if isinstance(value, Decimal) else str(value)


@lru_cache(maxsize=64)
def _decoded(underlying: str, listing: bytes) -> Snapshot:
    document = json.loads(zlib.decompress(listing))
    columns = document["series"]
    for name, read_text in _READERS.items():
        values = {text: text and read_text(text) for text in set(columns[name])}
        columns[name] = [values[text] for text in columns[name]]
    return Snapshot(
        underlying,
        tuple(map(Series, *(columns[name] for name in _FIELDS))),
        closes={date.fromisoformat(day): Decimal(close) for day, close in document["closes"].items()},
        without_status=frozenset(document["without_status"]),
    )
