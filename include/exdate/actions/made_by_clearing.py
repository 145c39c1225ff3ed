"""Detects a step that the clearing house has already made, and that the delivered book therefore shows."""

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
    """A step that the delivered book already shows, with what is needed to verify it."""

    # The step on the reconstructed series from before it, and the change that exdate would have made to them.
    situation: Situation
    change: Change
    delivered: dict[str, Series]
    # The step's underlyings that no later step in the book has changed as well, and that can be reconciled now.
    finished: list[str]
    # For each series that a book has dropped, by id, the last snapshot that had it.
    last_seen_in: Mapping[int, Snapshot]


Queue = list[tuple[Registration, Step]]


def made_by_clearing(
    connection: Connection, settings: Settings, situation: Situation, pending: list[Step]
) -> MadeByClearing | None:
    """Return the step as the clearing house made it, or None if the delivered book does not show it.

    This reconstructs the series from before the day, works out the day's steps on them, and looks for the resulting
    series in the delivered book. If exdate itself is the authority, only a change of ticker is looked for, since that
    has no figure that another system could get wrong.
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
    books = [
        situation.listings[name] for name in {name for member in (registration, *later) for name in member.underlyings}
    ]
    taken = {other.new_underlying for other in day}
    verified = {key for listing in books for key in _verified(connection, listing.underlying)}
    newcomers = {
        series.symbol: series
        for listing in books
        # In a new ticker's first book, every series counts as newly listed.
        for series in (
            replace(listing, first_book_date=date.min) if listing.underlying in taken else listing
        ).listed_since(since)
        if series.product in products and series.id not in verified
    }
    naming = registration.action.rules.symbols
    # Where symbols follow strikes, a strike that is listed afresh may be one that the step would make. Only a series
    # that was seen to replace another, or that is on another ticker, shows the step.
    is_restruck = naming is Naming.RESTRIKE and verb is Verb.ADJUST_FUTURES_OPTIONS
    evidence = {
        symbol: as_it_looks(series, naming)
        for symbol, series in newcomers.items()
        if not is_restruck or series.underlying in taken or (series.source_id and series.modifier)
    }
    if not evidence:
        return None
    dropped = {listing.underlying: _dropped(connection, listing, since) for listing in books}
    earlier = [_as_it_was(connection, listing, newcomers, dropped[listing.underlying], naming) for listing in books]
    earlier = [_unpriced(listing) if listing.underlying in stale else listing for listing in earlier]
    own_steps = [(registration, step) for step in pending if step.verb in lane]
    # The day's later actions may have replaced or moved this action's series before the book was cut.
    later_steps = [(other, step) for other in later for step in Progress.of(connection, other).pending]
    is_open = {series.symbol for listing in books for series in listing.series if series.id in listing.held}
    for queue in (own_steps + [pair for pair in later_steps if pair[1].verb in (*lane, Verb.RENAME)], own_steps):
        with suppress(Refusal):
            listings = _opened(situation.listings, earlier, queue, is_open & newcomers.keys())
            return _as_shown(list(foresee(listings, queue)), newcomers, evidence, dropped)
    return None


def _verified(connection: Connection, underlying: str) -> set[int]:
    """Return the ids of the series that were created by verified steps which are still in force."""
    entries = (entry for entry in journal.of_underlying(connection, underlying) if entry.role is Role.VERIFIED)
    return {series.id for entry in entries if entry.in_force for series in Record(connection, entry).transfers.created}


def _unpriced(listing: Listing) -> Listing:
    """Remove the fixing prices from the last book of an old ticker, since they are those of an earlier day."""
    return replace(listing, series=tuple(replace(series, fixing_price=None) for series in listing.series))


def _opened(listings: Listings, earlier: list[Listing], queue: Queue, held_now: set[str]) -> Listings:
    """Return the reconstructed series, counting as held each series that would become a series that is held today.

    Trading on the last cum day may have opened an expiry that the earlier book shows as empty.
    """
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
    evidence: dict[str, Series],
    dropped: Mapping[str, Mapping[int, Snapshot]],
) -> MadeByClearing | None:
    """Match the predicted steps with the delivered series, and return the first step if the book shows it.

    The book shows a step if it has a series that this step creates and no earlier step does. It then also shows every
    step that led up to that step.
    """
    made: set[tuple[str, str, int]] = set()
    brought = {(listed.underlying, listed.symbol, listed.modifier) for listed in evidence.values()}
    naming, shown = foreseen[0][0].action.rules.symbols, list[int]()
    for place, (situation, change) in enumerate(foreseen):
        series = {(listed.underlying, listed.symbol, listed.modifier) for listed in change.transfers.created}
        # A new symbol shows the step whatever its modifier. A symbol that existed before shows nothing by itself.
        known = {key[:2] for key in made} | {(listed.underlying, listed.symbol) for listed in situation.listing.series}
        is_shown = brought & (series - made) or ({key[:2] for key in brought} - known) & {key[:2] for key in series}
        # Replaced series show it too if the clearing house made other strikes of them than the action's terms do.
        sources = {listed.source_id for listed in evidence.values() if follows_its_strike(listed, naming)}
        if is_shown or sources & {old.id for old, _ in change.transfers.replaced}:
            shown.append(place)
        made |= series
    (situation, change), *others = foreseen[: max(shown, default=0) + 1]
    tickers, is_first_shown = set(situation.registration.underlyings), 0 in shown
    for place, (later, _) in enumerate(others, start=1):
        if later.listing.underlying in tickers:
            tickers, is_first_shown = {*tickers, *later.registration.underlyings}, is_first_shown or place in shown
    if not is_first_shown:
        return None
    replaced = {listed.id for _, later_change in others for listed in later_change.transfers.retired}
    passing = {listed.symbol for listed in change.transfers.created if listed.id in replaced}
    delivered = {symbol: listed for symbol, listed in newcomers.items() if symbol not in passing}
    last_seen_in = {key: snapshot for of_underlying in dropped.values() for key, snapshot in of_underlying.items()}
    busy = {name for later, _ in others for name in later.registration.underlyings_of(later.step)}
    finished = [name for name in situation.registration.underlyings_of(situation.step) if name not in busy]
    return MadeByClearing(situation, change, delivered, finished, last_seen_in)


def left_behind(connection: Connection, registration: Registration) -> set[str]:
    """Return the old tickers for which no more books will come, because newer books have their series elsewhere.

    Only tickers whose series are moved by an action of this action's day are considered.
    """
    since, naming = registration.timeline.last_cum_day, registration.action.rules.symbols
    moves = [other for other in agenda_of(connection, registration).day_of(registration) if other.new_underlying]
    books, old_tickers = live.books_of(connection, {name for move in moves for name in move.underlyings}), set()
    for place, first in enumerate(moves):
        ticker, here = first.underlying, list(books[first.underlying].snapshot.series)
        for move in moves[place:]:
            if move.underlying != ticker or not (new := move.new_underlying):
                continue
            if move.action.renames:
                here = [replace(series, symbol=renamed_symbol(series.symbol, ticker, new)) for series in here]
            ticker, listed = new, (series for series in books[new].snapshot.series if series.origin is Origin.LISTED)
            there = {
                lineage_of(as_it_looks(delivered, naming), naming)
                for delivered in listed
                if (delivered.listed_on or date.min) >= since
            }
            is_newer = (books[new].date or date.min) > (books[first.underlying].date or date.max)
            if is_newer and not there.isdisjoint(lineage_of(series, naming) for series in here):
                old_tickers.add(first.underlying)
    return old_tickers


def _dropped(connection: Connection, listing: Listing, since: date) -> dict[int, Snapshot]:
    """Return the series that delivered books, rather than steps, have dropped since that day.

    The result maps each series' id to the last snapshot that had it and agreed with what was expected.
    """
    name, last_seen = listing.underlying, dict[int, Snapshot]()
    for newer, older in reversed(list(pairwise(live.editions_since(connection, name, since)))):
        if newer.is_load:
            last_seen |= dict.fromkeys(older.snapshot.by_id.keys() - newer.snapshot.by_id.keys(), older.snapshot)
    for entry in (
        entry for entry in journal.of_underlying(connection, name) if max(entry.book_date, entry.business_date) >= since
    ):
        record = Record(connection, entry)
        retired = [series.id for series in record.transfers.seen_from(name).retired]
        if entry.is_in_the_book:
            last_seen = {key: snapshot for key, snapshot in last_seen.items() if key not in retired}
            # A later action of the same day may have replaced a verified step's series before any book showed them.
            passing = record.transfers.seen_from(name).created if entry.role is Role.VERIFIED else ()
            last_seen |= dict.fromkeys((series.id for series in passing), record.books_after[name])
        elif entry.role is Role.VERIFIED:
            # Corrected terms are verified against the same rows.
            last_seen |= dict.fromkeys(retired, record.books_before[name])
    expected, is_live = live.book_of(connection, name).expected, {series.id for series in listing.series}
    return {key: expected if key in expected.by_id else seen for key, seen in last_seen.items() if key not in is_live}


def _as_it_was(
    connection: Connection,
    listing: Listing,
    newcomers: dict[str, Series],
    dropped: Mapping[int, Snapshot],
    naming: Naming,
) -> Listing:
    """Reconstruct an underlying's series from before the step.

    The newly listed series are taken out, and the series that they replaced, or that moved to another ticker, are put
    back.
    """
    arrivals = [series for series in newcomers.values() if series.underlying == listing.underlying]
    has_moved = len(arrivals) < len(newcomers)
    named = {series.source_id for series in arrivals if series.source_id}
    sources = {key for key, seen in dropped.items() if has_moved or named & {key, seen.by_id[key].source_id}}
    # The day's next step starts from the series that a verified step made, even if no book has shown them.
    sources |= dropped.keys() & _verified(connection, listing.underlying)
    if naming is Naming.RESTRIKE:
        # A book may keep only some of an expiry's strikes, so which strike became which is only a guess. Put them all
        # back.
        ladders = {lineage_of(series, naming) for series in arrivals if series.source_id}
        sources |= {key for key, seen in dropped.items() if lineage_of(seen.by_id[key], naming) in ladders}
    # That day's fixing prices came adjusted, and its trades may have opened an expiry.
    earlier = [replace(dropped[key].by_id[key], fixing_price=None) for key in sorted(sources)]
    is_open = {series.source_id or 0 for series in arrivals if series.id in listing.held or series.open_interest}
    seen_in = {dropped[key].hash: dropped[key] for key in sources}
    held_in = {name: snapshots.held(connection, snapshot) for name, snapshot in seen_in.items()}
    was_held = {key for key in sources if key in held_in[dropped[key].hash]}
    staying = [series for series in listing.series if series != newcomers.get(series.symbol)]
    return replace(listing, series=(*staying, *earlier), held=listing.held | is_open | was_held, earlier_fixings={})
