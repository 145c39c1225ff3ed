"""Finds actions that have ended with their series still suspended, and lets a person resume those series."""

from collections.abc import Iterator
from dataclasses import replace

from sqlalchemy import Connection

from exdate.actions.entries import apply_and_record
from exdate.actions.publication import finish_loose_entries
from exdate.actions.unknown_folders import require_none_in_the_way
from exdate.book import history, journal, listings, live, registry
from exdate.book.database import reading, writing
from exdate.book.history import Decision
from exdate.book.journal import Entry, Role
from exdate.book.progress import Progress
from exdate.book.records import Record
from exdate.domain.series import Status
from exdate.domain.steps import decide
from exdate.domain.steps.situation import Situation
from exdate.domain.timeline import Slot, Step, Verb
from exdate.errors import BadInput
from exdate.home import Home


def stranded(connection: Connection) -> Iterator[Entry]:
    """Yield the last entry of each finished action after which its series are suspended and none of them trades.

    The series are those of the action's share, or those that it moved to another underlying.
    """
    for entry in journal.that_may_strand(connection):
        registration = registry.get(connection, entry.action_id)
        share = registration.new_underlying if entry.new_underlying else registration.underlying
        series = live.snapshot_of(connection, share or "").series
        statuses = {
            listed.status for listed in series if entry.verb is Verb.RESUME or listed.introduced_by == entry.action_id
        }
        if Status.SUSPENDED not in statuses or Status.ACTIVE in statuses:
            continue
        if entry.verb is Verb.RESUME:
            resumptions = [
                entry for entry in journal.in_force(connection, registration.underlying) if entry.verb is Verb.RESUME
            ]
            has_stranded = resumptions[-1:] == [entry]
        else:
            moved, progress = Record(connection, entry).transfers.replaced, Progress.of(connection, registration)
            was_halted = all(old.status is Status.SUSPENDED for old, _ in moved)
            has_stranded = was_halted and bool(progress.finished_at) and progress.applied[-1] == entry
        if has_stranded and decide(_by_hand(connection, entry.action_id)).transfers:
            yield entry


def resume(home: Home, action_id: str, person: str, reason: str) -> list[str]:
    """Resume the series that a finished action has left suspended, and publish that. Returns lines to show."""
    finish_loose_entries(home)
    with reading(home) as connection:
        registration, entries = registry.get(connection, action_id), journal.of_action(connection, action_id)
    require_none_in_the_way(home, registration, len(entries) + 1, Verb.RESUME)
    with writing(home) as connection:
        progress = Progress.of(connection, registry.get(connection, action_id))
        action = progress.registration.action
        if not ((action.suspends or action.moves) and progress.finished_at):
            raise BadInput(
                f"{progress.registration.named} is not finished, or never suspends or moves series, so there is nothing"
                " to resume by hand. A suspension that is under way is lifted by the action's last"
                f" step, or by `exdate revert {action_id}`"
            )
        situation = _by_hand(connection, action_id)
        for entry in journal.unpublished(connection, situation.registration.underlying):
            raise BadInput(
                f"the action {entry.action_id} has not published {entry.step}: let it go on, or revert that step"
            )
        if not (change := decide(situation)).transfers:
            raise BadInput(f"there is nothing to do: {change.summary}")
        summary = apply_and_record(connection, situation, f"{person}: {reason}", Role.BY_HAND)
        history.record(connection, Decision.RESUMED, person, situation.registration, reason=reason, detail=summary)
    return [summary, *finish_loose_entries(home)]


def _by_hand(connection: Connection, action_id: str) -> Situation:
    """Return the situation for a resumption that a person asks for, outside the action's timeline."""
    registration = registry.get(connection, action_id)
    action = registration.action
    if action.moves and registration.new_underlying:
        registration = replace(registration, now_called={action.underlying: registration.new_underlying})
    step = Step(Verb.RESUME, Verb.RESUME, "resume trading", Slot(action.effective_date), clearing=None)
    return Situation(registration, step, listings.of_market(connection), by_hand=True)
