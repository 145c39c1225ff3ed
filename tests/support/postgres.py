"""A real PostgreSQL server from the machine's own programs, on a socket in a folder of its own."""

import os
import pwd
import re
import shutil
import subprocess
import tempfile
from itertools import count
from pathlib import Path

import psycopg

HOW_TO_GET_IT = (
    "PostgreSQL's server programs were not found. Install them (`sudo apt-get install postgresql` on Debian),"
    " or name the folder of `initdb` and `pg_ctl` in POSTGRESQL_BIN."
)


def programs():
    """The folder of the server programs, or None. Debian and Red Hat keep them off the path."""
    if named := os.environ.get("POSTGRESQL_BIN"):
        folders = [Path(named)]
    else:
        on_path = [Path(found).resolve().parent] if (found := shutil.which("initdb")) else []
        packaged = [*Path("/usr/lib/postgresql").glob("*/bin"), *Path("/usr").glob("pgsql-*/bin")]
        folders = [*on_path, *sorted(packaged, key=_version, reverse=True)]
    return next((folder for folder in folders if (folder / "initdb").exists() and (folder / "pg_ctl").exists()), None)


class Postgres:
    def __init__(self, *, syncs=True):
        """Without `syncs` it outlives its own crash, but not the machine's."""
        if (folder := programs()) is None:
            raise RuntimeError(HOW_TO_GET_IT)
        self._programs, self._syncs = folder, syncs
        # The server refuses to run as root.
        self._account = pwd.getpwnam("nobody") if os.geteuid() == 0 else None
        self._names = (f"book_{number}" for number in count())

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="exdate-pg-"))
        if self._account:
            os.chown(self._folder, self._account.pw_uid, self._account.pw_gid)
        self._run("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C.UTF-8", "--no-sync")
        settings = {
            "listen_addresses": "",
            "unix_socket_directories": self._folder,
            # Each test's engine keeps a connection until the process ends.
            "max_connections": 500,
            "fsync": self._syncs,
        }
        with (self._folder / "data" / "postgresql.conf").open("a") as file:
            file.writelines(f"{name} = '{value}'\n" for name, value in settings.items())
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._folder)

    def new_database(self, like=None):
        """Empty, or a copy of the database at the URL `like`, to which nobody may be connected."""
        name = next(self._names)
        self.execute(f"CREATE DATABASE {name} TEMPLATE {_database_at(like) if like else 'template1'}")
        return self.url_of(name)

    def drop_database(self, url):
        self.execute(f"DROP DATABASE {_database_at(url)} WITH (FORCE)")

    def url_of(self, database):
        return f"postgresql://postgres@/{database}?host={self._folder}"

    def execute(self, statement):
        with psycopg.connect(self.url_of("postgres"), autocommit=True) as connection:
            connection.execute(statement)

    def start(self):
        if not self._is_running():
            self._run("pg_ctl", "start", "--wait", f"--log={self._folder / 'log'}")

    def stop(self):
        """As a crash would: connections are cut, and the next start recovers from the log."""
        if self._is_running():
            self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def _is_running(self):
        return (self._folder / "data" / "postmaster.pid").exists()

    def _run(self, program, *arguments):
        account = self._account
        done = subprocess.run(
            [self._programs / program, f"--pgdata={self._folder / 'data'}", *arguments],
            cwd=self._folder,
            capture_output=True,
            text=True,
            **({"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []} if account else {}),
        )
        if done.returncode:
            log = self._folder / "log"
            raise RuntimeError(f"{program} failed: {done.stderr}{log.read_text()[-2000:] if log.exists() else ''}")


def _database_at(url):
    return psycopg.conninfo.conninfo_to_dict(url)["dbname"]


def _version(folder):
    return [int(number) for number in re.findall(r"\d+", str(folder))]
