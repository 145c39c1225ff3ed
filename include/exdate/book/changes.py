"""Applying a step's change, in a number of statements that does not grow with the deals."""

from collections.abc import Collection

from sqlalchemy import ColumnElement, Connection, and_, case, delete, func, insert, literal, select, update

from exdate.book import listings
from exdate.book.arithmetic import rescaled
from exdate.book.bulk import in_bulk
from exdate.book.series_ids import among, renumbered
from exdate.book.tables import deals, orders, positions
from exdate.domain.change import Change, Replacement
from exdate.domain.terms import Adjustment


def apply(connection: Connection, underlying: str, change: Change) -> int:
    """Returns the number of orders deleted."""
    # Retired first, because one series may take the symbol that another gives up.
    listings.retire(connection, change.retired)
    listings.add(connection, change.created)
    listings.restate(connection, change.restated)
    if change.replaced and change.adjustment:
        _move_holdings(connection, underlying, change.replaced, change.adjustment)
    for mirror, sources in change.mirrors.items():
        _mirror_positions(connection, underlying, mirror, sources)
    if change.withdrawn:
        gone = among(positions.c.series_id, (one.id for one in change.withdrawn))
        connection.execute(delete(positions).where(positions.c.underlying == underlying, gone))
    return connection.execute(delete(orders).where(orders_deleted_by(underlying, change))).rowcount


def orders_deleted_by(underlying: str, change: Change) -> ColumnElement[bool]:
    on_series = among(orders.c.series_id, (one.id for one in change.delete_orders_on))
    return and_(orders.c.underlying == underlying, on_series, orders.c.validity.in_(change.validities))


def _move_holdings(
    connection: Connection, underlying: str, replaced: Collection[Replacement], adjustment: Adjustment
) -> None:
    new_ids = {pair.old.id: pair.new.id for pair in replaced}
    price = rescaled(connection, deals.c.price, adjustment)
    if kept := [pair.old.id for pair in replaced if not pair.reprices_deals]:
        price = case((among(deals.c.series_id, kept), deals.c.price), else_=price)
    connection.execute(
        in_bulk(update(deals))
        .where(deals.c.underlying == underlying, among(deals.c.series_id, new_ids))
        .values(series_id=renumbered(deals.c.series_id, new_ids), price=price)
    )
    # The series is part of a position's key, and an update of a key costs twice as much as this.
    old = positions.c.underlying == underlying, among(positions.c.series_id, new_ids)
    moved = (renumbered(column, new_ids) if column is positions.c.series_id else column for column in positions.c)
    connection.execute(in_bulk(insert(positions)).from_select(list(positions.c), select(*moved).where(*old)))
    connection.execute(delete(positions).where(*old))


def _mirror_positions(connection: Connection, underlying: str, mirror: int, sources: Collection[int]) -> None:
    long, short = func.sum(positions.c.long), func.sum(positions.c.short)
    summed = (
        select(literal(underlying), positions.c.account, literal(mirror), long, short)
        .where(positions.c.underlying == underlying, among(positions.c.series_id, sources))
        .group_by(positions.c.account)
        .having(long + short > 0)
    )
    connection.execute(insert(positions).from_select(list(positions.c), summed))
