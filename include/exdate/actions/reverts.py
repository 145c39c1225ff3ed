"""Ends an action by cancelling, reverting or abandoning it. A step is taken back by a reversing journal entry."""

from dataclasses import replace

from sqlalchemy import Connection

from exdate.actions.publication import outbox_lock, write_out
from exdate.actions.replanning import price_moves, replanning
from exdate.actions.reversal import reverse
from exdate.actions.submissions import write_copies
from exdate.actions.unknown_folders import require_none_in_the_way
from exdate.book import deliveries, failures, history, integrity, journal, live, registry
from exdate.book.agendas import agenda_of
from exdate.book.database import reading, writing
from exdate.book.history import Decision
from exdate.book.journal import Entry, Role
from exdate.book.records import Record
from exdate.book.states import EntryState
from exdate.domain.registration import Ending, Registration
from exdate.domain.series import Origin, Product
from exdate.domain.timeline import SUSPENSION, Verb
from exdate.errors import BadInput
from exdate.home import Home
from exdate.proofs import reconciliation
from exdate.reports import bulletin, outbox

# These steps only change statuses or delete orders. Reversing them works on whatever series there are by then, so they
# do not depend on the order in which actions are reverted.
_ONLY_STATUSES = (*SUSPENSION, Verb.RESUME)


def entries_to_revert(connection: Connection, registration: Registration, *, unpublished: bool) -> list[Entry]:
    """Return the action's entries that are in force, newest first. With `unpublished`, only the unpublished entries."""
    in_force = [entry for entry in journal.of_action(connection, registration.id) if entry.in_force]
    chosen = [entry for entry in in_force if not (unpublished and entry.published_at)]
    if later := [entry for entry in in_force if chosen and entry.id > chosen[0].id and entry not in chosen]:
        raise BadInput(
            f"the unpublished step {chosen[0].step} cannot be taken back by itself, because a later step,"
            f" {later[-1].step}, has been published. Revert the whole action"
        )
    return chosen[::-1]


def extent(registration: Registration, entries: list[Entry]) -> str:
    """Return a token for what a revert would take back, to detect a change after a person was asked to confirm."""
    return " ".join(map(str, (registration.revision, *(entry.id for entry in entries))))


def cancel(home: Home, action_id: str, reason: str, person: str | None = None, shown: str | None = None) -> None:
    """Call off an action that has changed nothing. `shown` is the `extent` that the person confirmed."""
    with writing(home) as connection:
        _require_it_as_shown(shown, registration := registry.get(connection, action_id), [])
        write_copies(home, call_off(connection, home, registration, reason, person), {})
    bulletin.renew(home, action_id)


def call_off(
    connection: Connection, home: Home, registration: Registration, reason: str, person: str | None
) -> list[Registration]:
    """Cancel the action in the caller's transaction, without writing any file.

    Returns the cancelled action, followed by the actions whose figures this changes.
    """
    integrity.require_intact(connection, registration.id)
    if registration.ending:
        raise BadInput(f"{registration.named} is {registration.ending} already")
    if made := entries_to_revert(connection, registration, unpublished=False):
        raise BadInput(
            f"{registration.named} cannot be cancelled, since its step {made[-1].step} has been applied."
            f" `exdate revert {registration.id}` takes that back"
        )
    history.record(connection, Decision.CANCELLED, person, registration, reason=reason)
    return _end(home, connection, replace(registration, ending=Ending.CANCELLED), [], person)


def revert(
    home: Home,
    action_id: str,
    *,
    unpublished: bool = False,
    abandon: bool = False,
    reason: str = "",
    person: str | None = None,
    shown: str | None = None,
) -> list[str]:
    """Take an action's steps back, and end it. Doing so again publishes any reversal that a crash left out.

    With `unpublished`, only the steps that are not published are taken back, and the action can go on. With `abandon`,
    the action ends and the book keeps what it has adjusted and posted. `shown` is as for `cancel`.
    """
    with reading(home) as connection:
        registration, existing = registry.get(connection, action_id), journal.of_action(connection, action_id)
    if not (unpublished or abandon) and any(
        entry.in_force and entry.published_at and entry.verb not in SUSPENSION for entry in existing
    ):
        require_none_in_the_way(home, registration, len(existing) + 1, "revert_")
    ending = None if unpublished else Ending.ABANDONED if abandon else Ending.REVERTED
    with outbox_lock(home, action_id):
        with writing(home) as connection:
            integrity.require_intact(connection, action_id)
            registration = registry.get(connection, action_id)
            if registration.ending and ending not in (None, registration.ending):
                raise BadInput(f"{registration.named} is {registration.ending} already, so it cannot be {ending}")
            _mark_what_is_out(home, connection, action_id)
            entries = entries_to_revert(connection, registration, unpublished=unpublished)
            _require_it_as_shown(shown, registration, entries)
            if ends := bool(ending and not registration.ending):
                _require_no_price_built_on(connection, registration, abandons=abandon)
            lines = _take_back(connection, registration, entries, abandons=abandon)
            if entries or ends:
                decision = Decision(ending or Decision.STEP_TAKEN_BACK)
                history.record(connection, decision, person, registration, reason=reason, detail="; ".join(lines))
            if ends:
                write_copies(home, _end(home, connection, replace(registration, ending=ending), entries, person), {})
            failures.forget(connection, action_id)
            to_publish = [entry for entry in journal.unpublished(connection) if entry.action_id == action_id]
        lines += [f"published {write_out(home, entry)}" for entry in to_publish]
    bulletin.renew(home, action_id)
    return lines


