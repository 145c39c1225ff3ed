"""Every row that a figure or a decision rests on is under a seal, and is written through this module.

Rows are sealed in small groups: one underlying's rows of one day, one action's, or one journal entry's. A seal is the
sum of its rows' hashes, so it shows a changed row, a lost row and an added one alike. Writing only adds to that sum or
takes from it, so a later write never makes earlier damage look right.

Parts and snapshots need no seal, since each is stored under its own hash.
"""

import hashlib
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import (
    JSON,
    ColumnElement,
    Connection,
    Integer,
    Row,
    Table,
    Text,
    bindparam,
    cast,
    delete,
    insert,
    or_,
    select,
    type_coerce,
    update,
)
from sqlalchemy.types import NullType

from exdate.book import tables
from exdate.book.database import until_written, upsert
from exdate.book.tables import seals
from exdate.errors import Damaged

# Two such sums can be added in 64 bits.
_MODULUS = 2**62
# Drivers limit a statement's parameters, and a group of owners should fit in memory.
_AT_ONCE = 200


class Grouping(NamedTuple):
    """How a table's rows are divided into sealed groups: by owner, such as an underlying, and perhaps by day."""

    # What kind of thing the owners are, for messages.
    noun: str
    # The columns that name a row's owners. A row is in the group of each. If all are null, its owner is "".
    owners: tuple[str, ...]
    day: str | None = None


_BY_DAY, _BY_ENTRY = Grouping("", ("underlying",), "date"), Grouping("journal entry ", ("entry_id",))
_BY_ACTION = Grouping("action ", ("action_id",))
SEALED: dict[Table, Grouping] = {
    tables.books: Grouping("", ("underlying",)),
    tables.series: Grouping("", ("underlying",), "listed_on"),
    tables.clearings: Grouping("", (), "date"),
    tables.actions: Grouping("", ("id", "underlying", "new_underlying")),
    tables.journal: Grouping("", ("underlying", "new_underlying"), "business_date"),
    **dict.fromkeys((tables.closes, tables.editions, tables.deliveries, tables.breaks, tables.payments), _BY_DAY),
    **dict.fromkeys((tables.revisions, tables.sources, tables.events, tables.approval_requests), _BY_ACTION),
    **dict.fromkeys((tables.acceptances, tables.verdicts, tables.failures), _BY_ACTION),
    **dict.fromkeys((tables.journal_snapshots, tables.transfers, tables.renumberings, tables.postings), _BY_ENTRY),
    **dict.fromkeys((tables.comparisons, tables.unannounced), _BY_ENTRY),
}
REMEDY = "`exdate verify` lists all that is damaged, and the runbook says how to mend it"


class Damage(NamedTuple):
    """A group of stored rows that are not as exdate wrote them."""

    table: str
    # An underlying, an action or a journal entry. It is empty for the whole market.
    owner: str
    day: str = ""

    def __str__(self) -> str:
        whose, when = f" of {self.owner}" if self.owner else "", f" for {self.day}" if self.day else ""
        return f"the table {self.table} is damaged in the rows{whose}{when}"


