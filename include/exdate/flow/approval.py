"""Asks a second person to approve an action, through Airflow's human-in-the-loop operator."""

from contextlib import suppress
from typing import TYPE_CHECKING, Any

from airflow.providers.standard.operators.hitl import HITLOperator
from airflow.sdk import Context, Param
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from exdate.domain.registration import DAG_PREFIX, Registration
from exdate.domain.spelling import LONGEST_REASON, read_reason
from exdate.errors import BadInput, Refusal
from exdate.flow import internals
from exdate.flow.hosting import current_home, desk_path
from exdate.flow.operators import ActionTask

if TYPE_CHECKING:
    from sqlalchemy import Connection

    from exdate.actions.step_run import StepRun
    from exdate.home import Home

TASK_ID = "request_approval"
APPROVE, REJECT = "Approve", "Reject"
REASON = "reason"


def reason_field() -> Param:
    help_text = "If you reject the action, say why, for the record."
    return Param(
        None, type=["null", "string"], title="Reason", description=help_text, source="task", maxLength=LONGEST_REASON
    )


class RequestApproval(ActionTask, HITLOperator):
    """The task that asks for approval in Airflow.

    It only collects the answer. The answer is stored in the book, where every step that writes checks it.
    """

    prefix = TASK_ID
    # The body holds users' text, which must not be run as a template.
    template_fields = ()

    def work(self, run: "StepRun") -> str:
        return run.approval()

    def wait(self, run: "StepRun", context: Context) -> None:
        """Open the request in Airflow, and wait for a person to answer it."""
        from exdate.actions.approval_request import approval_request
        from exdate.actions.doubts import rehearse
        from exdate.book import approvals, registry
        from exdate.book.database import reading, writing
        from exdate.reports.outcome import outcome_of

        with reading(run.home) as connection:
            registration = registry.get(connection, run.action_id)
            outcome = outcome_of(connection, registration)
            doubts = rehearse(connection, run.home, outcome.progress)
            self.body = approval_request(outcome, doubts, *_against_the_source(connection, registration))
        # If a retry finds no record of the first request, an earlier release may have made that request about any
        # revision. Revision 1 is then assumed.
        asking_about = registration.revision if context["ti"].try_number == 1 else 1
        with writing(run.home) as connection:
            shown = approvals.first_asked(connection, run.action_id, run.run_id, asking_about)
        if shown != registration.revision:
            # Airflow keeps a task's first subject and body, so this one cannot show the new terms.
            stale = (
                f"This run's request shows revision {shown}, and the action is now at revision {registration.revision}"
            )
            if registration.starts_by_itself:
                raise AirflowSkipException(f"{stale}. Its new run asks again.")
            raise AirflowFailException(
                f"{stale}. Trigger a new run, which asks again, or `exdate approve {run.action_id}`"
            )
        self.subject = f"Approve {registration.id}: {registration.action.title}, revision {registration.revision}"
        # The answer applies to this revision, even if the action is amended before the answer comes.
        with internals.resuming_with(revision=registration.revision):
            HITLOperator.execute(self, context)

    def execute_complete(self, context: Context, event: dict[str, Any], revision: int = 0) -> None:
        """Record the answer in the book. Then ask again if the action still needs approval."""
        from exdate.actions.decisions import decide
        from exdate.actions.step_run import StepRun

        run = StepRun(current_home(), self.action_id, self.step_id, context["run_id"])
        if run.registration().revision != revision and run.registration().starts_by_itself:
            raise AirflowSkipException("The action was amended, and its new run asks again.")
        # `exdate approve` wakes the task with no user: its decision is in the book already.
        if user := event.get("responded_by_user"):
            approved, reason = event["chosen_options"] == [APPROVE], ""
            # Airflow cannot require a reason for rejections only, so a rejection must count even without a reason.
            with suppress(ValueError):
                reason = read_reason(str((event.get("params_input") or {}).get(REASON) or "")[:LONGEST_REASON])
            try:
                said = decide(
                    run.home, run.action_id, revision, user["name"], "airflow", approved=approved, reason=reason
                )
                self.log.info("%s", said)
            except (BadInput, Refusal) as refusal:
                self.log.warning("The answer does not count: %s", refusal)
        self.execute(context)


def settle_requests(home: "Home") -> None:
    """Update Airflow's open requests for approval, after a decision on the desk or at a terminal.

    A request is answered if the book has its answer, and withdrawn if its action has been amended or ended.
    """
    from exdate.book import approvals, registry
    from exdate.book.database import reading

    for dag_id, run_id in internals.open_requests(TASK_ID):
        with reading(home) as connection:
            if not (
                dag_id.startswith(DAG_PREFIX)
                and (current := registry.find(connection, dag_id.removeprefix(DAG_PREFIX)))
            ):
                continue
            shown, approval = (
                approvals.revision_asked(connection, current.id, run_id),
                approvals.of_action(connection, current),
            )
        if current.ending or shown not in (None, current.revision):
            internals.close_request(dag_id, run_id, TASK_ID, None)
        elif approval.is_given or approval.rejection:
            internals.close_request(dag_id, run_id, TASK_ID, APPROVE if approval.is_given else REJECT)


def _against_the_source(connection: "Connection", registration: Registration) -> list[str]:
    """Return the request's paragraphs on the announcement: a link, the terms typed by hand, and any warnings."""
    from exdate.book import sources
    from exdate.drafting.marking import origins
    from exdate.reports.wording import escaped

    if not (source := sources.of_action(connection, registration)):
        return ["The action was added with no source, so every term was typed by hand."]
    by_hand = [f"{origin.key} ({origin.by_hand})" for origin in origins(registration.action, source) if origin.by_hand]
    link = f"[Check it against its source]({desk_path()}/actions/{registration.id}/source)."
    warnings = (f"**Warning from reading the source:** {escaped(warning)}" for warning in source.warnings[:20])
    return [f"{link} Terms that were typed or changed by hand: {escaped(', '.join(by_hand)) or 'none'}.", *warnings]
