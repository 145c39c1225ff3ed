"""Applies a step to the book: writes its journal entry and makes its snapshots live, in the caller's transaction."""

from collections.abc import Iterator, Mapping, Sequence

from sqlalchemy import Connection

from exdate import columnar
from exdate.book import catalogue, changes, journal, listings, live, parts, postings, registry, snapshots
from exdate.book.changes import SnapshotChange
from exdate.book.journal import Notes, Role
from exdate.book.records import Record
from exdate.book.snapshots import Snapshot
from exdate.domain.baskets import as_text
from exdate.domain.change import Change
from exdate.domain.posting import Posting
from exdate.domain.series import Product
from exdate.domain.spelling import counted
from exdate.domain.steps import PROCEDURES, decide
from exdate.domain.steps.situation import Situation
from exdate.domain.tables import DEALS, ORDERS, POSITIONS
from exdate.domain.timeline import SUSPENSION

_SUFFIXES = {Role.REPEAT: "_after_load_{}", Role.BY_HAND: "_by_hand_{}"}


def apply_and_record(connection: Connection, situation: Situation, run_id: str, role: Role = Role.STEP) -> str:
    """Work out the step's change, apply it, and store its entry and postings. Returns a summary with any warnings."""
    change, books_before = decide(situation), live_snapshots(connection, situation)
    effect, snapshot = changes.apply(connection, books_before, change), books_before[situation.listing.underlying]
    due, results = _postings(connection, snapshot, change, situation), [change.summary]
    if effect.renumbering:
        results.append(
            f"{counted(columnar.count(f'FROM {parts.rows(connection, effect.renumbering)}'), 'deal')} renumbered"
        )
    if deleted := _orders_deleted(connection, snapshot, change):
        results.append(f"{counted(deleted, 'order')} deleted")
    if due or change.accrual:
        results.append(counted(len(due), "posting"))
    record = write_entry(connection, situation, change, effect, ", ".join(results), run_id, role, due)
    catalogue.add(connection, change.transfers.created)
    postings.store(connection, record.entry, due)
    record.make_live()
    return "; ".join([", ".join(results), *(f"warning: {warning}" for warning in change.warnings)])


def live_snapshots(connection: Connection, situation: Situation) -> Mapping[str, Snapshot]:
    """Return the live snapshot of each underlying that the step affects."""
    books = live.books_of(connection, situation.registration.underlyings_of(situation.step))
    return {name: book.snapshot for name, book in books.items()}


def write_entry(
    connection: Connection,
    situation: Situation,
    change: Change,
    effect: SnapshotChange,
    summary: str,
    run_id: str,
    role: Role,
    due: Sequence[Posting] = (),
) -> Record:
    """Write the step's journal entry with its transfers and snapshots. The caller makes the snapshots live."""
    registration, step, accrual = situation.registration, situation.step, change.accrual
    holdings = list(map(str, PROCEDURES[step.verb].holdings))
    notes = Notes(summary=summary, untouched=list(change.untouched), warnings=list(change.warnings), holdings=holdings)
    if situation.price is not None and situation.price != situation.cum_price:
        notes["price"] = str(situation.price)
    if due:
        notes["postings_reason"] = due[0].reason
    if change.baskets:
        notes["baskets"] = as_text(change.baskets)
    entry = journal.record(
        connection,
        registration.id,
        revision=registration.revision,
        step=step.id + _SUFFIXES.get(role, "").format(len(journal.of_action(connection, registration.id)) + 1),
        verb=step.verb,
        role=role,
        underlying=situation.listing.underlying,
        new_underlying=registration.destination_of(step),
        terms_hash=registration.action.terms_hash,
        business_date=step.slot.day,
        book_date=situation.listing.book_date,
        run_id=run_id,
        cum_price=situation.cum_price,
        accrued_from=accrual and accrual.start,
        accrued_until=accrual and accrual.end,
        accrual_close=accrual and accrual.close,
        notes=notes,
    )
    return Record.write(connection, entry, change.transfers, effect)


def repeat_suspensions(connection: Connection, underlying: str) -> Iterator[str]:
    """Apply a suspension that is in force to the series and orders that a newly loaded book has brought.

    An entry is written only if there is something to suspend or delete. Yields a line for each entry.
    """
    entries = journal.in_force(connection, underlying)
    for suspension in journal.suspensions(entries)[:1]:
        registration = registry.get(connection, suspension.action_id)
        applied = {entry.step for entry in entries if entry.action_id == registration.id}
        for step in (step for step in registration.timeline.steps if step.verb in SUSPENSION and step.id in applied):
            change = decide(situation := Situation(registration, step, listings.of_market(connection)))
            if change.transfers or _orders_deleted(connection, live.snapshot_of(connection, underlying), change):
                yield f"{registration.id} is in force: {apply_and_record(connection, situation, 'load', Role.REPEAT)}"


def _postings(connection: Connection, snapshot: Snapshot, change: Change, situation: Situation) -> list[Posting]:
    """Return the cash that the step posts: interest on loans, or payments on positions."""
    day = situation.step.slot.day
    if change.accrual:
        lent = {series.symbol: series for series in snapshot.series if series.product is Product.SL}
        return postings.accrue(snapshots.rows(connection, DEALS, snapshot), lent, change.accrual, day)
    return postings.pay(snapshots.rows(connection, POSITIONS, snapshot), snapshot.by_symbol, change.transfers, day)


def _orders_deleted(connection: Connection, snapshot: Snapshot, change: Change) -> int:
    if not (change.delete_orders_on or change.transfers.retired):
        return 0
    return columnar.count(
        f"FROM {snapshots.rows(connection, ORDERS, snapshot)} WHERE {changes.orders_deleted_by(change)}"
    )
