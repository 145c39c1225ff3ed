"""Which Airflow databases `init`, `up` and `demo` may migrate."""

import os
import sqlite3
import subprocess
from contextlib import closing
from unittest import mock

import psycopg
import pytest

from exdate.cli import runs
from exdate.errors import BadInput, Refusal
from exdate.flow.embedded import airflow_home, outside_database
from exdate.home import Home

VARIABLE = airflow_home.DATABASE_VARIABLE
OWN = {"exdate_inbox": "inbox.py", "exdate_watchdog": "watchdog.py", "ca_alfa": "corporate_actions.py"}


@pytest.fixture
def home(tmp_path):
    with mock.patch.dict(os.environ, {"EXDATE_HOME": str(tmp_path / "home"), VARIABLE: f"sqlite:///{tmp_path}/af.db"}):
        yield Home(tmp_path / "home")


@pytest.fixture
def migrations(monkeypatch):
    """Stands for `airflow db migrate`, and for the set-up of the book."""
    ran = mock.Mock(return_value=subprocess.CompletedProcess([], 0))
    monkeypatch.setattr(airflow_home, "subprocess", mock.Mock(run=ran))
    monkeypatch.setattr("exdate.cli.setup.set_up", lambda home, _: home.root.mkdir(exist_ok=True) or [])
    return ran


def airflow_with(home, dags):
    with closing(sqlite3.connect(file := home.root.parent / "af.db")) as database, database:
        database.executescript("CREATE TABLE dag (dag_id, fileloc); CREATE TABLE dag_run (id)")
        database.executemany("INSERT INTO dag VALUES (?, '/opt/dags/' || ?)", dags.items())
    return file


def as_the_release_left_it(home):
    for name in ("airflow/airflow.cfg", "logs/airflow-migrate.log"):
        home.store.write(name, "")


@pytest.mark.parametrize("command", [runs.init, runs.up])
def test_another_airflows_database_is_refused_and_nothing_changes(home, migrations, command):
    before = (file := airflow_with(home, {"sales": "sales.py"})).read_bytes()
    with pytest.raises(BadInput, match=f"{VARIABLE} names a database .* --migrate-airflow-database"):
        command()
    assert (file.read_bytes(), home.root.exists(), migrations.called) == (before, False, False)


@pytest.mark.parametrize("name", [f"{VARIABLE}_CMD", "AIRFLOW__CORE__SQL_ALCHEMY_CONN"])
def test_the_other_ways_to_name_it_count_too(home, migrations, name):
    airflow_with(home, {"sales": "sales.py"})
    os.environ[name] = ("echo " if name.endswith("CMD") else "") + os.environ.pop(VARIABLE)
    with pytest.raises(BadInput, match=f"{name} names a database"):
        runs.init()
    assert not home.root.exists()


def test_an_empty_one_is_migrated_and_stays_exdates_even_if_that_was_cut_short(home, migrations):
    migrations.return_value.returncode = 1
    with pytest.raises(Refusal, match="could not be set up"):
        runs.init()
    airflow_with(home, {"added_later": "mine.py"})
    migrations.return_value.returncode = 0
    runs.init()
    assert migrations.call_count == 2


def test_asking_holds_for_this_version_of_airflow_alone(home, migrations, monkeypatch):
    airflow_with(home, {"sales": "sales.py"})
    runs.init(migrate_airflow_database=True)
    runs.init()
    monkeypatch.setattr(outside_database, "version", lambda _: "99.0")
    with pytest.raises(BadInput, match=r"to Airflow 99\.0"):
        runs.init()
    assert migrations.call_count == 2


def test_one_that_the_release_set_up_is_migrated_and_marked(home, migrations):
    airflow_with(home, OWN)
    with pytest.raises(BadInput):
        runs.init()
    as_the_release_left_it(home)
    runs.init()
    (home.logs / "airflow-migrate.log").unlink()
    assert outside_database.permit(home)


@pytest.mark.parametrize(
    "dags", [{}, OWN | {"sales": "sales.py"}, OWN | {"ca_taxes": "canada.py"}, dict.fromkeys(OWN, "exdate_dags.py")]
)
def test_an_old_home_does_not_make_a_teams_database_exdates(home, dags):
    as_the_release_left_it(home)
    airflow_with(home, dags)
    with pytest.raises(BadInput, match="did not set up"):
        outside_database.permit(home)


def test_the_homes_own_database_is_not_an_outside_one(home):
    os.environ[VARIABLE] = airflow_home.sqlite_url(home.airflow / "airflow.db")
    assert outside_database.permit(home) is None


def test_one_that_only_airflow_cfg_names_is_replaced_by_the_homes_own(home, migrations):
    home.store.write("airflow/airflow.cfg", f"[database]\nsql_alchemy_conn = {os.environ.pop(VARIABLE)}\n")
    runs.init()
    assert "af.db" not in (home.airflow / "airflow.cfg").read_text()


def test_postgresql_is_told_apart_alike_and_no_password_is_shown(home, postgres):
    for url, is_marked in ((postgres.new_database(), True), (postgres.new_database(), False)):
        os.environ[VARIABLE] = f"{url}&password=s3cret"
        if is_marked:
            outside_database.permit(home).leave_mark()
        with psycopg.connect(url) as connection:
            connection.execute("CREATE TABLE anything (id int)")
        if is_marked:
            assert outside_database.permit(home)
    with pytest.raises(BadInput, match="did not set up") as refusal:
        outside_database.permit(home)
    assert "s3cret" not in str(refusal.value)


def test_the_demo_sees_no_airflow_variable(home, migrations, monkeypatch):
    before = (file := airflow_with(home, {"sales": "sales.py"})).read_bytes()
    os.environ["AIRFLOW__CORE__EXECUTOR"] = "CeleryExecutor"
    monkeypatch.setattr("exdate.cli.demo.run_demo", lambda *_, **__: 0)
    with pytest.raises(runs.typer.Exit):
        runs.demo()
    seen = [*os.environ, *migrations.call_args.kwargs["env"]]
    assert ([name for name in seen if name.startswith("AIRFLOW__")], file.read_bytes()) == ([], before)
