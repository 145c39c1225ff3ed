"""Comparing the book that is now live with what the journal led exdate to expect. It decides nothing."""

from collections.abc import Collection, Iterator
from datetime import date

from sqlalchemy import Connection

from exdate.book import baselines, breaks, deliveries, listings, stamps
from exdate.book.breaks import Difference
from exdate.book.deliveries import Fate
from exdate.book.reconciliation import closes, holdings, listed, orders
from exdate.book.reconciliation.expectation import Expectation
from exdate.book.tables import series
from exdate.domain.series import Origin, Series
from exdate.home.settings import today


def differences(connection: Connection, expectation: Expectation, day: date) -> list[Difference]:
    if not expectation.concerns_an_action:
        return []
    found = _live(connection, expectation.underlying)
    return [
        *listed.with_those_in_dispute(expectation, found, listed.differences(expectation, found, day)),
        *listed.held_twice(connection, expectation, found),
        *orders.differences(connection, expectation, found),
        *holdings.differences(connection, expectation, found, day),
    ]


def settle(
    connection: Connection,
    expectation: Expectation,
    day: date,
    found: list[Difference],
    *,
    keeps_sources: bool,
    keeps: Collection[int] = (),
    caught_up: Collection[int] = (),
) -> None:
    """For a book that stays: open its breaks, and close those that it ends.

    With `keeps_sources`, the rows of series that somebody else has adjusted stay, for a step to verify, as do
    those of `keeps`. The entries of `caught_up` are in the book only because exdate put them there, so it does not
    bear them out.
    """
    underlying = expectation.underlying
    breaks.record(connection, underlying, day, found)
    ended = set(_agreeing(connection, expectation, day, found))
    breaks.close(connection, underlying, ended.__contains__, f"the book of {day} agrees")
    needed = {one.difference.series_id for one in breaks.still_open(connection, underlying)}.union(keeps)
    if keeps_sources:
        unverified = listings.live(connection, series.c.underlying == underlying, series.c.origin == Origin.LISTED)
        needed |= {one.source_id for one in unverified}
    baselines.release(connection, underlying, baselines.days(connection, underlying).keys() - needed)
    for entry in () if found else stamps.unconfirmed(connection, underlying):
        if day <= entry.book_date or day < entry.business_date or entry.id in caught_up:
            break
        stamps.agree(connection, underlying, entry.id)


def _agreeing(
    connection: Connection, expectation: Expectation, day: date, found: list[Difference]
) -> Iterator[Difference]:
    """A break closes only when its very fact is compared again, in a book no older than the last that showed it."""
    underlying = expectation.underlying
    if not (still_open := breaks.still_open(connection, underlying)):
        return
    keys, watched, live = {one.key for one in found}, expectation.watched(day), _live(connection, underlying)
    held = [one.date for one in deliveries.held_back(connection, underlying) if one.fate is Fate.CONTRADICTS]
    for one in still_open:
        own = one.difference
        is_compared = listed.can_be_compared(own, live) if own.series_id is None else own.series_id in watched
        # A book dated in the future is a slip, and must not outrank every true one.
        is_older = any(day < shown <= today() for shown in (one.date, *held))
        if is_compared and not is_older and own.field != closes.FIELD and own.key not in keys:
            yield own


def _live(connection: Connection, underlying: str) -> dict[str, Series]:
    return {one.symbol: one for one in listings.live(connection, series.c.underlying == underlying)}