def _require_it_as_shown(shown: str | None, registration: Registration, entries: list[Entry]) -> None:
    if shown not in (None, extent(registration, entries)):
        raise BadInput(f"{registration.named} has changed since you were asked, so nothing was done. Look at it again")


def _end(
    home: Home, connection: Connection, ended: Registration, entries: list[Entry], person: str | None
) -> list[Registration]:
    """Mark the action as ended. Returns it, followed by the actions whose figures this changes."""
    with replanning(connection, home.settings(), person, replace(ended, ending=None)) as replanned:
        registry.mark_ended(connection, ended)
    for name in _underlyings_of(ended, entries):
        reconciliation.forget(connection, name, ended.id)
    failures.forget(connection, ended.id)
    return [ended, *replanned]


def _mark_what_is_out(home: Home, connection: Connection, action_id: str) -> None:
    """Mark as published each entry whose folder was written just before a crash, and so was never marked."""
    for entry in journal.unpublished(connection):
        is_out = entry.action_id == action_id and outbox.is_out(home, entry)
        if is_out and not outbox.files_that_differ(home, record := Record(connection, entry)):
            outbox.keep_record(home, record)
            journal.mark_published(connection, entry, is_announced=False)


def _take_back(
    connection: Connection, registration: Registration, entries: list[Entry], *, abandons: bool
) -> list[str]:
    """Reverse the entries in the given order, and return a line for each.

    A verified step stays in the book. So does a published step of an action that is abandoned, except for a suspension
    that is still in force.
    """
    names = _underlyings_of(registration, entries)
    if not entries:
        return []
    for other in journal.unpublished(connection, *names):
        if other.action_id != registration.id and any(entry.published_at for entry in entries):
            raise BadInput(
                f"{registration.named} cannot be reverted yet: the action {other.action_id} has not published"
                f" {other.step}. Let it go on, or `exdate revert {other.action_id} --unpublished`"
            )
    if not abandons:
        _require_nothing_built_on(connection, entries, names)
    is_suspending = any(entry.action_id == registration.id for entry in journal.suspensions(entries))
    lines = []
    for entry in entries:
        state = EntryState.REVERTED if entry.published_at else EntryState.WITHDRAWN
        if entry.role is Role.VERIFIED:
            lines.append(_forget_verification(connection, entry))
        elif abandons and entry.published_at and not (is_suspending and entry.verb in SUSPENSION):
            state = EntryState.ABANDONED
            lines.append(f"{entry.step} stays in the book")
        else:
            lines.append(reverse(connection, entry))
        journal.move(connection, entry, state)
    for name in names:
        deliveries.try_again(connection, name, "it is to be compared again, after a revert")
    return lines


def _underlyings_of(registration: Registration, entries: list[Entry]) -> list[str]:
    return sorted({registration.underlying, *(name for entry in entries for name in entry.underlyings)})


def _require_nothing_built_on(connection: Connection, entries: list[Entry], names: list[str]) -> None:
    """Raise BadInput if a later step of another action has changed a series that these entries changed."""
    to_revert = [Record(connection, entry) for entry in entries if entry.verb not in _ONLY_STATUSES]
    others = {entry.id: entry for name in names for entry in journal.of_underlying(connection, name) if entry.in_force}
    for _, other in sorted(others.items(), reverse=True):
        record, earlier = Record(connection, other), [made for made in to_revert if made.entry.id < other.id]
        if other.verb in _ONLY_STATUSES:
            # A suspension is recorded by ticker, so it would be lost if a change of ticker were reversed.
            renamed = (made for made in earlier if made.entry.verb is Verb.RENAME and other not in entries)
            shared = {series.id for step in renamed for series in step.transfers.created}
        else:
            shared = {key for made in earlier if other not in entries for key in _touched(made) & _touched(record)}
        if symbols := sorted(record.before[key].symbol for key in shared and shared & record.before.keys()):
            raise BadInput(
                f"the action {entries[0].action_id} cannot be reverted: the action {other.action_id} has changed"
                f" {', '.join(symbols[:3])}{' and more' if len(symbols) > 3 else ''} since. Revert that first"
            )


def _require_no_price_built_on(connection: Connection, target: Registration, *, abandons: bool) -> None:
    """Raise BadInput if another action of the same day was applied at a price that depends on this action.

    That can be so even if the two actions changed no series in common.
    """
    if abandons or target.id not in (agenda := agenda_of(connection, target)).begun:
        return
    for other in (
        registration
        for registration in agenda.day_of(target)[::-1]
        if registration.id != target.id and registration.id in agenda.begun
    ):
        if other.action.method.needs_close and price_moves(connection, other, agenda.without(target.id)):
            raise BadInput(
                f"{target.named} cannot be reverted: {other.named} was applied at a share price that depends on it."
                " Revert that first"
            )


def _touched(record: Record) -> set[int]:
    """Return the ids of the series that an entry changed, or posted interest on."""
    accrued = (
        series.id for series in record.before.values() if series.product is Product.SL and record.entry.accrued_until
    )
    return record.transfers.series_ids.union(accrued)


def _forget_verification(connection: Connection, entry: Entry) -> str:
    """Detach a verified step's series from the action, so that corrected terms can be verified against them.

    The adjustment itself was made by the clearing house, and stays in the book.
    """
    adopted = {listed.id for listed in Record(connection, entry).transfers.created}
    for book in live.books_of(connection, entry.underlyings).values():
        series = book.snapshot.series
        snapshot = book.snapshot.with_series(
            replace(listed, origin=Origin.LISTED, introduced_by=None) if listed.id in adopted else listed
            for listed in series
        )
        live.move(connection, replace(book, snapshot=snapshot), entry)
    return f"{entry.step} stays in the book, as the clearing house made it"
