"""Forecasts an action's pending steps on the latest book, after the steps of the actions that come before it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import groupby

from sqlalchemy import Connection

from exdate.book import clearings, closes, listings, registry
from exdate.book.agendas import agenda_of
from exdate.book.database import until_written
from exdate.book.progress import Progress
from exdate.domain.change import Change
from exdate.domain.listing import Listings
from exdate.domain.method import Effect
from exdate.domain.numbers import PLACES, plain, to_places
from exdate.domain.pricing import Pricing
from exdate.domain.registration import Ending, Registration
from exdate.domain.steps import Obstacle, foresee
from exdate.domain.steps.situation import Situation
from exdate.errors import Refusal


@dataclass
class Forecast:
    """The changes that the pending steps would make, as far as they can be worked out."""

    # The listings, with an estimate for each close that is not known yet.
    listings: Listings
    # The forecast steps, including those of the actions that come first.
    steps: list[tuple[Situation, Change]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # If a step would be refused, the reason and that step's situation.
    obstacle: str | None = None
    stopped_at: Situation | None = None

    @property
    def stopped_by(self) -> str | None:
        """The id of the action whose step would be refused, if any."""
        return self.stopped_at.registration.id if self.stopped_at else None


def forecast(connection: Connection, registration: Registration) -> Forecast:
    """Return the forecast for a registered action. It is cached until the book is next written."""
    key = "forecast", registration.id, registration.revision, registration.action.terms_hash
    return until_written(connection, key, lambda: imagine(connection, registration))


def imagine(connection: Connection, registration: Registration) -> Forecast:
    """Work out a forecast without the cache, so that it also works for terms that are not registered."""
    made = Forecast(listings.of_market(connection))
    actions = [*made.listings.agenda_of(registration).waited_for(registration), registration]
    if not any(made.listings[registration.underlying].book_date for registration in actions):
        made.notes.append(f"No book of {registration.underlying} is loaded, so only the timeline is known.")
        return made
    queue, former = [], dict[str | None, str]()
    for other in actions:
        if pending := Progress.of(connection, other).pending:
            estimated = _estimated(connection, made, other, former)
            queue += [(estimated, step) for step in pending]
            if other.id != registration.id:
                made.notes.append(f"The forecast assumes that {other.id} is applied first.")
            if other.action.renames:
                former[other.new_underlying] = former.get(other.underlying, other.underlying)
    try:
        for step in foresee(made.listings, queue):
            made.steps.append(step)
    except Obstacle as obstacle:
        made.obstacle, made.stopped_at = str(obstacle), obstacle.situation
    made.notes = list(dict.fromkeys(made.notes))
    return made


def _estimated(
    connection: Connection, made: Forecast, registration: Registration, former: dict[str | None, str]
) -> Registration:
    """Estimate the last cum day's close from the latest close, if that day's book has not arrived.

    The estimate and a note go into `made`. The registration is then returned without its `expected_size`, which an
    estimate could not be expected to match. `former` maps each ticker that a pending action will introduce to the
    ticker that the book has now.
    """
    day, action = registration.timeline.last_cum_day, registration.action
    underlying, listing = (
        made.listings[former.get(name, name)] for name in (registration.underlying, registration.priced_share)
    )
    if underlying.book_date and underlying.book_date < day:
        made.notes.append(f"The book is of {underlying.book_date}: positions and prices will differ on {day}.")
    latest = listing.book_date or underlying.book_date or day
    has_come = latest == day or (latest > day and clearings.is_cleared(connection, listing.underlying, day))
    if has_come or action.given_price is not None or day in listing.closes or not (close := listing.close_before(day)):
        return registration
    stand_in = _with_stand_ins(connection, listing.closes, {listing.underlying, registration.priced_share}, day)[day]
    if action.method.needs_close:
        moved = "" if stand_in == close else f" The actions before this one bring it to {plain(stand_in)}."
        made.notes.append(f"The latest close, {plain(close)}, stands in for the close of {day}.{moved}")
    made.listings = made.listings.having(replace(listing, closes={**listing.closes, day: stand_in}))
    return replace(registration, action=action.model_copy(update={"expected_size": None}))


def theoretical_price(connection: Connection, registration: Registration) -> Decimal | None:
    """Return the share's theoretical price after the action.

    It is None if the action does not adjust the same share, was cancelled or reverted, or has no close in the book.
    """
    action, day = registration.action, registration.timeline.last_cum_day
    if registration.ending not in (None, Ending.ABANDONED) or action.method.effect is not Effect.ADJUST:
        return None
    known = closes.of_share(connection, registration.underlying, day)
    if known and max(known) < day:
        known = _with_stand_ins(connection, known, {registration.underlying}, day)
    price = Pricing(agenda_of(connection, registration), known).price_for(registration)
    if price and (adjustment := action.unconfirmed_adjustment(price)):
        return to_places((price - (action.method.dividend or 0)) * adjustment.factor - adjustment.subtracted, 4)
    return None


def _with_stand_ins(
    connection: Connection, known: Mapping[date, Decimal], tickers: set[str], day: date
) -> dict[date, Decimal]:
    """Return the closes with an estimate for `day`: the latest close, adjusted for the actions in between."""
    latest, filled = max(closed for closed in known if closed < day), dict(known)
    coming = [
        other
        for other in registry.in_order(connection, *tickers)
        if other.underlying in tickers
        and other.action.method.effect is Effect.ADJUST
        and other.action.effective_date > latest
    ]
    for cum_day in sorted({day, *(other.timeline.last_cum_day for other in coming)}):
        if latest < cum_day <= day:
            passed = [other for other in coming if other.action.effective_date <= cum_day]
            filled[cum_day] = _after(connection, passed, known[latest], filled)
    return filled


def _after(
    connection: Connection, passed: list[Registration], close: Decimal, known: Mapping[date, Decimal]
) -> Decimal:
    """Adjust a close for these actions. An ex-date's ordinary dividend comes off once, however many state it."""
    price = Fraction(close)
    for _, of_one_day in groupby(passed, lambda other: other.action.ex_date):
        actions = list(of_one_day)
        price -= max(other.action.method.dividend or 0 for other in actions)
        for other in actions:
            # An action that would be refused is skipped here. Its own forecast reports the refusal.
            with suppress(Refusal):
                price *= other.action.method.factor(Pricing(agenda_of(connection, other), known).price_for(other))
    return to_places(price, PLACES) if passed and price > 0 else close
