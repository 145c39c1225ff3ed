"""A snapshot is one underlying's rows at one moment. It never changes.

A snapshot holds no rows itself. For each table it names the parts in which its underlying's rows are. A delivered day
is stored once, sorted by underlying, so the snapshots of a day share its parts. Only a step writes parts for one
underlying alone. Positions, deals and orders name their series by symbol, which is unique within a snapshot.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import Any, TypeVar, cast

from sqlalchemy import Connection, select
from sqlalchemy.util import LRUCache

from exdate import columnar
from exdate.book import parts
from exdate.book.database import remembered, store_by_hash
from exdate.book.parts import Parts
from exdate.book.tables import snapshots
from exdate.columnar import among, inline, quoted
from exdate.domain.numbers import from_units, to_units
from exdate.domain.series import Origin, Product, Series, Status
from exdate.domain.tables import CLOSES, DEALS, POSITIONS, SERIES, TABLES, Table

Made = TypeVar("Made")

_derived: LRUCache[Hashable, object] = LRUCache(256)


@dataclass(frozen=True)
class Snapshot:
    """One underlying's series, positions, deals and orders at one moment, as the names of the parts that hold them."""

    connection: Connection = field(compare=False, repr=False)
    underlying: str
    # By table, the parts that have its rows. An empty table is left out. Only a delivered snapshot has closes.
    parts: Mapping[str, Parts] = field(default_factory=dict)

    @cached_property
    def series(self) -> tuple[Series, ...]:
        """The series, sorted by symbol. In a snapshot as it was delivered, a series' id is its row in the file."""
        return derived(self._key(SERIES), lambda: series_of(self.connection, [self])[self.underlying])

    @cached_property
    def by_id(self) -> dict[int, Series]:
        return {series.id: series for series in self.series}

    @cached_property
    def by_symbol(self) -> dict[str, Series]:
        return {series.symbol: series for series in self.series}

    @cached_property
    def hash(self) -> str:
        names = (" ".join(self.parts.get(table.name, ())) for table in TABLES)
        return parts.name_of(",".join([self.underlying, *names]).encode())

    def has(self, table: Table) -> bool:
        return table.name in self.parts

    def shares(self, table: Table, other: "Snapshot") -> bool:
        """Return whether both snapshots use the same parts for a table. Different parts may still hold equal rows."""
        return self.parts.get(table.name) == other.parts.get(table.name)

    def pointing(self, table: Table, to: Parts) -> "Snapshot":
        """Return a copy whose rows of that table are in these parts."""
        others = {name: part_names for name, part_names in self.parts.items() if name != table.name}
        return replace(self, parts=others | ({table.name: to} if to else {}))

    def as_live(self, series: Parts) -> "Snapshot":
        """Turn a delivered snapshot into a live one, whose series have the book's ids.

        The closes are dropped, since the table `closes` keeps them.
        """
        return self.pointing(SERIES, series).pointing(CLOSES, ())

    def with_series(self, series: Iterable[Series]) -> "Snapshot":
        """Return a copy that has these series in place of the present ones. Their parts are stored at once."""
        ordered = tuple(sorted(series, key=attrgetter("symbol")))
        if ordered == (vars(self).get("series") or _derived.get(self._key(SERIES))):
            return self
        return with_rows(self.connection, self, SERIES, f"FROM {rows_of_series({self.underlying: ordered})}")

    def _key(self, table: Table) -> Hashable:
        return table.name, self.underlying, self.parts.get(table.name)


def store(connection: Connection, *made: Snapshot) -> None:
    cells = [
        {"hash": snapshot.hash, "underlying": snapshot.underlying}
        | {table.name: snapshot.parts.get(table.name, ()) for table in TABLES}
        for snapshot in made
    ]
    store_by_hash(connection, snapshots, list({row["hash"]: row for row in cells}.values()))
    remembered(connection, "snapshots").update({snapshot.hash: snapshot for snapshot in made})


def read(connection: Connection, names: Collection[str]) -> dict[str, Snapshot]:
    """Return the snapshots with these hashes that are still kept. Their rows are read when they are first used."""
    known: dict[str, Snapshot] = remembered(connection, "snapshots")
    if missing := set(names) - known.keys():
        for row in connection.execute(select(snapshots).where(snapshots.c.hash.in_(missing))).mappings():
            snapshot = of_row(connection, row)
            known[row["hash"]] = snapshot if snapshot.hash == row["hash"] else unreadable(connection, row["underlying"])
    return {name: known[name] for name in names if name in known}


