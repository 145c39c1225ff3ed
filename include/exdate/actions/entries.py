"""Changing the book and writing its journal entry, in the caller's transaction."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, select

from exdate.book import changes, fixings, journal, listings, postings, registry, renumbering, stamps, transfers, writes
from exdate.book.bulk import update_statistics
from exdate.book.images import Images
from exdate.book.journal import Entry, Notes, Role
from exdate.book.tables import IMAGE_OF, deals, orders, positions
from exdate.domain.change import Change
from exdate.domain.series import Product
from exdate.domain.steps import PROCEDURES, decide
from exdate.domain.steps.situation import Situation, counted
from exdate.domain.timeline import SUSPENSION, Verb

_MANY_ROWS = 20_000
_SUFFIXES = {Role.REPEAT: "_after_load_{}", Role.BY_HAND: "_by_hand_{}"}


def apply_and_record(connection: Connection, situation: Situation, run_id: str, role: Role = Role.STEP) -> str:
    """Returns a summary."""
    listing, change, day = situation.listing, decide(situation), situation.step.slot.day
    entry, results = open_entry(connection, situation, change, run_id, role), [change.summary]
    with between_images(connection, entry):
        met = {one.id: one for one in listing.series}
        due = postings.pay(connection, Images(connection, entry).live_rows(positions), met, change.transfers, day)
        if renumbered := prepare_the_destination(connection, entry, situation, change):
            results.append(f"{counted(renumbered, 'deal')} renumbered")
        if deleted := changes.apply(connection, listing.underlying, change):
            results.append(f"{counted(deleted, 'order')} deleted")
        if change.accrual:
            lent = {one.id: one for one in listing.series if one.product is Product.SL}
            due += postings.accrue(connection, listing.underlying, lent, change.accrual, day)
        postings.store(connection, entry, due)
        results += [counted(len(due), "posting")] if due or change.accrual else []
    journal.mark(connection, entry, notes=entry.notes | {"summary": ", ".join(results)})
    return "; ".join([", ".join(results), *(f"warning: {warning}" for warning in change.warnings)])


def prepare_the_destination(connection: Connection, entry: Entry, situation: Situation, change: Change) -> int:
    """For a step that takes series to another underlying. Returns the number of deals that need a new id there."""
    if not (destination := situation.destination):
        return 0
    if not destination.series:
        stamps.pass_on(connection, entry, destination.underlying)
    if entry.verb is Verb.RENAME:
        fixings.pass_on(connection, change.transfers.replaced)
    leaving = changes.rows_on(deals, entry.underlying, (old for old, _ in change.transfers.replaced))
    return renumbering.make_room(connection, entry.id, leaving, entry.underlying, destination.underlying)


def open_entry(connection: Connection, situation: Situation, change: Change, run_id: str, role: Role) -> Entry:
    registration, step, accrual = situation.registration, situation.step, change.accrual
    holdings = list(map(str, PROCEDURES[step.verb].holdings))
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
        notes=Notes(
            summary=change.summary, untouched=list(change.untouched), warnings=list(change.warnings), holdings=holdings
        ),
    )
    transfers.store(connection, entry.id, change.transfers)
    return entry


@contextmanager
def between_images(connection: Connection, entry: Entry) -> Iterator[None]:
    images = Images(connection, entry)
    images.take(after=False)
    with writes.counting(connection) as written:
        yield
    images.take(after=True)
    journal.mark(connection, entry, rest_of_book={"written": written})
    if sum(written.values()) > _MANY_ROWS:
        update_statistics(connection, IMAGE_OF.values())


def repeat_suspensions(connection: Connection, underlying: str) -> Iterator[str]:
    """A book may bring series and orders that a suspension in force has not met. Only those get an entry."""
    entries = journal.in_force(connection, underlying)
    for suspension in journal.suspensions(entries)[:1]:
        registration = registry.get(connection, suspension.action_id)
        applied = {entry.step for entry in entries if entry.action_id == registration.id}
        for step in (step for step in registration.timeline.steps if step.verb in SUSPENSION and step.id in applied):
            situation = Situation(registration, step, listings.of_market(connection))
            doomed = select(orders).where(changes.orders_deleted_by(underlying, change := decide(situation)))
            if change.transfers or connection.execute(doomed.limit(1)).first():
                yield f"{registration.id} is in force: {apply_and_record(connection, situation, 'load', Role.REPEAT)}"
