"""How far an action has got, according to the book. Airflow's task states are never relied on for this."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from functools import cached_property

from sqlalchemy import Connection

from exdate.book import failures, history, journal, verdicts
from exdate.book.approvals import Approval
from exdate.book.database import until_written
from exdate.book.failures import Failure
from exdate.book.history import Decision, Event
from exdate.book.journal import Entry, Role
from exdate.book.states import EntryState
from exdate.book.verdicts import Verdict
from exdate.domain.registration import Registration
from exdate.domain.timeline import Step


class StepState(StrEnum):
    PENDING = "pending"
    APPLIED = "applied"
    CHECKED = "checked"
    PUBLISHED = "published"
    FAILED = "failed"
    # The steps of an action that has been ended.
    NOT_RUN = "not run"
    REVERTED = "reverted"
    LEFT = "left in the book"


@dataclass(frozen=True)
class Progress:
    """Everything that the book has recorded about one action, and the state of each step that follows from it."""

    registration: Registration
    entries: list[Entry]
    verdicts: list[Verdict]
    failures: list[Failure]
    events: list[Event]

    @classmethod
    def of(cls, connection: Connection, registration: Registration) -> "Progress":
        def read() -> tuple[list[Entry], list[Verdict], list[Failure], list[Event]]:
            return (
                journal.of_action(connection, registration.id),
                verdicts.of_action(connection, registration.id),
                failures.of_action(connection, registration.id),
                history.of_action(connection, registration.id),
            )

        key = "progress", registration.id, registration.revision, registration.action.terms_hash
        return cls(registration, *until_written(connection, key, read))

    @property
    def applied(self) -> list[Entry]:
        """The action's entries that are in force, whether or not they are published."""
        return [entry for entry in self.entries if entry.in_force]

    @property
    def in_the_book(self) -> list[Entry]:
        """The entries whose effect is in the book: those in force, and those left when the action was abandoned."""
        return [entry for entry in self._since_added if entry.is_in_the_book]

    @property
    def pending(self) -> list[Step]:
        """The steps of the timeline that have not been applied."""
        return [step for step in self.registration.timeline.steps if not self.entry(step.id)]

    @property
    def finished_at(self) -> datetime | None:
        """When the last step was published, or None while any step is pending or unpublished."""
        published = [entry.published_at for entry in self.applied if entry.published_at]
        return None if self.pending or len(published) < len(self.applied) else max(published)

    @cached_property
    def approval(self) -> Approval:
        return Approval.after(self.events, self.registration.revision)

    @property
    def rejection(self) -> Event | None:
        """The rejection that stops the action. Rejecting the amendment of a finished action stops nothing."""
        return self.approval.rejection if self.pending else None

    @property
    def lacks_approval(self) -> bool:
        """Whether the terms are unapproved, and a step is still to come or they were amended after the last step."""
        is_amended = all(entry.revision < self.registration.revision for entry in self.applied)
        return not self.registration.ending and bool(self.pending or is_amended) and not self.approval.is_given

    @property
    def awaits_approval(self) -> bool:
        """Whether an approver still has to answer. This assumes that the home requires approval."""
        return self.lacks_approval and not self.approval.rejection

    @property
    def is_started(self) -> bool:
        """Whether the action has been set going.

        An action starts by itself, unless it was added after its dates. Then a person has to start it, and may never do
        so.
        """
        started = (event.revision or 0 for event in self.events if event.decision is Decision.STARTED)
        is_asked = max(started, default=0) >= self.approval.first_revision
        return self.registration.starts_by_itself or bool(self.applied) or is_asked

    @property
    def is_open(self) -> bool:
        """Whether the action has neither finished nor been ended by a person."""
        return not self.registration.ending and not self.finished_at

    def entry(self, step_id: str) -> Entry | None:
        return next((entry for entry in self.applied if entry.step == step_id), None)

    def gate_before(self, step_id: str) -> Verdict | None:
        """Return the latest verdict of the gate before the step, for the revision that the step was or will be made
        under.
        """
        entry = self.entry(step_id)
        revision = entry.revision if entry else self.registration.revision
        newest_first = (
            verdict
            for verdict in reversed(self.verdicts)
            if (verdict.step, verdict.entry_id, verdict.revision) == (step_id, None, revision)
        )
        return next(newest_first, None)

    def gate_after(self, step_id: str) -> Verdict | None:
        """Return the latest verdict of the gate after the step, if the step has been applied and checked."""
        entry = self.entry(step_id)
        return next((verdict for verdict in reversed(self.verdicts) if entry and verdict.entry_id == entry.id), None)

    def has_passed(self, step_id: str) -> bool:
        """Return whether the step has passed the gate after it. A step that was only verified needs no gate."""
        entry, verdict = self.entry(step_id), self.gate_after(step_id)
        return bool(entry and entry.role is Role.VERIFIED) or bool(verdict and verdict.passed)

    def failed_gate(self, step_id: str) -> Verdict | None:
        verdict = self.gate_after(step_id) if self.entry(step_id) else self.gate_before(step_id)
        return verdict if verdict and not verdict.passed else None

    def failure(self, step_id: str) -> str | None:
        """Return why the step has failed, at a gate or in a task, or None if it has not."""
        if verdict := self.failed_gate(step_id):
            return f"the gate {'after' if verdict.entry_id else 'before'} it {verdict.summary}"
        return next((failure.message for failure in self.failures if failure.step == step_id), None)

    def state(self, step_id: str) -> StepState:
        if self.registration.ending:
            newest_first = (
                entry for entry in reversed(self._since_added) if entry.step == step_id and not entry.reverses
            )
            if not (last := next(newest_first, None)):
                return StepState.NOT_RUN
            return StepState.LEFT if last.state is EntryState.ABANDONED else StepState.REVERTED
        entry = self.entry(step_id)
        if entry and entry.published_at:
            return StepState.PUBLISHED
        if self.failure(step_id):
            return StepState.FAILED
        if entry is None:
            return StepState.PENDING
        return StepState.CHECKED if self.has_passed(step_id) else StepState.APPLIED

    @property
    def _since_added(self) -> list[Entry]:
        """The entries made since the action was last added. An ended action may be added again under its old id."""
        return [entry for entry in self.entries if entry.revision >= self.approval.first_revision]
