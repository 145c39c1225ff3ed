"""Comparing the book that is now live with what the journal led exdate to expect. It decides nothing."""

from collections.abc import Collection
from datetime import date

from sqlalchemy import Connection

from exdate.book import baselines, breaks, listings, stamps
from exdate.book.breaks import Difference
from exdate.book.reconciliation import holdings, listed, orders
from exdate.book.reconciliation.expectation import Expectation
from exdate.book.tables import series
from exdate.domain.series import Origin


def differences(connection: Connection, expectation: Expectation, day: date) -> list[Difference]:
    if not expectation.concerns_an_action:
        return []
    found = {one.symbol: one for one in listings.live(connection, series.c.underlying == expectation.underlying)}
    return [
        *listed.differences(expectation, found, day),
        *listed.held_twice(connection, expectation, found),
        *listed.closes(connection, expectation),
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
    underlying, keys, compared = expectation.underlying, {one.key for one in found}, expectation.watched(day).keys()
    breaks.record(connection, underlying, day, found)
    breaks.close(
        connection,
        underlying,
        lambda one: one.key not in keys and (one.series_id is None or one.series_id in compared),
        f"the book of {day} agrees",
    )
    needed = {one.series_id for one in found}.union(keeps)
    if keeps_sources:
        unverified = listings.live(connection, series.c.underlying == underlying, series.c.origin == Origin.LISTED)
        needed |= {one.source_id for one in unverified}
    baselines.release(connection, underlying, baselines.days(connection, underlying).keys() - needed)
    for entry in () if found else stamps.unconfirmed(connection, underlying):
        if day <= entry.book_date or day < entry.business_date or entry.id in caught_up:
            break
        stamps.agree(connection, underlying, entry.id)
