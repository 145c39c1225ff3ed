"""Making one delivery the live book of an underlying that actions concern. The caller owns the transaction.

A book that was cut before a step was published cannot show it, and loading it must not undo the step. If its rows are
the ones that the step was made from, it is carried through that step. If they are not, it is left as it came, and
reconciliation says what is missing.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import Connection

from exdate import columnar
from exdate.actions.entries import repeat_suspensions
from exdate.book import catalogue, deliveries, journal, live, reconciliation, registry, snapshots
from exdate.book.breaks import Difference
from exdate.book.comparing import MOST, unlike
from exdate.book.deliveries import Delivery
from exdate.book.journal import Role
from exdate.book.live import Book
from exdate.book.progress import Progress
from exdate.book.reconciliation.expectation import Expectation, expectation_of
from exdate.book.reconciliation.listed import TERMS, term_differences
from exdate.book.records import Record
from exdate.book.snapshots import Snapshot
from exdate.columnar import among
from exdate.domain.layout import DEALS, POSITIONS
from exdate.domain.series import Origin
from exdate.domain.timeline import SUSPENSION, Verb
from exdate.feeds.deliveries.policy import Policy
from exdate.feeds.deliveries.series_ids import Matched, match


@dataclass(frozen=True)
class Placed:
    differences: list[Difference]
    notes: list[str]


def place(
    connection: Connection, delivery: Delivery, book: Book, delivered: Snapshot, policy: Policy, ids: Iterator[int]
) -> Placed:
    """`book` is the live one. If the policy holds back a book with these differences, the caller rolls back."""
    underlying, day = delivery.underlying, delivery.date
    expectation = expectation_of(connection, book, is_member=not policy.drives_the_market)
    ahead = _entries_ahead(connection, delivery, delivered)
    if not all(policy.catches_up(record, day) for record in ahead):
        ahead = []
    # Where a book that lacked an expected series was taken, the series is still the same when it comes.
    known = book.snapshot.by_symbol | book.expected.by_symbol
    for record in reversed(ahead):
        known |= record.met[underlying].by_symbol
    is_suspended = any(day >= entry.business_date for entry in journal.suspensions(expectation.in_force))
    matched = match(delivered, known, day, ids, policy.naming, in_suspension=is_suspended)
    _excuse(connection, expectation, book, matched, day)

    snapshot, obstacles = _caught_up(matched.snapshot, ahead, day)
    catalogue.add(connection, matched.new)
    placed = replace(book, snapshot=snapshot, date=day, after_entry=journal.newest_id(connection, underlying))
    live.load(connection, [(delivery, placed)])
    notes: list[str] = []
    # A book from before the suspension is suspended like the one before it. In any other, trading is a break.
    if not obstacles and any(record.entry.role is Role.STEP and record.entry.verb in SUSPENSION for record in ahead):
        notes += repeat_suspensions(connection, underlying)
    found = obstacles + reconciliation.differences(
        connection, expectation, live.snapshot_of(connection, underlying), day
    )
    if not policy.holds_back(found):
        caught_up = {record.entry.id for record in ahead}
        reconciliation.settle(connection, expectation, day, found, policy.settings.today(), caught_up)
        if matched.new and policy.drives_the_market and not any(difference.contradicts for difference in found):
            notes += repeat_suspensions(connection, underlying)
    return Placed(found, notes)


def _excuse(connection: Connection, expectation: Expectation, book: Book, matched: Matched, day: date) -> None:
    """What this book is not compared in."""
    expected = expectation.by_id
    # No trading leads from a book to an older one, or to its own correction.
    if day < (book.date or day):
        expectation.excuse_holdings(expected.keys())
    elif day == book.date:
        disputed = {difference.series_id for difference in expectation.disputed}
        listed = {key for key, watched in expected.items() if watched.series.origin is Origin.LISTED}
        expectation.excuse_holdings({key for key in listed if key not in disputed})
    if not expectation.is_member:
        return
    # The clearing house may have made an action that exdate has yet to verify.
    for action in registry.unfinished(connection, expectation.underlying):
        if action.timeline.last_cum_day <= day and Progress.of(connection, action).pending:
            expectation.excuse(matched.sources)
            if action.action.moves and action.underlying == expectation.underlying:
                expectation.excuse(book.snapshot.by_id.keys() - matched.snapshot.by_id.keys())


def _entries_ahead(connection: Connection, delivery: Delivery, delivered: Snapshot) -> list[Record]:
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
        if not is_later or entry.role is Role.VERIFIED or _is_shown(record := Record(connection, entry), delivered):
            break
        ahead.insert(0, record)
    return ahead


def _is_shown(record: Record, delivered: Snapshot) -> bool:
    """Where one series took the symbol that another gave up, only their terms tell them apart."""
    made, listed = record.transfers.seen_from(delivered.underlying), delivered.by_symbol
    if made.retired and not made.created:
        return not any(series.symbol in listed for series in made.retired)
    old_terms = {
        series.symbol: (series.contract_size, series.modifier) for series in record.met[delivered.underlying].series
    }
    found = (listed[series.symbol] for series in made.created if series.symbol in listed)
    return any((series.contract_size, series.modifier) != old_terms.get(series.symbol) for series in found)


def _caught_up(snapshot: Snapshot, ahead: list[Record], day: date) -> tuple[Snapshot, list[Difference]]:
    """As far as it can be, with what sets it apart from the book that the next step was made from."""
    for record in ahead:
        is_source = snapshot.underlying == record.entry.underlying
        if found := list(_unlike_the_rows_met(record, snapshot, day) if is_source else _in_the_way(record, snapshot)):
            return snapshot, found
        snapshot = record.carried(snapshot)
    return snapshot, []


def _unlike_the_rows_met(record: Record, snapshot: Snapshot, day: date) -> Iterator[Difference]:
    entry, transfers, met = record.entry, record.transfers, record.met[snapshot.underlying]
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
        for layout in (layout for layout in (POSITIONS, DEALS) if not snapshot.shares(layout, met)):
            sides = (f"FROM {snapshots.rows(record.connection, layout, side)} WHERE {used}" for side in (snapshot, met))
            for row in unlike(layout, *sides):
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
