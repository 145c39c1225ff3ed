"""The stored before and after of a journal entry, read from the tables and not from the step.

An image holds all of the underlying's series and orders, and the positions and deals of the entry's products.
Checksums stand in for every other row of the book.
"""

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
    insert,
    literal,
    select,
    true,
)

from exdate.book import checksums, journal, listings
from exdate.book.bulk import Query, in_bulk
from exdate.book.journal import Entry
from exdate.book.series_ids import among
from exdate.book.tables import HOLDINGS, IMAGE_OF, deals, orders, positions, series
from exdate.domain.series import Series


@dataclass(frozen=True)
class Images:
    connection: Connection
    entry: Entry

    def rows(self, table: Table, *, after: bool) -> Subquery:
        image = IMAGE_OF[table]
        mine = and_(image.c.entry_id == self.entry.id, image.c.after == (true() if after else false()))
        return select(*(image.c[name] for name in columns_of(table))).where(mine).subquery()

    def live_rows(self, table: Table) -> Subquery:
        """What an image taken now would hold."""
        return self._live(table).subquery()

    @cached_property
    def before(self) -> dict[int, Series]:
        return self._series(after=False)

    @cached_property
    def after(self) -> dict[int, Series]:
        return self._series(after=True)

    @cached_property
    def replaced(self) -> list[tuple[Series, Series]]:
        """Each series that left, with the one that took its place. A reversal has them the other way round."""
        left, entered = ({one.id: one for one in these} for these in (self._left, self._entered))
        forward = [(left[new.source_id], new) for new in entered.values() if new.source_id in left]
        return forward + [(old, entered[old.source_id]) for old in left.values() if old.source_id in entered]

    @cached_property
    def introduced(self) -> list[Series]:
        replacing = {new.id for _, new in self.replaced}
        return [new for new in self._entered if new.id not in replacing]

    @cached_property
    def withdrawn(self) -> list[Series]:
        replaced = {old.id for old, _ in self.replaced}
        return [old for old in self._left if old.id not in replaced]

    @cached_property
    def restated(self) -> list[tuple[Series, Series]]:
        staying = [(old, self.after[old.id]) for old in self.before.values() if old.id in self.after]
        return [(old, new) for old, new in staying if old.status != new.status]

    def only_in(self, table: Table, *, after: bool) -> Query:
        """The rows of one image whose key is not in the other."""
        these, those = self.rows(table, after=after), self.rows(table, after=not after)
        key = key_of(table)
        absent = ~select(those).where(*(these.c[name] == those.c[name] for name in key)).exists()
        return select(these).where(absent).order_by(*(these.c[name] for name in key))

    def take(self, *, after: bool) -> dict[str, str]:
        """Store an image, and return the checksums of the rest of the book."""
        for table, image in IMAGE_OF.items():
            rows = self._live(table).add_columns(literal(self.entry.id), true() if after else false())
            self.connection.execute(in_bulk(insert(image)).from_select([*columns_of(table), "entry_id", "after"], rows))
        return self._rest_of_book()

    def restore_before(self) -> None:
        for table in HOLDINGS:
            self.connection.execute(delete(table).where(self._in_scope(table)))
            rows = select(self.rows(table, after=False), literal(self.entry.underlying))
            self.connection.execute(insert(table).from_select([*columns_of(table), "underlying"], rows))
        listings.retire(self.connection, listings.live(self.connection, self._in_scope(series)))
        listings.restate(self.connection, self.before.values())

    def is_latest(self) -> bool:
        """Whether no load and no other entry has touched the underlying since."""
        newest = journal.newest_id(self.connection, self.entry.underlying)
        return newest == self.entry.id and not listings.loaded_since(self.connection, self.entry)

    @property
    def _entered(self) -> list[Series]:
        return [new for new in self.after.values() if new.id not in self.before]

    @property
    def _left(self) -> list[Series]:
        return [old for old in self.before.values() if old.id not in self.after]

    def _series(self, *, after: bool) -> dict[int, Series]:
        image = self.rows(series, after=after)
        rows = self.connection.execute(select(image).order_by(image.c.symbol)).mappings()
        return {row["id"]: listings.from_row(row, self.entry.underlying) for row in rows}

    def _live(self, table: Table) -> Query:
        return select(*(table.c[name] for name in columns_of(table))).where(self._in_scope(table))

    def _in_scope(self, table: Table) -> ColumnElement[bool]:
        mine = table.c.underlying == self.entry.underlying
        if table is series:
            return and_(mine, ~series.c.retired)
        if table is orders:
            return mine
        return and_(mine, ~self._of_other_products(table)) if self.entry.notes["holdings"] else false()

    def _of_other_products(self, table: Table) -> ColumnElement[bool]:
        if not self.entry.notes["holdings"]:
            return true()
        return among(table.c.series_id, self.connection.scalars(self._other_products()))

    def _other_products(self) -> Query:
        return select(series.c.id).where(
            series.c.underlying == self.entry.underlying, series.c.product.not_in(self.entry.notes["holdings"])
        )

    def _rest_of_book(self) -> dict[str, str]:
        sums = checksums.of_other_underlyings(self.connection, self.entry.underlying)
        if self.connection.scalar(self._other_products().limit(1)) is not None:
            for table in (positions, deals):
                mine = table.c.underlying == self.entry.underlying
                sums |= checksums.of_rows(self.connection, table, mine, self._of_other_products(table))
        return sums


def columns_of(table: Table) -> list[str]:
    return [column.name for column in IMAGE_OF[table].c if column.name not in ("entry_id", "after")]


def key_of(table: Table) -> list[str]:
    return [column.name for column in table.primary_key if column.name != "underlying"]
