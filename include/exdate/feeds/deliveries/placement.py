"""Checks a delivered book before it is made live, for an underlying that has actions.

A book that was extracted before a step was published cannot show that step, and loading the book must not undo it. If
the book has the same rows that the step started from, the step is replayed onto it. Otherwise the book is left as it
came, and reconciliation reports what is missing.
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
class Candidate:
    """One underlying's delivered snapshot, with the facts that were worked out for the whole folder at once."""

    snapshot: Snapshot
    # The symbols for which the delivery states a status.
    with_status: Collection[str]
    # The same rows with the ids of the live series, if every delivered series is unchanged. Usually this snapshot can
    # be made live as it is.
    unchanged: Snapshot | None


@dataclass(frozen=True)
class Checked:
    """A delivered book that has been compared with what was published. Nothing in the book has changed yet."""

    # The book as it would be live: its series are recognised, and any later steps are replayed onto it.
    book: Book
    matched: Matched
    expectation: Expectation
    differences: list[Difference]
    # The ids of the journal entries that the delivery did not show, and that exdate replays onto it.
    caught_up: set[int]
    # Whether the book may have series or orders to which a current suspension has not been applied.
    needs_suspending: bool


def check(
    connection: Connection, delivery: Delivery, book: Book, candidate: Candidate, policy: Policy, ids: Iterator[int]
) -> Checked:
    """Recognise a delivery's series, replay the steps that it predates, and compare it with what was expected.

    `book` is the underlying's live book, and `ids` supplies the ids of new series.
    """
    underlying, day, delivered = delivery.underlying, delivery.date, candidate.snapshot
    expectation = expectation_of(connection, book, is_member=not policy.drives_the_market)
    later_entries = _later_entries(connection, delivery, delivered, policy.naming)
    if not all(policy.catches_up(record, day) for record in later_entries):
        later_entries = []
    is_suspended = any(day >= entry.business_date for entry in journal.suspensions(expectation.in_force))
    awaited = [] if policy.drives_the_market else _awaited(connection, underlying, day)
    known = _known(connection, expectation, book, later_entries, may_be_adjusted=bool(awaited))
    matched = match(delivered.series, candidate.with_status, known, day, ids, policy.naming, in_suspension=is_suspended)
    _excuse(expectation, book, matched, day, policy)
    # The clearing house may have carried out an action that exdate has yet to verify.
    for action in awaited:
        expectation.excuse(matched.sources)
        if action.action.moves and action.underlying == underlying:
            expectation.excuse(book.snapshot.by_id.keys() - {series.id for series in matched.series})

    recognised = (candidate.unchanged or delivered.pointing(CLOSES, ())).with_series(matched.series)
    snapshot, obstacles = _caught_up(recognised, later_entries, day)
    # A book from before the suspension will be suspended again, so compare it as suspended. In any other book, a series
    # that still trades is a break.
    missed = {record.entry.verb for record in later_entries if record.entry.role is Role.STEP and not obstacles}
    predates_it = not missed.isdisjoint(SUSPENSION)
    compared = _as_suspended(snapshot, expectation) if predates_it else snapshot
    differences = obstacles + reconciliation.differences(connection, policy.calendar, expectation, compared, day)
    brings_more = (
        bool(matched.new) and policy.drives_the_market and not any(difference.contradicts for difference in differences)
    )
    placed = replace(book, snapshot=snapshot, date=day, after_entry=journal.newest_id(connection, underlying))
    caught_up = {record.entry.id for record in later_entries}
    return Checked(placed, matched, expectation, differences, caught_up, predates_it or brings_more)


def _as_suspended(snapshot: Snapshot, expectation: Expectation) -> Snapshot:
    """Return the book as it will be once the current suspension has been applied to it again."""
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
    """Return the unfinished actions that have reached their last cum day and still have steps to verify."""
    due = (action for action in registry.unfinished(connection, underlying) if action.timeline.last_cum_day <= day)
    return [action for action in due if Progress.of(connection, action).pending]


