"""The tasks of an action's DAG. A task holds only its id, and reads the terms and the state from the book."""

import signal
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

from airflow.sdk import BaseOperator, Context
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from exdate import scratch
from exdate.domain.registration import DAG_PREFIX
from exdate.errors import ExdateError, Waiting
from exdate.flow import assets
from exdate.flow.embedded import pace
from exdate.flow.hosting import current_home
from exdate.flow.policy import ReportedSeparately

if TYPE_CHECKING:
    from exdate.actions.step_run import StepRun

# A callback that takes a task's id, its outcome and a detail.
Console = Callable[[str, str, str], None]


class ActionTask(BaseOperator):
    """The base class of an action's tasks. It calls `work`, and turns the result into a task state.

    The task defers if it has to wait, fails at once on a refusal, and is retried after any other error. The book's code
    is imported only when a task runs, so that parsing the DAGs stays fast.
    """

    # A task's id is this prefix followed by the step's id.
    prefix: ClassVar[str] = ""
    needs: ClassVar[tuple[str, ...]] = ("approval", "date", "clearing", "turn", "doubt")
    only_waits: ClassVar[bool] = False
    # Set by `exdate run`, which has no triggerer: a task that would wait is skipped instead.
    console: Console | None = None

    @property
    def action_id(self) -> str:
        return str(self.dag_id).removeprefix(DAG_PREFIX)

    @property
    def step_id(self) -> str:
        return str(self.task_id).removeprefix(self.prefix)

    def work(self, run: "StepRun") -> str:
        """Do the task's work, and return a line for the log. Raise Waiting if it cannot be done yet."""
        raise NotImplementedError

    def execute(self, context: Context, event: Any = None) -> None:
        from exdate.actions.holdups import forget_fault, note_fault
        from exdate.actions.problems import note_success
        from exdate.actions.step_run import StepRun

        run = StepRun(current_home(), self.action_id, self.step_id, context["run_id"])
        if self.console:
            self.console(self.task_id, "started", "")
        try:
            result = self.work(run)
        except Waiting as waiting:
            forget_fault(run.home, self.action_id, self.step_id)
            self._say("waiting", str(waiting))
            if self.console:
                raise AirflowSkipException(str(waiting)) from None
            self.wait(run, context)
        except ExdateError as refusal:
            self._say("failed", str(refusal))
            raise AirflowFailException(str(refusal)) from None
        except Exception as fault:
            cause = str(fault).partition("\n")[0] or type(fault).__name__
            note_fault(run.home, self.action_id, self.step_id, cause, is_first=context["ti"].try_number == 1)
            self._say("fault", cause)
            raise
        else:
            forget_fault(run.home, self.action_id, self.step_id)
            note_success(run.home, self.action_id, self.task_id)
            self._say("ok", result)
        finally:
            pace.note_activity(run.home)

    def wait(self, run: "StepRun", context: Context) -> None:
        """Defer to the triggerer until the task's needs are met."""
        from exdate.flow.triggers import StepTrigger

        trigger = StepTrigger(self.action_id, self.step_id, run.registration().revision, self.needs, self.only_waits)
        self.defer(trigger=trigger, method_name="execute")

    def on_kill(self) -> None:
        """End the process under `exdate run`. Airflow's runner catches SIGTERM, calls this, and would carry on."""
        if self.console:
            scratch.end_process(signal.SIGTERM)

    def _say(self, outcome: str, detail: str) -> None:
        self.log.info("%s: %s", outcome, detail)
        if self.console:
            self.console(self.task_id, outcome, detail)


class _Sensor(ActionTask):
    """A task that only waits. It checks before it defers, since deferring takes seconds even if the wait is over."""

    only_waits = True
    ui_color = "#e6f1f2"

    def work(self, run: "StepRun") -> str:
        from exdate.actions.readiness import Need

        return run.sense(map(Need, self.needs))


class DateSensor(_Sensor):
    """Waits for the morning or evening on which a step is due."""

    prefix = "wait_for_date_of_"
    needs = ("date",)


class ClearingSensor(_Sensor):
    """Waits for the clearing that a step needs."""

    prefix = "wait_for_clearing_before_"
    needs = ("clearing",)


class GateBefore(ActionTask):
    """Checks the book before a step."""

    prefix = "check_before_"
    custom_operator_name = "Great Expectations"

    def work(self, run: "StepRun") -> str:
        return run.check_before()


class ApplyStep(ActionTask):
    """Applies a step to the book."""

    def work(self, run: "StepRun") -> str:
        return run.apply()


class GateAfter(ActionTask):
    """Checks a step's result before it is published."""

    prefix = "check_after_"
    custom_operator_name = "Great Expectations"

    def work(self, run: "StepRun") -> str:
        return run.check_after()


class Publish(ActionTask):
    """Writes a step's folder to the outbox, and updates the outbox asset."""

    prefix = "publish_"

    def work(self, run: "StepRun") -> str:
        return run.publish()

    def execute(self, context: Context, event: Any = None) -> None:
        from exdate.book import journal
        from exdate.book.database import reading

        super().execute(context, event)
        with reading(home := current_home()) as connection:
            entries = [
                entry
                for entry in journal.of_action(connection, self.action_id)
                if entry.in_force and entry.step == self.step_id
            ]
        began = context["dag_run"].start_date
        if began and all(entry.published_at and entry.published_at < began for entry in entries):
            # An earlier run has already announced the folder, and a reader may since have moved it away.
            self.outlets = []
        else:
            context["outlet_events"][assets.OUTBOX].extra = assets.extra(home, entries)


class WriteBulletin(ActionTask):
    """The last task, which writes the bulletin. It fails the run unless the book shows the action as finished."""

    prefix = "write_bulletin"

    def execute(self, context: Context, event: Any = None) -> None:
        from exdate.book import registry
        from exdate.book.database import reading
        from exdate.book.progress import Progress

        with reading(current_home()) as connection:
            progress = Progress.of(connection, registration := registry.get(connection, self.action_id))
        began = context["dag_run"].start_date
        if registration.ending:
            raise AirflowSkipException(f"The action was {registration.ending}.")
        if progress.finished_at:
            super().execute(context, event)
        elif registration.starts_by_itself and began and began < registration.added_at:
            raise AirflowSkipException("The action was amended, and has a new run.")
        else:
            raise ReportedSeparately(f"{self.action_id} is not finished: `exdate status {self.action_id}` says why")

    def work(self, run: "StepRun") -> str:
        from exdate.reports.bulletin import write_report

        return ", ".join(str(path.relative_to(run.home.root)) for path in write_report(run.home, run.action_id))
