"""Orders that should be gone."""

from collections.abc import Iterator, Mapping

from sqlalchemy import Connection, and_, select

from exdate.book import journal
from exdate.book.breaks import Difference
from exdate.book.reconciliation.expectation import Expectation
from exdate.book.series_ids import among
from exdate.book.tables import orders
from exdate.domain.series import RESTING, Series
from exdate.domain.timeline import Verb

_MOST = 200


def differences(connection: Connection, expectation: Expectation, found: Mapping[str, Series]) -> Iterator[Difference]:
    symbols = {one.id: one.symbol for one in found.values()}
    own = select(orders).where(orders.c.underlying == expectation.underlying).order_by(orders.c.order_id).limit(_MOST)
    seen = set()

    suspending = {entry.action_id for entry in journal.suspensions(expectation.in_force)}
    suspended = [key for key, one in expectation.by_id.items() if one.series.resumable]
    resting = own.where(among(orders.c.series_id, suspended), orders.c.validity.in_(RESTING))
    queries = [
        (entry.action_id, resting, True)
        for entry in expectation.in_force
        if entry.verb is Verb.DELETE_ORDERS and entry.action_id in suspending
    ][:1]
    for images in expectation.unconfirmed:
        # Ids may be used again, so it is the same order only with the same owner, side and price.
        deleted = images.orders_only(after=False).order_by(None).subquery()
        same = and_(*(orders.c[name] == deleted.c[name] for name in ("order_id", "account", "side", "price")))
        # A merger's deleted orders were the old share's, and the acquirer's may have the same ids.
        is_other = images.entry.verb is not Verb.RENAME and images.entry.underlying != expectation.underlying
        queries += [] if is_other else [(images.entry.action_id, own.join(deleted, same), False)]

    for action_id, query, contradicts in queries:
        for row in connection.execute(query):
            if row.order_id not in seen:
                seen.add(row.order_id)
                symbol = symbols[row.series_id]
                yield Difference(
                    action_id, symbol, "order", "deleted", row.validity, row.account, row.order_id, None, contradicts
                )
