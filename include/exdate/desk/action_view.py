"""One action's pages."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import quote

from fastapi import HTTPException

from exdate.actions.doubts import Doubt, rehearse
from exdate.actions.status import ActionStatus, State, status_of
from exdate.book import acceptances, interventions, registry, sources
from exdate.book.acceptances import Acceptance
from exdate.book.database import reading
from exdate.book.progress import Progress
from exdate.book.sources import Source
from exdate.book.verdicts import Verdict
from exdate.desk.access import Viewer
from exdate.desk.source_view import SourceView
from exdate.domain.registration import Registration
from exdate.drafting.marking import Origin, origins
from exdate.flow import internals
from exdate.flow.hosting import current_home
from exdate.home import Home
from exdate.home.places import Place, files_in
from exdate.reports import figures, outbox, wording
from exdate.reports.outcome import Outcome, outcome_of

TABLES = {"orders": figures.deleted_orders, "postings": figures.postings, "values": figures.account_values}


@dataclass(frozen=True)
class ActionView:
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
        added = (
            f"by {registration.author}, revision {registration.revision}, terms {registration.action.terms_hash[:12]}"
        )
        rows = [*wording.terms(registration), ("Added", added)]
        if approval:
            rows.append(
                ("Approved" if approval.approved else "Rejected", f"by {approval.approver} ({approval.channel})")
            )
        return rows

    @cached_property
    def source(self) -> Source | None:
        return sources.of_action(self.outcome.connection, self.registration)

    @property
    def shown(self) -> SourceView | None:
        return SourceView(self.source) if self.source else None

    @property
    def origins(self) -> list[Origin]:
        return list(origins(self.registration.action, self.source)) if self.source else []

    @property
    def formula(self) -> str:
        return self.outcome.formula

    @cached_property
    def day(self) -> figures.Figures:
        return figures.day(self.outcome)

    @cached_property
    def doubts(self) -> list[Doubt]:
        return rehearse(self.outcome.connection, self.home, self.progress)

    @property
    def acceptances(self) -> list[Acceptance]:
        return acceptances.of_action(self.outcome.connection, self.registration.id)

    @property
    def interventions(self) -> list[interventions.Intervention]:
        return interventions.latest(self.outcome.connection, self.registration.id)

    @property
    def awaits_approval(self) -> bool:
        """A rejection may be overturned."""
        progress = self.progress
        is_approved = progress.approval and progress.approval.approved
        return self.home.settings().approval and progress.is_open and bool(progress.pending) and not is_approved

    @property
    def may_need_a_run(self) -> bool:
        return self.status.state not in (State.SCHEDULED, State.DONE) and not (
            self.registration.reverted or self.progress.rejection
        )

    @property
    def has_unpublished(self) -> bool:
        return any(not entry.published_at for entry in self.progress.applied)

    @property
    def failed_gates(self) -> list[Verdict]:
        """Those that still stand in the way."""
        progress = self.progress
        latest = [progress.gate_after(entry.step) for entry in progress.applied]
        latest += [progress.gate_before(step.id) for step in progress.pending]
        return [verdict for verdict in latest if verdict and not verdict.passed and not self.registration.reverted]

    def log_of(self, step_id: str) -> str:
        """The address of the task that failed in this step, or else of the step's own."""
        failure = next((failed for failed in self.progress.failures if failed.step == step_id), None)
        entry = self.progress.entry(step_id)
        task, wanted = (failure.task, failure.run_id) if failure else (step_id, entry and entry.run_id)
        run = wanted if wanted in self._runs else next(iter(self._runs), None)
        in_run = f"/runs/{quote(run, safe='')}" if run else ""
        return f"/dags/{self.registration.dag_id}{in_run}/tasks/{task}"

    def published_files(self) -> dict[str, Place]:
        folders = (outbox.folder_of(self.home, entry) for entry in self.progress.entries)
        return {f"{folder.name}/{file.name}": file for folder in folders for file in files_in(folder)}

    @cached_property
    def _runs(self) -> list[str]:
        return internals.run_ids(self.registration.dag_id)


@contextmanager
def viewing(viewer: Viewer, action_id: str) -> Iterator[ActionView]:
    viewer.require(action_id)
    home = current_home()
    with reading(home) as connection:
        if not (registration := registry.find(connection, action_id)):
            raise HTTPException(404, f"No action is registered as {action_id}.")
        yield ActionView(home, outcome_of(connection, registration))
