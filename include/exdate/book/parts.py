"""The tables of snapshots, each stored once under the SHA-256 of its bytes. The large ones are Parquet."""

import hashlib
import uuid
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from sqlalchemy import Connection, select

from exdate import columnar
from exdate.book.database import insert_new, scratch_folder
from exdate.book.tables import parts
from exdate.errors import Refusal


def name_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def store(connection: Connection, contents: Iterable[bytes]) -> list[str]:
    rows = [{"hash": name_of(content), "content": content} for content in contents]
    insert_new(connection, parts, rows)
    return [str(row["hash"]) for row in rows]


def read(connection: Connection, names: Collection[str]) -> dict[str, bytes]:
    query = select(parts.c.hash, parts.c.content).where(parts.c.hash.in_(names))
    found = {name: bytes(content) for name, content in connection.execute(query)}
    for name in names:
        if name_of(found.get(name, b"")) != name:
            raise Refusal(f"the book's database is damaged: the part {name[:12]} is gone or changed. Restore a backup")
    return found


def store_rows(connection: Connection, query: str) -> str | None:
    """None if the query has no row."""
    draft = scratch_folder(connection) / uuid.uuid4().hex
    return store_files(connection, [draft])[0] if columnar.copy(query, draft, columnar.PARQUET) else None


def store_files(connection: Connection, drafts: Sequence[Path]) -> list[str]:
    """They are below the transaction's scratch folder, and stay there to be read."""
    names = store(connection, (draft.read_bytes() for draft in drafts))
    for draft, name in zip(drafts, names, strict=True):
        draft.replace(scratch_folder(connection) / name)
    return names


def rows(connection: Connection, names: Sequence[str]) -> str:
    """A table for DuckDB, with the rows of these parts in their order. It lasts as long as the transaction."""
    folder = scratch_folder(connection)
    if missing := {name for name in names if not (folder / name).exists()}:
        for name, content in read(connection, missing).items():
            (folder / name).write_bytes(content)
    files = ", ".join(columnar.file_name(folder / name) for name in names)
    return f"read_parquet([{files}], hive_partitioning = false)"
