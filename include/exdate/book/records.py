"""What the journal keeps with an entry: its transfers, and the snapshots of its underlyings before and after."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from sqlalchemy import Connection, select

from exdate.book import journal, live, parts, seals, snapshots, transfers
from exdate.book.changes import SnapshotChange
from exdate.book.journal import Entry
from exdate.book.parts import Parts
from exdate.book.snapshots import Snapshot
from exdate.book.tables import journal_snapshots, renumberings
from exdate.columnar import among, inline
from exdate.domain.change import Transfers
from exdate.domain.series import Series
from exdate.domain.tables import ORDERS, Table


@dataclass(frozen=True)
class Record:
    """A journal entry with its snapshots and transfers, which are read when they are first used."""

    connection: Connection
    entry: Entry

    @classmethod
    def write(cls, connection: Connection, entry: Entry, made: Transfers, effect: SnapshotChange) -> "Record":
        """Store a new entry's transfers and snapshots, and return its record."""
        books = live.books_of(connection, entry.underlyings)
        snapshots.store(
            connection,
            *effect.books_before.values(),
            *effect.books_after.values(),
            *(b.expected for b in books.values()),
        )
        rows = [
            {"entry_id": entry.id, "underlying": name, "expected": book.expected.hash}
            | {"before": effect.books_before[name].hash, "after": effect.books_after[name].hash}
            for name, book in books.items()
        ]
        seals.add(connection, journal_snapshots, rows)
        transfers.store(connection, entry.id, made)
        if effect.renumbering:
            seals.add(connection, renumberings, [{"entry_id": entry.id, "parts": effect.renumbering}])
        return cls(connection, entry)

    @cached_property
    def books_before(self) -> dict[str, Snapshot]:
        return self._snapshots("before")

    @cached_property
    def books_after(self) -> dict[str, Snapshot]:
        return self._snapshots("after")

    @cached_property
    def expected(self) -> dict[str, Snapshot]:
        """By underlying, the snapshot that the next book would have been compared with before this entry."""
        return self._snapshots("expected")

    @cached_property
    def before(self) -> dict[int, Series]:
        """The series of the entry's underlyings before the step, by id."""
        return {series.id: series for snapshot in self.books_before.values() for series in snapshot.series}

    @cached_property
    def after(self) -> dict[int, Series]:
        """The series of the entry's underlyings after the step, by id."""
        return {series.id: series for snapshot in self.books_after.values() for series in snapshot.series}

    @cached_property
    def transfers(self) -> Transfers:
        return transfers.read(self.connection, self.entry.id, self.before, self.after)

    @cached_property
    def renumbering(self) -> Parts:
        seals.require(self.connection, renumberings, [self.entry.id])
        return self.connection.scalar(select(renumberings.c.parts).filter_by(entry_id=self.entry.id)) or ()

    def rows(self, table: Table, *, after: bool) -> str:
        """Return a DuckDB table of the positions, deals or orders before or after the step."""
        return snapshots.rows(self.connection, table, *(self.books_after if after else self.books_before).values())

    def new_ids(self) -> str:
        """Return a DuckDB table of the deals that the step renumbered, with the columns `old_id` and `new_id`."""
        return parts.rows(self.connection, self.renumbering) if self.renumbering else inline(old_id=[], new_id=[])

    def orders_only(self, *, after: bool) -> str | None:
        """Return a query for the orders that the entry deleted or, with `after`, for the orders that it restored.

        Return None if the entry did not touch the orders.
        """
        if all(snapshot.shares(ORDERS, self.books_after[name]) for name, snapshot in self.books_before.items()):
            return None
        these, those = self.rows(ORDERS, after=after), self.rows(ORDERS, after=not after)
        return f"SELECT * FROM {these} EXCEPT SELECT * FROM {those}"

    def is_latest(self) -> bool:
        """Return whether no load and no other entry has changed the entry's underlyings since."""
        books = live.books_of(self.connection, self.entry.underlyings)
        newest = max(journal.newest_id(self.connection, name) for name in books)
        return newest == self.entry.id and all(book.after_entry < self.entry.id for book in books.values())

    def carried(self, snapshot: Snapshot) -> Snapshot:
        """Return another snapshot of one of the entry's underlyings, with the rows that the entry published put in."""
        connection, name = self.connection, snapshot.underlying
        if snapshot.hash == self.books_before[name].hash:
            return self.books_after[name]
        made = self.transfers.seen_from(name)
        arriving = {listed.symbol for listed in made.created}
        leaving = {listed.symbol for listed in made.retired if listed.id in snapshot.by_id} | arriving
        series = {listed.id: listed for listed in snapshot.series if listed.symbol not in leaving}
        for old, new in made.restated:
            if old.id in series and series[old.id].status in (old.status, new.status):
                series[old.id] = replace(series[old.id], status=new.status, resumable=new.resumable)
        orders = f"SELECT * FROM {snapshots.rows(connection, ORDERS, snapshot)} WHERE NOT {among('symbol', leaving)}"
        if name == self.entry.underlying and (deleted := self.orders_only(after=False)):
            orders += f" AND order_id NOT IN (SELECT order_id FROM ({deleted}))"
        snapshot = snapshots.with_rows(connection, snapshot, ORDERS, orders)
        snapshot = snapshots.spliced(connection, snapshot, leaving, self.books_after[name], arriving)
        return snapshot.with_series([*series.values(), *made.created])

    def make_live(self, instead: Mapping[str, Snapshot] = {}) -> None:
        """Make the snapshots after the entry live. An underlying in `instead` gets the snapshot given there."""
        for name, book in live.books_of(self.connection, self.entry.underlyings).items():
            # A ticker that had no series gets its first book from the entry, dated as the book that the series came
            # from.
            is_first = name == self.entry.new_underlying and not book.snapshot.series
            day = self.entry.book_date if is_first or book.date is None else book.date
            snapshot, expected = instead.get(name, self.books_after[name]), self.carried(book.expected)
            live.move(self.connection, replace(book, snapshot=snapshot, expected=expected, date=day), self.entry)

    def _snapshots(self, side: str) -> dict[str, Snapshot]:
        return {name: snapshots.get(self.connection, self._rows[name][side]) for name in self.entry.underlyings}

    @cached_property
    def _rows(self) -> dict[str, Mapping[str, str]]:
        seals.require(self.connection, journal_snapshots, [self.entry.id])
        query = select(journal_snapshots).filter_by(entry_id=self.entry.id)
        return {row.underlying: row._asdict() for row in self.connection.execute(query)}
