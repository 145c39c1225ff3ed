"""Whether the book already shows a step, as a clearing house makes it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from itertools import dropwhile, pairwise

from sqlalchemy import Connection

from exdate.book import journal, live, snapshots
from exdate.book.journal import Role
from exdate.book.progress import Progress
from exdate.book.records import Record
from exdate.book.snapshots import Snapshot
from exdate.domain.change import Change
from exdate.domain.listing import Listing
from exdate.domain.registration import Registration
from exdate.domain.rulebook import Naming
from exdate.domain.series import FUTURES_AND_OPTIONS, LENDING, Origin, Product, Series
from exdate.domain.steps import foresee
from exdate.domain.steps.situation import Situation
from exdate.domain.symbols import as_it_looks, follows_its_strike, lineage_of, renamed_symbol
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
    # For each series that a book has dropped, the last snapshot that had it.
    last_seen_in: Mapping[int, Snapshot]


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
        series.symbol: series
        for listing in books
        for series in _brought(listing, situation, since)
        if series.product in products
    }
    naming = registration.action.rules.symbols
    # Where symbols follow strikes, a strike that is listed afresh may be one that the step would make. Only a series
    # that was seen to replace another shows the step.
    is_restruck = naming is Naming.RESTRIKE and verb is Verb.ADJUST_FUTURES_OPTIONS and not situation.destination
    telling = {
        symbol: as_it_looks(series, naming)
        for symbol, series in newcomers.items()
        if not is_restruck or (series.source_id and series.modifier)
    }
    if not telling or verb not in lane:
        return None
    dropped = {listing.underlying: _dropped(connection, listing, since) for listing in books}
    earlier = situation.listings.having(
        *(_as_it_was(connection, listing, newcomers, dropped[listing.underlying], naming) for listing in books)
    )
    own = [(registration, step) for step in pending if step.verb in lane]
    # The day's later actions may have replaced what this one made, before the book was cut.
    for queue in (own + list(_later_on_the_day(connection, situation, lane)), own):
        with suppress(Refusal):
            return _as_shown(list(foresee(earlier, queue)), newcomers, telling, dropped)
    return None


def _later_on_the_day(
    connection: Connection, situation: Situation, lane: tuple[Verb, ...]
) -> Iterator[tuple[Registration, Step]]:
    own = situation.registration
    day = situation.agenda.day_of(own)
    for other in dropwhile(lambda other: other.id != own.id, day):
        if other.id != own.id and other.underlyings == (own.underlying,):
            yield from ((other, step) for step in Progress.of(connection, other).pending if step.verb in lane)


def _as_shown(
    foreseen: list[tuple[Situation, Change]],
    newcomers: dict[str, Series],
    telling: dict[str, Series],
    dropped: Mapping[str, Mapping[int, Snapshot]],
) -> MadeByClearing | None:
    """The book shows the steps as far as the last one that makes a series which no earlier one does."""
    made: set[tuple[str, int]] = set()
    brought = {(listed.symbol, listed.modifier) for listed in telling.values()}
    naming, last = foreseen[0][0].action.rules.symbols, None
    for place, (situation, change) in enumerate(foreseen):
        series = {(listed.symbol, listed.modifier) for listed in change.transfers.created}
        # A new symbol shows the step whatever its modifier. One that was there before shows nothing by itself.
        known = {symbol for symbol, _ in made} | {listed.symbol for listed in situation.listing.series}
        is_shown = brought & (series - made) or (telling.keys() - known) & {symbol for symbol, _ in series}
        # Replaced series show it too if the clearing house made other strikes of them than the action's terms do.
        sources = {listed.source_id for listed in telling.values() if follows_its_strike(listed, naming)}
        are_replaced = sources & {old.id for old, _ in change.transfers.replaced}
        last, made = place if is_shown or are_replaced else last, made | series
    if last is None:
        return None
    replaced = {listed.id for _, change in foreseen[1 : last + 1] for listed in change.transfers.retired}
    passing = {listed.symbol for listed in foreseen[0][1].transfers.created if listed.id in replaced}
    delivered = {symbol: listed for symbol, listed in newcomers.items() if symbol not in passing}
    last_seen_in = {key: snapshot for own in dropped.values() for key, snapshot in own.items()}
    return MadeByClearing(*foreseen[0], delivered, last == 0, last_seen_in)


def is_left_behind(connection: Connection, registration: Registration) -> bool:
    """Whether books have come that lack the old ticker, and have its series under the new one."""
    old, new = registration.underlying, registration.new_underlying
    if new is None:
        return False
    old_book, new_book = (live.book_of(connection, name) for name in (old, new))
    if (new_book.date or date.min) <= (old_book.date or date.max):
        return False
    since = registration.timeline.last_cum_day
    listed = (series for series in new_book.snapshot.series if series.origin is Origin.LISTED)
    naming = registration.action.rules.symbols
    there = {
        lineage_of(as_it_looks(series, naming), naming)
        for series in listed
        if series.listed_on and series.listed_on >= since
    }
    here = list(old_book.snapshot.series)
    if registration.action.renames:
        here = [replace(series, symbol=renamed_symbol(series.symbol, old, new)) for series in here]
    return not there.isdisjoint(lineage_of(series, naming) for series in here)


def _brought(listing: Listing, situation: Situation, since: date) -> list[Series]:
    """A new ticker's first book brings all that it has."""
    return (
        listing
        if listing.underlying == situation.registration.underlying
        else replace(listing, first_book_date=date.min)
    ).listed_since(since)


