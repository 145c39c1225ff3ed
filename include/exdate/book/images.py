"""What the journal keeps with an entry: its transfers, and the rows that it met, read from the tables.

An image holds all of the underlying's series and orders, and the positions and deals of the entry's products.
Positions and deals are stored once, as they were before. Nothing else may change them until the entry is published,
so its gate finds the rows after in the live book, and from then on they follow from the transfers. Only a reversal,
and an entry from schema 0001, keeps them.

An entry on two underlyings has the series of both. Of the second one's other rows it has those on the series that it
moves.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from sqlalchemy import (
    ColumnElement,
    Connection,
    Subquery,
    Table,
    and_,
    delete,
    false,
    func,
    insert,
    literal,
    select,
    true,
    union,
    union_all,
)

from exdate.book import journal, listings, moving, packing, renumbering, transfers
from exdate.book.bulk import Query, in_bulk
from exdate.book.journal import Entry
from exdate.book.series_ids import among
from exdate.book.tables import HOLDINGS, IMAGE_OF, deals, orders, positions, series
from exdate.book.tables import transfers as stated_transfers
from exdate.domain.change import Transfers
from exdate.domain.series import Series


@dataclass(frozen=True)
class Images:
    connection: Connection
    entry: Entry

    @cached_property
    def before(self) -> dict[int, Series]:
        return listings.in_image(self.connection, self.entry, after=False)

    @cached_property
    def after(self) -> dict[int, Series]:
        return listings.in_image(self.connection, self.entry, after=True)

    @cached_property
    def transfers(self) -> Transfers:
        return transfers.read(self.connection, self.entry.id, self.before, self.after)

    def rows(self, table: Table, *, after: bool) -> Subquery:
        """Positions and deals after the step can be asked for only until it is published."""
        if after and not self._stores_after(table):
            return self.live_rows(table)
        image = IMAGE_OF[table]
        mine = and_(image.c.entry_id == self.entry.id, image.c.after == (true() if after else false()))
        return select(*(image.c[name] for name in columns_of(table))).where(mine).subquery()

    def live_rows(self, table: Table) -> Subquery:
        """What an image taken now would hold."""
        return self._live(table).subquery()

    def arrivals(self, table: Table) -> Subquery:
        """The positions or deals that the transfers put on the series that they created."""
        if self.entry.keeps_rows_after:
            kept = self.rows(table, after=True)
            return select(kept).where(among(kept.c.series_id, (one.id for one in self.transfers.created))).subquery()
        before = self.rows(table, after=False)
        mirrored = moving.mirrored(before, self.transfers) if table is positions else ()
        arrived = moving.moved(self.connection, before, self.transfers)
        if table is deals and self.entry.new_underlying:
            arrived = renumbering.with_new_ids(self.entry.id, arrived.subquery())
        return union_all(arrived, *mirrored).subquery()

    def orders_only(self, *, after: bool) -> Query:
        """The orders of one image that are not in the other."""
        these, those = self.rows(orders, after=after), self.rows(orders, after=not after)
        return select(these).where(these.c.order_id.not_in(select(those.c.order_id))).order_by(these.c.order_id)

    def take(self, *, after: bool) -> None:
        for table in IMAGE_OF:
            if not after or self._stores_after(table):
                self.store(table, self._live(table), after=after)

    def store(self, table: Table, rows: Query, *, after: bool) -> None:
        side = true() if after else false()
        marked = rows.add_columns(literal(self.entry.id).label("entry_id"), side.label("after"))
        if table is deals and self.connection.dialect.name == "sqlite":
            statement = packing.into_the_journal(marked)
        else:
            statement = insert(IMAGE_OF[table]).from_select([*columns_of(table), "entry_id", "after"], marked)
        self.connection.execute(in_bulk(statement))

    def put_back(self, table: Table, rows: Subquery, on: Iterable[Series]) -> None:
        """Make these of the entry's rows live."""
        ids = defaultdict(list)
        for one in on:
            ids[one.underlying].append(one.id)
        for underlying, own in ids.items():
            chosen = select(rows, literal(underlying)).where(among(rows.c.series_id, own))
            self.connection.execute(insert(table).from_select([*columns_of(table), "underlying"], chosen))

    def restore_before(self) -> None:
        for table in HOLDINGS:
            self.connection.execute(delete(table).where(self._in_scope(table)))
            self.put_back(table, self.rows(table, after=False), self.before.values())
        listings.retire(self.connection, listings.live(self.connection, self._in_scope(series)))
        listings.restate(self.connection, self.before.values())

    def is_latest(self) -> bool:
        """Whether no load and no other entry has touched its underlyings since."""
        newest = max(journal.newest_id(self.connection, name) for name in self.entry.underlyings)
        return newest == self.entry.id and not listings.loaded_since(self.connection, self.entry)

    def _stores_after(self, table: Table) -> bool:
        return table in (series, orders) or self.entry.keeps_rows_after

    def _live(self, table: Table) -> Query:
        return select(*(table.c[name] for name in columns_of(table))).where(self._in_scope(table))

    def _in_scope(self, table: Table) -> ColumnElement[bool]:
        mine = table.c.underlying.in_(self.entry.underlyings)
        if table is series:
            return and_(mine, ~series.c.retired)
        if table is not orders and not self.entry.notes["holdings"]:
            return false()
        return and_(mine, ~among(table.c.series_id, self._left_out(table)))

    def _left_out(self, table: Table) -> list[int]:
        """The series of its underlyings whose rows in this table are none of the entry's business."""
        stated = select(stated_transfers).where(stated_transfers.c.entry_id == self.entry.id).subquery()
        named = union(*(select(func.coalesce(stated.c[side], 0)) for side in ("old_id", "new_id")))
        is_left_out = and_(series.c.underlying != self.entry.underlying, series.c.id.not_in(named))
        if table is not orders:
            is_left_out |= series.c.product.not_in(self.entry.notes["holdings"])
        own = series.c.underlying.in_(self.entry.underlyings)
        return list(self.connection.scalars(select(series.c.id).where(own, is_left_out)))


def columns_of(table: Table) -> list[str]:
    return [column.name for column in IMAGE_OF[table].c if column.name not in ("entry_id", "after")]


def key_of(table: Table) -> list[str]:
    return [column.name for column in table.primary_key if column.name != "underlying"]
