"""Finds the problems with actions that need a person: failures, holdups, doubts, delays and broken files."""

import logging
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import nullcontext
from datetime import date, datetime, timedelta
from functools import partial

from sqlalchemy import Connection

from exdate.actions.action_files import file_problems
from exdate.actions.doubts import REFUSED, rehearse
from exdate.actions.one_market import in_another_market
from exdate.actions.readiness import Need, Readiness, uncleared
from exdate.actions.status import (
    ActionStatus,
    Cause,
    State,
    amended_since_finished,
    failures_of,
    next_steps,
    status_of,
    unfinished,
)
from exdate.book import clearings, failures, registry
from exdate.book.database import reading, writing
from exdate.book.failures import Failure
from exdate.book.journal import Entry
from exdate.book.progress import Progress, StepState
from exdate.domain.calendar import HOW_TO_EXTEND
from exdate.domain.problem import Problem
from exdate.domain.registration import INBOX_DAG
from exdate.domain.timeline import Step
from exdate.errors import cause_of
from exdate.home import Home, suites
from exdate.home.settings import now

log = logging.getLogger(__name__)

_CALENDAR_NOTICE = timedelta(days=60)


def failing_alone(
    what: str, source: Callable[[], Iterable[Problem]], connection: Connection | None = None
) -> list[Problem]:
    """Collect the problems that `source` yields, without letting an error in it hide any other problem.

    If `source` raises, the result has the problems found so far, and a further problem that reports the error.
    """
    problems: list[Problem] = []
    try:
        # On PostgreSQL a failed statement would spoil the rest of the transaction.
        with connection.begin_nested() if connection else nullcontext():
            problems.extend(source())
    except Exception as error:
        log.info("Could not check %s", what, exc_info=True)
        cause = cause_of(error)[:500]
        # A different cause deserves a new alert, but a different request id does not. So drop words with digits.
        key = f"unchecked {what} " + re.sub(r"\S*\d\S*", "", cause)
        problems.append(Problem(key, "failed check", None, f"{what} cannot be checked: {cause}"))
    return problems


def action_problems(home: Home, connection: Connection, untaken: Collection[date] = ()) -> Iterator[Problem]:
    """Yield every problem of the actions and their files.

    `untaken` are the days whose folders still wait in the inbox.
    """
    broken = failing_alone("the action files", lambda: (file_problem(*fault) for fault in file_problems(home)))
    for progress in unfinished(connection):
        action_id = progress.registration.id
        file_messages = [problem.message for problem in broken if problem.action_id == action_id]
        yield from failing_alone(
            action_id, partial(_of_an_action, home, connection, progress, untaken, file_messages), connection
        )
    yield from failing_alone("the amendments", partial(unapproved_amendments, connection, home), connection)
    yield from broken


def unapproved_amendments(connection: Connection, home: Home) -> Iterator[Problem]:
    """Yield a problem for each finished action that has an amendment waiting for approval."""
    for progress in amended_since_finished(connection) if home.settings().approval else ():
        if progress.awaits_approval:
            registration = progress.registration
            message = (
                f"{registration.author} amended it after its last step. Its bulletin keeps the earlier terms until"
                f" the amendment is approved. {progress.approval.who_may_approve}"
            )
            yield Problem(
                f"approval {registration.id} {registration.revision}", "waiting for approval", registration.id, message
            )


def set_up_problems(home: Home, connection: Connection) -> Iterator[Problem]:
    """Yield a problem for each unfinished action of another market, and for each broken expectation suite."""
    for action_id, message in in_another_market(connection, home.settings().rulebook):
        yield Problem(f"market {message}", "broken set-up", action_id, message)
    yield from (Problem(f"suite {fault}", "broken expectation suite", None, fault) for fault in suites.faults(home))


def calendar_problems(home: Home) -> Iterator[Problem]:
    """Report the calendar's end ahead of time, and once more when it has passed."""
    calendar, today = home.calendar(), home.settings().today()
    if (end := calendar.known_until) - today <= _CALENDAR_NOTICE:
        ends = "ended" if end < today else "ends"
        message = (
            f"the calendar of {calendar.market} {ends} on {end}, and exdate takes no book, clearing or action for a"
            f" later day. {HOW_TO_EXTEND}"
        )
        yield Problem(f"calendar {ends} {end}", "calendar ends", None, message)


def _of_an_action(
    home: Home, connection: Connection, progress: Progress, untaken: Collection[date], file_messages: list[str]
) -> Iterator[Problem]:
    """Yield the problems of one action. `file_messages` are the problems already reported for its file."""
    action_id, status = progress.registration.id, status_of(connection, home, progress)
    if status.state is State.DONE:
        return
    # If a step failed because the file is broken, report only the file.
    yield from (
        problem
        for problem in _failed(status, progress)
        if not any(message in problem.message for message in file_messages)
    )
    if status.holdup and status.holdup.alarm_at <= now():
        kind = State.STOPPED if status.state is State.FAILED else status.state
        yield Problem(f"held up {action_id} {status.holdup.alarm_at}", kind, action_id, status.detail)
    yield from _late(connection, home, status, progress, untaken)
    yield from _foreseen_problems(connection, home, progress)


def file_problem(action_id: str, message: str) -> Problem:
    return Problem(f"file {message}", "broken action file", action_id, message)


def stranded_problem(entry: Entry) -> Problem:
    """Return the problem that an action has ended and left its series suspended."""
    which = f"that it moved to {entry.new_underlying}" if entry.new_underlying else f"of {entry.underlying}"
    message = (
        f"the action {entry.action_id} has ended, and no series {which} trades: they were suspended before the action."
        f" If they should trade, `exdate resume {entry.action_id} --reason TEXT`"
    )
    return Problem(f"stranded {entry.id}", "still suspended", entry.action_id, message)


