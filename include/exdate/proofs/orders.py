"""Finds the orders that a book still lists although a step has deleted them or suspended their series."""

from collections.abc import Iterator

from sqlalchemy import Connection

from exdate import columnar
from exdate.book import journal, snapshots
from exdate.book.breaks import Difference
from exdate.book.snapshots import Snapshot
from exdate.columnar import among
from exdate.domain.series import RESTING
from exdate.domain.tables import ORDERS
from exdate.domain.timeline import Verb
from exdate.proofs.expectation import Expectation

_MOST_REPORTED = 200


def differences(connection: Connection, expectation: Expectation, found: Snapshot) -> Iterator[Difference]:
    if not found.has(ORDERS):
        return
    disputed, seen = {own.row for own in expectation.disputed}, set()
    for action_id, condition, contradicts in _forbidden(expectation):
        query = (
            f"SELECT order_id, account, symbol, validity FROM {snapshots.rows(connection, ORDERS, found)}"
            f" WHERE {condition} ORDER BY order_id"
        )
        for place, (order_id, account, symbol, validity) in enumerate(columnar.stream(query)):
            if order_id not in seen and (place < _MOST_REPORTED or order_id in disputed):
                seen.add(order_id)
                yield Difference(action_id, symbol, "order", "deleted", validity, account, order_id, None, contradicts)


def _forbidden(expectation: Expectation) -> Iterator[tuple[str, str, bool]]:
    """Yield an action's id, an SQL condition for the orders that it forbids, and whether they hold the book back."""
    suspending = {entry.action_id for entry in journal.suspensions(expectation.in_force)}
    deletions = (entry for entry in expectation.in_force if entry.verb is Verb.DELETE_ORDERS)
    if action_id := next((entry.action_id for entry in deletions if entry.action_id in suspending), None):
        suspended = (expected.series.symbol for expected in expectation.by_id.values() if expected.series.resumable)
        yield action_id, f"{among('symbol', suspended)} AND {among('validity', RESTING)}", True
    for record in expectation.unconfirmed:
        entry = record.entry
        # A merger's deleted orders were the old share's, and the acquirer's may have the same ids.
        is_own = entry.verb is Verb.RENAME or entry.underlying == expectation.underlying
        if is_own and (deleted := record.orders_only(after=False)):
            # Ids may be used again, so it is the same order only with the same owner, side and price.
            same = "concat_ws(chr(31), order_id, account, side, price)"
            yield entry.action_id, f"{same} IN (SELECT {same} FROM ({deleted}))", False
