"""A part is a Parquet file of a bounded size. It is stored once, under the SHA-256 of its bytes."""

import hashlib
from collections.abc import Sequence

from sqlalchemy import Connection, select

from exdate import columnar
from exdate.book.database import insert_new, scratch_folder
from exdate.book.tables import parts
from exdate.errors import Refusal

# The names of the parts that hold some rows, in the order of those rows.
Parts = tuple[str, ...]


def name_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def store_rows(connection: Connection, query: str) -> Parts:
    """Store the query's rows in their order. The files stay in the transaction's scratch folder, to be read."""
    folder, names = scratch_folder(connection), []
    for draft in columnar.write_parts(query, folder):
        names.append(name := name_of(content := draft.read_bytes()))
        insert_new(connection, parts, [{"hash": name, "content": content}])
        draft.replace(folder / name)
    return tuple(names)


def rows(connection: Connection, names: Sequence[str]) -> str:
    """A table for DuckDB, with the rows of these parts in their order. It lasts as long as the transaction."""
    files = [scratch_folder(connection) / name for name in names]
    for file in (file for file in files if not file.exists()):
        content = bytes(connection.scalar(select(parts.c.content).filter_by(hash=file.name)) or b"")
        if name_of(content) != file.name:
            raise Refusal(
                f"the book's database is damaged: the part {file.name[:12]} is gone or changed. Restore a backup"
            )
        file.write_bytes(content)
    return columnar.parquet(files)
