"""Rewrites the parts of schema 0004, each of one underlying and of any size, as the shared parts of schema 0005.

This migration has been released, so what it writes must not change.
"""

import hashlib
import json
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import op

from exdate import columnar
from exdate.book.migrations.building import NAME, create_table
from exdate.errors import Refusal
from exdate.scratch import temporary_folder

_TABLES = ("series", "positions", "deals", "orders", "closes")
_KEYS = {"series": "symbol", "positions": "account, symbol", "deals": "deal_id", "orders": "order_id", "closes": "date"}
_SERIES = {
    "symbol": "VARCHAR", "product": "VARCHAR", "expiry": "DATE", "option_type": "VARCHAR", "strike": "BIGINT",
    "contract_size": "BIGINT", "modifier": "BIGINT", "fixing_price": "BIGINT", "open_interest": "BIGINT",
    "status": "VARCHAR", "id": "BIGINT", "resumable": "BOOLEAN", "origin": "VARCHAR", "source_id": "BIGINT",
    "introduced_by": "VARCHAR", "listed_on": "DATE", "system_id": "VARCHAR", "is_counted": "BOOLEAN",
}  # fmt: skip
_LISTED = {"series": _SERIES, "closes": {"date": "DATE", "close": "BIGINT"}}
# The columns that name a snapshot.
_REFERENCES = {
    "books": ("snapshot", "expected"),
    "editions": ("snapshot",),
    "deliveries": ("snapshot",),
    "journal_snapshots": ("before", "after", "expected"),
}
_UNDERLYINGS_A_BATCH = 250
# PostgreSQL cannot return a value of over 512 MiB in one piece.
_PIECE = 64 * 2**20

# By table, underlying and old part, the new parts.
_Moved = dict[tuple[str, str, str], list[str]]


def share_parts(connection: sa.Connection) -> None:
    old_parts = connection.scalars(sa.text("SELECT hash FROM parts")).all()
    snapshots = [row._asdict() for row in connection.execute(sa.text("SELECT * FROM snapshots ORDER BY hash"))]
    op.drop_table("snapshots")
    create_table("snapshots", dict.fromkeys(("hash", "underlying", *_TABLES), NAME), ["hash"])
    book, moved = _Parts(connection), _Moved()
    for column in ("listing", "positions", "deals", "orders"):
        for batch in _batches(snapshots, column):
            with temporary_folder() as scratch:
                moved |= book.move(column, batch, scratch)
    _rename(connection, snapshots, moved)
    op.execute("ALTER TABLE renumberings RENAME COLUMN part TO parts")
    kept = {*book.written, *connection.scalars(sa.text("SELECT parts FROM renumberings"))}
    if unneeded := [{"name": name} for name in old_parts if name not in kept]:
        connection.execute(sa.text("DELETE FROM parts WHERE hash = :name"), unneeded)


def _batches(snapshots: Sequence[Mapping[str, Any]], column: str) -> Iterator[dict[str, str]]:
    """Yield batches of old parts, by underlying.

    A batch has at most one part for each underlying, since a new part can hold only one version of its rows.
    """
    versions: dict[str, dict[str, None]] = defaultdict(dict)
    for snapshot in (snapshot for snapshot in snapshots if snapshot[column]):
        versions[snapshot["underlying"]][snapshot[column]] = None
    rounds: dict[int, list[tuple[str, str]]] = defaultdict(list)
    for underlying, parts in sorted(versions.items()):
        for number, part in enumerate(parts):
            rounds[number].append((underlying, part))
    for pairs in rounds.values():
        for start in range(0, len(pairs), _UNDERLYINGS_A_BATCH):
            yield dict(pairs[start : start + _UNDERLYINGS_A_BATCH])


