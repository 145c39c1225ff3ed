"""Paces the embedded scheduler: ten loops a second while exdate's tasks are running, and one a second when idle."""

import time
from contextlib import suppress
from pathlib import Path

from exdate.home import Home

_BUSY_FOR_SECONDS, _IDLE_SECONDS = 5, 1


def note_activity(home: Home) -> None:
    """Tell the scheduler that a task has just run, by touching a file."""
    if not home.is_in_database:
        with suppress(OSError):
            _file(home).touch()


def rest(home: Home, seconds: float) -> None:
    """Sleep between the scheduler's loops: for `seconds` if tasks are active, and otherwise for up to a second."""
    until = time.monotonic() + _IDLE_SECONDS
    time.sleep(seconds)
    while time.monotonic() < until and not _is_busy(home):
        time.sleep(0.05)


def _is_busy(home: Home) -> bool:
    with suppress(OSError):
        return time.time() - _file(home).stat().st_mtime < _BUSY_FOR_SECONDS
    return False


def _file(home: Home) -> Path:
    return home.scratch / "activity"
