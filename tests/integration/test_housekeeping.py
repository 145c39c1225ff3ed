"""Old logs and old records go, and what Airflow still needs stays."""

import gzip
import os
import sys
from contextlib import contextmanager
from datetime import timedelta
from unittest import mock

import pytest
from airflow.jobs.job import Job
from airflow.models import import_all_models
from airflow.models.base import Base
from sqlalchemy import create_engine, event, select
from sqlalchemy.orm import Session

from exdate.flow import internals
from exdate.flow.embedded import airflow_home, housekeeping, listener
from exdate.home.settings import now

TABLES = Base.metadata.tables
FILES = {"ca_alfa": "corporate_actions.py", "exdate_watchdog": "watchdog.py", "sales": "sales.py"}


def ago(days):
    return now() - timedelta(days=days)


class Records:
    """Airflow's own tables."""

    def __init__(self, engine):
        self.engine = engine
        import_all_models()
        Base.metadata.create_all(engine)
        self.add("dag_bundle", name="dags")
        self.add("log_template", id=1, filename="", elasticsearch_id="")

    def add(self, table, **values):
        with self.engine.begin() as connection:
            return connection.execute(TABLES[table].insert().values(values)).inserted_primary_key[0]

    def dag(self, dag_id):
        limits = {"max_active_tasks": 1, "max_consecutive_failed_dag_runs": 0, "has_task_concurrency_limits": False}
        self.add("dag", dag_id=dag_id, fileloc=FILES[dag_id], bundle_name="dags", timetable_type="", **limits)

    def version(self, dag_id, number):
        return self.add("dag_version", dag_id=dag_id, version_number=number, created_at=ago(99))

    def run(self, dag_id, run_id, days, state="success", kind="scheduled", version=None):
        keys, ended = {"dag_id": dag_id, "run_id": run_id}, None if state == "running" else ago(days)
        dates = {"logical_date": ago(days), "run_after": ago(days), "end_date": ended}
        self.add("dag_run", **keys, **dates, run_type=kind, state=state)
        self.add("task_instance", **keys, task_id="task", pool="default", dag_version_id=version)
        self.add("log", **keys, dttm=ago(days), event="ran")

    def left(self, table, column="run_id"):
        with self.engine.connect() as connection:
            return set(connection.scalars(select(TABLES[table].c[column])))


@pytest.fixture
def records(request, market, monkeypatch):
    if getattr(request, "param", None) == "postgresql":
        url = request.getfixturevalue("postgres").new_database()
        engine = create_engine(url.replace("postgresql:", "postgresql+psycopg:"))
    else:
        engine = create_engine("sqlite://")
        event.listen(engine, "connect", lambda connection, _: connection.execute("PRAGMA foreign_keys=ON"))

    @contextmanager
    def session():
        with Session(engine) as opened:
            yield opened
            opened.commit()

    monkeypatch.setattr("airflow.utils.session.create_session", session)
    with mock.patch.dict(os.environ, airflow_home.environment(market.home)):
        yield Records(engine)
    engine.dispose()


def aged(file, days):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.touch()
    for path in (file, file.parent, file.parent.parent):
        os.utime(path, (ago(days).timestamp(),) * 2)
    return file


@pytest.mark.parametrize("records", ["sqlite", "postgresql"], indirect=True)
def test_old_records_go_but_no_unfinished_run_nor_the_last_one(records):
    records.dag("ca_alfa")
    records.dag("exdate_watchdog")
    first, second, _, _ = (records.version("ca_alfa", number) for number in (1, 2, 3, 4))
    records.run("ca_alfa", "waiting", 90, "running", version=first)
    records.run("ca_alfa", "before the amendment", 80, version=second)
    records.run("ca_alfa", "last", 70)
    records.run("ca_alfa", "by hand", 60, "failed", "manual")
    records.run("ca_alfa", "last by hand", 50, kind="manual")
    for days in (32, 31, 29, 0):
        records.run("exdate_watchdog", f"{days} days", days)
        records.add(Job.__tablename__, id=days, latest_heartbeat=ago(days))
    housekeeping.clean()
    kept = {"waiting", "last", "last by hand", "29 days", "0 days"}
    assert [records.left(table) for table in ("dag_run", "task_instance", "log")] == [kept] * 3
    assert (records.left("dag_version", "version_number"), records.left("job", "id")) == ({1, 4}, {29, 0})


def test_the_records_of_other_dags_stay(records):
    records.dag("sales")
    records.run("sales", "older", 90)
    records.run("sales", "old", 80)
    housekeeping.clean()
    assert records.left("dag_run") == {"older", "old"}


def test_old_logs_go_but_not_those_of_a_run_that_waits(market, records):
    market.configure(keep_logs_days=5)
    home, logs = market.home, market.home.airflow / "logs"
    records.run("ca_alfa", "waiting", 90, "running")
    of_task = aged(internals.log_of_task(logs, "ca_alfa", "done", "task", 1), 6)
    old = [aged(logs / "dag_processor/2020-01-01/dags/inbox.py.log", 6), of_task, of_task.parent.parent]
    old += [aged(home.logs / name, 6) for name in ("run-alfa-1.log", "demo-1.log", "scheduler-1.log.gz")]
    kept = [
        aged(internals.log_of_task(logs, "ca_alfa", run, "task", 1), age) for run, age in [("waiting", 6), ("b", 4)]
    ]
    kept += [aged(home.logs / name, 6) for name in ("airflow-migrate.log", "scheduler.log")]
    housekeeping.clean()
    assert [path for path in old + kept if path.exists()] == kept


def test_nothing_goes_in_a_teams_own_airflow(market, records, tmp_path):
    os.environ["AIRFLOW_HOME"] = str(tmp_path)
    records.dag("exdate_watchdog")
    records.run("exdate_watchdog", "older", 90)
    records.run("exdate_watchdog", "old", 80)
    file = aged(market.home.logs / "run-alfa-1.log", 90)
    housekeeping.clean()
    assert (records.left("dag_run"), file.exists()) == ({"older", "old"}, True)


def test_a_log_is_rotated_under_a_service_that_holds_it_open(tmp_path, monkeypatch):
    monkeypatch.setattr(housekeeping, "ROTATE_AT_BYTES", 10)
    with (log := tmp_path / "scheduler.log").open("ab", buffering=0) as service:
        for line in (b"first\n", b"second\n", b"third\n"):
            service.write(line)
            housekeeping.rotate(log)
    (copy,) = tmp_path.glob("scheduler-*.log.gz")
    assert (gzip.decompress(copy.read_bytes()), log.read_bytes()) == (b"first\nsecond\n", b"third\n")


@pytest.mark.parametrize(("command", "starts"), [("scheduler", True), ("triggerer", False)])
def test_only_the_scheduler_keeps_house_and_rests(market, monkeypatch, command, starts):
    monkeypatch.setenv("EXDATE_HOME", str(market.home.root))
    monkeypatch.setattr(sys, "argv", ["airflow", command])
    with (
        mock.patch.object(housekeeping, "start") as start,
        mock.patch.object(listener.internals, "let_the_scheduler_rest") as rest,
    ):
        listener.on_starting(None)
    assert start.called == rest.called == starts
