"""Decides whether exdate may migrate an Airflow database that an environment variable names."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from sqlalchemy import URL, Column, Connection, MetaData, NullPool, String, Table, create_engine, inspect
from sqlalchemy.exc import SQLAlchemyError

from exdate.domain.registration import DAG_PREFIX, INBOX_DAG
from exdate.errors import BadInput
from exdate.flow import internals
from exdate.home import Home
from exdate.home.engines import parsed_url
from exdate.scratch import temporary_folder

# The variables that can name the database, in Airflow's order of precedence. Each overrides airflow.cfg, where exdate
# always writes the home's own database.
_VARIABLES = [
    f"AIRFLOW__{section}__SQL_ALCHEMY_CONN{form}"
    for section in ("DATABASE", "CORE")
    for form in ("", "_CMD", "_SECRET")
]
_FILES = {INBOX_DAG: "inbox.py", "exdate_watchdog": "watchdog.py"}
_MARK = "exdate_may_migrate"
_ANY_VERSION = "any"


@dataclass(frozen=True)
class Permit:
    """Permission to migrate an outside database."""

    url: URL
    # The Airflow version that is allowed, or "any". Permission for one migration of somebody else's database does not
    # cover later upgrades.
    to_version: str

    def leave_mark(self) -> None:
        """Record the permission in the database itself, because its URL may later lead to a different database."""
        with _connected(self.url) as connection:
            mark = _mark(_schema(connection))
            mark.create(connection, checkfirst=True)
            connection.execute(mark.delete())
            connection.execute(mark.insert().values(airflow_version=self.to_version))
            connection.commit()


def variable() -> str | None:
    """Return the name of the environment variable that names an outside database, if one is set."""
    return next((name for name in _VARIABLES if name in os.environ), None)


def is_shipped_dag(dag_id: str, file: str) -> bool:
    """Whether the DAG comes from one of the DAG files that exdate ships.

    The file's name tells it apart from a team's DAG with a similar id, and from exdate's DAGs in a team's Airflow.
    """
    return file == ("corporate_actions.py" if dag_id.startswith(DAG_PREFIX) else _FILES.get(dag_id))


def permit(home: Home, *, asked: bool = False) -> Permit | None:
    """Return permission to migrate the outside database, or None if Airflow uses the home's own database.

    This writes nothing. It raises BadInput if the database is somebody else's, unless the user has `asked` for it.
    """
    if not (name := variable()):
        return None
    url = _url(home, name)
    if url.get_backend_name() == "sqlite":
        file = Path(url.database or "")
        if file.resolve() == (home.airflow / "airflow.db").resolve():
            return None
        # Connecting would create it.
        if not file.exists():
            return Permit(url, _ANY_VERSION)
    installed = version("apache-airflow-core")
    with _connected(url) as connection:
        schema = _schema(connection)
        tables = inspect(connection).get_table_names(schema)
        marked = connection.scalar(_mark(schema).select()) if _MARK in tables else None
        dags = internals.files_of_dags(connection, schema) if {"dag", "dag_run"} <= set(tables) else {}
    if not tables or marked == _ANY_VERSION or (marked is None and _was_set_up_unmarked(home, dags)):
        return Permit(url, _ANY_VERSION)
    if asked or marked == installed:
        return Permit(url, installed)
    raise BadInput(
        f"{name} names a database that exdate did not set up ({_shown(url)}), so nothing was changed. Unset it to use "
        f"the home's own database. To migrate that one to Airflow {installed}, which may break the Airflow that uses "
        "it, run `exdate init --migrate-airflow-database`. docs/cluster.md says how to run inside your own Airflow"
    )


def _was_set_up_unmarked(home: Home, dags: dict[str, str]) -> bool:
    """Whether an earlier release, which left no mark, set this database up.

    That is assumed if this home has migrated a database, and the database has only exdate's DAGs.
    """
    has_migrated = (home.airflow / "airflow.cfg").exists() and (home.logs / "airflow-migrate.log").exists()
    return has_migrated and bool(dags.keys() & _FILES.keys()) and all(is_shipped_dag(*dag) for dag in dags.items())


def _url(home: Home, name: str) -> URL:
    text = os.path.expandvars(os.environ[name]) if name.endswith("_CONN") else _as_airflow_reads_it(home, name)
    try:
        url = parsed_url(text)
    except (SQLAlchemyError, ValueError):
        raise BadInput(f"{name} does not give a database's URL. Unset it to use the home's own database") from None
    return url.set(drivername="postgresql+psycopg") if url.drivername.startswith("postgres") else url


def _as_airflow_reads_it(home: Home, name: str) -> str:
    """Ask Airflow for the URL that a command or a secrets backend supplies.

    Airflow writes into its folder as it starts, so it is given a temporary folder.
    """
    script = "from airflow.configuration import conf; print(); print(conf.get('database', 'sql_alchemy_conn'))"
    with temporary_folder() as spare:
        config = spare / "airflow.cfg"
        home_config = home.airflow / "airflow.cfg"
        config.write_bytes(home_config.read_bytes() if home_config.exists() else b"")
        env = os.environ | {"AIRFLOW_HOME": str(spare), "AIRFLOW_CONFIG": str(config)}
        done = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)
    # Its output is not shown, since it may hold the password. With no answer, Airflow falls back on its default.
    if done.returncode or str(spare) in (text := done.stdout.strip().rpartition("\n")[2]):
        raise BadInput(f"Airflow could not get a database's URL from {name}, so nothing was changed")
    return text


@contextmanager
def _connected(url: URL) -> Iterator[Connection]:
    options = {"connect_timeout": 30} if url.get_backend_name() == "postgresql" else {}
    try:
        with create_engine(url, poolclass=NullPool, connect_args=options).connect() as connection:
            yield connection
    except (SQLAlchemyError, ImportError) as error:
        cause = str(getattr(error, "orig", error)).partition("\n")[0]
        raise BadInput(f"{variable()}: {_shown(url)} cannot be used: {cause}") from None


def _schema(connection: Connection) -> str | None:
    schema = os.environ.get("AIRFLOW__DATABASE__SQL_ALCHEMY_SCHEMA")
    return schema if schema and schema in inspect(connection).get_schema_names() else None


def _mark(schema: str | None) -> Table:
    return Table(_MARK, MetaData(), Column("airflow_version", String(64), primary_key=True), schema=schema)


def _shown(url: URL) -> str:
    """Return the URL for a message, without its password or its options, which may hold a password too."""
    return url.set(query={}).render_as_string()
