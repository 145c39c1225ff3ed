"""A part is a Parquet file of a bounded size. It is stored once, under the SHA-256 of its bytes."""

import hashlib
from collections.abc import Mapping, Sequence

from sqlalchemy import Connection, select, type_coerce
from sqlalchemy.types import NullType

from exdate import columnar
from exdate.book.database import remembered, scratch_folder, store_by_hash
from exdate.book.seals import REMEDY
from exdate.book.tables import part_digests, parts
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
    if digests := note_digests(connection, names):
        _mend_with(connection, digests)
    return tuple(names)


def note_digests(connection: Connection, names: Sequence[str]) -> dict[str, str]:
    """Store a digest of each part's rows, and return the parts by their digests."""
    query = f"SELECT file_index, count(*), sum(hash(hash(own))) FROM {rows(connection, names)} own GROUP BY 1"
    digests = {names[place]: f"{count} {total}" for place, count, total in columnar.fetch(query)} if names else {}
    stored = [{"part": name, "digest": digest, "checksum": None} for name, digest in digests.items()]
    store_by_hash(connection, part_digests, stored)
    return {digest: name for name, digest in digests.items()}


def _mend_with(connection: Connection, new: Mapping[str, str]) -> None:
    """Repair each damaged part that had the same rows as a new part, by giving it the new part's content."""
    same = select(part_digests).where(part_digests.c.digest.in_(new), part_digests.c.part.not_in(new.values()))
    for old in (old for old in connection.execute(same).all() if not is_intact(connection, old.part)):
        content = (scratch_folder(connection) / new[old.digest]).read_bytes()
        store_by_hash(connection, parts, [{"hash": old.part, "content": content}])
        store_by_hash(connection, part_digests, [old._asdict() | {"checksum": name_of(content)}])
        remembered(connection, "damaged parts").pop(old.part, None)


def rows(connection: Connection, names: Sequence[str]) -> str:
    """Return a DuckDB table of these parts' rows, in order. It can be used until the transaction ends."""
    for name in (name for name in names if not is_intact(connection, name)):
        raise Damaged(f"the book's database is damaged: the part {name[:12]} is gone or changed. {REMEDY}")
    return columnar.parquet(scratch_folder(connection) / name for name in names)


def is_intact(connection: Connection, name: str) -> bool:
    """Return whether a part is undamaged. If it is, it is copied to the transaction's scratch folder for reading."""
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
    """Return a part's bytes, or None if the part is gone or its bytes have changed."""
    stored = select(type_coerce(parts.c.content, NullType()), part_digests.c.checksum).where(parts.c.hash == name)
    content, checksum = connection.execute(stored.outerjoin(part_digests, part_digests.c.part == name)).first() or (
        None,
        None,
    )
    return content if isinstance(content, bytes) and name_of(content) == (checksum or name) else None
