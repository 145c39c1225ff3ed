"""The live positions and deals beside their baseline. SQL compares them, and only what differs comes back."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, Table, and_, case, func, or_, select

from exdate.book import baselines, listings
from exdate.book.bulk import stream
from exdate.book.series_ids import among
from exdate.book.tables import BASELINE_OF, deals, positions


class Deal(NamedTuple):
    deal_id: str
    account: str
    series_id: int
    side: str
    quantity: int
    price: int
    trade_date: date


@dataclass(frozen=True)
class Rows:
    connection: Connection
    underlying: str
    series_ids: Collection[int]

    def changed_deals(self) -> Iterator[tuple[Deal, Deal | None]]:
        old, width = BASELINE_OF[deals], len(Deal._fields)
        differs = or_(deals.c.deal_id.is_(None), *(old.c[name] != deals.c[name] for name in Deal._fields[1:-1]))
        query = select(*(table.c[name] for table in (old, deals) for name in Deal._fields))
        query = query.select_from(old.outerjoin(deals, _same(deals))).where(self._watched(old), differs)
        for row in stream(self.connection, query.order_by(old.c.deal_id)):
            yield Deal(*row[:width]), None if row[width] is None else Deal(*row[width:])

    def new_deals(self) -> Iterator[tuple[int, str, int]]:
        """Buys less sells, by series and account."""
        old, net = (
            BASELINE_OF[deals],
            func.sum(case((deals.c.side == "buy", deals.c.quantity), else_=-deals.c.quantity)),
        )
        query = select(deals.c.series_id, deals.c.account, net).where(
            self._watched(deals), ~select(old).where(_same(deals)).exists()
        )
        for series_id, account, total in stream(self.connection, query.group_by(deals.c.series_id, deals.c.account)):
            yield series_id, account, int(total)

    def backdated_deals(self, until: date) -> Iterator[Deal]:
        """The new deals of that day or an earlier one."""
        is_new = ~select(BASELINE_OF[deals]).where(_same(deals)).exists()
        query = select(*(deals.c[name] for name in Deal._fields))
        query = query.where(self._watched(deals), deals.c.trade_date <= until, is_new).order_by(deals.c.deal_id)
        return (Deal(*row) for row in stream(self.connection, query))

    def changed_positions(self) -> Iterator[tuple[int, str, tuple[int, int], tuple[int, int]]]:
        """Series, account, and long and short in the baseline and now."""
        old, new = BASELINE_OF[positions], positions
        now = [func.coalesce(new.c[side], 0) for side in ("long", "short")]
        kept = select(old.c.series_id, old.c.account, old.c.long, old.c.short, *now).select_from(
            old.outerjoin(new, _same(new))
        )
        kept = kept.where(self._watched(old), or_(old.c.long != now[0], old.c.short != now[1]))
        for series_id, account, long, short, new_long, new_short in stream(self.connection, kept):
            yield series_id, account, (long, short), (new_long, new_short)
        opened = select(new.c.series_id, new.c.account, new.c.long, new.c.short)
        opened = opened.where(self._watched(new), ~select(old).where(_same(new)).exists())
        for series_id, account, long, short in stream(self.connection, opened):
            yield series_id, account, (0, 0), (long, short)

    def net(self, series_id: int, account: str) -> int:
        query = select(positions.c.long - positions.c.short).select_from(positions)
        return (
            self.connection.scalar(query.filter_by(underlying=self.underlying, account=account, series_id=series_id))
            or 0
        )

    def positions_in(self, series_id: int) -> list[tuple[str, int, int]]:
        query = (
            select(positions).filter_by(underlying=self.underlying, series_id=series_id).order_by(positions.c.account)
        )
        return [(row.account, row.long, row.short) for row in self.connection.execute(query) if row.long or row.short]

    @cached_property
    def held(self) -> frozenset[int]:
        return listings.held(self.connection, self.underlying)

    @cached_property
    def has_deals(self) -> bool:
        queries = (
            select(table).filter_by(underlying=self.underlying).limit(1) for table in (deals, BASELINE_OF[deals])
        )
        return any(self.connection.execute(query).first() for query in queries)

    @cached_property
    def lists_one_day(self) -> bool:
        """Whether the books hold only their own day's deals, so that yesterday's are rightly gone."""
        old, days = BASELINE_OF[deals], baselines.days(self.connection, self.underlying)
        first = self.connection.scalar(select(func.min(old.c.trade_date)).where(self._watched(old)))
        kept = self.connection.execute(select(old).join(deals, _same(deals)).where(self._watched(old)).limit(1)).first()
        return first is not None and first >= min(days.values()) and kept is None

    def _watched(self, table: Table) -> ColumnElement[bool]:
        return and_(table.c.underlying == self.underlying, among(table.c.series_id, self.series_ids))


def _same(live: Table) -> ColumnElement[bool]:
    return and_(*(column == BASELINE_OF[live].c[column.name] for column in live.primary_key))
