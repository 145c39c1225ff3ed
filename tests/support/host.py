"""An Airflow that exdate has not configured, as local processes. No two of them share a folder."""

import json
import os
import secrets
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import psutil
from sqlalchemy import make_url

from tests.support.manual import write_dag_file
from tests.support.programs import end, program
from tests.support.receivers import free_port
from tests.support.server import Api, until

BIN = Path(sys.executable).parent
THEIR_DAGS = """\
from airflow.sdk import DAG, Asset, task

with DAG("their_own", schedule=None, is_paused_upon_creation=False):

    @task
    def untouched():
        import sys

        from sqlalchemy import Engine

        assert "great_expectations" not in sys.modules
        assert not Engine.dispatch.savepoint._clslevel.get(Engine)

    untouched()

with DAG("on_publication", schedule=[Asset("exdate_outbox")], is_paused_upon_creation=False):

    @task
    def read_manifests(triggering_asset_events):
        from airflow.sdk import ObjectStoragePath

        events = [event for of_asset in triggering_asset_events.values() for event in of_asset]
        folders = [folder for event in events for folder in event.extra["folders"]]
        return [(ObjectStoragePath(folder) / "manifest.json").read_text() for folder in folders]

    read_manifests()
"""


class Host(ExitStack):
    workers = ("worker-0", "worker-1")

    def __init__(self, folder, postgres, book_url, s3):
        super().__init__()
        self.folder, self.book_url, self.s3, self.processes = folder, book_url, s3, {}
        self.port, self._redis = free_port(), free_port()
        own = postgres.new_database().replace("postgresql", "postgresql+psycopg", 1)
        (passwords := folder / "passwords.json").write_text(json.dumps({"admin": (password := secrets.token_hex(8))}))
        self._password = password
        settings = {
            "CORE__EXECUTOR": "CeleryExecutor",
            "CORE__LOAD_EXAMPLES": "false",
            "CORE__EXECUTION_API_SERVER_URL": f"http://127.0.0.1:{self.port}/execution/",
            "CORE__SIMPLE_AUTH_MANAGER_USERS": "admin:admin",
            "CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(passwords),
            "CORE__FERNET_KEY": "",
            "CORE__MIN_SERIALIZED_DAG_UPDATE_INTERVAL": "0",
            "CORE__DAGBAG_IMPORT_TIMEOUT": "300",
            "DATABASE__SQL_ALCHEMY_CONN": own,
            "API__SECRET_KEY": secrets.token_hex(32),
            "API_AUTH__JWT_SECRET": secrets.token_hex(64),
            "CELERY__RESULT_BACKEND": f"db+{own}",
            "CELERY__BROKER_URL": f"redis://127.0.0.1:{self._redis}/0",
            "CELERY__WORKER_CONCURRENCY": "1",
            # So that the test need not wait for minutes.
            "DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "20",
            "DAG_PROCESSOR__DAG_FILE_PROCESSOR_TIMEOUT": "360",
            "SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT": "45",
        }
        clean = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("AIRFLOW", "EXDATE", "PYTHONPATH"))
        }
        self._env = clean | {f"AIRFLOW__{name}": value for name, value in settings.items()}
        self._env["PATH"] = f"{BIN}{os.pathsep}{os.environ['PATH']}"

    def start(self):
        self._start("redis", program("redis-server"), "--bind", "127.0.0.1", "--port", str(self._redis), "--save", "")
        assert self._start("migrate", "airflow", "db", "migrate").wait() == 0, self.log("migrate")
        self._start("api-server", "airflow", "api-server", "--host", "127.0.0.1", "--port", str(self.port))
        self._start("dag-processor", "airflow", "dag-processor")
        until(lambda: self._answers(self.port), every=1, seconds=300)
        self.api = Api(f"http://127.0.0.1:{self.port}", "admin", self._password)

    def serve_below(self, prefix):
        """Another API server, set up as for a proxy that gives it only that path."""
        port, own = free_port(), self._env
        self._env = own | {"AIRFLOW__API__BASE_URL": f"http://127.0.0.1:{port}{prefix}"}
        self._start("prefixed", "airflow", "api-server", "--host", "127.0.0.1", "--port", str(port))
        self._env = own
        until(lambda: self._answers(f"{port}{prefix}"), every=1, seconds=300)
        return httpx.Client(base_url=f"http://127.0.0.1:{port}", headers=self.api.client.headers, timeout=60)

    def start_working(self):
        for service in ("triggerer", "scheduler"):
            self._start(service, "airflow", service, "--skip-serve-logs")
        for name in self.workers:
            self.start_worker(name)

    def start_worker(self, name):
        (self.folder / name / "airflow-worker.pid").unlink(missing_ok=True)
        self._start(name, "airflow", "celery", "worker", "--skip-serve-logs", "--celery-hostname", name)

    def connect(self):
        self.api("POST", "connections", connection_id="market_s3", **self.s3.connection)
        url = make_url(self.book_url)
        place = {"host": url.host, "port": url.port, "login": url.username, "schema": url.database}
        self.api("POST", "connections", connection_id="exdate", conn_type="postgres", **place)

    def exdate(self, *arguments, **env):
        """On an operator's own machine, which has the database's URL and nothing else."""
        env |= self._env_of("operator") | {"EXDATE_HOME": self.book_url}
        done = subprocess.run([BIN / "exdate", *map(str, arguments)], env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def kill(self, name):
        end(self.processes[name])

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def _answers(self, port):
        with suppress(httpx.TransportError):
            return httpx.get(f"http://127.0.0.1:{port}/api/v2/monitor/health").is_success
        return False

    def _env_of(self, name):
        (dags := self.folder / name / "dags").mkdir(parents=True, exist_ok=True)
        write_dag_file(dags)
        (dags / "theirs.py").write_text(THEIR_DAGS)
        return self._env | dict.fromkeys(("AIRFLOW_HOME", "HOME", "TMPDIR"), str(dags.parent))

    def _start(self, name, *command):
        env = self._env_of(name)
        with (self.folder / f"{name}.log").open("w") as log:
            process = psutil.Popen(command, env=env, cwd=self.folder / name, stdout=log, stderr=log)
        self.processes[name] = process
        self.callback(end, process)
        return process
