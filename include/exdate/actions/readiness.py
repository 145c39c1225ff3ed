"""Works out what a step is still waiting for.

Both the sensors and the step itself ask, so marking a sensor as successful in Airflow does not skip the wait.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from functools import cached_property

from sqlalchemy import Connection

from exdate.actions.doubts import holding
from exdate.actions.made_by_clearing import left_behind
from exdate.book import approvals, baskets, clearings, deliveries, journal, live, registry
from exdate.book.agendas import agenda_of
from exdate.book.progress import Progress
from exdate.domain.registration import Registration
from exdate.domain.timeline import ADJUSTING, SUSPENSION, Step
from exdate.errors import Damaged, Refusal, Waiting
from exdate.home import Home
from exdate.home.settings import Settings, now


class Need(StrEnum):
    """Something that a step may wait for. `TURN` means that another action must go first."""

    APPROVAL = "approval"
    DATE = "date"
    CLEARING = "clearing"
    TURN = "turn"
    DOUBT = "doubt"


@dataclass(frozen=True)
class Readiness:
    """Answers whether one step of an action may run now."""

    connection: Connection
    home: Home
    registration: Registration
    step: Step

    @cached_property
    def settings(self) -> Settings:
        return self.home.settings()

    def unmet(self, needs: Iterable[Need] = tuple(Need)) -> Iterator[tuple[Need, str]]:
        """Yield each of these needs that is not met, with a reason. Raises Refusal if the action was rejected."""
        asks = {
            Need.APPROVAL: self._approval,
            Need.DATE: self._date,
            Need.CLEARING: self._clearing,
            Need.TURN: self._turn,
            Need.DOUBT: self._doubt,
        }
        for need in needs:
            try:
                reason = asks[need]()
            except Damaged as damage:
                # Damage holds only this step, so a caller that checks every action can go on to the others.
                reason = str(damage)
            if reason:
                yield need, reason

    def require(self, needs: Iterable[Need] = tuple(Need)) -> None:
        """Raise Waiting for the first of these needs that is not met."""
        for _, reason in self.unmet(needs):
            raise Waiting(reason)

    def _approval(self) -> str | None:
        return missing_approval(self.connection, self.settings, self.registration)

    def _date(self) -> str | None:
        start = self.settings.start_of(self.step.slot)
        return f"waiting for {self.settings.rulebook.local(start)}" if now() < start else None

    def _clearing(self) -> str | None:
        late = uncleared(self.connection, self.registration, self.step)
        whose = f" for {' and '.join(late)}" if self.registration.destination_of(self.step) else ""
        return f"waiting for the clearing of {self.step.clearing}{whose}" if late else None

    def _doubt(self) -> str | None:
        # Doubts hold a step only once its date and its clearing have come. Until then the book may still change, and
        # the rehearsal reports them.
        if self.step.verb in ADJUSTING and not (self._date() or self._clearing()):
            for doubt in holding(
                self.connection, self.home, Progress.of(self.connection, self.registration), self.step
            ):
                accepting = f" To go on as it is: `exdate accept {doubt.action_id} {doubt.code} --reason TEXT`"
                return f"waiting on the doubt {doubt}{accepting if doubt.may_be_accepted else ''}"
        return None

    def _turn(self) -> str | None:
        names = self.registration.underlyings_of(self.step)
        if self.step.verb in ADJUSTING and (reason := self._earlier_action()):
            return reason
        unpublished = journal.unpublished(self.connection, *names)
        for entry in (
            entry
            for entry in unpublished
            if entry.action_id != self.registration.id and self.step.verb not in SUSPENSION
        ):
            if Progress.of(self.connection, registry.get(self.connection, entry.action_id)).failure(entry.step):
                return f"waiting for the action {entry.action_id}, whose {entry.step} has failed and is not published"
        return None

    def _earlier_action(self) -> str | None:
        agenda = agenda_of(self.connection, self.registration)
        for other in agenda.in_order:
            if earlier_steps := list(agenda.steps_ahead(other, self.registration, self.step)):
                progress = Progress.of(self.connection, other)
                if not all(progress.has_passed(step.id) for step in earlier_steps):
                    command = (
                        f"`exdate revert {other.id}`"
                        if progress.applied
                        else f"`exdate cancel {other.id} --reason TEXT`"
                    )
                    hint = f". It was rejected: amend it, or {command}" if progress.rejection else ""
                    shared = (name for name in self.registration.underlyings if name in other.underlyings)
                    return f"waiting for {other.id}, an earlier action on {next(shared, other.underlying)}{hint}"
        return None


def uncleared(connection: Connection, registration: Registration, step: Step) -> list[str]:
    """Return the underlyings whose clearing the step still needs.

    A ticker that has ended, or that is still new, is not waited for, since no book will come for it.
    """

    def is_awaited(name: str, session: date) -> bool:
        book = live.book_of(connection, name)
        is_listed = bool(book.snapshot.series)
        if name in left_behind(connection, registration):
            return False
        if name != registration.underlying:
            return is_listed and deliveries.has_come(connection, name, by=session)
        has_ended = not is_listed and (book.date or any(name in parts for parts in baskets.listed(connection).values()))
        return not has_ended

    if not (session := step.clearing):
        return []
    names = registration.underlyings_of(step)
    return [name for name in names if not clearings.is_cleared(connection, name, session) and is_awaited(name, session)]


def missing_approval(connection: Connection, settings: Settings, registration: Registration) -> str | None:
    """Return why the action waits for approval, or None if it does not. Raises Refusal if it was rejected."""
    approval = approvals.of_action(connection, registration)
    # A rejection stands even if approval is switched off afterwards.
    if approval.rejection:
        raise Refusal(f"{registration.named} was rejected by {approval.rejection.person}")
    return "waiting for a second person's approval" if settings.approval and not approval.is_given else None