def _known(
    connection: Connection, expectation: Expectation, book: Book, later_entries: list[Record], *, may_be_adjusted: bool
) -> Known:
    """Gather the series against which the delivered series are recognised."""
    underlying = expectation.underlying
    # Include the expected series. If a book was loaded without one of them, that series keeps its identity when it does
    # arrive.
    series = [*book.snapshot.series, *book.expected.series]
    for record in reversed(later_entries):
        series += record.books_before[underlying].series
    known = Known(series, partial(catalogue.get, connection))
    # After an early expiry, a series with an old symbol is listed afresh.
    if not any(entry.verb is Verb.SETTLE for entry in expectation.in_force):
        known = replace(known, former=partial(catalogue.last_with_symbols, connection, underlying))
    unconfirmed = {key for key, expected in expectation.by_id.items() if expected.is_new}
    return known if may_be_adjusted else replace(known, unconfirmed=unconfirmed)


def _excuse(expectation: Expectation, book: Book, matched: Matched, day: date, policy: Policy) -> None:
    """Drop from the expectation whatever this delivery cannot fairly be compared in."""
    expected = expectation.by_id
    # Trading cannot explain the differences between a book and an older book, or its correction of the same day. So
    # holdings are not compared there.
    if day < (book.date or day):
        expectation.excuse_holdings(expected.keys())
    elif day == book.date:
        disputed = {difference.series_id for difference in expectation.disputed}
        listed = {key for key, watched in expected.items() if watched.series.origin is Origin.LISTED}
        expectation.excuse_holdings({key for key in listed if key not in disputed})
    for old, new in matched.changed:
        if (watched := expected.get(old.id)) and not policy.terms_differ(old, new):
            # The series' expiry has moved for a closure, or the system has given a confirmed series another symbol.
            expectation.by_id[old.id] = replace(watched, series=replace(watched.series, expiry=new.expiry))
            expectation.excuse([old.id] if old.symbol != new.symbol and not watched.is_new else [])


def _later_entries(connection: Connection, delivery: Delivery, delivered: Snapshot, naming: Naming) -> list[Record]:
    """Return the journal entries, oldest first, that came after this book was extracted and that it does not show."""
    underlying, day = delivery.underlying, delivery.date
    came_after = deliveries.first_came_after(connection, underlying, day)
    later_entries: list[Record] = []
    for entry in (entry for entry in reversed(journal.of_underlying(connection, underlying)) if entry.in_force):
        is_later = day < entry.business_date or day <= entry.book_date or came_after < entry.id
        # The two steps of a suspension are due together, so a book from before the second is from before the first.
        is_later |= entry.verb is Verb.SUSPEND and any(
            later.entry.verb is Verb.DELETE_ORDERS and later.entry.action_id == entry.action_id
            for later in later_entries
        )
        if (
            not is_later
            or entry.role is Role.VERIFIED
            or _is_shown(record := Record(connection, entry), delivered, day, naming)
        ):
            break
        later_entries.insert(0, record)
    return later_entries


def _is_shown(record: Record, delivered: Snapshot, day: date, naming: Naming) -> bool:
    """Whether the delivered book already shows the result of this journal entry.

    If a new series took the symbol that an old series gave up, only their terms tell the two apart.
    """
    entry, made, listed = record.entry, record.transfers.seen_from(delivered.underlying), delivered.by_symbol
    is_from_after = day > entry.book_date and day >= entry.business_date
    if made.retired and not made.created:
        if entry.verb is Verb.SETTLE and is_from_after:
            return not has_the_positions_settled(record, delivered)
        return not any(series.symbol in listed for series in made.retired)
    if naming is Naming.RESTRIKE and entry.verb is Verb.ADJUST_FUTURES_OPTIONS and not entry.new_underlying:
        # The exchange may list a new strike at any time, so finding a strike that the step created proves nothing by
        # itself.
        old, new = (
            _listed_unchanged(side, listed, with_prices=not is_from_after) for side in (made.retired, made.created)
        )
        return len(new - old) > len(old - new) or (is_from_after and old == new and bool(made.created))
    before = record.books_before[delivered.underlying].by_symbol
    pairs = ((before.get(series.symbol), listed[series.symbol]) for series in made.created if series.symbol in listed)
    return any(
        not old or old.contract_size != new.contract_size or (old.modifier != new.modifier and not new.is_counted)
        for old, new in pairs
    )


