"""Runs a checker that starts the `exdate` command hundreds of times, with the imports made once.

    python -m tests.support.warm CHECKER [ARGUMENT...]

The checker is given a stand-in as `--exdate`. Each call of it is a new process, forked from this one, with the caller's
arguments, environment, folder and streams. Airflow reads its home when it is imported, so a command that needs it
imports that itself. Only `run` is forked from a second process, whose Airflow is then turned to the caller's database.
"""

import gc
import json
import os
import pkgutil
import signal
import socket
import subprocess
import sys
import tempfile
import traceback
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path

from sqlalchemy.orm import configure_mappers

import exdate
from exdate.cli import main
from exdate.flow.embedded import airflow_home
from exdate.home import Home

_LIBRARIES = """alembic.command cadwyn duckdb exchange_calendars fastapi fsspec httpx libcst openpyxl pendulum
sqlalchemy.dialects.sqlite sqlalchemy.orm structlog upath"""
_WITH_AIRFLOW = ("exdate.flow.", "exdate.desk", "exdate.plugin", "exdate.__main__", "exdate.book.migrations")
_FOR_A_RUN = """exdate.flow.factory exdate.plugin airflow.models.taskinstance airflow.models.dagrun
airflow.dag_processing.dagbag airflow.dag_processing.collection airflow.serialization.serialized_objects"""
_STAND_IN = """#!{python} -IS
import json, os, socket, sys
with socket.socket(socket.AF_UNIX) as server:
    server.connect({folder!r} + ("/run" if sys.argv[1:2] == ["run"] else "/other"))
    socket.send_fds(server, [b"."], [0, 1, 2])
    server.sendall(json.dumps([sys.argv[1:], dict(os.environ), os.getcwd()]).encode() + b"\\n")
    sys.exit(int(server.recv(8) or 70))
"""


def preload():
    own = (module.name for module in pkgutil.walk_packages(exdate.__path__, "exdate."))
    for name in (*_LIBRARIES.split(), *(name for name in own if not name.startswith(_WITH_AIRFLOW))):
        import_module(name)
    assert "airflow" not in sys.modules
    gc.freeze()


def preload_airflow(home):
    airflow_home.configure(home)
    os.environ.update(airflow_home.environment(home))
    from airflow import settings
    from airflow.sdk.execution_time.supervisor import in_process_api_server

    from exdate.flow import internals
    from exdate.flow.embedded import foreground

    for name in _FOR_A_RUN.split():
        import_module(name)
    internals.serve_one_version_of_the_task_api()
    in_process_api_server().app._cadwyn_initialize()
    configure_mappers()
    gc.freeze()
    run_there = foreground.run

    def run_here(home, *arguments):
        os.environ.setdefault(airflow_home.DATABASE_VARIABLE, airflow_home.sqlite_url(home.airflow / "airflow.db"))
        settings.configure_vars()
        settings.reconfigure_orm()
        return run_there(home, *arguments)

    foreground.run = run_here


def serve(server):
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        with server.accept()[0] as caller:
            if not os.fork():
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                caller.sendall(str(_command_for(caller)).encode())
                os._exit(0)


def _command_for(caller):
    for number, stream in enumerate(socket.recv_fds(caller, 1, 3)[1]):
        os.dup2(stream, number)
        os.close(stream)
    sys.argv[1:], environment, folder = json.loads(caller.makefile().readline())
    os.environ.clear()
    os.environ.update(environment, GX_ANALYTICS_ENABLED="false")
    os.chdir(folder)
    try:
        main()
    except SystemExit as ending:
        return ending.code or 0
    except BaseException:
        traceback.print_exc()
        return 1
    finally:
        for stream in (sys.stdout, sys.stderr):
            with suppress(ValueError):
                stream.flush()


def run(checker, arguments):
    preload()
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        scripts = {
            "exdate": _STAND_IN.format(python=sys.executable, folder=folder),
            # The scenarios look for it beside the command.
            "python": f'#!/bin/sh\nexec "{sys.executable}" "$@"\n',
        }
        for name, text in scripts.items():
            Path(folder, name).write_text(text)
            Path(folder, name).chmod(0o755)
        for name in ("run", "other"):
            with socket.socket(socket.AF_UNIX) as server:
                server.bind(f"{folder}/{name}")
                server.listen()
                stack.callback(
                    os.kill, _serving(server, Path(folder, "home") if name == "run" else None), signal.SIGKILL
                )
        return subprocess.run([sys.executable, checker, "--exdate", f"{folder}/exdate", *arguments]).returncode


def _serving(server, airflows_home):
    """Returns the id of the process."""
    if not (process := os.fork()):
        try:
            if airflows_home:
                preload_airflow(Home(airflows_home))
            serve(server)
        finally:
            traceback.print_exc()
            os._exit(1)
    return process


if __name__ == "__main__":
    sys.exit(run(sys.argv[1], sys.argv[2:]))
