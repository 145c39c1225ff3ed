"""Finds damage to stored data: in the rows that an action depends on, in the live books, or in the whole database."""

from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import date, timedelta
from functools import partial

from sqlalchemy import Connection, Text, cast, or_, select, type_coerce, union
from sqlalchemy import Table as Stored

from exdate.book import chain, live, parts, registry, seals, snapshots, tables
from exdate.book.agendas import agenda_of
from exdate.book.live import Book
from exdate.book.seals import Damage
from exdate.book.tables import actions, books, deliveries, editions, journal, journal_snapshots
from exdate.domain.tables import TABLES, Table

# How far back an action's rows are checked. A step reads the 60 closes before its last cum day, and nothing older.
_READ_BACK = timedelta(days=100)
_HEX = "0123456789abcdef"
_OF_DAYS = (tables.closes, editions, deliveries, tables.series)
_OF_AN_ACTION = (tables.events, tables.acceptances, tables.verdicts)

# One short part of the whole check: a name that is the same in every run, and a function that finds the damage.
Piece = tuple[str, Callable[[], list[Damage]]]


def require_intact(connection: Connection, action_id: str) -> None:
    """Raise Damaged if a row that this action's steps read has changed. Parts are checked as they are read."""
    _require_the_actions(connection, {action_id})
    if not (registration := registry.find(connection, action_id)):
        return
    agenda = agenda_of(connection, registration).actions
    names = _require_the_actions(
        connection, {name for other in agenda.values() for name in (other.id, *other.action.tickers)}
    )
    for table in (books, tables.breaks):
        seals.require(connection, table, names)
    for table in _OF_AN_ACTION:
        seals.require(connection, table, agenda.keys())
    days = [other.timeline.last_cum_day for other in agenda.values()]
    since = min(*days, live.book_date(connection, registration.underlying) or date.max) - _READ_BACK
    for table in _OF_DAYS:
        seals.require(connection, table, names, since)
    seals.require(connection, tables.clearings, [""], since)


def damaged_tables(connection: Connection, book: Book) -> list[Table]:
    """Return the tables of a live book that cannot be read."""
    sides = (book.snapshot, book.expected)
    return [
        table
        for table in TABLES
        if not all(parts.is_intact(connection, name) for side in sides for name in side.parts.get(table.name, ()))
    ]


def readable_books(connection: Connection) -> dict[str, Book]:
    """Return the live books whose series can be read, so that damage to one underlying holds up no other."""
    every = live.all_books(connection).items()
    return {
        name: book
        for name, book in every
        if all(parts.is_intact(connection, part) for part in book.snapshot.parts.get("series", ()))
    }


def checks(connection: Connection) -> Mapping[str, Callable[[], Iterator[Piece]]]:
    """Return, by table name, a function that yields the pieces of that table's check.

    Together the pieces cover everything that is stored. Each takes a fraction of a second.
    """
    sealed = {table.name: partial(_sealed, connection, table) for table in seals.SEALED}
    return sealed | {
        "links": lambda: iter([("", lambda: list(chain.damage(connection)))]),
        "seals": lambda: iter([("", partial(_unknown_seals, connection))]),
        "snapshots": partial(_snapshots, connection),
        "parts": partial(_parts, connection),
    }


def _require_the_actions(connection: Connection, names: set[str]) -> set[str]:
    """Check the seals of the actions with these ids or tickers, and of their journal entries.

    Actions that share a ticker with them are checked too. Return every id and ticker that was reached.
    """
    columns = actions.c.id, actions.c.underlying, actions.c.new_underlying
    while True:
        rows = connection.execute(select(*columns).where(or_(*(column.in_(names) for column in columns)))).all()
        if (named := {name for row in rows for name in row if name}) <= names:
            break
        names = names | named
    for table in (actions, journal):
        seals.require(connection, table, names)
    seals.require(connection, tables.revisions, {row.id for row in rows})
    return names


def _sealed(connection: Connection, table: Stored) -> Iterator[Piece]:
    for some in seals.batches(seals.owners_in(connection, table), 20):
        yield some[-1], partial(_named, connection, table, some)


