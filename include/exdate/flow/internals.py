"""Uses of Airflow beyond its public interface. tests/integration/test_internals.py checks that each still works.

Airflow is imported inside the functions, so that a caller pays only for what it uses.
"""

import os
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from datetime import datetime
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from exdate.home.settings import now

if TYPE_CHECKING:
    from smtplib import SMTP

    from airflow.api_fastapi.auth.managers.base_auth_manager import BaseAuthManager

_WORKER_MODULES = ("airflow.dag_processing.dagbag", "airflow.sdk.execution_time.task_runner")
_FINISHED = ("success", "failed")
# Tables whose rows belong to no DAG, and the column that gives their age. Some exist only under Celery or FAB.
_AGED_BY = {"job": "latest_heartbeat", "celery_taskmeta": "date_done", "revoked_token": "exp", "session": "expiry"}
# On SQLite everything else waits while a batch is deleted.
_BATCH = 200


def import_what_workers_need() -> None:
    for name in _WORKER_MODULES:
        import_module(name)


def let_the_scheduler_rest(rest: Callable[[float], None]) -> None:
    """Replace the scheduler's sleep between loops with `rest`. Airflow reads the sleep's length only once."""
    runner: Any = import_module("airflow.jobs.scheduler_job_runner")
    runner.time = SimpleNamespace(**vars(runner.time) | {"sleep": rest})


def parse_only(dag_id: str) -> None:
    """Make `get_parsing_context` name this DAG, so that the DAG files build no other action's DAG."""
    os.environ["_AIRFLOW_PARSING_CONTEXT_DAG_ID"] = dag_id


def serve_one_version_of_the_task_api() -> None:
    """Make the in-process runner serve only the newest version of Airflow's task API.

    Its client uses only that version, and building the eight older versions takes seconds.
    """
    try:
        from airflow.api_fastapi.execution_api import routes, versions
        from airflow.sdk.api.datamodels._generated import API_VERSION
        from cadwyn import Version, VersionBundle
        from cadwyn.route_generation import _DELETED_ROUTE_TAG as ONLY_IN_OLDER
    except ImportError:
        # This function only saves time, so it can safely do nothing.
        return
    every, router = versions.bundle, routes.execution_api_router
    if every.versions[0].value == API_VERSION:
        versions.bundle = VersionBundle(every.head_version, Version(API_VERSION), api_version_var=every.api_version_var)
        router.routes[:] = [route for route in router.routes if ONLY_IN_OLDER not in getattr(route, "tags", ())]


def logs_of_run(logs: Path, dag_id: str, run_id: str) -> Path:
    return logs / f"dag_id={dag_id}" / f"run_id={run_id}"


def log_of_task(logs: Path, dag_id: str, run_id: str, task_id: str, attempt: int) -> Path:
    return logs_of_run(logs, dag_id, run_id) / f"task_id={task_id}" / f"attempt={attempt}.log"


@contextmanager
def resuming_with(**arguments: Any) -> Iterator[None]:
    """If a task starts to wait for a person inside this block, pass it these arguments when it resumes."""
    from airflow.sdk.exceptions import TaskAwaitingInput

    try:
        yield
    except TaskAwaitingInput as asked:
        asked.kwargs = arguments
        raise


def open_requests(task_id: str) -> list[tuple[str, str]]:
    """Return the DAG id and run id of each task with this id that is waiting for a person."""
    from airflow.models.taskinstance import TaskInstance
    from airflow.utils.session import create_session
    from sqlalchemy import select

    waiting = select(TaskInstance.dag_id, TaskInstance.run_id).filter_by(task_id=task_id, state="awaiting_input")
    with create_session() as session:
        return [(dag_id, run_id) for dag_id, run_id in session.execute(waiting)]


def close_request(dag_id: str, run_id: str, task_id: str, answer: str | None) -> None:
    """Answer a request as Airflow's endpoint does, but without a server. If `answer` is None, skip the task."""
    from airflow.models.hitl import HITLDetail
    from airflow.models.taskinstance import TaskInstance
    from airflow.models.trigger import handle_event_submit
    from airflow.triggers.base import TriggerEvent
    from airflow.utils.session import create_session
    from airflow.utils.state import TaskInstanceState
    from sqlalchemy import select

    waiting = select(TaskInstance).filter_by(dag_id=dag_id, run_id=run_id, task_id=task_id, state="awaiting_input")
    with create_session() as session:
        for instance in session.scalars(waiting.with_for_update(of=TaskInstance)).unique().all():
            if answer is None:
                instance.set_state(TaskInstanceState.SKIPPED, session=session)
            elif request := session.get(HITLDetail, instance.id):
                request.chosen_options, request.responded_at = [answer], now()
                handle_event_submit(
                    TriggerEvent(request.as_resume_event_payload()), task_instance=instance, session=session
                )


def make_way(dag_id: str, moment: datetime) -> bool:
    """Unpause a DAG, and fail its unfinished runs from before `moment`. Return whether Airflow has the DAG."""
    from airflow.models.dag import DagModel
    from airflow.models.dagrun import DagRun
    from airflow.utils.session import create_session
    from airflow.utils.state import DagRunState, State, TaskInstanceState
    from sqlalchemy import select

    with create_session() as session:
        if not (dag := session.get(DagModel, dag_id)):
            return False
        dag.is_paused = False
        earlier = DagRun.dag_id == dag_id, DagRun.state.not_in(_FINISHED), DagRun.run_after < moment
        for run in session.scalars(select(DagRun).where(*earlier)).all():
            for instance in run.get_task_instances(state=State.unfinished, session=session):
                instance.set_state(TaskInstanceState.SKIPPED, session=session)
            run.set_state(DagRunState.FAILED)
    return True


