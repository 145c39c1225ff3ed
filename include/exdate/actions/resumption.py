"""An action that has ended with its underlying still suspended, and a person's way to resume it."""

from collections.abc import Iterator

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
from exdate.domain.timeline import Verb
from exdate.errors import BadInput
from exdate.home import Home


def stranded(connection: Connection) -> Iterator[Entry]:
    """The resumptions that resumed nothing, on underlyings of which nothing trades."""
    with_status = select(series.c.underlying).where(~series.c.retired).group_by(series.c.underlying)
    suspended, active = (func.count().filter(series.c.status == status) for status in (Status.SUSPENDED, Status.ACTIVE))
    for underlying in connection.scalars(with_status.having(suspended > 0, active == 0)).all():
        entries = journal.in_force(connection, underlying)
        last = next((one for one in reversed(entries) if one.verb is Verb.RESUME), None)
        if last and not Images(connection, last).transfers and decide(_by_hand(connection, last.action_id)).transfers:
            yield last


def resume(home: Home, action_id: str, person: str, reason: str) -> list[str]:
    finish_loose_entries(home)
    with writing(home) as connection:
        progress = Progress.of(connection, registry.get(connection, action_id))
        if not (progress.registration.action.suspends and progress.finished_at):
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
    return Situation(registration, registration.timeline.steps[-1], listings.of_market(connection), by_hand=True)