def _named(connection: Connection, table: Stored, owners: Collection[str]) -> list[Damage]:
    """Return the damage in these owners' rows, naming each entry or action by its underlying and day as well."""
    damaged = []
    for damage in seals.damage_in(connection, table, owners):
        noun, _, key = damage.owner.rpartition(" ")
        place = None
        if noun == "action":
            place = select(actions.c.underlying, cast(actions.c.last_cum_day, Text)).where(actions.c.id == key)
        elif noun and key.isdecimal() and len(key) < 10:
            place = select(journal.c.underlying, cast(journal.c.business_date, Text)).where(journal.c.id == int(key))
        row = None if place is None else connection.execute(place).first()
        damaged.append(Damage(table.name, f"{row[0]} ({damage.owner})", str(row[1])) if row else damage)
    return damaged


def _unknown_seals(connection: Connection) -> list[Damage]:
    """Report seals that name a table which is never sealed."""
    names = connection.scalars(select(tables.seals.c.name).distinct())
    return [
        Damage("seals", f"the unknown table {name}")
        for name in names
        if name not in {table.name for table in seals.SEALED}
    ]


def _snapshots(connection: Connection) -> Iterator[Piece]:
    def lost() -> list[Damage]:
        """Report missing snapshots that a live book or a journal entry needs. Such snapshots are never deleted."""
        needed = union(
            *(select(books.c.underlying, books.c[side].label("name")) for side in ("snapshot", "expected")),
            *(
                select(journal_snapshots.c.underlying, journal_snapshots.c[side])
                for side in ("before", "after", "expected")
            ),
        ).subquery()
        gone = connection.execute(select(needed).where(needed.c.name.not_in(select(tables.snapshots.c.hash))))
        return [
            damage
            for underlying, name in gone.all()
            for damage in _of_a_snapshot(connection, "snapshots", underlying, name)
        ]

    def changed(start: str) -> list[Damage]:
        """Check the snapshots whose hashes sort from this hex digit up to the next.

        Ranges are used, not prefixes, because a damaged hash may start with any character.
        """
        key, end = tables.snapshots.c.hash, [digit for digit in _HEX if digit > start][:1]
        rows = (
            connection.execute(select(tables.snapshots).where(key >= start, *(key < digit for digit in end)))
            .mappings()
            .all()
        )
        stored = set(connection.scalars(select(tables.parts.c.hash)))
        damaged = []
        for row in rows:
            if snapshots.of_row(connection, row).hash != row["hash"]:
                damaged += _of_a_snapshot(connection, "snapshots", row["underlying"], row["hash"])
            for table in (table for table in TABLES if not stored.issuperset(row[table.name])):
                damaged += _of_a_snapshot(connection, table.name, row["underlying"], row["hash"])
        return damaged

    yield "", lambda: lost() + changed("")
    yield from ((start, partial(changed, start)) for start in _HEX)


def _parts(connection: Connection) -> Iterator[Piece]:
    def changed(name: str) -> list[Damage]:
        if parts.content_of(connection, name) is not None:
            return []
        damaged = []
        for table in TABLES:
            naming = select(tables.snapshots.c.underlying, tables.snapshots.c.hash).where(
                type_coerce(tables.snapshots.c[table.name], Text).contains(name, autoescape=True)
            )
            damaged += [
                damage
                for row in connection.execute(naming).all()
                for damage in _of_a_snapshot(connection, table.name, *row)
            ]
        return damaged or [Damage("parts", f"the part {name[:12]}")]

    renumbered = (name for part_names in connection.scalars(select(tables.renumberings.c.parts)) for name in part_names)
    names = {*connection.scalars(select(tables.parts.c.hash)), *renumbered}
    return ((name, partial(changed, name)) for name in sorted(names))


def _of_a_snapshot(connection: Connection, table: str, underlying: str, name: str) -> list[Damage]:
    """Report a damaged snapshot once for each day on which it was the underlying's book."""
    places = (
        select(source.c.underlying, cast(source.c.date, Text)).where(
            source.c.underlying == underlying, source.c.snapshot == name
        )
        for source in (editions, deliveries)
    )
    return [Damage(table, *row) for row in connection.execute(union(*places))] or [Damage(table, underlying)]
