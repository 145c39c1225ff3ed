"""Whether the book already shows a step, as a clearing house makes it."""

from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import Connection

from exdate.book import baselines, listings
from exdate.book.tables import BASELINE_OF, positions, series
from exdate.domain.change import Change
from exdate.domain.listing import Listing
from exdate.domain.registration import Registration
from exdate.domain.series import FUTURES_AND_OPTIONS, LENDING, Origin, Product, Series
from exdate.domain.steps import foresee
from exdate.domain.steps.situation import Situation
from exdate.domain.symbols import lineage_of, renamed_symbol
from exdate.domain.timeline import ADJUSTING, LANES, Step, Verb
from exdate.errors import Refusal
from exdate.home.settings import Authority, Settings


@dataclass(frozen=True)
class MadeByClearing:
    # On the listing as it must have been, with the change that exdate would have made to it.
    situation: Situation
    change: Change
    delivered: dict[str, Series]
    # Whether no later step is in the book as well.
    is_last: bool


def made_by_clearing(
    connection: Connection, settings: Settings, situation: Situation, pending: list[Step]
) -> MadeByClearing | None:
    """Where exdate drives the market, only a new ticker can have been made elsewhere: it has no figure to get wrong."""
    registration, verb = situation.registration, situation.step.verb
    if settings.authority is not Authority.CLEARING and verb is not Verb.RENAME:
        return None
    lane: tuple[Verb, ...] = next((lane for lane in LANES if verb in lane), ())
    products = FUTURES_AND_OPTIONS if Verb.ADJUST_FUTURES_OPTIONS in lane else LENDING if lane else tuple(Product)
    if is_left_behind(connection, registration):
        lane, products = ADJUSTING, tuple(Product)
    books = [situation.listings[name] for name in registration.underlyings]
    since = registration.timeline.last_cum_day
    newcomers = {
        one.symbol: one for listing in books for one in _brought(listing, situation, since) if one.product in products
    }
    if not newcomers or verb not in lane:
        return None
    earlier = situation.listings.having(*(_as_it_was(connection, listing, newcomers) for listing in books))
    try:
        foreseen = list(foresee(earlier, [(registration, step) for step in pending if step.verb in lane]))
    except Refusal:
        return None
    is_shown = [any(one.symbol in newcomers for one in change.transfers.created) for _, change in foreseen]
    return MadeByClearing(*foreseen[0], newcomers, is_last=not any(is_shown[1:])) if any(is_shown) else None


def is_left_behind(connection: Connection, registration: Registration) -> bool:
    """Whether books have come that lack the old ticker, and have its series under the new one."""
    old, new = registration.underlying, registration.new_underlying
    if new is None or (listings.book_date(connection, new) or date.min) <= (
        listings.book_date(connection, old) or date.max
    ):
        return False
    since = series.c.origin == Origin.LISTED, series.c.listed_on >= registration.timeline.last_cum_day
    there = set(map(lineage_of, listings.live(connection, series.c.underlying == new, *since)))
    here = listings.live(connection, series.c.underlying == old)
    if registration.action.renames:
        here = [replace(one, symbol=renamed_symbol(one.symbol, old, new)) for one in here]
    return not there.isdisjoint(map(lineage_of, here))


def _brought(listing: Listing, situation: Situation, since: date) -> list[Series]:
    """A new ticker's first book brings all that it has."""
    return (
        listing
        if listing.underlying == situation.registration.underlying
        else replace(listing, first_book_date=date.min)
    ).listed_since(since)


def _as_it_was(connection: Connection, listing: Listing, newcomers: dict[str, Series]) -> Listing:
    """Without the series that have come since the day before, and with those that they replaced or that have left."""
    own = [one for one in newcomers.values() if one.underlying == listing.underlying]
    kept = baselines.days(connection, listing.underlying).keys() - {one.id for one in listing.series}
    sources = listings.by_id(
        connection, [*(one.source_id for one in own), *(kept if len(own) < len(newcomers) else ())]
    )
    # That day's fixing prices came adjusted, and its trades may have opened an expiry.
    earlier = {key: replace(one, fixing_price=None) for key, one in sources.items()}
    is_open = {one.source_id or 0 for one in own if one.id in listing.held or one.open_interest}
    staying = [one for one in listing.series if one.symbol not in newcomers and one.id not in earlier]
    held = (
        listing.held
        | is_open
        | (listings.held(connection, listing.underlying, BASELINE_OF[positions]) & earlier.keys())
    )
    return replace(listing, series=(*staying, *earlier.values()), held=held, earlier_fixings={})