class _Parts:
    def __init__(self, connection: sa.Connection) -> None:
        self._connection, self.written = connection, set[str]()
        self._parts = sa.table("parts", sa.column("hash"), sa.column("content", sa.LargeBinary))

    def move(self, column: str, batch: Mapping[str, str], scratch: Path) -> _Moved:
        files = [self._read(part, scratch / str(place)) for place, part in enumerate(batch.values())]
        if column == "listing":
            listings = [json.loads(zlib.decompress(file.read_bytes())) for file in files]
            queries = {table: _from_listings(table, dict(zip(batch, listings, strict=True))) for table in _LISTED}
        else:
            owners = columnar.inline(underlying=batch, place=range(len(batch)))
            owned = f"{columnar.parquet(files)} old JOIN {owners} ON old.file_index = place"
            queries = {column: f"(SELECT underlying, old.* FROM {owned})"}
        moved: _Moved = defaultdict(list)
        for table, rows in queries.items():
            for file in columnar.write_parts(f"FROM {rows} ORDER BY underlying, {_KEYS[table]}", scratch):
                name = self._write(file.read_bytes())
                for (underlying,) in columnar.fetch(f"SELECT DISTINCT underlying FROM {columnar.parquet([file])}"):
                    moved[table, underlying, batch[underlying]].append(name)
        return moved

    def _read(self, name: str, path: Path) -> Path:
        digest, content = hashlib.sha256(), self._parts.c.content
        with path.open("wb") as file:
            while True:
                query = sa.select(sa.func.substr(content, file.tell() + 1, _PIECE)).where(self._parts.c.hash == name)
                digest.update(piece := self._connection.scalar(query) or b"")
                if file.write(piece) < _PIECE:
                    break
        if digest.hexdigest() != name:
            raise Refusal(f"the book's database is damaged: the part {name[:12]} is gone or changed. Restore a backup")
        return path

    def _write(self, content: bytes) -> str:
        name = hashlib.sha256(content).hexdigest()
        if not self._connection.scalar(sa.select(self._parts.c.hash).where(self._parts.c.hash == name)):
            self._connection.execute(self._parts.insert().values(hash=name, content=content))
        self.written.add(name)
        return name


def _from_listings(table: str, listings: Mapping[str, Any]) -> str:
    """Return a DuckDB table of the series or the closes, which schema 0004 kept as JSON."""
    rows: list[list[object]] = []
    for underlying, listing in listings.items():
        if table == "closes":
            rows += [[underlying, day, _units(close)] for day, close in listing["closes"].items()]
            continue
        columns, without_status = listing["series"], set(listing["without_status"])
        for cells in zip(*columns.values(), strict=True):
            series: dict[str, Any] = dict(zip(columns, cells, strict=True), system_id=None, is_counted=False)
            series |= {name: _units(series[name]) for name in ("strike", "contract_size", "fixing_price")}
            series |= {"status": None} if series["symbol"] in without_status else {}
            rows.append([underlying, *(series[name] for name in _SERIES)])
    return columnar.typed({"underlying": "VARCHAR"} | _LISTED[table], rows)


def _units(amount: str | None) -> int | None:
    return None if amount is None else int(Decimal(amount).scaleb(8))


def _rename(connection: sa.Connection, snapshots: Sequence[Mapping[str, Any]], moved: _Moved) -> None:
    """Store the snapshots under new names and update the references, since a name is a hash of the parts' names."""
    names, rows = [], {}
    for old in snapshots:
        owner = old["underlying"]
        parts = {table: " ".join(moved.get((table, owner, old.get(table, old["listing"])), ())) for table in _TABLES}
        name = hashlib.sha256(",".join([owner, *parts.values()]).encode()).hexdigest()
        rows[name] = {"hash": name, "underlying": owner, **parts}
        names.append({"old": old["hash"], "new": name})
    if not names:
        return
    connection.execute(
        sa.table("snapshots", *map(sa.column, ("hash", "underlying", *_TABLES))).insert(), [*rows.values()]
    )
    create_table("new_names", {"old": NAME, "new": NAME}, ["old"])
    connection.execute(sa.table("new_names", sa.column("old"), sa.column("new")).insert(), names)
    for table, columns in _REFERENCES.items():
        for column in columns:
            lookup = f'FROM new_names WHERE "old" = {table}."{column}"'
            op.execute(f'UPDATE {table} SET "{column}" = (SELECT "new" {lookup}) WHERE EXISTS (SELECT 1 {lookup})')
    op.drop_table("new_names")
