"""The journal is a chain. Each entry's link is a hash of the entry, of all that it holds, and of the links before it.

Steps on different underlyings run side by side, so each underlying has a chain of its own, and a merger joins two. No
entry can be changed or taken out without changing every later link, and so the digest that `verify` prints.
"""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

from sqlalchemy import Connection, Row, insert, or_, select

from exdate.book import seals, tables
from exdate.book.seals import Damage
from exdate.book.tables import journal, links

_HELD = [table.name for table in (tables.journal_snapshots, tables.transfers, tables.renumberings, tables.postings)]
# An entry's state moves on after it is written, and its seal covers that.
_FACTS = [column for column in seals.raw(journal) if column.key not in ("state", "published_at")]


def extend(connection: Connection, entry_id: int) -> None:
    """Link an entry once it is complete. There is none if its part of the transaction was rolled back."""
    for entry in connection.execute(select(*_FACTS).where(journal.c.id == entry_id)).all():
        heads = {name: _head(connection, name, entry_id) for name in _underlyings(entry)}
        connection.execute(insert(links).values(entry_id=entry_id, hash=_link(connection, entry, heads)))


def link_everything(connection: Connection) -> None:
    """For an upgrade from a format that had no chain."""
    connection.execute(links.delete())
    for entry_id in connection.scalars(select(journal.c.id).order_by(journal.c.id)).all():
        extend(connection, entry_id)


def damage(connection: Connection) -> Iterator[Damage]:
    stored: dict[int, str] = {row.entry_id: row.hash for row in connection.execute(select(links))}
    heads: dict[str, str | None] = {}
    for entry in connection.execute(select(*_FACTS).order_by(journal.c.id)).all():
        if (link := stored.pop(entry.id, None)) != _link(connection, entry, heads):
            yield Damage(
                "journal", f"{entry.underlying}, whose chain breaks at entry {entry.id}", str(entry.business_date)
            )
        heads |= dict.fromkeys(_underlyings(entry), link)
    yield from (Damage("journal", f"entry {entry_id}, which is gone") for entry_id in stored)


def digest(connection: Connection) -> str:
    """One hash of the whole journal so far, which an auditor can keep outside the home."""
    every_link = connection.scalars(select(links.c.hash).order_by(links.c.entry_id))
    return hashlib.sha256(" ".join(every_link).encode()).hexdigest()


def _underlyings(entry: Row[Any]) -> list[str]:
    return [name for name in (entry.underlying, entry.new_underlying) if name]


def _head(connection: Connection, underlying: str, before: int) -> str | None:
    names_it = or_(journal.c.underlying == underlying, journal.c.new_underlying == underlying)
    earlier = select(links.c.hash).join(journal).where(names_it, journal.c.id < before)
    head: str | None = connection.scalar(earlier.order_by(journal.c.id.desc()).limit(1))
    return head


def _link(connection: Connection, entry: Row[Any], heads: Mapping[str, str | None]) -> str:
    own = tables.seals.c
    held = select(own.name, own.digest).where(own.name.in_(_HELD), own.owner == str(entry.id), own.digest != 0)
    facts = (
        tuple(entry),
        sorted(map(tuple, connection.execute(held))),
        [heads.get(name) for name in _underlyings(entry)],
    )
    return hashlib.sha256(ascii(facts).encode()).hexdigest()