def of_row(connection: Connection, row: Mapping[Any, Any]) -> Snapshot:
    return Snapshot(connection, row["underlying"], {table.name: row[table.name] for table in TABLES if row[table.name]})


def unreadable(connection: Connection, underlying: str) -> Snapshot:
    """Return a stand-in for a damaged or lost snapshot. It raises Damaged only when its rows are read."""
    return Snapshot(connection, underlying, {table.name: (f"of {underlying}",) for table in TABLES})


def get(connection: Connection, name: str) -> Snapshot:
    """Return a snapshot that must exist, because it is live or an entry needs it. If it is lost, return a stand-in."""
    return read(connection, [name]).get(name) or unreadable(connection, "a book")


def rows(connection: Connection, table: Table, *of: Snapshot) -> str:
    """Return a DuckDB table of a few snapshots' rows: one snapshot after another, each sorted by the table's key."""
    selects = [
        f"SELECT * EXCLUDE (underlying) FROM {parts.rows(connection, snapshot.parts[table.name])}"
        f" WHERE underlying = {quoted(snapshot.underlying)}"
        for snapshot in of
        if snapshot.has(table)
    ]
    return f"({' UNION ALL '.join(selects)})" if selects else _no_rows(table.stored)


def market_rows(connection: Connection, table: Table, of: Iterable[Snapshot]) -> str:
    """Return a DuckDB table of the rows of any number of snapshots, with an `underlying` column and in no order."""
    places: dict[str, int] = {}
    wanted = [
        (places.setdefault(part, len(places)), snapshot.underlying)
        for snapshot in of
        for part in snapshot.parts.get(table.name, ())
    ]
    if not wanted:
        return _no_rows({"underlying": "VARCHAR"} | table.stored)
    pairs = inline(place=map(itemgetter(0), wanted), owner=map(itemgetter(1), wanted))
    return (
        f"(SELECT stored.* FROM {parts.rows(connection, list(places))} stored"
        f" SEMI JOIN {pairs} ON stored.file_index = place AND underlying = owner)"
    )


def with_rows(connection: Connection, snapshot: Snapshot, table: Table, *queries: str) -> Snapshot:
    """Return a copy of the snapshot in which the table holds the rows of these queries. The rows are stored at once."""
    query = " UNION ALL BY NAME ".join(f"({query})" for query in queries)
    sorted_rows = f"SELECT {quoted(snapshot.underlying)} AS underlying, {_cells(table)} FROM ({query})"
    return snapshot.pointing(table, parts.store_rows(connection, f"{sorted_rows} ORDER BY {_key_of(table)}"))


def store_market_rows(connection: Connection, table: Table, market: str) -> dict[str, Parts]:
    """Store the rows of many underlyings together. Returns the parts that each underlying's rows are in."""
    query = f"SELECT underlying, {_cells(table)} FROM {market} ORDER BY underlying, {_key_of(table)}"
    if not (names := parts.store_rows(connection, query)):
        return {}
    by_underlying: dict[str, Parts] = defaultdict(tuple)
    places = f"SELECT DISTINCT underlying, file_index FROM {parts.rows(connection, names)}"
    for underlying, place in sorted(columnar.fetch(places)):
        by_underlying[underlying] += (names[place],)
    return dict(by_underlying)


def spliced(
    connection: Connection, base: Snapshot, leaving: Collection[str], other: Snapshot, arriving: Collection[str]
) -> Snapshot:
    """Return `base` without its positions and deals on `leaving`, and with those of `other` on `arriving`.

    If an arriving deal has the id of a deal in `base`, the arriving deal replaces it.
    """
    for table in (POSITIONS, DEALS) if leaving or arriving else ():
        incoming = f"SELECT * FROM {rows(connection, table, other)} WHERE {among('symbol', arriving)}"
        staying = f"SELECT * FROM {rows(connection, table, base)} WHERE NOT {among('symbol', {*leaving, *arriving})}"
        if table is DEALS:
            staying += f" AND deal_id NOT IN (SELECT deal_id FROM ({incoming}))"
        base = with_rows(connection, base, table, staying, incoming)
    return base