def add(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> Sequence[Row[Any]]:
    """Insert and seal the rows, and return them as the database has them."""
    adding = insert(table).returning(*raw(table)).execution_options(insertmanyvalues_page_size=10_000)
    stored = connection.execute(adding, rows).all() if rows else []
    _reseal(connection, table, added=stored)
    return stored


def change(connection: Connection, table: Table, key: str, rows: Sequence[Mapping[str, Any]], **same: object) -> None:
    """Update and reseal rows.

    Each of `rows` gives new values for the stored row with the same value in the column `key`. The keyword arguments
    name further columns that must match.
    """
    if not rows:
        return
    conditions = [table.c[name] == value for name, value in same.items()]

    def stored() -> list[Row[Any]]:
        keys = batches([row[key] for row in rows], 10 * _AT_ONCE)
        queries = (select(*raw(table)).where(table.c[key].in_(some), *conditions).with_for_update() for some in keys)
        return [row for query in queries for row in connection.execute(query)]

    old = stored()
    values = [{"wanted" if name == key else name: value for name, value in row.items()} for row in rows]
    connection.execute(update(table).where(table.c[key] == bindparam("wanted"), *conditions), values)
    _reseal(connection, table, added=stored(), removed=old)


def remove(connection: Connection, table: Table, *where: ColumnElement[bool]) -> None:
    """Delete the matching rows, and take them out of their seals."""
    _reseal(connection, table, removed=connection.execute(delete(table).where(*where).returning(*raw(table))).all())


def discard(connection: Connection, damage: Damage) -> None:
    """Delete a damaged group of one underlying's day with its seal, for rows that are being delivered again."""
    table = tables.metadata.tables[damage.table]
    connection.execute(delete(table).filter_by(underlying=damage.owner, date=date.fromisoformat(damage.day)))
    connection.execute(delete(seals).filter_by(name=damage.table, owner=damage.owner, day=damage.day))


def damage_in(
    connection: Connection, table: Table, owners: Iterable[object], since: date | None = None
) -> list[Damage]:
    """Return these owners' groups that do not match their seals. With `since`, earlier days are not checked."""
    grouping, damaged = SEALED[table], list[Damage]()
    for some in batches(sorted(set(map(str, owners)))):
        stored = select(seals.c.owner, seals.c.day, seals.c.digest).where(
            seals.c.name == table.name, seals.c.owner.in_(some)
        )
        rows = select(*raw(table)).where(_owned_by(table, some))
        if since and grouping.day:
            stored = stored.where(or_(seals.c.day >= str(since), seals.c.day == ""))
            rows = rows.where(or_(table.c[grouping.day] >= since, table.c[grouping.day].is_(None)))
        due = {(owner, day): digest for owner, day, digest in connection.execute(stored) if digest}
        sums = {
            key: total % _MODULUS for key, total in _sums(table, connection.execute(rows)).items() if key[0] in some
        }
        wrong = sorted(key for key in due.keys() | sums.keys() if due.get(key) != sums.get(key))
        damaged += [Damage(table.name, grouping.noun + owner if owner else "", day) for owner, day in wrong]
    return damaged


def require(connection: Connection, table: Table, owners: Collection[object], since: date | None = None) -> None:
    """Raise Damaged unless these owners' rows are as exdate wrote them."""
    key = "sealed", frozenset(owners), since
    for damage in until_written(connection, key, lambda: damage_in(connection, table, owners, since), table, seals):
        raise Damaged(f"{damage}. {REMEDY}")


def owners_in(connection: Connection, table: Table) -> list[str]:
    """Return every owner that has a row or a seal, so that an owner whose rows are lost is still checked."""
    columns = (type_coerce(table.c[name], NullType()) for name in SEALED[table].owners)
    queries = [select(seals.c.owner).filter_by(name=table.name), *map(select, columns)]
    owners = {owner for query in queries for owner in connection.scalars(query.distinct())}
    return sorted({"" if owner is None else str(owner) for owner in owners} | {""})


def seal_everything(connection: Connection) -> None:
    """Seal all rows as they are, taking them to be right. Only an upgrade from a format without seals may do this."""
    connection.execute(delete(seals))
    for table in SEALED:
        for some in batches(owners_in(connection, table)):
            sums = _sums(table, connection.execute(select(*raw(table)).where(_owned_by(table, some))))
            _add_to_seals(connection, table, {key: total for key, total in sums.items() if key[0] in some})


def raw(table: Table) -> list[ColumnElement[Any]]:
    """Return the table's columns without type conversion, so that even a value that no longer parses can be hashed."""
    cells = (
        cast(column, Text) if isinstance(column.type, JSON) else type_coerce(column, NullType()) for column in table.c
    )
    return [cell.label(column.name) for cell, column in zip(cells, table.c, strict=True)]


def batches(items: Sequence[Any], size: int = _AT_ONCE) -> Iterator[Sequence[Any]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def _owned_by(table: Table, owners: Collection[str]) -> ColumnElement[bool]:
    columns = [table.c[name] for name in SEALED[table].owners]
    if not columns:
        return table.c[SEALED[table].day or ""].is_not(None)
    numbers = [int(owner) for owner in owners if owner.isdecimal() and len(owner) < 10]
    named = (column.in_(numbers if isinstance(column.type, Integer) else owners) for column in columns)
    return or_(*named, *([columns[0].is_(None)] if "" in owners and columns[0].nullable else []))


def _sums(table: Table, rows: Iterable[Row[Any]]) -> Counter[tuple[str, str]]:
    """Return the sum of the rows' hashes, by owner and day."""
    grouping, names = SEALED[table], table.c.keys()
    owners, day = [names.index(name) for name in grouping.owners], names.index(grouping.day) if grouping.day else None
    sums: Counter[tuple[str, str]] = Counter()
    for row in map(tuple, rows):
        digest = int.from_bytes(hashlib.blake2b(ascii(row).encode(), digest_size=8).digest())
        when = "" if day is None or row[day] is None else str(row[day])
        for owner in {str(row[place]) for place in owners if row[place] is not None} or {""}:
            sums[owner, when] += digest
    return sums


def _reseal(
    connection: Connection, table: Table, added: Iterable[Row[Any]] = (), removed: Iterable[Row[Any]] = ()
) -> None:
    sums = _sums(table, added)
    sums.subtract(_sums(table, removed))
    _add_to_seals(connection, table, sums)


def _add_to_seals(connection: Connection, table: Table, sums: Mapping[tuple[str, str], int]) -> None:
    changed = sorted((key, total % _MODULUS) for key, total in sums.items() if total % _MODULUS)
    if rows := [{"name": table.name, "owner": owner, "day": day, "digest": digest} for (owner, day), digest in changed]:
        adding = upsert(connection, seals)
        total = (seals.c.digest + adding.excluded.digest) % _MODULUS
        connection.execute(adding.on_conflict_do_update(index_elements=seals.primary_key, set_={"digest": total}), rows)
