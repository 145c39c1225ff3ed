"""The work that an action's Airflow tasks do. Each task can safely be repeated, run twice at once, or killed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from sqlalchemy import Connection

from exdate.actions.action_files import require_as_registered
from exdate.actions.entries import apply_and_record
from exdate.actions.gate_runs import check_after, findings_before, pass_gate
from exdate.actions.made_by_clearing import MadeByClearing, made_by_clearing
from exdate.actions.one_market import mismatch
from exdate.actions.publication import finish, publish
from exdate.actions.readiness import Need, Readiness, missing_approval
from exdate.actions.reverts import revert
from exdate.actions.unknown_folders import require_none_in_the_way
from exdate.actions.verification import verify
from exdate.book import catalogue, clearings, failures, integrity, journal, listings, live, registry
from exdate.book.database import reading, writing
from exdate.book.failures import Failure
from exdate.book.journal import Entry, Role
from exdate.book.progress import Progress
from exdate.domain.baskets import CHANGING
from exdate.domain.registration import Registration
from exdate.domain.series import LENDING
from exdate.domain.steps import look_ahead
from exdate.domain.steps.adjust_futures_options import needing_a_fixing
from exdate.domain.steps.situation import Situation
from exdate.domain.timeline import ADJUSTING, SUSPENSION, Step, Verb
from exdate.errors import BadInput, Refusal, Waiting
from exdate.gates.rules import Finding
from exdate.home import Home, suites
from exdate.home.settings import now
from exdate.proofs import cash, evidence, market
from exdate.proofs.before import BookBefore
from exdate.proofs.evidence import What


@dataclass(frozen=True)
class StepRun:
    """The tasks of one step in one run. Each task's method returns a line for the log, or raises Waiting or Refusal."""

    home: Home
    action_id: str
    step_id: str
    run_id: str

    def registration(self) -> Registration:
        with reading(self.home) as connection:
            return registry.get(connection, self.action_id)

    def approval(self) -> str:
        """Raise Waiting until the action is approved, or Refusal if it was rejected."""
        with reading(self.home) as connection:
            progress = Progress.of(connection, runnable(connection, self.action_id))
            if (progress.awaits_approval or progress.rejection) and (
                reason := missing_approval(connection, self.home.settings(), progress.registration)
            ):
                raise Waiting(reason)
        return f"approved by {progress.approval.approvers}" if progress.approval.is_given else "no approval is needed"

    def sense(self, needs: Iterable[Need]) -> str:
        """Raise Waiting until these needs are met. A step that is already applied needs nothing."""
        with reading(self.home) as connection:
            registration = runnable(connection, self.action_id)
            if not Progress.of(connection, registration).entry(self.step_id):
                self._readiness(connection, registration).require(needs)
        return "ready"

    def check_before(self) -> str:
        """Run the gate before the step, unless the step is already applied or the book already shows it."""
        with reading(self.home) as connection:
            integrity.require_intact(connection, self.action_id)
            progress = self._progress(connection)
            if progress.entry(self.step_id):
                return "the step is already applied"
            situation = self._situation(connection, progress)
            if self._as_made_by_clearing(connection, situation, progress):
                return "the book already shows this step, which will be verified"
            findings = findings_before(self.home, connection, situation, progress.pending)
            if not findings and not progress.failed_gate(self.step_id):
                return "no suite names this step"
        # A suite that failed may have been removed since. Store a passing verdict, so that the failure is not the
        # latest.
        findings = findings or [Finding("no suite names this step", "a suite file", True, 0, [])]
        return pass_gate(self.home, progress.registration, self.step_id, None, findings, self.run_id)

    def apply(self) -> str:
        """Apply the step to the book once, or verify it if the clearing house has already made it.

        Any unpublished entry on the step's underlyings is published first.
        """
        with reading(self.home) as connection:
            progress = self._progress(connection)
        step = progress.registration.timeline.step(self.step_id)
        if step and step.verb not in SUSPENSION and not progress.entry(step.id):
            require_none_in_the_way(self.home, progress.registration, len(progress.entries) + 1, step.id)
        if step and not step.has_gate_before and (suites.paths(self.home) or progress.failed_gate(step.id)):
            self.check_before()
        while True:
            with writing(self.home, only=(locked := progress.registration.underlyings)) as connection:
                integrity.require_intact(connection, self.action_id)
                progress = self._progress(connection)
                if progress.entry(self.step_id):
                    return "already applied"
                if progress.registration.underlyings != locked:
                    continue
                situation = self._situation(connection, progress)
                if not (
                    unpublished := journal.unpublished(
                        connection, *situation.registration.underlyings_of(situation.step)
                    )
                ):
                    return self._apply(connection, situation, progress)
            self._clear_the_way(unpublished[0], situation.step)

    def check_after(self) -> str:
        """Run the gate after the step."""
        with reading(self.home) as connection:
            self._progress(connection)
        return check_after(self.home, self.action_id, self.step_id, self.run_id)

    def publish(self) -> str:
        """Publish the step to the outbox."""
        return publish(self.home, self.action_id, self.step_id, by_its_task=True)

    def _progress(self, connection: Connection) -> Progress:
        """Return the action's progress.

        Raises Refusal if the action has ended, or its file or its market has changed.
        """
        registration = runnable(connection, self.action_id)
        if message := mismatch(registration, self.home.settings().rulebook):
            raise Refusal(message)
        try:
            require_as_registered(self.home, registration, self.home.calendar())
        except BadInput as error:
            raise Refusal(str(error)) from None
        return Progress.of(connection, registration)

    def _readiness(self, connection: Connection, registration: Registration) -> Readiness:
        return Readiness(connection, self.home, registration, self._step(registration))

    def _step(self, registration: Registration) -> Step:
        if step := registration.timeline.step(self.step_id):
            return step
        raise Refusal(f"{registration.named} was amended, and no longer has the step {self.step_id}")

    def _situation(self, connection: Connection, progress: Progress) -> Situation:
        """Return what the step works on. Raises Waiting or Refusal if the step may not run yet."""
        registration = progress.registration
        step = self._step(registration)
        self._readiness(connection, registration).require()
        if unchecked := [earlier for earlier in step.after if not progress.has_passed(earlier)]:
            raise Refusal(f"{unchecked[0]} has not passed its gate, so {step.id} cannot follow")
        return Situation(registration, step, listings.of_market(connection))

    def _apply(self, connection: Connection, situation: Situation, progress: Progress) -> str:
        listing = situation.listing
        first_id = catalogue.reserve_ids(connection, _most_new_series(connection, situation))
        situation = replace(situation, listings=situation.listings.having(replace(listing, next_id=first_id)))
        if shown := self._as_made_by_clearing(connection, situation, progress):
            return self._concluded(connection, situation, verify(connection, self.home, shown, self.run_id), {})
        verdict = progress.gate_before(self.step_id)
        if situation.step.has_gate_before and not (verdict and verdict.passed):
            raise Refusal(f"the gate before {self.step_id} has not passed: its task has not run")
        _require_a_fit_book(connection, situation)
        if situation.step.clearing and len(progress.pending) > 1:
            # Whatever a later step would refuse is refused now, before any series is replaced.
            list(look_ahead(situation, progress.pending))
        book = BookBefore(connection, self.home.settings(), self.home.calendar(), situation)
        reasons = book.reasons(situation.step) if situation.step.verb in ADJUSTING and listing.series else {}
        return self._concluded(connection, situation, apply_and_record(connection, situation, self.run_id), reasons)

    def _concluded(
        self, connection: Connection, situation: Situation, summary: str, reasons: Mapping[What, str]
    ) -> str:
        """Run the proofs that follow a step, record what could not be compared, and add that to the step's summary."""
        entry = journal.of_action(connection, self.action_id)[-1]
        evidence.record(connection, entry, entry.book_date, reasons, is_after=False)
        # A step that is late, or only verified, finds the first close after it already in the book.
        share = situation.destination or situation.listing
        days = [day for day in share.closes if day >= situation.action.effective_date]
        if days and situation.step.verb in CHANGING:
            market.compare(connection, share.underlying, days, max(days), self.home.settings().doubts)
        cash.compare(connection, self.home.calendar(), entry.business_date)
        lacking = evidence.not_compared(connection, [entry], is_made_now=entry.role is Role.STEP)
        return "; ".join([summary, *(f"not compared: {line}" for line in evidence.sentences(lacking))])

    def _as_made_by_clearing(
        self, connection: Connection, situation: Situation, progress: Progress
    ) -> MadeByClearing | None:
        return made_by_clearing(connection, self.home.settings(), situation, progress.pending)

    def _clear_the_way(self, entry: Entry, step: Step) -> None:
        """Publish an entry that blocks this step. If it fails its gate, wait, unless this step is a suspension."""
        try:
            finish(self.home, entry, self.run_id)
        except Refusal as refusal:
            if step.verb not in SUSPENSION or not entry.in_force:
                raise Waiting(
                    f"waiting for the action {entry.action_id}, whose {entry.step} is not published"
                ) from None
            # A suspension must not wait, and must name series that the other systems know. So take back the unpublished
            # step that is in its way.
            revert(self.home, entry.action_id, unpublished=True, person=f"the suspension of {self.action_id}")
            cause = f"{refusal}. It was taken back so that the action {self.action_id} could suspend"
            with writing(self.home) as connection:
                failures.record(connection, Failure(entry.action_id, entry.step, entry.step, cause, now(), self.run_id))


