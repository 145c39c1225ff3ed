"""Asks Airflow whether the inbox and the unfinished actions are really running. It changes nothing in Airflow."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from http import HTTPStatus
from typing import TYPE_CHECKING, NamedTuple

from airflow.sdk import conf
from airflow.sdk.exceptions import AirflowRuntimeError

from exdate.actions import holdups
from exdate.actions.holdups import Holdup, Sighting
from exdate.actions.status import failures_of, unfinished
from exdate.book.database import reading
from exdate.book.progress import Progress, StepState
from exdate.domain.registration import INBOX_DAG, Registration
from exdate.flow import approval
from exdate.flow.operators import ApplyStep, GateAfter, GateBefore, Publish
from exdate.flow.timetable import timetable_of
from exdate.home import Home
from exdate.home.settings import now

if TYPE_CHECKING:
    from airflow.sdk.execution_time.comms import DagResult
    from airflow.sdk.types import RuntimeTaskInstanceProtocol as TaskApi

_ALIVE = ["queued", "running"]
_SPENT = ("success", "failed", "skipped", "upstream_failed", "removed", "missing")
_LOOK_AGAIN_SECONDS = 3
# This must be less than the time limit of the watchdog's task.
_MOST_PATIENCE_SECONDS = 420


class Stop(NamedTuple):
    """The reason why a DAG is not making progress."""

    cause: str
    # A stop that is not certain may only mean that Airflow has not caught up yet.
    is_certain: bool = False


@dataclass(frozen=True)
class Runs:
    """What Airflow knows about one DAG and its runs."""

    dag: "DagResult | None"
    # The state of each run and of its tasks, by run id.
    states: dict[str, str]
    tasks: dict[str, dict[str, str | None]]
    # Whether the run that the action's timetable asks for has been made.
    has_had_its_run: bool = False


def look(home: Home, airflow: "TaskApi", channel_faults: Iterable[str]) -> None:
    """Find the DAGs that have stopped, and save them as a sighting, with the faults of the alert channels.

    A stop that may be temporary is saved only if it lasts long enough for Airflow to parse the DAGs twice.
    """
    earlier = holdups.last_sighting(home)
    standing = {holdup.cause: holdup for holdup in earlier.mute} if earlier else {}
    mute = [standing.get(cause) or Holdup(cause, now()) for cause in channel_faults]
    deadline = time.monotonic() + patience_seconds()
    while True:
        at, stops, is_settled = now(), {}, True
        for dag_id, stop, known in _stops(home, airflow, earlier):
            if known and known.cause == stop.cause:
                stops[dag_id] = known
            elif stop.is_certain or time.monotonic() >= deadline:
                stops[dag_id] = Holdup(stop.cause, at)
            else:
                is_settled = False
        holdups.note_sighting(home, earlier := Sighting(at, stops, mute))
        if is_settled:
            return
        # Pause for at least as long as the check took, so that with very many actions it does not starve Airflow.
        time.sleep(max(_LOOK_AGAIN_SECONDS, (now() - at).total_seconds()))


def patience_seconds() -> float:
    """Return how long a stop that is not certain must last before it is reported."""
    return min(60 + 2 * conf.getint("dag_processor", "min_file_process_interval", fallback=30), _MOST_PATIENCE_SECONDS)


def _stops(home: Home, airflow: "TaskApi", earlier: Sighting | None) -> Iterator[tuple[str, Stop, Holdup | None]]:
    """Yield each stopped DAG's id, its stop, and the stop that the earlier sighting had for it, if any."""
    if stop := _stop_of_the_inbox(airflow):
        yield INBOX_DAG, stop, earlier.stops.get(INBOX_DAG) if earlier else None
    with reading(home) as connection:
        asked = {progress.registration.id: progress.registration for progress in unfinished(connection)}
    asks_approval, runs = home.settings().approval, {}
    for registration in asked.values():
        start = timetable_of(registration, asks_approval).start
        runs[registration.id] = _runs_of(airflow, registration, start), start
    # The book is read after Airflow, so that it has the work of every task that was seen to have ended.
    with reading(home) as connection:
        current = [progress for progress in unfinished(connection) if progress.registration.id in asked]
    for progress in current:
        registration = progress.registration
        is_as_asked = registration.renewed_at == asked[registration.id].renewed_at
        if is_as_asked and (stop := stop_of_action(progress, *runs[registration.id])):
            # After a restart, the old stop remains visible until Airflow has caught up.
            if registration.restarted_at and (now() - registration.restarted_at).total_seconds() < patience_seconds():
                continue
            yield registration.dag_id, stop, earlier.stop_of(registration) if earlier else None


