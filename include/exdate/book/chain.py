"""The journal's hash chain. Each entry has a link: a hash of the entry, its rows and the links before it.

Steps on different underlyings run side by side, so each underlying has its own chain, and a merger joins two chains.
Changing or removing an entry changes every later link, and so changes the digest that `exdate verify` prints.
"""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any

from sqlalchemy import Connection, Row, insert, or_, select

from exdate.book import seals, tables
from exdate.book.seals import Damage
from exdate.book.tables import journal, links

_HELD = [table.name for table in (tables.journal_snapshots, tables.transfers, tables.renumberings, tables.postings)]
# The link leaves out the columns that change after an entry is written. The entry's seal covers those.
_FACTS = [column for column in seals.raw(journal) if column.key not in ("state", "published_at")]


def extend(connection: Connection, entry_id: int) -> None:
    """Add the link of a complete entry. Nothing is added if the entry was rolled back to a savepoint."""
    for entry in connection.execute(select(*_FACTS).where(journal.c.id == entry_id)).all():
        heads = {name: _head(connection, name, entry_id) for name in _underlyings(entry)}
        connection.execute(insert(links).values(entry_id=entry_id, hash=_link(connection, entry, heads)))


def link_everything(connection: Connection) -> None:
    """Build the whole chain afresh. This is for an upgrade from a format that had no chain."""
    connection.execute(links.delete())
    for entry_id in connection.scalars(select(journal.c.id).order_by(journal.c.id)).all():
        extend(connection, entry_id)


def damage(connection: Connection) -> Iterator[Damage]:
    """Yield each place where the stored chain does not match the journal."""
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
    """Return a single hash of the whole journal so far, which an auditor can keep outside the home."""
    every_link = connection.scalars(select(links.c.hash).order_by(links.c.entry_id))
    return hashlib.sha256(" ".join(every_link).encode()).hexdigest()


def _underlyings(entry: Row[Any]) -> list[str]:
    return [name for name in (entry.underlying, entry.new_underlying) if name]


def _head(connection: Connection, underlying: str, before: int) -> str | None:
    """Return the link of the underlying's newest entry before the given entry, if there is any."""
    names_it = or_(journal.c.underlying == underlying, journal.c.new_underlying == underlying)
    earlier = select(links.c.hash).join(journal).where(names_it, journal.c.id < before)
    head: str | None = connection.scalar(earlier.order_by(journal.c.id.desc()).limit(1))
    return head


def _link(connection: Connection, entry: Row[Any], heads: Mapping[str, str | None]) -> str:
    seal = tables.seals.c
    held = select(seal.name, seal.digest).where(seal.name.in_(_HELD), seal.owner == str(entry.id), seal.digest != 0)
    facts = (
        tuple(entry),
        sorted(map(tuple, connection.execute(held))),
        [heads.get(name) for name in _underlyings(entry)],
    )
    return hashlib.sha256(ascii(facts).encode()).hexdigest()
