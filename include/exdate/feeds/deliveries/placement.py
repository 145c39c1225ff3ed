"""Checking one delivery of an underlying that actions concern, before it is made the live book.

A book that was cut before a step was published cannot show it, and loading it must not undo the step. If its rows are
the ones that the step was made from, it is carried through that step. If they are not, it is left as it came, and
reconciliation says what is missing.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

from sqlalchemy import Connection

from exdate import columnar
from exdate.book import catalogue, deliveries, journal, registry, snapshots
from exdate.book.breaks import Difference
from exdate.book.comparing import MOST, unlike
from exdate.book.deliveries import Delivery
from exdate.book.journal import Role
from exdate.book.live import Book
from exdate.book.progress import Progress
from exdate.book.records import Record
from exdate.book.snapshots import Snapshot
from exdate.columnar import among
from exdate.domain.registration import Registration
from exdate.domain.rulebook import Naming
from exdate.domain.series import RESTING, Origin, Product, Series, Status
from exdate.domain.tables import CLOSES, DEALS, ORDERS, POSITIONS
from exdate.domain.timeline import SUSPENSION, Verb
from exdate.feeds.deliveries.policy import Policy
from exdate.feeds.deliveries.recognition import Known, Matched, match
from exdate.proofs import reconciliation
from exdate.proofs.expectation import Expectation, expectation_of
from exdate.proofs.listed import TERMS, has_the_positions_settled, term_differences


@dataclass(frozen=True)
class Offer:
    """A delivered snapshot, with what was worked out for the whole folder at once."""

    snapshot: Snapshot
    # The symbols whose status it states.
    with_status: Collection[str]
    # The same rows with the ids of the live series, if it lists no other. Usually nothing else is needed.
    as_it_was: Snapshot | None


@dataclass(frozen=True)
class Checked:
    """A delivered book that has been compared with what was published. Nothing in the book has changed yet."""

    # The book as it would be live: with its series recognised, and with the steps that it was cut before.
    book: Book
    matched: Matched
    expectation: Expectation
    differences: list[Difference]
    # The entries that are in it only because exdate has put them there.
    caught_up: set[int]
    # Whether it may have series or orders that a suspension in force has not met.
    needs_suspending: bool


def check(
    connection: Connection, delivery: Delivery, book: Book, offer: Offer, policy: Policy, ids: Iterator[int]
) -> Checked:
    """`book` is the live one."""
    underlying, day, delivered = delivery.underlying, delivery.date, offer.snapshot
    expectation = expectation_of(connection, book, is_member=not policy.drives_the_market)
    ahead = _entries_ahead(connection, delivery, delivered, policy.naming)
    if not all(policy.catches_up(record, day) for record in ahead):
        ahead = []
    is_suspended = any(day >= entry.business_date for entry in journal.suspensions(expectation.in_force))
    awaited = [] if policy.drives_the_market else _awaited(connection, underlying, day)
    known = _known(connection, expectation, book, ahead, may_be_adjusted=bool(awaited))
    matched = match(delivered.series, offer.with_status, known, day, ids, policy.naming, in_suspension=is_suspended)
    _excuse(expectation, book, matched, day, policy)
    # The clearing house may have made an action that exdate has yet to verify.
    for action in awaited:
        expectation.excuse(matched.sources)
        if action.action.moves and action.underlying == underlying:
            expectation.excuse(book.snapshot.by_id.keys() - {series.id for series in matched.series})

    recognised = (offer.as_it_was or delivered.pointing(CLOSES, ())).with_series(matched.series)
    snapshot, obstacles = _caught_up(recognised, ahead, day)
    # A book from before the suspension is suspended like the one before it. In any other, trading is a break.
    missed = {record.entry.verb for record in ahead if record.entry.role is Role.STEP and not obstacles}
    predates_it = not missed.isdisjoint(SUSPENSION)
    compared = _as_suspended(snapshot, expectation) if predates_it else snapshot
    found = obstacles + reconciliation.differences(connection, policy.calendar, expectation, compared, day)
    brings_more = bool(matched.new) and policy.drives_the_market and not any(own.contradicts for own in found)
    placed = replace(book, snapshot=snapshot, date=day, after_entry=journal.newest_id(connection, underlying))
    caught_up = {record.entry.id for record in ahead}
    return Checked(placed, matched, expectation, found, caught_up, predates_it or brings_more)


def _as_suspended(snapshot: Snapshot, expectation: Expectation) -> Snapshot:
    """The book as it will be once the suspension in force has been applied to it again."""
    if not (suspending := {entry.action_id for entry in journal.suspensions(expectation.in_force)}):
        return snapshot
    if any(entry.verb is Verb.DELETE_ORDERS and entry.action_id in suspending for entry in expectation.in_force):
        lapsing = f"FROM {snapshots.rows(snapshot.connection, ORDERS, snapshot)} WHERE NOT {among('validity', RESTING)}"
        snapshot = snapshots.with_rows(snapshot.connection, snapshot, ORDERS, lapsing)
    return snapshot.with_series(
        replace(series, status=Status.SUSPENDED, resumable=True) if series.status is Status.ACTIVE else series
        for series in snapshot.series
    )


def _awaited(connection: Connection, underlying: str, day: date) -> list[Registration]:
    due = (action for action in registry.unfinished(connection, underlying) if action.timeline.last_cum_day <= day)
    return [action for action in due if Progress.of(connection, action).pending]


def _known(
    connection: Connection, expectation: Expectation, book: Book, ahead: list[Record], *, may_be_adjusted: bool
) -> Known:
    underlying = expectation.underlying
    # Where a book that lacked an expected series was taken, the series is still the same when it comes.
    series = [*book.snapshot.series, *book.expected.series]
    for record in reversed(ahead):
        series += record.books_before[underlying].series
    known = Known(series, partial(catalogue.get, connection))
    # After an early expiry, a series with an old symbol is listed afresh.
    if not any(entry.verb is Verb.SETTLE for entry in expectation.in_force):
        known = replace(known, former=partial(catalogue.last_with_symbols, connection, underlying))
    unconfirmed = {key for key, expected in expectation.by_id.items() if expected.is_new}
    return known if may_be_adjusted else replace(known, unconfirmed=unconfirmed)


def _excuse(expectation: Expectation, book: Book, matched: Matched, day: date, policy: Policy) -> None:
    """What this book is not compared in."""
    expected = expectation.by_id
    # No trading leads from a book to an older one, or to its own correction.
    if day < (book.date or day):
        expectation.excuse_holdings(expected.keys())
    elif day == book.date:
        disputed = {difference.series_id for difference in expectation.disputed}
        listed = {key for key, watched in expected.items() if watched.series.origin is Origin.LISTED}
        expectation.excuse_holdings({key for key in listed if key not in disputed})
    for old, new in matched.changed:
        if (watched := expected.get(old.id)) and not policy.terms_differ(old, new):
            # Its expiry has moved for a closure, or the system has given a confirmed series another symbol.
            expectation.by_id[old.id] = replace(watched, series=replace(watched.series, expiry=new.expiry))
            expectation.excuse([old.id] if old.symbol != new.symbol and not watched.is_new else [])


def _entries_ahead(connection: Connection, delivery: Delivery, delivered: Snapshot, naming: Naming) -> list[Record]:
    """The entries that this book cannot know of, and does not show."""
    underlying, day = delivery.underlying, delivery.date
    came_after = deliveries.first_came_after(connection, underlying, day)
    ahead: list[Record] = []
    for entry in (entry for entry in reversed(journal.of_underlying(connection, underlying)) if entry.in_force):
        is_later = day < entry.business_date or day <= entry.book_date or came_after < entry.id
        # The two steps of a suspension are due together, so a book from before the second is from before the first.
        is_later |= entry.verb is Verb.SUSPEND and any(
            later.entry.verb is Verb.DELETE_ORDERS and later.entry.action_id == entry.action_id for later in ahead
        )
        if (
            not is_later
            or entry.role is Role.VERIFIED
            or _is_shown(record := Record(connection, entry), delivered, day, naming)
        ):
            break
        ahead.insert(0, record)
    return ahead


def _is_shown(record: Record, delivered: Snapshot, day: date, naming: Naming) -> bool:
    """Where one series took the symbol that another gave up, only their terms tell them apart."""
    entry, made, listed = record.entry, record.transfers.seen_from(delivered.underlying), delivered.by_symbol
    is_from_after = day > entry.book_date and day >= entry.business_date
    if made.retired and not made.created:
        if entry.verb is Verb.SETTLE and is_from_after:
            return not has_the_positions_settled(record, delivered)
        return not any(series.symbol in listed for series in made.retired)
    if naming is Naming.RESTRIKE and entry.verb is Verb.ADJUST_FUTURES_OPTIONS and not entry.new_underlying:
        # A new strike may be listed at any time, so one that the step made proves nothing by itself.
        old, new = (_marks(side, listed, with_prices=not is_from_after) for side in (made.retired, made.created))
        return len(new - old) > len(old - new) or (is_from_after and old == new and bool(made.created))
    met = record.books_before[delivered.underlying].by_symbol
    found = ((met.get(series.symbol), listed[series.symbol]) for series in made.created if series.symbol in listed)
    return any(
        not old or old.contract_size != new.contract_size or (old.modifier != new.modifier and not new.is_counted)
        for old, new in found
    )


def _marks(series: list[Series], listed: Mapping[str, Series], *, with_prices: bool) -> set[str]:
    """The symbols of those series that the book lists just as they are."""
    return {
        own.symbol
        for own in series
        if (found := listed.get(own.symbol))
        and found.figures == own.figures
        and (found.system_id == own.system_id or not (found.system_id and own.system_id))
        and (found.fixing_price == own.fixing_price or not (with_prices and own.product is Product.FUTURE))
    }


def _caught_up(snapshot: Snapshot, ahead: list[Record], day: date) -> tuple[Snapshot, list[Difference]]:
    """As far as it can be, with what sets it apart from the book that the next step was made from."""
    for record in ahead:
        is_source = snapshot.underlying == record.entry.underlying
        if found := list(_unlike_the_rows_met(record, snapshot, day) if is_source else _in_the_way(record, snapshot)):
            return snapshot, found
        snapshot = record.carried(snapshot)
    return snapshot, []


def _unlike_the_rows_met(record: Record, snapshot: Snapshot, day: date) -> Iterator[Difference]:
    entry, transfers, met = record.entry, record.transfers, record.books_before[snapshot.underlying]
    is_same_day = day == entry.book_date
    terms = (*TERMS, "fixing_price") if is_same_day else TERMS
    for old in (met.by_id[series.id] for series in transfers.retired):
        if found := snapshot.by_id.get(old.id):
            yield from term_differences(entry.action_id, old, found, terms)
        else:
            yield Difference(entry.action_id, old.symbol, "series", "listed", "not listed", contradicts=True)
    if transfers.retired or transfers.mirrored or (entry.accrued_until and is_same_day):
        used = among(
            "symbol",
            {series.symbol for series in (*met.series, *snapshot.series) if series.product in entry.notes["holdings"]},
        )
        for table in (table for table in (POSITIONS, DEALS) if not snapshot.shares(table, met)):
            sides = (f"FROM {snapshots.rows(record.connection, table, side)} WHERE {used}" for side in (snapshot, met))
            for row in unlike(table, *sides):
                figures = row.noun, f"{row.expected}, as when {entry.step} ran", row.found
                yield Difference(entry.action_id, row.symbol, *figures, row.account, row.name, contradicts=True)


def _in_the_way(record: Record, snapshot: Snapshot) -> Iterator[Difference]:
    """The new underlying's deals that have the ids of deals which the step brought there."""
    entry, arrived = record.entry, among("symbol", (series.symbol for series in record.transfers.created))
    taken = (
        f"SELECT deal_id, account FROM {snapshots.rows(record.connection, DEALS, snapshot)} WHERE deal_id IN"
        f" (SELECT deal_id FROM {record.rows(DEALS, after=True)} WHERE {arrived}) ORDER BY deal_id LIMIT {MOST}"
    )
    for deal_id, account in columnar.fetch(taken):
        figures = "deal", f"the deal that came from {entry.underlying}", "another"
        yield Difference(entry.action_id, snapshot.underlying, *figures, account, deal_id, contradicts=True)