def note_failure(home: Home, failure: Failure) -> list[Problem]:
    """Record a task's final failure in the book, and return the problems to alert people to."""
    with writing(home) as connection:
        registration = registry.get(connection, failure.action_id)
        if registration.ending:
            return []
        failures.record(connection, failure)
        progress = Progress.of(connection, registration)
        problems = list(_failed(status_of(connection, home, progress), progress))
    if failure.message.startswith(str(home.action_file(failure.action_id))):
        return [file_problem(failure.action_id, failure.message)]
    return problems


def note_success(home: Home, action_id: str, task: str) -> None:
    """Clear the recorded failure of a task that has since succeeded."""
    with reading(home) as connection:
        had_failed = any(failure.task == task for failure in failures.of_action(connection, action_id))
    if had_failed:
        with writing(home) as connection:
            failures.forget(connection, action_id, task)


def _failed(status: ActionStatus, progress: Progress) -> Iterator[Problem]:
    action_id, causes = progress.registration.id, failures_of(progress)
    for kind, failure in causes:
        # For an unpublished step, the status is the better message, since it also names the outbox.
        message = status.detail if status.state is State.UNPUBLISHED and len(causes) == 1 else failure
        if kind is not Cause.REJECTED:
            message += f"\nOnce that is mended, use `exdate restart {action_id}`"
        yield Problem(f"failed {action_id} {progress.registration.revision} {failure}", kind, action_id, message)


def _foreseen_problems(connection: Connection, home: Home, progress: Progress) -> Iterator[Problem]:
    """Yield what would stop the action when its day comes: doubts, refusals and a missing approval."""
    registration, settings = progress.registration, home.settings()
    revision_key = f"{registration.id} {registration.revision}"
    for doubt in rehearse(connection, home, progress):
        # Once a step has really been refused, report that failure instead of the forecast.
        if doubt.holds and not (doubt.code == REFUSED and failures_of(progress)):
            kind = "would be refused" if doubt.code == REFUSED else "doubt"
            yield Problem(f"doubt {revision_key} {doubt.code}", kind, registration.id, str(doubt))
    if settings.approval and progress.pending and progress.awaits_approval:
        first = progress.pending[0].slot
        if timedelta(0) < settings.start_of(first) - now() <= timedelta(days=settings.alerts.approval_days_ahead):
            message = f"its next step is on {first}, and it is not approved. {progress.approval.who_may_approve}"
            yield Problem(f"approval {revision_key}", "waiting for approval", registration.id, message)


def rehearsal_problems(connection: Connection, home: Home) -> Iterator[Problem]:
    """Yield what would stop each unfinished action, and the amendments that wait for approval."""
    for progress in unfinished(connection):
        yield from _foreseen_problems(connection, home, progress)
    yield from unapproved_amendments(connection, home)


def _late(
    connection: Connection, home: Home, status: ActionStatus, progress: Progress, untaken: Collection[date]
) -> Iterator[Problem]:
    """Yield a problem for each next step whose clearing is late, or that is itself overdue."""
    registration, settings = progress.registration, home.settings()
    if progress.rejection:
        return
    for step in next_steps(progress):
        if progress.state(step.id) is StepState.FAILED:
            continue
        unmet = {} if progress.entry(step.id) else dict(Readiness(connection, home, registration, step).unmet())
        if Need.DOUBT in unmet:
            continue
        if step.clearing and Need.CLEARING in unmet:
            deadline, need = settings.deadline_of(step.clearing), f"{registration.named} needs it to {step.label}"
            if step.clearing in untaken:
                message = f"the folder of {step.clearing} has come, and {INBOX_DAG} does not take it; {need}"
                yield Problem(f"untaken {step.clearing}", "inbox held up", registration.id, message)
            elif now() >= deadline or (not step.slot.evening and now() >= settings.start_of(step.slot)):
                message = (
                    f"the clearing of {step.clearing} was due by {settings.rulebook.local(deadline)}"
                    f" and has not come for {' and '.join(uncleared(connection, registration, step))}; {need}"
                )
                yield Problem(f"clearing {step.clearing}", "late clearing", registration.id, message)
            continue
        due = max(
            settings.start_of(step.slot), registration.renewed_at, *_prerequisites_met(connection, progress, step)
        )
        # A holdup is reported elsewhere with its cause, so do not also report the step as overdue.
        if not status.holdup and now() >= due + timedelta(seconds=settings.alerts.overdue_after_seconds):
            cause = next(iter(unmet.values()), None) or _why_not_done(status)
            message = f"{step.id} was due on {step.slot} and is not done: {cause}"
            yield Problem(
                f"overdue {registration.id} {registration.revision} {step.id}", "overdue", registration.id, message
            )


def _why_not_done(status: ActionStatus) -> str:
    way_back = f"`exdate restart {status.registration.id}` gives it a run"
    if status.state is State.UNPUBLISHED:
        return f"{status.detail}. {way_back}"
    if status.registration.starts_by_itself:
        return f"Airflow has not got to it. Are its triggerer and workers running? If so, {way_back}"
    return f"it was added after its dates, so it does not start by itself. {way_back}"


def _prerequisites_met(connection: Connection, progress: Progress, step: Step) -> Iterator[datetime]:
    """Yield the times at which the step's clearing came and the steps before it were published.

    The step's deadline counts from the latest of these, so that it is not overdue as soon as it becomes possible.
    """
    for name in progress.registration.underlyings_of(step):
        if step.clearing and (cleared_at := clearings.recorded_at(connection, name, step.clearing)):
            yield cleared_at
    yield from (entry.published_at for entry in progress.applied if entry.step in step.after and entry.published_at)
