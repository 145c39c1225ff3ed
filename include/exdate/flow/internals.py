"""What exdate uses of Airflow that is not its public interface. tests/integration/test_internals.py pins each thing.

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
    """Replaces the sleep between its loops, whose length it reads only once."""
    runner: Any = import_module("airflow.jobs.scheduler_job_runner")
    runner.time = SimpleNamespace(**vars(runner.time) | {"sleep": rest})


def parse_only(dag_id: str) -> None:
    """Sets what `get_parsing_context` reads."""
    os.environ["_AIRFLOW_PARSING_CONTEXT_DAG_ID"] = dag_id


def serve_one_version_of_the_task_api() -> None:
    """For the in-process runner, whose client asks for the newest. Building the eight older ones takes seconds."""
    try:
        from airflow.api_fastapi.execution_api import routes, versions
        from airflow.sdk.api.datamodels._generated import API_VERSION
        from cadwyn import Version, VersionBundle
        from cadwyn.route_generation import _DELETED_ROUTE_TAG as ONLY_IN_OLDER
    except ImportError:
        # It only saves time.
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
    """A task that starts to wait for a person in here gets these arguments back with the answer."""
    from airflow.sdk.exceptions import TaskAwaitingInput

    try:
        yield
    except TaskAwaitingInput as asked:
        asked.kwargs = arguments
        raise


def open_requests(task_id: str) -> list[tuple[str, str]]:
    """The DAG's id and the run's, for each task of that name that waits for a person."""
    from airflow.models.taskinstance import TaskInstance
    from airflow.utils.session import create_session
    from sqlalchemy import select

    waiting = select(TaskInstance.dag_id, TaskInstance.run_id).filter_by(task_id=task_id, state="awaiting_input")
    with create_session() as session:
        return [(dag_id, run_id) for dag_id, run_id in session.execute(waiting)]


def close_request(dag_id: str, run_id: str, task_id: str, answer: str | None) -> None:
    """Give an answer as Airflow's own endpoint does, which needs a server. With no answer, skip the task."""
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
    """Unpauses a DAG, and ends its runs from before that moment. Returns whether Airflow has the DAG."""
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
    """Of an SmtpHook that is open."""
    client: SMTP = hook._smtp_client
    return client


def user_of_request() -> Callable[..., Any]:
    """A FastAPI dependency."""
    from airflow.api_fastapi.core_api.security import get_user

    return get_user


def auth_manager() -> "BaseAuthManager[Any]":
    from airflow.api_fastapi.app import get_auth_manager

    return get_auth_manager()


def teams_of(dag_ids: Collection[str]) -> dict[str, str | None]:
    from airflow.configuration import conf
    from airflow.models.dag import DagModel

    return DagModel.get_dag_id_to_team_name_mapping(list(dag_ids)) if conf.getboolean("core", "multi_team") else {}


def run_ids(dag_id: str) -> list[str]:
    """The newest first."""
    from airflow.models.dagrun import DagRun
    from airflow.utils.session import create_session
    from sqlalchemy import select

    with create_session() as session:
        return list(session.scalars(select(DagRun.run_id).filter_by(dag_id=dag_id).order_by(DagRun.id.desc())))


def unfinished_runs() -> list[tuple[str, str]]:
    """The DAG's id and the run's."""
    from airflow.models.dagrun import DagRun
    from airflow.utils.session import create_session
    from sqlalchemy import select

    with create_session() as session:
        rows = session.execute(select(DagRun.dag_id, DagRun.run_id).where(DagRun.state.not_in(_FINISHED)))
        return [(dag_id, run_id) for dag_id, run_id in rows]


def files_of_dags(connection: Any, schema: str | None = None) -> dict[str, str]:
    """By DAG id. It takes a plain SQLAlchemy connection, since the database may be that of any Airflow."""
    from sqlalchemy import column, select, table

    dags = table("dag", column("dag_id"), column("fileloc"), schema=schema)
    return {dag_id: Path(file or "").name for dag_id, file in connection.execute(select(dags))}


def delete_records(before: datetime, is_own: Callable[[str, str], bool]) -> None:
    """`is_own` takes a DAG's id and its file's name. `airflow db clean` would also delete runs that still wait."""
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
        # The rows that hang on these go by the database's cascades.
        found = session.scalars(select(model.id).where(*conditions)).all()
        for start in range(0, len(found), _BATCH):
            batch = delete(model).where(model.id.in_(found[start : start + _BATCH]), *conditions)
            session.execute(batch.execution_options(synchronize_session=False))
            session.commit()

    with create_session() as session:
        dags = files_of_dags(session)
        own = [dag_id for dag_id, file in dags.items() if is_own(dag_id, file)]
        # The scheduler knows a DAG's last run by its date alone, and with that run gone would start it again.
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
        delete_where(DagRun, DagRun.dag_id.in_(own), is_over, DagRun.id.not_in(needed))
        of_a_kept_run = exists().where(DagRun.dag_id == Log.dag_id, DagRun.run_id == Log.run_id)
        delete_where(Log, Log.dag_id.in_(own), Log.dttm < before, ~of_a_kept_run)
        later = aliased(DagVersion)
        delete_where(
            DagVersion,
            DagVersion.dag_id.in_(own),
            exists().where(
                later.dag_id == DagVersion.dag_id,
                later.version_number > DagVersion.version_number,
                later.created_at < before,
            ),
            ~exists().where(TaskInstance.dag_version_id == DagVersion.id),
            ~exists().where(DagRun.created_dag_version_id == DagVersion.id),
        )
        # The rest may be another DAG's concern too.
        if len(own) == len(dags):
            delete_where(Log, Log.dag_id.is_(None), Log.dttm < before)
            delete_where(AssetEvent, AssetEvent.timestamp < before)
            for name in _AGED_BY.keys() & inspect(session.connection()).get_table_names():
                age = column(_AGED_BY[name], UtcDateTime)
                session.execute(delete(table(name, age)).where(age < before))
