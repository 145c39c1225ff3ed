"""Removes the embedded Airflow's old logs and database records, so that they do not grow without limit."""

import gzip
import logging
import os
import shutil
import subprocess
import sys
import threading
import time
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

from exdate.flow import internals
from exdate.home import Home
from exdate.home.settings import now

log = logging.getLogger(__name__)

ROTATE_AT_BYTES = 10_000_000
# The first clean-up is delayed, because Airflow is busy when it starts.
_FIRST_AFTER_SECONDS, _EVERY_SECONDS, _LIMIT_SECONDS = 600, 6 * 3600, 3600


def rotate(file: Path) -> None:
    """Compress a log that has grown too large into a dated copy, and empty the log.

    The log is not renamed, because a service's workers hold it open. They append, so they continue at its start.
    """
    copy = file.with_name(f"{file.stem}-{now():%Y%m%dT%H%M%S%fZ}.log.gz")
    try:
        if file.stat().st_size >= ROTATE_AT_BYTES:
            with file.open("r+b") as source, gzip.open(copy, "wb", compresslevel=1) as target:
                shutil.copyfileobj(source, target)
                target.flush()
                target.write(source.read())
                source.truncate(0)
    except OSError:
        # A full disk must not stop the services, nor fill up with half copies.
        with suppress(OSError):
            copy.unlink()


@cache
def start() -> None:
    """Start the thread that cleans up every few hours.

    Call this in the scheduler, which every set-up has and which, unlike a task, may reach Airflow's database. The work
    runs in a separate process, so that this thread holds no lock or connection when the scheduler forks.
    """
    threading.Thread(target=_repeat, name="exdate housekeeping", daemon=True).start()


def clean() -> None:
    """Delete the logs and Airflow records that are older than the setting `keep_logs_days`."""
    from exdate.flow.embedded.outside_database import is_shipped_dag
    from exdate.flow.hosting import current_home, is_embedded

    if is_embedded():
        home = current_home()
        before = now() - timedelta(days=home.settings().keep_logs_days)
        remove_logs(home, before, internals.unfinished_runs())
        internals.delete_records(before, is_shipped_dag)


def remove_logs(home: Home, before: datetime, unfinished: Collection[tuple[str, str]]) -> None:
    """Delete the log files last written before `before`, except those of unfinished runs."""
    for pattern in ("run-*.log", "demo-*.log", "*.log.gz"):
        for file in home.logs.glob(pattern):
            _remove_if_older(file, before)
    logs = home.airflow / "logs"
    kept = {internals.logs_of_run(logs, *run) for run in unfinished}
    # A new folder may be empty because its log is about to be opened, so only old folders are removed. Their times are
    # read first, because deleting a file updates its folder's time.
    folders = (Path(name) for name, _, _ in os.walk(logs, topdown=False))
    for folder, changed in [(path, path.stat().st_mtime) for path in folders if path != logs]:
        if kept.isdisjoint((folder, *folder.parents)):
            for file in folder.glob("*.log*"):
                _remove_if_older(file, before)
            if changed < time.time() - 3600:
                with suppress(OSError):
                    folder.rmdir()


def _remove_if_older(file: Path, before: datetime) -> None:
    with suppress(OSError):
        if file.lstat().st_mtime < before.timestamp():
            file.unlink()


def _repeat() -> None:
    time.sleep(_FIRST_AFTER_SECONDS)
    while True:
        try:
            subprocess.run([sys.executable, "-m", __name__], check=True, timeout=_LIMIT_SECONDS)
        except (OSError, subprocess.SubprocessError) as error:
            log.warning("Old logs and records were not removed: %s", error)
        time.sleep(_EVERY_SECONDS)


if __name__ == "__main__":
    clean()
