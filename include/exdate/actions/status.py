"""Where each action stands, in a word and a sentence."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from sqlalchemy import Connection

from exdate.actions.readiness import Need, Readiness
from exdate.book import failures, journal, registry
from exdate.book.progress import Progress, StepState
from exdate.domain.registration import Registration
from exdate.domain.timeline import Step
from exdate.home.settings import Settings, now


class State(StrEnum):
    SCHEDULED = "scheduled"
    WAITING = "waiting"
    DUE = "due"
    FAILED = "failed"
    DONE = "done"
    REVERTED = "reverted"
    ABANDONED = "abandoned"


class Cause(StrEnum):
    GATE = "failed gate"
    STEP = "failed step"
    REJECTED = "rejected"


@dataclass(frozen=True)
class ActionStatus:
    registration: Registration
    state: State
    detail: str = ""


def overview(connection: Connection, settings: Settings) -> list[ActionStatus]:
    return [
        ActionStatus(one, State.DONE) if is_done else status_of(connection, settings, Progress.of(connection, one))
        for one, is_done in _registered(connection)
    ]


def unfinished(connection: Connection) -> list[Progress]:
    return [Progress.of(connection, one) for one, is_done in _registered(connection) if not (is_done or one.reverted)]


def _registered(connection: Connection) -> Iterator[tuple[Registration, bool]]:
    """Finished actions cost no query of their own, so years of them stay cheap."""
    published = journal.published_steps(connection, before=now())
    unsettled = {entry.action_id for entry in journal.unpublished(connection)} | failures.action_ids(connection)
    for one in registry.everything(connection):
        yield one, one.id not in unsettled and {step.id for step in one.timeline.steps} <= published[one.id]


def status_of(connection: Connection, settings: Settings, progress: Progress) -> ActionStatus:
    registration = progress.registration
    if registration.reverted:
        return ActionStatus(registration, State.ABANDONED if registration.abandoned else State.REVERTED)
    for _, message in failures_of(progress):
        return ActionStatus(registration, State.FAILED, message)
    if not (steps := next_steps(progress)):
        return ActionStatus(registration, State.DONE)
    step = steps[0]
    unmet = {} if progress.entry(step.id) else dict(Readiness(connection, settings, registration, step).unmet())
    if not unmet:
        hint = "" if registration.starts_by_itself else f". It does not start by itself: `exdate run {registration.id}`"
        return ActionStatus(registration, State.DUE, f"{step.label} is due{hint}")
    need, reason = next(iter(unmet.items()))
    return ActionStatus(
        registration, State.SCHEDULED if need is Need.DATE else State.WAITING, f"{step.label}: {reason}"
    )


def failures_of(progress: Progress) -> list[tuple[Cause, str]]:
    if progress.approval and not progress.approval.approved:
        return [(Cause.REJECTED, f"rejected by {progress.approval.approver}")]
    steps = [step.id for step in progress.registration.timeline.steps]
    steps += [entry.step for entry in progress.applied if entry.step not in steps]
    failed = [
        (Cause.GATE if progress.failed_gate(step) else Cause.STEP, f"{step}: {progress.failure(step)}")
        for step in steps
        if progress.state(step) is StepState.FAILED
    ]
    return failed + [(Cause.STEP, f"{one.task}: {one.message}") for one in progress.failures if not one.step]


def next_steps(progress: Progress) -> list[Step]:
    """The unfinished steps that no other unfinished step comes before."""
    unfinished = [
        step for step in progress.registration.timeline.steps if progress.state(step.id) is not StepState.PUBLISHED
    ]
    return [step for step in unfinished if not any(other.id in step.after for other in unfinished)]
