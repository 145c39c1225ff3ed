"""A person's decisions: approving an action, accepting a doubt as it stands now, and asking for a new run."""

from exdate.actions.doubts import Doubt, rehearse
from exdate.actions.step_run import runnable
from exdate.book import acceptances, approvals, failures, interventions, registry
from exdate.book.acceptances import Acceptance
from exdate.book.approvals import Approval
from exdate.book.database import writing
from exdate.book.progress import Progress
from exdate.domain.registration import Registration
from exdate.domain.spelling import word
from exdate.errors import BadInput
from exdate.home import Home, schedules
from exdate.home.settings import now


def decide(home: Home, action_id: str, revision: int, approver: str, channel: str, *, approved: bool) -> str:
    """`revision` is the one that the approver was shown."""
    if not home.settings().approval:
        raise BadInput(f"approval is off: set `approval: true` in {home.settings_file}")
    with writing(home) as connection:
        registration = runnable(connection, action_id)
        if registration.revision != revision:
            raise BadInput(f"{action_id} was amended after {approver} was shown its terms")
        if approved and approver.casefold() == registration.author.casefold():
            raise BadInput(f"{approver} added {action_id}, so somebody else must approve it")
        approvals.record(connection, registration, Approval(approver, approved, channel, now()))
    decision = "approved" if approved else "rejected"
    return f"{action_id} {decision} by {approver} (terms {registration.action.terms_hash[:12]})"


def accept(home: Home, action_id: str, code: str, person: str, reason: str, shown: str | None = None) -> Doubt:
    """`shown` are the facts that the person saw, where they saw them a while ago."""
    settings = home.settings()
    with writing(home) as connection:
        registration = runnable(connection, action_id)
        held = {
            raised.code: raised
            for raised in rehearse(connection, home, Progress.of(connection, registration))
            if raised.holds
        }
        if not (doubt := held.get(word(code))):
            raise BadInput(f"no doubt {code} holds {action_id}" + (f", only {', '.join(held)}" if held else ""))
        if not doubt.may_be_accepted:
            raise BadInput(f"no person can accept {doubt}")
        if shown not in (None, doubt.facts):
            raise BadInput(f"the doubt has changed since it was shown, and is now: {doubt.message}")
        if settings.approval and person.casefold() == registration.author.casefold():
            raise BadInput(f"{person} added {action_id}, so somebody else must accept its doubts")
        acceptances.record(
            connection,
            action_id,
            registration.action.terms_hash,
            Acceptance(doubt.code, doubt.facts, doubt.message, person, reason, now()),
        )
    return doubt


def restart(home: Home, action_id: str, person: str) -> Registration:
    """It moves the start of the action's timetable to now, so any Airflow makes the run, whatever it has forgotten."""
    with writing(home) as connection:
        progress = Progress.of(connection, runnable(connection, action_id))
        if progress.finished_at and not progress.failures:
            raise BadInput(f"{action_id} is finished and published, and needs no run")
        if progress.rejection:
            raise BadInput(f"{action_id} was rejected by {progress.rejection.approver}: amend or approve it first")
        registry.mark_restarted(connection, action_id, now())
        failures.forget(connection, action_id)
        interventions.record(connection, person, "restarted it", action_id)
        schedules.write(home, registration := registry.get(connection, action_id))
    return registration
