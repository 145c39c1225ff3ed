"""An action that has ended with its series still suspended, and a person's way to resume them."""

from collections.abc import Iterator
from dataclasses import replace

from sqlalchemy import Connection, func, select

from exdate.actions.entries import apply_and_record
from exdate.actions.publication import finish_loose_entries
from exdate.book import journal, listings, registry
from exdate.book.database import writing
from exdate.book.images import Images
from exdate.book.journal import Entry, Role
from exdate.book.progress import Progress
from exdate.book.tables import series
from exdate.domain.series import Status
from exdate.domain.steps import decide
from exdate.domain.steps.situation import Situation
from exdate.domain.timeline import Slot, Step, Verb
from exdate.errors import BadInput
from exdate.home import Home


def stranded(connection: Connection) -> Iterator[Entry]:
    """The last entries of actions that have ended with nothing trading: on their share, or of what they moved."""
    suspended, active = (func.count().filter(series.c.status == status) for status in (Status.SUSPENDED, Status.ACTIVE))
    underlyings, makers = (
        connection.scalars(select(key).where(~series.c.retired).group_by(key).having(suspended > 0, active == 0)).all()
        for key in (series.c.underlying, series.c.introduced_by)
    )
    for underlying in underlyings:
        entries = journal.in_force(connection, underlying)
        last = next((one for one in reversed(entries) if one.verb is Verb.RESUME), None)
        if last and not Images(connection, last).transfers and decide(_by_hand(connection, last.action_id)).transfers:
            yield last
    for action_id in filter(None, makers):
        progress = Progress.of(connection, registry.get(connection, action_id))
        if progress.registration.action.moves and progress.finished_at:
            moved = Images(connection, last := progress.applied[-1]).transfers.replaced
            was_halted = moved and all(old.status is Status.SUSPENDED for old, _ in moved)
            if was_halted and decide(_by_hand(connection, action_id)).transfers:
                yield last


def resume(home: Home, action_id: str, person: str, reason: str) -> list[str]:
    finish_loose_entries(home)
    with writing(home) as connection:
        progress = Progress.of(connection, registry.get(connection, action_id))
        action = progress.registration.action
        if not ((action.suspends or action.moves) and progress.finished_at):
            raise BadInput(
                f"{action_id} has not ended with a resumption. A suspension that is under way is lifted by its own last"
                f" step, or by `exdate revert {action_id}`"
            )
        situation = _by_hand(connection, action_id)
        for entry in journal.unpublished(connection, situation.registration.underlying):
            raise BadInput(f"{entry.action_id} has not published {entry.step}: let it go on, or revert that step")
        if not (change := decide(situation)).transfers:
            raise BadInput(f"there is nothing to do: {change.summary}")
        summary = apply_and_record(connection, situation, f"{person}: {reason}", Role.BY_HAND)
    return [summary, *finish_loose_entries(home)]


def _by_hand(connection: Connection, action_id: str) -> Situation:
    registration = registry.get(connection, action_id)
    action = registration.action
    if action.moves and registration.new_underlying:
        registration = replace(registration, now_called={action.underlying: registration.new_underlying})
    step = Step(Verb.RESUME, Verb.RESUME, "resume trading", Slot(action.effective_date), clearing=None)
    return Situation(registration, step, listings.of_market(connection), by_hand=True)