def runnable(connection: Connection, action_id: str) -> Registration:
    """Return the action's registration. Raises Refusal if the action was cancelled, reverted or abandoned."""
    registration = registry.get(connection, action_id)
    if registration.ending:
        raise Refusal(f"{registration.named} was {registration.ending}, and does not run until it is added again")
    return registration


def _most_new_series(connection: Connection, situation: Situation) -> int:
    """Return how many series ids to reserve for the step.

    That is one for each series, including those that a clearing house's book has dropped, and one for each lending
    product.
    """
    underlying, since = situation.listing.underlying, situation.registration.timeline.last_cum_day
    editions = live.editions_since(connection, underlying, since)
    return len(
        {
            *(series.id for series in situation.listing.series),
            *(key for edition in editions for key in edition.snapshot.by_id),
        }
    ) + len(LENDING)


def _require_a_fit_book(connection: Connection, situation: Situation) -> None:
    """Raise Refusal if the live book is missing, too old or too new for the step, or lacks a fixing price."""
    action, listing, step = situation.action, situation.listing, situation.step
    name, book_date, last_cum_day = listing.underlying, listing.book_date, situation.registration.timeline.last_cum_day
    if book_date is None:
        raise Refusal(f"no book of {name} is loaded")
    # A suspension may use an older book while clearing is late, since late clearing must never leave a product trading.
    excused = step.verb in SUSPENSION and not clearings.is_cleared(connection, name, last_cum_day)
    if book_date < last_cum_day and listing.series and not excused and step.verb is not Verb.WIND_DOWN:
        raise Refusal(f"the book of {name} is of {book_date}, older than the last cum day, {last_cum_day}")
    if (
        step.verb in (Verb.ADJUST_FUTURES_OPTIONS, Verb.SETTLE)
        and book_date >= action.effective_date
        and listing.series
    ):
        raise Refusal(
            f"the book is of {book_date}, so its prices are already ex (from {action.effective_date})."
            f" Load the book of {step.clearing} with --rewind"
        )
    if step.verb is Verb.ADJUST_FUTURES_OPTIONS and (
        unpriced := [series.symbol for series in needing_a_fixing(situation) if situation.cum_fixing(series) is None]
    ):
        raise Refusal(f"the book has no fixing price for {', '.join(unpriced[:20])}")
