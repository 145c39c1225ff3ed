"""Works out the status of each action: a state, and a sentence that explains it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from enum import StrEnum

from sqlalchemy import Connection

from exdate.actions import holdups
from exdate.actions.holdups import Holdup
from exdate.actions.readiness import Need, Readiness
from exdate.book import failures, journal, registry
from exdate.book.history import Event
from exdate.book.progress import Progress, StepState
from exdate.book.states import EntryState
from exdate.domain.registration import Registration
from exdate.domain.timeline import Step
from exdate.home import Home
from exdate.home.settings import now

# Checking and publishing a step takes less than this, even on the largest book.
_UNDER_WAY = timedelta(minutes=3)


class State(StrEnum):
    SCHEDULED = "scheduled"
    WAITING = "waiting"
    DUE = "due"
    RUNNING = "running"
    RETRYING = "retrying"
    STOPPED = "stopped"
    UNPUBLISHED = "applied, not published"
    FAILED = "failed"
    DONE = "done"
    CANCELLED = "cancelled"
    REVERTED = "reverted"
    ABANDONED = "abandoned"


class Cause(StrEnum):
    """The kind of failure that has stopped an action."""

    GATE = "failed gate"
    STEP = "failed step"
    REJECTED = "rejected"


@dataclass(frozen=True)
class ActionStatus:
    registration: Registration
    state: State
    detail: str = ""
    # The holdup that `detail` describes, if any.
    holdup: Holdup | None = None


def overview(connection: Connection, home: Home) -> list[ActionStatus]:
    """Return the status of every registered action."""
    return [
        ActionStatus(registration, State.DONE)
        if is_done
        else status_of(connection, home, Progress.of(connection, registration))
        for registration, is_done in _registered(connection)
    ]


def unfinished(connection: Connection) -> list[Progress]:
    """Return the progress of each action that is neither finished nor cancelled, reverted or abandoned."""
    return [
        Progress.of(connection, registration)
        for registration, is_done in _registered(connection)
        if not (is_done or registration.ending)
    ]


def amended_since_finished(connection: Connection) -> list[Progress]:
    """Return the progress of each finished action whose terms have changed since its last step."""
    used = journal.last_revisions(connection)
    return [
        Progress.of(connection, registration)
        for registration, is_done in _registered(connection)
        if is_done and registration.revision > used[registration.id]
    ]


def _registered(connection: Connection) -> Iterator[tuple[Registration, bool]]:
    """Yield every action, and whether it is finished. No query is made per action, so years of them stay cheap."""
    published = journal.published_steps(connection, before=now())
    unsettled = {entry.action_id for entry in journal.unpublished(connection)} | failures.action_ids(connection)
    for registration in registry.everything(connection):
        yield (
            registration,
            registration.id not in unsettled
            and {step.id for step in registration.timeline.steps} <= published[registration.id],
        )


def status_of(connection: Connection, home: Home, progress: Progress) -> ActionStatus:
    registration = progress.registration
    if status := _unpublished(home, progress):
        return status
    if registration.ending:
        said = [_as_decided(event) for event in progress.events if event.decision == registration.ending.value]
        return ActionStatus(registration, State(registration.ending), said[-1] if said else "")
    stop = holdups.stop_of(home, registration)
    for _, message in failures_of(progress):
        return ActionStatus(registration, State.FAILED, f"{message}. Also, {stop.cause}" if stop else message, stop)
    if not (steps := next_steps(progress)):
        return ActionStatus(registration, State.DONE)
    step = steps[0]
    if stop:
        return ActionStatus(
            registration, State.STOPPED, f"nothing will {step.label} on {step.slot}: {stop.cause}", stop
        )
    for faulty in steps:
        if fault := holdups.fault_of(home, registration, faulty.id):
            return ActionStatus(registration, State.RETRYING, f"{faulty.label}: {fault.cause}", fault)
    unmet = {} if progress.entry(step.id) else dict(Readiness(connection, home, registration, step).unmet())
    if not unmet:
        hint = "" if registration.starts_by_itself else f". It does not start by itself: `exdate run {registration.id}`"
        return ActionStatus(registration, State.DUE, f"{step.label} is due{hint}")
    need, reason = next(iter(unmet.items()))
    return ActionStatus(
        registration, State.SCHEDULED if need is Need.DATE else State.WAITING, f"{step.label}: {reason}"
    )


def _unpublished(home: Home, progress: Progress) -> ActionStatus | None:
    """Return the action's status if it has a step that is applied but not yet published, and else None.

    A step that failed its gate is left out, since it will never be published and is reported as a failure.
    """
    registration = progress.registration
    for entry in progress.entries:
        if entry.state is EntryState.APPLIED and not progress.failed_gate(entry.step):
            failure, holdup = progress.failure(entry.step), holdups.stop_of(home, registration)
            holdup = holdup or (None if failure else holdups.fault_of(home, registration, entry.step))
            causes = ". Also, ".join(filter(None, (failure, holdup.cause if holdup else None)))
            settings = home.settings()
            patience = min(_UNDER_WAY, timedelta(seconds=settings.alerts.overdue_after_seconds))
            if (
                entry.is_in_timeline
                and not causes
                and now() < max(entry.recorded_at, registration.renewed_at) + patience
            ):
                return ActionStatus(registration, State.RUNNING, f"{entry.step} is being checked and published")
            outbox = settings.storage.outbox or home.outbox
            detail = f"{entry.step} is {State.UNPUBLISHED} to {outbox}: {causes or 'no error is known'}"
            return ActionStatus(registration, State.UNPUBLISHED, detail, holdup)
    return None


def failures_of(progress: Progress) -> list[tuple[Cause, str]]:
    """Return the action's rejection, or else each of its failed steps and tasks, with a message."""
    if progress.rejection:
        return [(Cause.REJECTED, _as_decided(progress.rejection))]
    steps = [step.id for step in progress.registration.timeline.steps]
    steps += [entry.step for entry in progress.applied if entry.step not in steps]
    failed = [
        (Cause.GATE if progress.failed_gate(step) else Cause.STEP, f"{step}: {progress.failure(step)}")
        for step in steps
        if progress.state(step) is StepState.FAILED
    ]
    return failed + [
        (Cause.STEP, f"{failure.task}: {failure.message}") for failure in progress.failures if not failure.step
    ]


def _as_decided(event: Event) -> str:
    return f"{event.decision} by {event.person}" + (f": {event.reason}" if event.reason else "")


def next_steps(progress: Progress) -> list[Step]:
    """Return the unfinished steps that do not wait for another unfinished step."""
    unfinished = [
        step for step in progress.registration.timeline.steps if progress.state(step.id) is not StepState.PUBLISHED
    ]
    return [step for step in unfinished if not any(other.id in step.after for other in unfinished)]
