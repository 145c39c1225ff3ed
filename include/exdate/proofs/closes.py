"""Stores delivered closing prices, and opens a break if a close that a step has used is corrected, however late.

A close that comes again multiplied by a later action's factor is no correction, and the original is kept.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import combinations

from sqlalchemy import Connection

from exdate.book import breaks, closes, registry, tickers
from exdate.book.breaks import Break, Difference
from exdate.book.closes import Closes
from exdate.book.progress import Progress
from exdate.book.states import BreakState
from exdate.domain.baskets import CHANGING
from exdate.domain.method import Effect
from exdate.domain.numbers import plain
from exdate.domain.timeline import Verb
from exdate.errors import Refusal
from exdate.home.settings import Thresholds
from exdate.proofs import market

FIELD = "close"
# At most this many later actions have their factors tried, in every combination, on a close that has changed.
_MOST_FACTORS = 8


def take_closes(connection: Connection, delivered: Closes, day: date, limits: Thresholds) -> None:
    """Store the closes that came with that day's book, and open or close the breaks that they bear on.

    Only a close that has changed opens a break, so a correction that a person accepted is not reported again.
    """

    def agrees(opened: Break) -> bool:
        own = opened.difference
        close = delivered.get((own.symbol, date.fromisoformat(own.row))) if own.field == FIELD else None
        return close is not None and close == Decimal(own.expected) and day >= opened.date

    breaks.close(
        connection, filter(agrees, breaks.still_open(connection)), BreakState.AGREED, f"the book of {day} agrees"
    )
    replaced = closes.discard_damaged(connection, delivered)
    known, renamings = closes.among(connection, delivered.keys()), tickers.renamings(connection)
    changed = {key: close for key, close in delivered.items() if known.get(key) != close}
    for ticker in sorted({ticker for ticker, _ in changed.keys() & known.keys()}):
        own = {on: (known.get((name, on)), close) for (name, on), close in changed.items() if name == ticker}
        for on in _restated(connection, tickers.owner(renamings, ticker, min(own)), own, day):
            del changed[ticker, on]
    closes.record(connection, changed)
    for ticker, on in sorted(changed.keys() & (known.keys() | replaced)):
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


def _restated(
    connection: Connection, share: str, changed: Mapping[date, tuple[Decimal | None, Decimal]], day: date
) -> set[date]:
    """The days whose closes have come again multiplied by the factors of later actions, as vendors send them.

    `changed` has the known and the delivered close of each day. A close of a day that was not known is taken to be
    restated too, if a later day's close is.
    """
    factors = list(_factors(connection, share, day))

    def is_restated(on: date, old: Decimal, new: Decimal) -> bool:
        later = [factor for ex_date, factor in factors if ex_date > on]
        # A vendor rounds to the cent at worst. It may leave out cash payments, or not have the newest action yet.
        error = max(Fraction(new) / 2000, Fraction(10) ** min(-2, int(new.normalize().as_tuple().exponent)) / 2)
        products = (
            math.prod(own) for size in range(len(later)) for own in combinations(later[:_MOST_FACTORS], size + 1)
        )
        return any(abs(Fraction(old) * product - Fraction(new)) <= error for product in products)

    found = {on for on, (old, new) in changed.items() if old and is_restated(on, old, new)}
    return found | {on for on, (old, _) in changed.items() if found and not old and on < max(found)}


def _factors(connection: Connection, share: str, day: date) -> Iterator[tuple[date, Fraction]]:
    """The ex-date and the factor on the share's price, of each action that has been made or has gone ex by that day."""
    for registration in registry.in_order(connection, share):
        action, cum_day = registration.action, registration.timeline.last_cum_day
        made = (entry for entry in Progress.of(connection, registration).applied if entry.verb in CHANGING)
        if ((entry := next(made, None)) or action.ex_date <= day) and action.method.effect is Effect.ADJUST:
            price = (entry and entry.price) or action.price_at(closes.of_share(connection, share, cum_day).get(cum_day))
            with suppress(Refusal):
                yield action.ex_date, action.method.factor(price)


def _uses(connection: Connection, share: str, day: date) -> Iterator[tuple[str, Decimal]]:
    """Yield each action that made a factor or a final price from that day's close, with the close that it used."""
    for registration in registry.in_order(connection, share):
        action = registration.action
        is_priced_so = (registration.priced_share, registration.timeline.last_cum_day) == (share, day)
        if is_priced_so and action.method.needs_close and action.given_price is None:
            for entry in Progress.of(connection, registration).applied:
                if entry.verb in (Verb.ADJUST_FUTURES_OPTIONS, Verb.SETTLE) and entry.cum_price:
                    yield registration.id, entry.cum_price
