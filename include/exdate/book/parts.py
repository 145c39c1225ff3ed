"""A part is a Parquet file of a bounded size. It is stored once, under the SHA-256 of its bytes."""

import hashlib
from collections.abc import Sequence

from sqlalchemy import Connection, select, type_coerce
from sqlalchemy.types import NullType

from exdate import columnar
from exdate.book.database import remembered, scratch_folder, store_by_hash
from exdate.book.seals import REMEDY
from exdate.book.tables import parts
from exdate.errors import Damaged

# The names of the parts that hold some rows, in the order of those rows.
Parts = tuple[str, ...]


def name_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def store_rows(connection: Connection, query: str) -> Parts:
    """Store the query's rows in their order. The files stay in the transaction's scratch folder, to be read."""
    folder, names = scratch_folder(connection), []
    for draft in columnar.write_parts(query, folder):
        names.append(name := name_of(content := draft.read_bytes()))
        store_by_hash(connection, parts, [{"hash": name, "content": content}])
        draft.replace(folder / name)
    return tuple(names)


def rows(connection: Connection, names: Sequence[str]) -> str:
    """A table for DuckDB, with the rows of these parts in their order. It lasts as long as the transaction."""
    for name in (name for name in names if not is_intact(connection, name)):
        raise Damaged(f"the book's database is damaged: the part {name[:12]} is gone or changed. {REMEDY}")
    return columnar.parquet(scratch_folder(connection) / name for name in names)


def is_intact(connection: Connection, name: str) -> bool:
    """An intact part is put into the transaction's scratch folder, to be read."""
    damaged = remembered(connection, "damaged parts")
    if not (name.isalnum() and len(name) == 64):
        return False
    if (file := scratch_folder(connection) / name).exists():
        return True
    if name in damaged or (content := content_of(connection, name)) is None:
        damaged[name] = True
        return False
    file.write_bytes(content)
    return True


def content_of(connection: Connection, name: str) -> bytes | None:
    """None if the part is gone, or is no longer what its name says."""
    content = connection.scalar(select(type_coerce(parts.c.content, NullType())).where(parts.c.hash == name))
    return content if isinstance(content, bytes) and name_of(content) == name else None
