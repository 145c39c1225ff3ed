"""Builds an Airflow DAG from each action's timeline."""

from collections.abc import Iterator
from contextlib import suppress

from airflow.sdk import DAG, BaseOperator, TaskGroup, get_parsing_context
from sqlalchemy.exc import OperationalError

from exdate.collector import collector_paused
from exdate.domain.registration import DAG_PREFIX, Registration
from exdate.domain.timeline import Step
from exdate.errors import BadInput
from exdate.flow import approval, assets, outage
from exdate.flow.hosting import current_home, desk_path, require_complete
from exdate.flow.operators import (
    ActionTask,
    ApplyStep,
    ClearingSensor,
    DateSensor,
    GateAfter,
    GateBefore,
    Publish,
    WriteBulletin,
)
from exdate.flow.permanent_dags import inbox_dag, watchdog_dag
from exdate.flow.policy import DEFAULT_ARGS, TAG
from exdate.flow.timetable import timetable_of
from exdate.home import schedules
from exdate.home.settings import Alerts
from exdate.reports.dag_doc import dag_doc


def all_dags() -> list[DAG]:
    """Return the actions' DAGs, the inbox and the watchdog, for a team's single DAG file."""
    home = current_home()
    try:
        # A team's DAG file has no dags/action_files.py beside it to show set-up errors, so they are raised here.
        if get_parsing_context().dag_id is None:
            require_complete(home)
        actions = action_dags()
    except OperationalError:
        # The database is down. An import error would stop the watchdog, which must report the outage, so only the
        # actions' DAGs are left out. They come back when the database does.
        has_nobody_to_tell = home.is_in_database and outage.last_valid_settings() == Alerts()
        if has_nobody_to_tell or (get_parsing_context().dag_id or "").startswith(DAG_PREFIX):
            raise
        actions = []
    return [*actions, inbox_dag(), watchdog_dag()]


@collector_paused()
def action_dags() -> list[DAG]:
    """Return every current action's DAG. When Airflow is starting a task, build only that task's DAG."""
    home, wanted = current_home(), get_parsing_context().dag_id
    if wanted and not wanted.startswith(DAG_PREFIX):
        return []
    # An error raised here would freeze every action's DAG. dags/action_files.py shows it instead.
    asks_approval = True
    with suppress(BadInput):
        asks_approval = home.settings().approval
    dags = []
    for action_id, text in schedules.stored(home, only=wanted and wanted.removeprefix(DAG_PREFIX)).items():
        with suppress(BadInput):
            dags.append(action_dag(schedules.read(home, action_id, text), asks_approval))
    return dags


def action_dag(registration: Registration, asks_approval: bool) -> DAG:
    """Build one action's DAG: a chain of tasks for each step, grouped by date."""
    action, steps = registration.action, registration.timeline.steps
    dag = DAG(
        registration.dag_id,
        description=f"{action.title}, ex {action.ex_date}",
        doc_md=dag_doc(registration, desk_path()),
        schedule=timetable_of(registration, asks_approval),
        catchup=False,
        # Airflow's defaults. Stating them spares it three slow look-ups for each DAG.
        max_active_runs=16,
        max_active_tasks=16,
        max_consecutive_failed_dag_runs=0,
        is_paused_upon_creation=False,
        default_args=DEFAULT_ARGS,
        tags={
            TAG,
            *registration.underlyings,
            action.kind.value,
            *([registration.ending.value] if registration.ending else []),
        },
    )
    start: list[BaseOperator] = []
    if asks_approval:
        request = approval.RequestApproval(
            task_id=approval.TASK_ID,
            task_display_name="request approval",
            subject=action.title,
            options=[approval.APPROVE, approval.REJECT],
            params={approval.REASON: approval.reason_field()},
            # This operator would treat a timeout as a limit on how long the person may take to answer.
            execution_timeout=None,
            dag=dag,
        )
        start = [request]

    # Task ids hold no date, so they stay the same when a date is postponed.
    groups = {
        day: TaskGroup(str(day), group_display_name=f"{day:%a %d %b %Y}", prefix_group_id=False, dag=dag)
        for day in dict.fromkeys(step.slot.day for step in steps)
    }
    ends: dict[str, BaseOperator] = {}
    for step in steps:
        upstream = [ends.pop(earlier) for earlier in step.after] or start
        for kind, name in _tasks_of(step, registration):
            task = kind(
                task_id=kind.prefix + step.id, task_display_name=name, dag=dag, task_group=groups[step.slot.day]
            )
            if kind is Publish:
                # The outlet is added here, because a constructor on Publish would make every parse about 5% slower.
                task.add_outlets([assets.OUTBOX])
            task.set_upstream(upstream)
            upstream = [task]
        ends[step.id] = task
    last = WriteBulletin(task_id=WriteBulletin.prefix, task_display_name="confirm, and write bulletin", dag=dag)
    # As a teardown, this task runs however the others end, even in a run whose state is set by hand. It decides whether
    # the run succeeds.
    last.as_teardown(on_failure_fail_dagrun=True).set_upstream(list(ends.values()))
    return dag


def _tasks_of(step: Step, registration: Registration) -> Iterator[tuple[type[ActionTask], str]]:
    """Yield the class and display name of each of a step's tasks, in order."""
    if not any(other.id in step.after and other.slot == step.slot for other in registration.timeline.steps):
        yield DateSensor, f"wait for the {step.slot.part}"
    if step.has_gate_before:
        yield ClearingSensor, f"wait for clearing of {step.clearing:%d %b}"
        yield GateBefore, "check the book"
    yield ApplyStep, step.label
    yield GateAfter, "check the result"
    yield Publish, "publish"