def _listed_unchanged(series: list[Series], listed: Mapping[str, Series], *, with_prices: bool) -> set[str]:
    """Return the symbols of those `series` that the delivered book lists with the same figures."""
    return {
        wanted.symbol
        for wanted in series
        if (delivered := listed.get(wanted.symbol))
        and delivered.figures == wanted.figures
        and (delivered.system_id == wanted.system_id or not (delivered.system_id and wanted.system_id))
        and (delivered.fixing_price == wanted.fixing_price or not (with_prices and wanted.product is Product.FUTURE))
    }


def _caught_up(snapshot: Snapshot, later_entries: list[Record], day: date) -> tuple[Snapshot, list[Difference]]:
    """Replay later entries onto a late book. Stop at the first whose inputs differ, and return the differences."""
    for record in later_entries:
        is_source = snapshot.underlying == record.entry.underlying
        if differences := list(
            _differences_from_inputs(record, snapshot, day) if is_source else _clashing_deals(record, snapshot)
        ):
            return snapshot, differences
        snapshot = record.carried(snapshot)
    return snapshot, []


def _differences_from_inputs(record: Record, snapshot: Snapshot, day: date) -> Iterator[Difference]:
    """Yield the differences between a delivered book and the rows that the step started from."""
    entry, transfers, before = record.entry, record.transfers, record.books_before[snapshot.underlying]
    is_same_day = day == entry.book_date
    terms = (*TERMS, "fixing_price") if is_same_day else TERMS
    for old in (before.by_id[series.id] for series in transfers.retired):
        if delivered := snapshot.by_id.get(old.id):
            yield from term_differences(entry.action_id, old, delivered, terms)
        else:
            yield Difference(entry.action_id, old.symbol, "series", "listed", "not listed", contradicts=True)
    if transfers.retired or transfers.mirrored or (entry.accrued_until and is_same_day):
        used = among(
            "symbol",
            {
                series.symbol
                for series in (*before.series, *snapshot.series)
                if series.product in entry.notes["holdings"]
            },
        )
        for table in (table for table in (POSITIONS, DEALS) if not snapshot.shares(table, before)):
            sides = (
                f"FROM {snapshots.rows(record.connection, table, side)} WHERE {used}" for side in (snapshot, before)
            )
            for row in unlike(table, *sides):
                figures = row.noun, f"{row.expected}, as when {entry.step} ran", row.found
                yield Difference(entry.action_id, row.symbol, *figures, row.account, row.name, contradicts=True)


def _clashing_deals(record: Record, snapshot: Snapshot) -> Iterator[Difference]:
    """Yield a difference for each deal of the new underlying that has the id of a deal which the step moved there."""
    entry, arrived = record.entry, among("symbol", (series.symbol for series in record.transfers.created))
    taken = (
        f"SELECT deal_id, account FROM {snapshots.rows(record.connection, DEALS, snapshot)} WHERE deal_id IN"
        f" (SELECT deal_id FROM {record.rows(DEALS, after=True)} WHERE {arrived}) ORDER BY deal_id LIMIT {MOST}"
    )
    for deal_id, account in columnar.fetch(taken):
        figures = "deal", f"the deal that came from {entry.underlying}", "another"
        yield Difference(entry.action_id, snapshot.underlying, *figures, account, deal_id, contradicts=True)
