"""Doubts that the book is whole, and that the action covers it."""

from collections.abc import Iterator
from datetime import date, timedelta
from difflib import get_close_matches

from exdate.actions.doubts import inconsistencies
from exdate.actions.doubts.inconsistencies import some
from exdate.actions.doubts.rehearsal import Rehearsal, Sign
from exdate.book import breaks, closes, deliveries, live, tickers
from exdate.book.states import DeliveryState
from exdate.domain.listing import Listing
from exdate.domain.numbers import plain
from exdate.domain.series import FAMILIES, Origin
from exdate.domain.timeline import Verb
from exdate.home.settings import Authority

_USING_FIXINGS = (Verb.ADJUST_FUTURES_OPTIONS, Verb.SETTLE)


def no_book(rehearsal: Rehearsal) -> Iterator[Sign]:
    registration = rehearsal.registration
    if rehearsal.listing.series:
        yield from _left_out_of_the_latest_day(rehearsal, rehearsal.listing)
    elif not (rehearsal.progress.applied or _is_known_with_no_series(rehearsal)):
        yield from _unknown(rehearsal, registration.underlying, "Check the ticker, or load its book")
    for step in rehearsal.pending:
        if name := registration.destination_of(step):
            other = rehearsal.forecast.listings[name]
            if other.series and deliveries.has_come(rehearsal.connection, name):
                yield from _left_out_of_the_latest_day(rehearsal, other)
            elif not (other.series or other.closes or rehearsal.action.method.keeps_the_share):
                # The contracts would move to a ticker that may be a slip of the finger.
                yield from _unknown(rehearsal, name, "Check new_underlying. If it has no derivatives yet, accept this")


def later_fixing(rehearsal: Rehearsal) -> Iterator[Sign]:
    """A fixing price from after the last cum day may be adjusted already. One that exdate worked out is not."""
    day = rehearsal.registration.timeline.last_cum_day
    for situation, _ in rehearsal.forecast.steps:
        if situation.registration.id != rehearsal.registration.id or situation.step.verb not in _USING_FIXINGS:
            continue
        held = (series for series in situation.in_scope() if situation.is_open(series))
        current = (series for series in held if series.origin is Origin.LISTED and not situation.has_expired(series))
        if later := {series.symbol: series.fixing_price for series in current if situation.is_priced_later(series)}:
            prices = some(f"{symbol} at {plain(price) or 'no price'}" for symbol, price in later.items())
            yield Sign(
                f"no book of the last cum day, {day}, has priced these series, and a later one has {prices}",
                "Have that day delivered. Accept this only if these prices are from before the adjustment",
            )


def _unknown(rehearsal: Rehearsal, name: str, remedy: str) -> Iterator[Sign]:
    connection = rehearsal.connection
    known = list(live.book_dates(connection))
    if known and name not in {delivery.underlying for delivery in deliveries.held_back(connection)}:
        near = get_close_matches(name, [ticker for ticker in known if ticker != name], n=1)
        if (now := tickers.now_called(connection, name, 0)) != name:
            remedy = f"Its ticker has changed to {now}: amend the action"
        yield Sign(f"no book has a series of {name}", f"Did you mean {near[0]}?" if near and now == name else remedy)


def _is_known_with_no_series(rehearsal: Rehearsal) -> bool:
    """An action that comes first will bring the ticker's series, or a basket holds the share."""
    name, listings = rehearsal.registration.underlying, (rehearsal.turn or rehearsal.situation).listings
    made = (series for _, change in rehearsal.forecast.steps for series in change.transfers.created)
    return any(series.underlying == name for series in made) or any(
        name in parts for parts in listings.baskets().values()
    )


def _left_out_of_the_latest_day(rehearsal: Rehearsal, listing: Listing) -> Iterator[Sign]:
    connection, name, book_date = rehearsal.connection, listing.underlying, listing.book_date
    # Days after the one that the step needs are no concern of it, as when past actions are made one by one.
    latest = deliveries.latest_day(connection, until=rehearsal.pending[0].clearing or date.max)
    if latest and book_date and book_date < latest:
        delivered = {delivery.underlying for delivery in deliveries.of_day(connection, latest)}
        if delivered.isdisjoint(tickers.last_days(connection, name)):
            yield Sign(
                f"the book of {latest} lacks {name}, whose latest is of {book_date}",
                "Have that day delivered again, with it. If its ticker has changed, add an action of kind rename",
            )


def book_inconsistent(rehearsal: Rehearsal) -> Iterator[Sign]:
    listing, remedy = rehearsal.listing, "Is a file cut short, or from another day? Load a corrected book"
    for product, lines in rehearsal.oddities.inconsistencies.items():
        yield from (Sign(line, remedy) for line in lines if not product or product in rehearsal.products)
    day = rehearsal.registration.timeline.last_cum_day
    if (
        listing.book_date == day
        and rehearsal.oddities.repeats
        and not closes.of_share(rehearsal.connection, listing.underlying, day).get(day)
    ):
        yield Sign(f"the book of {day} is that of {rehearsal.oddities.repeats} again, with no close of its own", remedy)
    if any(step.verb is Verb.END_OF_MONTH for step in rehearsal.pending):
        for line in inconsistencies.loans_unlike_their_deals(rehearsal.connection, listing.underlying):
            yield Sign(line, "Interest is worked out from the deals. Load a corrected book")
    long_ago = (listing.book_date or date.min) - timedelta(days=rehearsal.settings.doubts.expired_days)
    if expired := [
        series.symbol for series in listing.series if series.id in listing.held and series.has_expired_by(long_ago)
    ]:
        yield Sign(
            f"{some(expired)} is held, and expired long ago", "Are the dates misread, or is the file an old one?"
        )
    # The book was taken with positions or deals that an earlier step did not leave, and would be adjusted as it is.
    due = {series.id for _, change in rehearsal.forecast.steps for series in change.transfers.retired}
    still_open = (opened.difference for opened in breaks.still_open(rehearsal.connection, listing.underlying))
    disputed = [difference for difference in still_open if difference.series_id in due]
    is_held_back = any(
        delivery.state is DeliveryState.CONTRADICTS
        for delivery in deliveries.held_back(rehearsal.connection, listing.underlying)
    )
    if disputed and not is_held_back and rehearsal.settings.authority is Authority.EXDATE:
        yield Sign(
            f"breaks are open on {some({difference.symbol for difference in disputed})}", "See `exdate reconcile`"
        )


def products_left_out(rehearsal: Rehearsal) -> Iterator[Sign]:
    action, listing = rehearsal.action, rehearsal.listing
    is_open = {
        series.product
        for series in listing.series
        if (series.id in listing.held or series.open_interest) and not series.has_expired_by(action.effective_date)
    }
    omitted = [name for name in action.families if name not in action.products and is_open.intersection(FAMILIES[name])]
    if omitted and not rehearsal.has_begun:
        yield Sign(
            f"the book has open {' and '.join(omitted)}, and products names only {' and '.join(action.products)}",
            "They would stay on the old terms. Add them to products, unless the notice leaves them out",
        )
