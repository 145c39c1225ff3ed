"""The closes that steps have used. A correction of one is a break, however late it comes."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal

from sqlalchemy import Connection, select

from exdate.book import breaks, registry, tickers
from exdate.book.breaks import Difference
from exdate.book.progress import Progress
from exdate.book.tables import closes
from exdate.domain.numbers import plain
from exdate.domain.timeline import Verb

FIELD = "close"


def compare_closes(connection: Connection, delivered: Mapping[tuple[str, date], Decimal], day: date) -> None:
    """Before that day's closes are stored. Only a change opens a break, so a close that was accepted stays so."""
    for found in breaks.still_open(connection):
        own = found.difference
        close = delivered.get((own.symbol, date.fromisoformat(own.row))) if own.field == FIELD else None
        if close is not None and close == Decimal(own.expected) and day >= found.date:
            breaks.close(connection, found.underlying, own.__eq__, f"the book of {day} agrees")
    names, days = {ticker for ticker, _ in delivered}, {on for _, on in delivered}
    stored = select(closes).where(
        closes.c.underlying.in_(names), closes.c.date.between(min(days, default=day), max(days, default=day))
    )
    for ticker, on, old in connection.execute(stored).all():
        if (new := delivered.get((ticker, on), old)) != old:
            share = tickers.now_called(connection, ticker, 0)
            found_now = [
                Difference(action_id, ticker, FIELD, plain(used), plain(new), row=str(on))
                for action_id, used in _uses(connection, share, on)
                if used != new
            ]
            breaks.record(connection, share, day, found_now)


def _uses(connection: Connection, share: str, day: date) -> Iterator[tuple[str, Decimal]]:
    """The actions that have made a factor or a final price from that close, and what it was then."""
    for registration in registry.in_order(connection, share):
        action = registration.action
        is_priced_so = (registration.priced_share, registration.timeline.last_cum_day) == (share, day)
        if is_priced_so and action.method.needs_close and action.given_price is None:
            for entry in Progress.of(connection, registration).applied:
                if entry.verb in (Verb.ADJUST_FUTURES_OPTIONS, Verb.SETTLE) and entry.cum_price:
                    yield registration.id, entry.cum_price