def _dropped(connection: Connection, listing: Listing, since: date) -> dict[int, Snapshot]:
    """The series that books, and not steps, have dropped from that day on, each with the last snapshot to agree."""
    name, found = listing.underlying, dict[int, Snapshot]()
    for newer, older in reversed(list(pairwise(live.editions_since(connection, name, since)))):
        if newer.is_load:
            found |= dict.fromkeys(older.snapshot.by_id.keys() - newer.snapshot.by_id.keys(), older.snapshot)
    for entry in (entry for entry in journal.of_underlying(connection, name) if entry.book_date >= since):
        record = Record(connection, entry)
        retired = [series.id for series in record.transfers.seen_from(name).retired]
        if entry.is_in_the_book:
            found = {key: snapshot for key, snapshot in found.items() if key not in retired}
            # What a verified step made, a later action of its day may have replaced before any book showed it.
            passing = record.transfers.seen_from(name).created if entry.role is Role.VERIFIED else ()
            found |= dict.fromkeys((series.id for series in passing), record.left[name])
        elif entry.role is Role.VERIFIED:
            # Corrected terms are verified against the same rows.
            found |= dict.fromkeys(retired, record.met[name])
    expected, is_live = live.book_of(connection, name).expected, {series.id for series in listing.series}
    return {key: expected if key in expected.by_id else seen for key, seen in found.items() if key not in is_live}


def _as_it_was(
    connection: Connection,
    listing: Listing,
    newcomers: dict[str, Series],
    dropped: Mapping[int, Snapshot],
    naming: Naming,
) -> Listing:
    """Without the series that have come since the day before, and with those that they replaced or that have left."""
    own = [series for series in newcomers.values() if series.underlying == listing.underlying]
    has_moved = len(own) < len(newcomers)
    named = {series.source_id for series in own if series.source_id}
    sources = {key for key, seen in dropped.items() if has_moved or named & {key, seen.by_id[key].source_id}}
    if naming is Naming.RESTRIKE:
        # A book need not have kept all of a ladder, so which of its strikes became which is only a guess.
        ladders = {lineage_of(series, naming) for series in own if series.source_id}
        sources |= {key for key, seen in dropped.items() if lineage_of(seen.by_id[key], naming) in ladders}
    # That day's fixing prices came adjusted, and its trades may have opened an expiry.
    earlier = [replace(dropped[key].by_id[key], fixing_price=None) for key in sorted(sources)]
    is_open = {series.source_id or 0 for series in own if series.id in listing.held or series.open_interest}
    seen_in = {dropped[key].hash: dropped[key] for key in sources}
    held_in = {name: snapshots.held(connection, snapshot) for name, snapshot in seen_in.items()}
    was_held = {key for key in sources if key in held_in[dropped[key].hash]}
    staying = [series for series in listing.series if series.symbol not in newcomers]
    return replace(listing, series=(*staying, *earlier), held=listing.held | is_open | was_held, earlier_fixings={})
