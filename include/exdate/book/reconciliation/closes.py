"""The closes that steps have used. A correction of one is a break, however late it comes."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from sqlalchemy import Connection

from exdate.book import breaks, closes, registry, tickers
from exdate.book.breaks import Break, Difference
from exdate.book.closes import Closes
from exdate.book.progress import Progress
from exdate.book.reconciliation import market
from exdate.book.states import BreakState
from exdate.domain.numbers import plain
from exdate.domain.timeline import Verb
from exdate.home.settings import Thresholds

FIELD = "close"


def take_closes(connection: Connection, delivered: Closes, day: date, limits: Thresholds) -> None:
    """From that day's book. Only a change opens a break, so a close that was accepted stays so."""

    def agrees(opened: Break) -> bool:
        own = opened.difference
        close = delivered.get((own.symbol, date.fromisoformat(own.row))) if own.field == FIELD else None
        return close is not None and close == Decimal(own.expected) and day >= opened.date

    breaks.close(
        connection, filter(agrees, breaks.still_open(connection)), BreakState.AGREED, f"the book of {day} agrees"
    )
    known = closes.among(connection, delivered.keys())
    changed = {key: close for key, close in delivered.items() if known.get(key) != close}
    closes.record(connection, changed)
    renamings = tickers.renamings(connection)
    for ticker, on in sorted(changed.keys() & known.keys()):
        share, new = tickers.owner(renamings, ticker, on), changed[ticker, on]
        found = [
            Difference(action_id, ticker, FIELD, plain(used), plain(new), row=str(on))
            for action_id, used in _uses(connection, share, on)
            if used != new
        ]
        breaks.record(connection, share, day, found)
    concerned, news = registry.underlyings(connection), defaultdict(set)
    for ticker, on in (key for key in changed if key[0] in concerned):
        news[tickers.owner(renamings, ticker, on)].add(on)
    for share, days in sorted(news.items()):
        market.compare(connection, share, days, day, limits)


def _uses(connection: Connection, share: str, day: date) -> Iterator[tuple[str, Decimal]]:
    """The actions that have made a factor or a final price from that close, and what it was then."""
    for registration in registry.in_order(connection, share):
        action = registration.action
        is_priced_so = (registration.priced_share, registration.timeline.last_cum_day) == (share, day)
        if is_priced_so and action.method.needs_close and action.given_price is None:
            for entry in Progress.of(connection, registration).applied:
                if entry.verb in (Verb.ADJUST_FUTURES_OPTIONS, Verb.SETTLE) and entry.cum_price:
                    yield registration.id, entry.cum_price
