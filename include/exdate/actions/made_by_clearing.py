"""Whether the book already shows a step, as a clearing house makes it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from itertools import dropwhile, pairwise

from sqlalchemy import Connection

from exdate.book import journal, live, snapshots
from exdate.book.agendas import agenda_of
from exdate.book.journal import Role
from exdate.book.progress import Progress
from exdate.book.records import Record
from exdate.book.snapshots import Snapshot
from exdate.domain.change import Change
from exdate.domain.listing import Listing, Listings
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
    # The step's underlyings that no later step in the book has changed as well, and that can be reconciled now.
    finished: list[str]
    # For each series that a book has dropped, the last snapshot that had it.
    last_seen_in: Mapping[int, Snapshot]


Queue = list[tuple[Registration, Step]]


def made_by_clearing(
    connection: Connection, settings: Settings, situation: Situation, pending: list[Step]
) -> MadeByClearing | None:
    """The day's steps are worked out on the book as it must have been, and looked for in the delivered one.

    Where exdate drives the market, only a new ticker can have been made elsewhere: it has no figure to get wrong.
    """
    registration, verb = situation.registration, situation.step.verb
    if settings.authority is not Authority.CLEARING and verb is not Verb.RENAME:
        return None
    lane: tuple[Verb, ...] = next((lane for lane in LANES if verb in lane), ())
    products = FUTURES_AND_OPTIONS if Verb.ADJUST_FUTURES_OPTIONS in lane else LENDING if lane else tuple(Product)
    if registration.underlying in (stale := left_behind(connection, registration)):
        lane, products = ADJUSTING, tuple(Product)
    if verb not in lane:
        return None
    day, since = situation.agenda.day_of(registration), registration.timeline.last_cum_day
    later = list(dropwhile(lambda other: other.id != registration.id, day))[1:]
    books = [situation.listings[name] for name in {name for one in (registration, *later) for name in one.underlyings}]
    taken = {other.new_underlying for other in day}
    verified = {key for listing in books for key in _verified(connection, listing.underlying)}
    newcomers = {
        series.symbol: series
        for listing in books
        # A new ticker's first book brings all that it has.
        for series in (
            replace(listing, first_book_date=date.min) if listing.underlying in taken else listing
        ).listed_since(since)
        if series.product in products and series.id not in verified
    }
    naming = registration.action.rules.symbols
    # Where symbols follow strikes, a strike that is listed afresh may be one that the step would make. Only a series
    # that was seen to replace another, or that is on another ticker, shows the step.
    is_restruck = naming is Naming.RESTRIKE and verb is Verb.ADJUST_FUTURES_OPTIONS
    telling = {
        symbol: as_it_looks(series, naming)
        for symbol, series in newcomers.items()
        if not is_restruck or series.underlying in taken or (series.source_id and series.modifier)
    }
    if not telling:
        return None
    dropped = {listing.underlying: _dropped(connection, listing, since) for listing in books}
    earlier = [_as_it_was(connection, listing, newcomers, dropped[listing.underlying], naming) for listing in books]
    earlier = [_unpriced(listing) if listing.underlying in stale else listing for listing in earlier]
    own = [(registration, step) for step in pending if step.verb in lane]
    # The day's later actions may have replaced or moved what this one made, before the book was cut.
    theirs = [(other, step) for other in later for step in Progress.of(connection, other).pending]
    is_open = {series.symbol for listing in books for series in listing.series if series.id in listing.held}
    for queue in (own + [pair for pair in theirs if pair[1].verb in (*lane, Verb.RENAME)], own):
        with suppress(Refusal):
            listings = _opened(situation.listings, earlier, queue, is_open & newcomers.keys())
            return _as_shown(list(foresee(listings, queue)), newcomers, telling, dropped)
    return None


def _verified(connection: Connection, underlying: str) -> set[int]:
    """The series that verified steps have made."""
    entries = (entry for entry in journal.of_underlying(connection, underlying) if entry.role is Role.VERIFIED)
    return {series.id for entry in entries if entry.in_force for series in Record(connection, entry).transfers.created}


def _unpriced(listing: Listing) -> Listing:
    """A book that was left behind has the fixing prices of an earlier day."""
    return replace(listing, series=tuple(replace(series, fixing_price=None) for series in listing.series))


def _opened(listings: Listings, earlier: list[Listing], queue: Queue, held_now: set[str]) -> Listings:
    """The last cum day's trading may have opened an expiry. Its series are those that would become ones held now."""
    all_held = (replace(listing, held=frozenset(series.id for series in listing.series)) for listing in earlier)
    first: dict[int, tuple[int, str]] = {}
    with suppress(Refusal):
        for _, change in foresee(listings.having(*all_held), queue):
            first |= {
                new.id: (first.pop(old.id, (old.id, ""))[0], new.symbol) for old, new in change.transfers.replaced
            }
    opened = {key for key, symbol in first.values() if symbol in held_now}
    return listings.having(*(replace(listing, held=listing.held | opened) for listing in earlier))


