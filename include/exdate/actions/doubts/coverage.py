"""Doubts about whether the book is complete and consistent, and whether the action covers all of it."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from difflib import get_close_matches

from exdate.actions.doubts.rehearsal import Rehearsal, Sign
from exdate.book import breaks, deliveries, live, tickers
from exdate.book.states import DeliveryState
from exdate.domain.listing import Listing
from exdate.domain.numbers import plain
from exdate.domain.series import FAMILIES, LENDING, TERMS, Origin, Series
from exdate.domain.spelling import some
from exdate.domain.steps.introduce_secondary_series import miscounted_loans
from exdate.domain.timeline import Verb
from exdate.proofs import consistency, fixings, result, terms

_USING_FIXINGS = (Verb.ADJUST_FUTURES_OPTIONS, Verb.SETTLE)
# A strike at or below the close divided by this number was never near the money, so it marks a low-strike option.
_LOW_STRIKE = Decimal(50)


def no_book(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Doubt an action whose share, or whose new underlying, is in no book or is missing from the latest day."""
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
                # The contracts would move to a ticker that no book knows, which may be a typo.
                yield from _unknown(rehearsal, name, "Check new_underlying. If it has no derivatives yet, accept this")


def later_fixing(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Doubt fixing prices that were delivered after the last cum day, since they may be adjusted already.

    Prices that exdate worked out itself are not doubted.
    """
    day = rehearsal.registration.timeline.last_cum_day
    for situation, change in (pair for pair in rehearsal.foreseen if pair[0].step.verb in _USING_FIXINGS):
        priced = {old.id for old, _ in change.transfers.replaced if old.fixing_price}
        used = (series for series in situation.in_scope() if situation.is_open(series) or series.id in priced)
        current = (series for series in used if series.origin is Origin.LISTED and not situation.has_expired(series))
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
    """Whether a ticker rightly has no series: an earlier action will bring them, or a basket holds the share."""
    name, listings = rehearsal.registration.underlying, (rehearsal.turn or rehearsal.situation).listings
    made = (series for _, change in rehearsal.forecast.steps for series in change.transfers.created)
    return any(series.underlying == name for series in made) or any(
        name in parts for parts in listings.baskets().values()
    )


def _left_out_of_the_latest_day(rehearsal: Rehearsal, listing: Listing) -> Iterator[Sign]:
    connection, name, book_date = rehearsal.connection, listing.underlying, listing.book_date
    # Ignore days after the day that the step needs. There are such days when past actions are applied one by one.
    latest = deliveries.latest_day(connection, until=rehearsal.pending[0].clearing or date.max)
    if latest and book_date and book_date < latest:
        delivered = {delivery.underlying for delivery in deliveries.of_day(connection, latest)}
        if delivered.isdisjoint(tickers.last_days(connection, name)):
            yield Sign(
                f"the book of {latest} lacks {name}, whose latest is of {book_date}",
                "Have that day delivered again, with this share. If its ticker has changed, add an action of kind"
                " rename",
            )


def book_inconsistent(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Doubt a book whose positions, loans or sizes do not add up, or that has long-expired or disputed series.

    Of the expired series, only those that are still held count.
    """
    connection, listing, book = rehearsal.connection, rehearsal.listing, rehearsal.book
    yield from rehearsal.signs(book.positions.found, "Is a file cut short, or from another day? Load a corrected book")
    if any(step.verb is Verb.END_OF_MONTH for step in rehearsal.pending):
        snapshot = live.snapshot_of(connection, listing.underlying)
        found = consistency.loans_unlike_their_deals(connection, snapshot, is_member=book.is_member)
        accruals = (change.accrual for _, change in rehearsal.foreseen if change.accrual and not book.is_member)
        created = (cash for accrual in accruals for cash in result.cash_created(connection, snapshot, accrual))
        yield from rehearsal.signs(found or created, "Interest is worked out from the deals. Load a corrected book")
    adjusted = (old for old, _ in rehearsal.replaced)
    unlike = result.unlike_the_notice(rehearsal.action, adjusted)
    yield from rehearsal.signs(unlike, "Is the size in the wrong unit? Load a corrected book")
    long_ago = (listing.book_date or date.min) - timedelta(days=rehearsal.settings.doubts.expired_days)
    for is_about_loans, group in _by_kind(series for series in listing.series if series.id in listing.held):
        if expired := [series.symbol for series in group if series.has_expired_by(long_ago)]:
            remedy = "Are the dates misread, or is the file an old one?"
            yield Sign(f"the book has positions in {some(expired)}, which expired long ago", remedy, is_about_loans)
    for is_about_loans, group in _by_kind(_in_dispute(rehearsal)):
        yield Sign(
            f"breaks are open on {some(series.symbol for series in group)}",
            "To review the breaks, see `exdate reconcile`",
            is_about_loans,
        )


def _in_dispute(rehearsal: Rehearsal) -> list[Series]:
    """Return the series that the action would replace or retire, and that have an open break in a loaded book."""
    connection, name = rehearsal.connection, rehearsal.listing.underlying
    if any(delivery.state is DeliveryState.CONTRADICTS for delivery in deliveries.held_back(connection, name)):
        return []
    still_open = [opened.difference for opened in breaks.still_open(connection, name)]
    # A member goes on from the positions that the clearing house delivered, so breaks in them hold nothing.
    ids = set() if rehearsal.book.is_member else {difference.series_id for difference in still_open}
    symbols = {
        found_break.symbol
        for found_break in still_open
        if fixings.is_own(found_break) or (found_break.field == terms.FIELD and found_break.row in TERMS)
    }
    due = {series.id: series for _, change in rehearsal.forecast.steps for series in change.transfers.retired}
    return [series for series in due.values() if series.id in ids or series.symbol in symbols]


def _by_kind(series: Iterable[Series]) -> Iterator[tuple[bool, list[Series]]]:
    """Split series into futures and options, and loans.

    Yields each group that is not empty, and whether it is loans.
    """
    listed = list(series)
    groups = (
        (are_loans, [members for members in listed if (members.product in LENDING) is are_loans])
        for are_loans in (False, True)
    )
    return ((are_loans, members) for are_loans, members in groups if members)


def products_left_out(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Doubt an action that would leave open products on the old terms, or open loans on a share that ends."""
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
    if not action.method.keeps_the_share and not rehearsal.has_begun:
        turn = rehearsal.turn or rehearsal.situation
        if lent := [
            series.symbol for series in turn.listing.series if series.product in LENDING and turn.is_open(series)
        ]:
            yield Sign(
                f"loans are open in {some(lent)}, on a share that will no longer trade",
                "exdate does not adjust lending for this kind of action. Have the loans returned, or accept this if"
                " they are settled by hand",
            )


def out_of_reach(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Doubt a book with something that exdate has no rule for, so that the result would be wrong or incomplete."""
    is_close_doubted = bool(rehearsal.book.prices.found)
    close = (not is_close_doubted and rehearsal.listing.close_before(rehearsal.action.ex_date)) or Decimal(0)
    options = (old for old, new in rehearsal.replaced if old.strike and old.figures != new.figures)
    lowest = max(rehearsal.action.rounding.strike_step, close / _LOW_STRIKE)
    if low := [series.symbol for series in options if (series.strike or 0) <= lowest]:
        yield Sign(
            f"{some(low)} looks like a low-strike option",
            "Exchanges keep such a strike and adjust only the size, by a rule that exdate does not have. Load a book"
            " without it and adjust it by hand, or accept this if it is adjusted as other options are",
        )
    for situation, _ in rehearsal.foreseen:
        if situation.step.verb is Verb.SECONDARY_SERIES:
            remedy = (
                "One secondary series cannot give the right number of shares for all these loans. Accept this only if"
                " the difference is settled by hand"
            )
            yield from (Sign(line, remedy, is_about_loans=True) for line in miscounted_loans(situation))
