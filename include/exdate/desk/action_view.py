"""The data for an action's pages."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import quote

from fastapi import HTTPException

from exdate.actions.approval_request import changes_to_approve
from exdate.actions.doubts import Doubt, rehearse
from exdate.actions.status import ActionStatus, State, status_of
from exdate.book import registry, sources
from exdate.book.database import reading
from exdate.book.progress import Progress
from exdate.book.sources import Source
from exdate.book.verdicts import Verdict
from exdate.desk.access import Viewer
from exdate.desk.source_view import SourceView
from exdate.domain.registration import Registration
from exdate.drafting.marking import TermOrigin, origins
from exdate.flow import internals
from exdate.flow.hosting import current_home
from exdate.home import Home
from exdate.home.places import Place, files_in
from exdate.reports import figures, outbox, wording
from exdate.reports.outcome import Outcome, outcome_of

TABLES = {
    "orders": figures.deleted_orders,
    "postings": figures.postings,
    "settlement": figures.settlement,
    "values": figures.account_values,
}


@dataclass(frozen=True)
class ActionView:
    """What the pages of one action show, and which buttons they offer."""

    home: Home
    outcome: Outcome

    @property
    def registration(self) -> Registration:
        return self.outcome.registration

    @property
    def progress(self) -> Progress:
        return self.outcome.progress

    @cached_property
    def status(self) -> ActionStatus:
        return status_of(self.outcome.connection, self.home, self.progress)

    @property
    def terms(self) -> list[tuple[str, str]]:
        registration, approval = self.registration, self.progress.approval
        rows = [
            *wording.terms(registration),
            ("Revision", f"{registration.revision}, entered by {registration.author}"),
        ]
        if approval.approved_revision:
            which = "" if approval.is_given else f", as it was in revision {approval.approved_revision}"
            rows.append(("Approved", f"by {approval.approvers}{which}"))
        if rejection := approval.rejection:
            rows.append(("Rejected", ": ".join(filter(None, (f"by {rejection.person}", rejection.reason)))))
        return rows

    @cached_property
    def source(self) -> Source | None:
        return sources.of_action(self.outcome.connection, self.registration)

    @property
    def shown(self) -> SourceView | None:
        """The announcement prepared for display, or None if the action has no source."""
        return SourceView(self.source) if self.source else None

    @property
    def origins(self) -> list[TermOrigin]:
        """For each term, whether it was read from the announcement or typed by hand."""
        return list(origins(self.registration.action, self.source)) if self.source else []

    @property
    def formula(self) -> str:
        return self.outcome.formula

    @cached_property
    def day(self) -> figures.Figures:
        """The table of the actions that are ordered together with this action."""
        return figures.day(self.outcome)

    @cached_property
    def doubts(self) -> list[Doubt]:
        return rehearse(self.outcome.connection, self.home, self.progress)

    @property
    def needs_approval(self) -> bool:
        """Whether the action still needs approval. A rejected action does, since a rejection can be overturned."""
        return self.home.settings().approval and self.progress.lacks_approval

    def changes_to_approve(self, viewer: Viewer) -> tuple[int, list[tuple[str, str, str, str]]]:
        return changes_to_approve(self.outcome, viewer.name)

    def may_accept(self, viewer: Viewer, doubt: Doubt) -> bool:
        """Whether to offer this user the form for accepting the doubt."""
        is_allowed = not self.home.settings().approval or self.progress.approval.may_answer_doubts(viewer.name)
        return doubt.holds and doubt.may_be_accepted and is_allowed and viewer.may_edit(self.registration.dag_id)

    @property
    def may_need_a_run(self) -> bool:
        """Whether to offer the Start or Restart button."""
        is_fine = self.status.state in (State.SCHEDULED, State.RUNNING, State.DONE)
        return not (is_fine or self.registration.ending or self.progress.rejection)

    @property
    def was_never_started(self) -> bool:
        """Whether the action was added after its dates, and still waits for a person to start it."""
        return not (self.registration.starts_by_itself or self.progress.entries or self.progress.verdicts or self._runs)

    @property
    def has_unpublished(self) -> bool:
        """Whether a step has been applied but not published, and no task is working on it."""
        return self.status.state is not State.RUNNING and any(not entry.published_at for entry in self.progress.applied)

    @property
    def failed_gates(self) -> list[Verdict]:
        """The failed gates that still block the action."""
        progress = self.progress
        latest = [progress.gate_after(entry.step) for entry in progress.applied]
        latest += [progress.gate_before(step.id) for step in progress.pending]
        return [verdict for verdict in latest if verdict and not verdict.passed and not self.registration.ending]

    def log_of(self, step_id: str) -> str:
        """Return the path of Airflow's page for the task that failed in this step, or else for the step's main task."""
        failure = next((failed for failed in self.progress.failures if failed.step == step_id), None)
        entry = self.progress.entry(step_id)
        task, wanted = (failure.task, failure.run_id) if failure else (step_id, entry and entry.run_id)
        run = wanted if wanted in self._runs else next(iter(self._runs), None)
        in_run = f"/runs/{quote(run, safe='')}" if run else ""
        return f"/dags/{self.registration.dag_id}{in_run}/tasks/{task}"

    def published_files(self) -> dict[str, Place]:
        """Return the action's files in the outbox, by "folder/file"."""
        folders = (outbox.folder_of(self.home, entry) for entry in self.progress.entries)
        return {f"{folder.name}/{file.name}": file for folder in folders for file in files_in(folder)}

    @cached_property
    def _runs(self) -> list[str]:
        return internals.run_ids(self.registration.dag_id)


@contextmanager
def viewing(viewer: Viewer, action_id: str) -> Iterator[ActionView]:
    """Open the book for reading, and yield the action's view. Raise HTTP 403 or 404 if it cannot be shown."""
    viewer.require(action_id)
    home = current_home()
    with reading(home) as connection:
        if not (registration := registry.find(connection, action_id)):
            raise HTTPException(404, f"No action is registered as {action_id}.")
        yield ActionView(home, outcome_of(connection, registration))