def _as_shown(
    foreseen: list[tuple[Situation, Change]],
    newcomers: dict[str, Series],
    telling: dict[str, Series],
    dropped: Mapping[str, Mapping[int, Snapshot]],
) -> MadeByClearing | None:
    """The book shows a step that makes a series which no earlier one does, and every step that led up to it."""
    made: set[tuple[str, str, int]] = set()
    brought = {(listed.underlying, listed.symbol, listed.modifier) for listed in telling.values()}
    naming, shown = foreseen[0][0].action.rules.symbols, list[int]()
    for place, (situation, change) in enumerate(foreseen):
        series = {(listed.underlying, listed.symbol, listed.modifier) for listed in change.transfers.created}
        # A new symbol shows the step whatever its modifier. One that was there before shows nothing by itself.
        known = {key[:2] for key in made} | {(listed.underlying, listed.symbol) for listed in situation.listing.series}
        is_shown = brought & (series - made) or ({key[:2] for key in brought} - known) & {key[:2] for key in series}
        # Replaced series show it too if the clearing house made other strikes of them than the action's terms do.
        sources = {listed.source_id for listed in telling.values() if follows_its_strike(listed, naming)}
        if is_shown or sources & {old.id for old, _ in change.transfers.replaced}:
            shown.append(place)
        made |= series
    (situation, change), *others = foreseen[: max(shown, default=0) + 1]
    tickers, bears_on_it = set(situation.registration.underlyings), 0 in shown
    for place, (later, _) in enumerate(others, start=1):
        if later.listing.underlying in tickers:
            tickers, bears_on_it = {*tickers, *later.registration.underlyings}, bears_on_it or place in shown
    if not bears_on_it:
        return None
    replaced = {listed.id for _, later_change in others for listed in later_change.transfers.retired}
    passing = {listed.symbol for listed in change.transfers.created if listed.id in replaced}
    delivered = {symbol: listed for symbol, listed in newcomers.items() if symbol not in passing}
    last_seen_in = {key: snapshot for own in dropped.values() for key, snapshot in own.items()}
    busy = {name for later, _ in others for name in later.registration.underlyings_of(later.step)}
    finished = [name for name in situation.registration.underlyings_of(situation.step) if name not in busy]
    return MadeByClearing(situation, change, delivered, finished, last_seen_in)


def left_behind(connection: Connection, registration: Registration) -> set[str]:
    """The tickers of the action's day that books no longer have, since they have those series under another ticker."""
    since, naming = registration.timeline.last_cum_day, registration.action.rules.symbols
    moves = [other for other in agenda_of(connection, registration).day_of(registration) if other.new_underlying]
    books, found = live.books_of(connection, {name for move in moves for name in move.underlyings}), set()
    for place, first in enumerate(moves):
        ticker, here = first.underlying, list(books[first.underlying].snapshot.series)
        for move in moves[place:]:
            if move.underlying != ticker or not (new := move.new_underlying):
                continue
            if move.action.renames:
                here = [replace(series, symbol=renamed_symbol(series.symbol, ticker, new)) for series in here]
            ticker, listed = new, (series for series in books[new].snapshot.series if series.origin is Origin.LISTED)
            there = {
                lineage_of(as_it_looks(own, naming), naming) for own in listed if (own.listed_on or date.min) >= since
            }
            is_newer = (books[new].date or date.min) > (books[first.underlying].date or date.max)
            if is_newer and not there.isdisjoint(lineage_of(series, naming) for series in here):
                found.add(first.underlying)
    return found


def _dropped(connection: Connection, listing: Listing, since: date) -> dict[int, Snapshot]:
    """The series that books, and not steps, have dropped from that day on, each with the last snapshot to agree."""
    name, found = listing.underlying, dict[int, Snapshot]()
    for newer, older in reversed(list(pairwise(live.editions_since(connection, name, since)))):
        if newer.is_load:
            found |= dict.fromkeys(older.snapshot.by_id.keys() - newer.snapshot.by_id.keys(), older.snapshot)
    for entry in (
        entry for entry in journal.of_underlying(connection, name) if max(entry.book_date, entry.business_date) >= since
    ):
        record = Record(connection, entry)
        retired = [series.id for series in record.transfers.seen_from(name).retired]
        if entry.is_in_the_book:
            found = {key: snapshot for key, snapshot in found.items() if key not in retired}
            # What a verified step made, a later action of its day may have replaced before any book showed it.
            passing = record.transfers.seen_from(name).created if entry.role is Role.VERIFIED else ()
            found |= dict.fromkeys((series.id for series in passing), record.books_after[name])
        elif entry.role is Role.VERIFIED:
            # Corrected terms are verified against the same rows.
            found |= dict.fromkeys(retired, record.books_before[name])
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
    # What a verified step made and no book has shown is there for the day's next step.
    sources |= dropped.keys() & _verified(connection, listing.underlying)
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
    staying = [series for series in listing.series if series != newcomers.get(series.symbol)]
    return replace(listing, series=(*staying, *earlier), held=listing.held | is_open | was_held, earlier_fixings={})