def held(connection: Connection, snapshot: Snapshot) -> frozenset[int]:
    """Return the ids of the series that have an open position."""

    def symbols() -> set[str]:
        query = f"SELECT DISTINCT symbol FROM {rows(connection, POSITIONS, snapshot)} WHERE long <> 0 OR short <> 0"
        return {symbol for (symbol,) in columnar.fetch(query)}

    is_held = derived(snapshot._key(POSITIONS), symbols) if snapshot.has(POSITIONS) else set()
    return frozenset(series.id for series in snapshot.series if series.symbol in is_held)


def have_equal_rows(connection: Connection, table: Table, first: Snapshot, second: Snapshot) -> bool:
    these, those = (f"FROM {rows(connection, table, side)}" for side in (first, second))
    return first.shares(table, second) or not columnar.count(
        f"({these} EXCEPT {those}) UNION ALL ({those} EXCEPT {these})"
    )


def closes_in(connection: Connection, delivered: Iterable[Snapshot]) -> dict[tuple[str, date], Decimal]:
    """Return the closes that these delivered snapshots brought, by ticker and day."""
    query = f"SELECT underlying, date, close FROM {market_rows(connection, CLOSES, delivered)} ORDER BY ALL"
    return {(underlying, day): from_units(close) for underlying, day, close in columnar.fetch(query)}


def series_of(connection: Connection, of: Sequence[Snapshot]) -> dict[str, tuple[Series, ...]]:
    """Return the series of snapshots of different underlyings, by underlying, reading them in a single query."""
    by_underlying: dict[str, tuple[Series, ...]] = dict.fromkeys((snapshot.underlying for snapshot in of), ())
    if not (listing := [snapshot for snapshot in of if snapshot.has(SERIES)]):
        return by_underlying
    table = market_rows(connection, SERIES, listing)
    if len(listing) == 1:
        table = f"(SELECT *, {quoted(listing[0].underlying)} AS underlying FROM {rows(connection, SERIES, *listing)})"
    columns: list[Iterable[Any]] = list(zip(*columnar.fetch(f"SELECT {', '.join(_FIELDS)} FROM {table}"), strict=True))
    for place, name in enumerate(_FIELDS):
        if read_cell := _READERS.get(name):
            columns[place] = map({cell: read_cell(cell) for cell in set(columns[place])}.__getitem__, columns[place])
    ordered = sorted(map(Series, *columns), key=attrgetter("underlying", "symbol"))
    return by_underlying | {name: tuple(group) for name, group in groupby(ordered, attrgetter("underlying"))}


def read_together(connection: Connection, of: Sequence[Snapshot]) -> None:
    """Read the series of snapshots of different underlyings in advance, with one query in place of one for each."""
    unread = [snapshot for snapshot in of if "series" not in vars(snapshot) and snapshot._key(SERIES) not in _derived]
    series = series_of(connection, unread)
    for snapshot in unread:
        vars(snapshot)["series"] = series[snapshot.underlying]


def rows_of_series(series: Mapping[str, Iterable[Series]]) -> str:
    """Return a DuckDB table of these series, which are given by underlying."""
    kinds = {"underlying": "VARCHAR"} | SERIES.stored
    cells_of, amounts = attrgetter(*SERIES.stored), [list(kinds).index(name) for name in _AMOUNTS]
    listed: list[list[Any]] = [
        [underlying, *cells_of(member)] for underlying, group in series.items() for member in group
    ]
    for row in listed:
        for place in amounts:
            row[place] = None if row[place] is None else to_units(row[place])
    return columnar.typed(kinds, listed)


def derived(key: Hashable, make: Callable[[], Made]) -> Made:
    """Return the result of `make`, cached for the process.

    The result must depend only on stored content, which never changes, and `key` must include that content's hashes.
    """
    if (found := _derived.get(key)) is None:
        found = _derived[key] = make()
    return cast("Made", found)


def _cells(table: Table) -> str:
    return ", ".join(f"{name}::{kind} AS {name}" for name, kind in table.stored.items())


def _key_of(table: Table) -> str:
    return ", ".join(name for name in table.key if name != "underlying")


def _no_rows(kinds: Mapping[str, str]) -> str:
    return f"(SELECT {', '.join(f'NULL::{kind} AS {name}' for name, kind in kinds.items())} WHERE false)"


_FIELDS = tuple(declared.name for declared in fields(Series))
_AMOUNTS = ("contract_size", "strike", "fixing_price")
_READERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(_AMOUNTS, lambda units: None if units is None else from_units(units)),
    "product": Product,
    # A delivered series may have no status.
    "status": lambda status: Status(status or Status.ACTIVE),
    "origin": Origin,
}
