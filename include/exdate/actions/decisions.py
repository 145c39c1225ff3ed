"""A person's decisions about an action: approving or rejecting it, accepting a doubt, and restarting it."""

from exdate.actions.doubts import rehearse
from exdate.actions.step_run import runnable
from exdate.book import acceptances, approvals, failures, history, registry
from exdate.book.acceptances import Acceptance
from exdate.book.database import writing
from exdate.book.history import Decision
from exdate.book.progress import Progress
from exdate.domain.registration import Registration
from exdate.domain.spelling import word
from exdate.errors import BadInput
from exdate.home import Home, schedules
from exdate.home.settings import now
from exdate.reports import bulletin


def decide(
    home: Home, action_id: str, revision: int, approver: str, channel: str, *, approved: bool, reason: str = ""
) -> str:
    """Approve or reject the revision that the approver was shown. Returns a line that reports the result."""
    if not home.settings().approval:
        raise BadInput(f"approval is off: set `approval: true` in {home.settings_file}")
    with writing(home) as connection:
        registration = runnable(connection, action_id)
        if registration.revision != revision:
            raise BadInput(
                f"{registration.named} was amended after {approver} was shown its terms. Review the new terms first"
            )
        if approved and not approvals.of_action(connection, registration).gains_from(approver):
            raise BadInput(
                f"{approver} set the terms of {registration.named} that need approval, so somebody else must approve it"
            )
        decision = Decision.APPROVED if approved else Decision.REJECTED
        history.record(
            connection, decision, approver, registration, reason=reason, detail=f"Answered through: {channel}"
        )
        approval = approvals.of_action(connection, registration)
    bulletin.renew(home, action_id)
    said = f"{action_id} {decision} by {approver} (terms {registration.action.terms_hash[:12]})"
    if approved and not approval.is_given:
        said += f". That does not cover the terms that {approver} set, so it still waits. {approval.who_may_approve}"
    return said


def accept(home: Home, action_id: str, code: str, person: str, reason: str, shown: str | None = None) -> str:
    """Accept a doubt that holds the action, and return a line that says so.

    `shown` is the doubt's `facts` when the person saw it. If they have changed since, nothing is accepted.
    """
    settings = home.settings()
    with writing(home) as connection:
        progress = Progress.of(connection, registration := runnable(connection, action_id))
        held = {raised.code: raised for raised in rehearse(connection, home, progress) if raised.holds}
        if not (doubt := held.get(word(code))):
            others = f". It is held only by {', '.join(raised.label for raised in held.values())}" if held else ""
            raise BadInput(f"{registration.named} is not held by the doubt {code}{others}")
        if not doubt.may_be_accepted:
            raise BadInput(f"no person can accept {doubt}")
        if shown not in (None, doubt.facts):
            raise BadInput(f"the doubt has changed since it was shown, and is now: {doubt.message}")
        if settings.approval and not progress.approval.may_answer_doubts(person):
            raise BadInput(f"{person} set the terms of {registration.named}, so somebody else must accept its doubts")
        acceptances.record(
            connection,
            action_id,
            registration.action.terms_hash,
            Acceptance(doubt.code, doubt.facts, doubt.message, person, reason, now()),
        )
        detail = f"{doubt.code}: {doubt.message}"
        history.record(connection, Decision.DOUBT_ACCEPTED, person, registration, reason=reason, detail=detail)
        again = rehearse(connection, home, Progress.of(connection, registration))
    said = f"{action_id}: {person} accepted {doubt}"
    if any(raised.holds and raised.code == doubt.code for raised in again):
        said += f" It holds until a second person has accepted it too, since {person} set some of the terms."
    return said


def restart(home: Home, action_id: str, person: str) -> Registration:
    """Give an action a new Airflow run, and clear its recorded failures.

    This moves the start of the action's timetable to the present, so Airflow makes a run even if it has lost its own
    history.
    """
    with writing(home) as connection:
        progress = Progress.of(connection, runnable(connection, action_id))
        if progress.finished_at and not progress.failures:
            raise BadInput(f"{progress.registration.named} is finished and published, and needs no run")
        if progress.rejection:
            raise BadInput(
                f"{progress.registration.named} was rejected by {progress.rejection.person}: amend or approve it first"
            )
        registry.mark_restarted(connection, action_id, now())
        failures.forget(connection, action_id)
        history.record(connection, Decision.RESTARTED, person, progress.registration)
        schedules.write(home, registration := registry.get(connection, action_id))
    return registration