def _stop_of_the_inbox(airflow: "TaskApi") -> Stop | None:
    if not (dag := _dag(airflow, INBOX_DAG)):
        return Stop(f"Airflow has no DAG {INBOX_DAG}. Fix the import error that it shows")
    if dag.is_paused:
        return Stop(f"{INBOX_DAG} is paused. Unpause it in Airflow", is_certain=True)
    if not airflow.get_dr_count(INBOX_DAG, states=["running"]):
        return Stop(f"Airflow starts no run of {INBOX_DAG}. Fix any import error, and delete a run that stays queued")
    return None


def stop_of_action(progress: Progress, runs: Runs, start: datetime) -> Stop | None:
    """Return why Airflow will not finish this action, or None if it will or the cause is reported elsewhere."""
    registration = progress.registration
    dag_id, restart = registration.dag_id, f"`exdate restart {registration.id}`"
    # A past action needs a run only once somebody has given it one.
    if not (registration.starts_by_itself or runs.states) or progress.finished_at:
        return None
    if runs.dag and runs.dag.is_paused:
        return Stop(f"{dag_id} is paused. Unpause it in Airflow, or use {restart}", is_certain=True)
    if failures_of(progress):
        # The failed task is already reported, and its remedy is also a restart.
        return None
    if not runs.dag:
        return Stop(f"Airflow has no DAG {dag_id}. Fix the import error that it shows, or run `exdate init`")
    if runs.dag.next_dagrun == start > now():
        return None
    flaws = [_flaw(progress, runs.tasks[run_id]) for run_id, state in runs.states.items() if state == "running"]
    if None in flaws:
        return None
    if "queued" in runs.states.values():
        return Stop(f"the run of {dag_id} stays queued, as after a cancelled backfill. {restart} gives it a new one")
    if registration.starts_by_itself and not runs.has_had_its_run:
        return Stop(f"Airflow starts no run of {dag_id}. Fix any import error that it shows, then use {restart}")
    ended = Stop("has ended early, perhaps because it was marked failed or successful, or deleted", is_certain=True)
    cause, is_certain = next(filter(None, flaws), ended)
    return Stop(f"the run of {dag_id} {cause}. {restart} gives it a new one", is_certain)


def _flaw(progress: Progress, tasks: dict[str, str | None]) -> Stop | None:
    """Return why a run that is still going will not finish the action, or None if it will."""
    if progress.approval.is_given and tasks.get(approval.TASK_ID) == "awaiting_input":
        return Stop("still asks for an approval that has been given")
    for task_id in _tasks_still_needed(progress):
        if (state := tasks.get(task_id, "missing")) in _SPENT:
            # A gate leaves no verdict on a step that is only to be verified.
            is_certain = not (state == "success" and task_id.startswith(GateBefore.prefix))
            return Stop(f"will not do {task_id}, which is marked {state}", is_certain)
    return None


def _tasks_still_needed(progress: Progress) -> Iterator[str]:
    for step in progress.registration.timeline.steps:
        if not progress.entry(step.id):
            if step.has_gate_before and not progress.gate_before(step.id):
                yield GateBefore.prefix + step.id
            yield ApplyStep.prefix + step.id
        if not progress.has_passed(step.id):
            yield GateAfter.prefix + step.id
        if progress.state(step.id) is not StepState.PUBLISHED:
            yield Publish.prefix + step.id


def _runs_of(airflow: "TaskApi", registration: Registration, start: datetime) -> Runs:
    """Ask Airflow about the action's runs. For an action that is far ahead or never started, one request is enough."""
    dag_id = registration.dag_id
    if not (registration.starts_by_itself or airflow.get_dr_count(dag_id)):
        return Runs(None, {}, {})
    if not (dag := _dag(airflow, dag_id)) or dag.next_dagrun == start > now():
        return Runs(dag, {}, {})
    # The requests are made in this order so that a run created between them is not mistaken for a run that has ended.
    has_had_its_run = bool(airflow.get_dr_count(dag_id, logical_dates=[start]))
    tasks, states = airflow.get_task_states(dag_id), {}
    for run_id in tasks:
        alive = (state for state in _ALIVE if airflow.get_dr_count(dag_id, run_ids=[run_id], states=[state]))
        states[run_id] = next(alive, "ended")
    return Runs(dag, states, tasks, has_had_its_run)


def _dag(airflow: "TaskApi", dag_id: str) -> "DagResult | None":
    try:
        return airflow.get_dag(dag_id)
    except AirflowRuntimeError as refusal:
        if (refusal.error.detail or {}).get("status_code") == HTTPStatus.NOT_FOUND:
            return None
        raise
