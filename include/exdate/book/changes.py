"""Applying a step's change, in a number of statements that does not grow with the deals."""

from collections.abc import Iterable

from sqlalchemy import ColumnElement, Connection, Table, and_, delete, insert, or_, update

from exdate.book import listings, moving
from exdate.book.bulk import in_bulk
from exdate.book.series_ids import among
from exdate.book.tables import deals, orders, positions
from exdate.domain.change import Change, Transfers
from exdate.domain.series import Series


def apply(connection: Connection, underlying: str, change: Change) -> int:
    """Returns the number of orders deleted."""
    transfers = change.transfers
    # Retired first, because one series may take the symbol that another gives up.
    listings.retire(connection, transfers.retired)
    listings.add(connection, transfers.created)
    listings.restate(connection, (new for _, new in transfers.restated))
    _move_holdings(connection, underlying, transfers)
    return connection.execute(delete(orders).where(orders_deleted_by(underlying, change))).rowcount


def orders_deleted_by(underlying: str, change: Change) -> ColumnElement[bool]:
    named = and_(rows_on(orders, underlying, change.delete_orders_on), orders.c.validity.in_(change.validities))
    # Assumption: every order on a retired series is deleted.
    return or_(named, rows_on(orders, underlying, change.transfers.retired))


def rows_on(table: Table, underlying: str, series: Iterable[Series]) -> ColumnElement[bool]:
    return and_(table.c.underlying == underlying, among(table.c.series_id, (one.id for one in series)))


def _move_holdings(connection: Connection, underlying: str, transfers: Transfers) -> None:
    for rows in moving.mirrored(positions, transfers):
        own = rows.where(positions.c.underlying == underlying)
        connection.execute(in_bulk(insert(positions)).from_select(list(positions.c), own))
    for table in (positions, deals):
        if transfers.replaced:
            replaced = rows_on(table, underlying, (old for old, _ in transfers.replaced))
            cells = moving.moved_cells(connection, table, transfers)
            connection.execute(in_bulk(update(table)).where(replaced).values(cells))
        if transfers.withdrawn:
            connection.execute(delete(table).where(rows_on(table, underlying, transfers.withdrawn)))
