"""Sets up the embedded Airflow's folder, configuration and database, inside the exdate home."""

import base64
import configparser
import io
import json
import os
import secrets
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from exdate.errors import Refusal
from exdate.flow.embedded import outside_database
from exdate.flow.embedded.outside_database import Permit
from exdate.home import Home
from exdate.home.files import OWNER_ONLY, locked, make_folder, write_text

DATABASE_VARIABLE = "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN"
AIRFLOW = (sys.executable, "-m", "airflow")
_AIRFLOWS_AUTH_MANAGER = "airflow.api_fastapi.auth.managers.simple.simple_auth_manager.SimpleAuthManager"
_SECRET_BYTES = {("core", "fernet_key"): 32, ("api", "secret_key"): 32, ("api_auth", "jwt_secret"): 64}

# Airflow's defaults suit thousands of slow tasks. Ours are few and quick, and someone is watching.
TIMINGS: dict[str, dict[str, float]] = {
    "core": {"min_serialized_dag_update_interval": 0, "dagbag_import_timeout": 300},
    "scheduler": {
        "scheduler_idle_sleep_time": 0.1,
        "orphaned_tasks_check_interval": 10,
        "task_instance_heartbeat_timeout": 90,
        "task_queued_timeout": 120,
        "task_queued_timeout_check_interval": 30,
    },
    "dag_processor": {"min_file_process_interval": 10, "parsing_processes": 1, "dag_file_processor_timeout": 360},
}


def environment(home: Home) -> dict[str, str]:
    """Return the environment variables that make an Airflow process use this home."""
    airflow = {"AIRFLOW_HOME": str(home.airflow), "AIRFLOW_CONFIG": str(home.airflow / "airflow.cfg")}
    book = {"EXDATE_DATABASE_URL": home.database_url} if home.database_url else {}
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])
    return airflow | book | {"EXDATE_HOME": str(home.root), "PATH": path}


def enter(home: Home) -> bool:
    """Point this process at the home's embedded Airflow, and return whether there is one.

    Call this before Airflow is imported.
    """
    if home.is_in_database or not (outside_database.variable() or (home.airflow / "airflow.db").exists()):
        return False
    os.environ.update(environment(home), AIRFLOW__LOGGING__LOGGING_LEVEL="ERROR")
    return True


def prepare(home: Home, permit: Permit | None = None) -> None:
    """Write Airflow's configuration, and create or migrate its database."""
    permit = permit or outside_database.permit(home)
    configure(home)
    migrate(home, permit=permit)


def configure(home: Home) -> None:
    """Write exdate's options into airflow.cfg. Other keys are kept, and AIRFLOW__ variables override them all."""
    path = home.airflow / "airflow.cfg"
    with locked(home.scratch / "locks" / "airflow-setup"):
        config = configparser.ConfigParser(interpolation=None)
        config.read(path, encoding="utf-8")
        config.read_dict(TIMINGS)
        config.read_dict(_options(home))
        if config.get("core", "auth_manager", fallback=_AIRFLOWS_AUTH_MANAGER) == _AIRFLOWS_AUTH_MANAGER:
            config.set("core", "auth_manager", "exdate.flow.embedded.auth.SettingsAuthManager")
        for (section, key), size in _SECRET_BYTES.items():
            if not config.has_option(section, key):
                config.read_dict({section: {key: base64.urlsafe_b64encode(secrets.token_bytes(size)).decode()}})
        config.write(text := io.StringIO())
        if not path.exists() or path.read_text(encoding="utf-8") != text.getvalue():
            write_text(path, text.getvalue(), OWNER_ONLY)


def migrate(home: Home, database: Path | None = None, *, permit: Permit | None = None) -> None:
    """Create or migrate Airflow's database. `database` is a SQLite file to use in place of the configured one."""
    env = os.environ | environment(home) | ({DATABASE_VARIABLE: sqlite_url(database)} if database else {})
    permit = None if database else permit or outside_database.permit(home)
    file = database or home.airflow / "airflow.db"
    stamp, installed = file.with_suffix(".version"), version("apache-airflow-core")
    with locked(home.scratch / "locks" / "airflow-setup"):
        if not permit and file.exists() and stamp.exists() and stamp.read_text() == installed:
            return
        if permit:
            # The mark is written first, so that an interrupted migration may be run again.
            permit.leave_mark()
        log = home.logs / "airflow-migrate.log"
        make_folder(log.parent)
        with log.open("w") as output:
            if subprocess.run([*AIRFLOW, "db", "migrate"], env=env, stdout=output, stderr=output).returncode:
                raise Refusal(f"Airflow's database could not be set up: see {log}")
        if not permit:
            write_text(stamp, installed)


def passwords(home: Home) -> dict[str, str]:
    """Return each login's password, generating and saving any that is missing."""
    path = _passwords_file(home)
    stored: dict[str, str] = json.loads(path.read_text()) if path.exists() else {}
    current = {login: stored.get(login) or secrets.token_urlsafe(15) for login in roles(home)}
    if current != stored:
        write_text(path, json.dumps(current), OWNER_ONLY)
    return current


def sqlite_url(path: Path) -> str:
    return f"sqlite:///{path}?timeout=60"


def shipped(name: str) -> Path:
    """Return a shipped folder such as `dags`. It is inside the package in a wheel, and at the top of a checkout."""
    package = Path(__file__).resolve().parents[2]
    in_wheel = package / "airflow_files" / name
    return in_wheel if in_wheel.is_dir() else package.parents[1] / name


def roles(home: Home) -> dict[str, str]:
    """Each login's role in Airflow, as the settings give it."""
    settings = home.settings()
    return dict.fromkeys(settings.ui_logins(), "admin") | dict.fromkeys(settings.viewers, "viewer")


def _passwords_file(home: Home) -> Path:
    return home.airflow / "simple_auth_manager_passwords.json.generated"


def _options(home: Home) -> dict[str, dict[str, object]]:
    options: dict[str, dict[str, object]] = {
        "core": {
            "dags_folder": shipped("dags"),
            "plugins_folder": home.airflow / "plugins",
            "load_examples": False,
            "dags_are_paused_at_creation": False,
            "parallelism": min(max(os.cpu_count() or 1, 4), 16),
            # Workers inherit the scheduler's imports only if they are forked, which Python 3.14 does not do by default.
            "mp_start_method": "fork",
            "hostname_callable": "socket.gethostname",
            "simple_auth_manager_users": ",".join(f"{login}:{roles(home)[login]}" for login in passwords(home)),
            "simple_auth_manager_passwords_file": _passwords_file(home),
        },
        "database": {"sql_alchemy_conn": sqlite_url(home.airflow / "airflow.db")},
        "api": {"host": "127.0.0.1", "instance_name": "exdate"},
        # FAB would remember a login's rights for 30 s after `exdate logins` has taken them away.
        "fab": {"cache_ttl": 0},
        "logging": {"base_log_folder": home.airflow / "logs", "colored_console_log": False},
        "celery": {"extra_celery_config": json.dumps({"imports": ["exdate.flow.preload"]})},
    }
    # Airflow reads this file with % as its escape character.
    return {
        name: {key: str(value).replace("%", "%%") for key, value in section.items()}
        for name, section in options.items()
    }