def smtp_client(hook: Any) -> "SMTP":
    """Return the SMTP client of an open SmtpHook."""
    client: SMTP = hook._smtp_client
    return client


def user_of_request() -> Callable[..., Any]:
    """Return the FastAPI dependency that gives a request's logged-in user."""
    from airflow.api_fastapi.core_api.security import get_user

    return get_user


def auth_manager() -> "BaseAuthManager[Any]":
    from airflow.api_fastapi.app import get_auth_manager

    return get_auth_manager()


def teams_of(dag_ids: Collection[str]) -> dict[str, str | None]:
    """Return each DAG's team, or an empty mapping if Airflow is not in multi-team mode."""
    from airflow.configuration import conf
    from airflow.models.dag import DagModel

    return DagModel.get_dag_id_to_team_name_mapping(list(dag_ids)) if conf.getboolean("core", "multi_team") else {}


def run_ids(dag_id: str) -> list[str]:
    """Return the ids of a DAG's runs, the newest first."""
    from airflow.models.dagrun import DagRun
    from airflow.utils.session import create_session
    from sqlalchemy import select

    with create_session() as session:
        return list(session.scalars(select(DagRun.run_id).filter_by(dag_id=dag_id).order_by(DagRun.id.desc())))


def unfinished_runs() -> list[tuple[str, str]]:
    """Return the DAG id and run id of every run that has not finished."""
    from airflow.models.dagrun import DagRun
    from airflow.utils.session import create_session
    from sqlalchemy import select

    with create_session() as session:
        rows = session.execute(select(DagRun.dag_id, DagRun.run_id).where(DagRun.state.not_in(_FINISHED)))
        return [(dag_id, run_id) for dag_id, run_id in rows]


def files_of_dags(connection: Any, schema: str | None = None) -> dict[str, str]:
    """Return each DAG's file name, by DAG id. This uses plain SQL, since the database may be any Airflow's."""
    from sqlalchemy import column, select, table

    dags = table("dag", column("dag_id"), column("fileloc"), schema=schema)
    return {dag_id: Path(file or "").name for dag_id, file in connection.execute(select(dags))}


def delete_records(before: datetime, is_own: Callable[[str, str], bool]) -> None:
    """Delete Airflow's records from before `before`, for the DAGs for which `is_own(dag_id, file_name)` is true.

    `airflow db clean` is not used, because it would also delete runs that are still waiting.
    """
    from airflow.models.asset import AssetEvent
    from airflow.models.dag_version import DagVersion
    from airflow.models.dagrun import DagRun
    from airflow.models.log import Log
    from airflow.models.taskinstance import TaskInstance
    from airflow.utils.session import create_session
    from airflow.utils.sqlalchemy import UtcDateTime
    from sqlalchemy import column, delete, exists, func, inspect, select, table
    from sqlalchemy.orm import aliased

    def delete_where(model: Any, *conditions: Any) -> None:
        # The database's cascades delete the rows that depend on these.
        ids = session.scalars(select(model.id).where(*conditions)).all()
        for start in range(0, len(ids), _BATCH):
            batch = delete(model).where(model.id.in_(ids[start : start + _BATCH]), *conditions)
            session.execute(batch.execution_options(synchronize_session=False))
            session.commit()

    with create_session() as session:
        dags = files_of_dags(session)
        own_dags = [dag_id for dag_id, file in dags.items() if is_own(dag_id, file)]
        # Each DAG's latest run is kept. The scheduler knows that run only by its date, and would start it again if it
        # were gone.
        needed = [
            run
            for kinds in (("scheduled", "backfill"), ("manual",))
            for dag_id, last in session.execute(
                select(DagRun.dag_id, func.max(DagRun.logical_date))
                .where(DagRun.run_type.in_(kinds))
                .group_by(DagRun.dag_id)
            ).all()
            if last
            for run in session.scalars(select(DagRun.id).filter_by(dag_id=dag_id, logical_date=last))
        ]
        is_over = DagRun.state.in_(_FINISHED) & (DagRun.end_date < before)
        delete_where(DagRun, DagRun.dag_id.in_(own_dags), is_over, DagRun.id.not_in(needed))
        of_a_kept_run = exists().where(DagRun.dag_id == Log.dag_id, DagRun.run_id == Log.run_id)
        delete_where(Log, Log.dag_id.in_(own_dags), Log.dttm < before, ~of_a_kept_run)
        later = aliased(DagVersion)
        delete_where(
            DagVersion,
            DagVersion.dag_id.in_(own_dags),
            exists().where(
                later.dag_id == DagVersion.dag_id,
                later.version_number > DagVersion.version_number,
                later.created_at < before,
            ),
            ~exists().where(TaskInstance.dag_version_id == DagVersion.id),
            ~exists().where(DagRun.created_dag_version_id == DagVersion.id),
        )
        # The remaining tables are shared by all DAGs, so they are cleaned only if every DAG is exdate's.
        if len(own_dags) == len(dags):
            delete_where(Log, Log.dag_id.is_(None), Log.dttm < before)
            delete_where(AssetEvent, AssetEvent.timestamp < before)
            for name in _AGED_BY.keys() & inspect(session.connection()).get_table_names():
                age = column(_AGED_BY[name], UtcDateTime)
                session.execute(delete(table(name, age)).where(age < before))
