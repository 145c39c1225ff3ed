"""The scheduler of exdate's own Airflow loops ten times a second while our tasks are at work, and once when none is."""

import time
from contextlib import suppress
from pathlib import Path

from exdate.home import Home

_BUSY_FOR_SECONDS, _IDLE_SECONDS = 5, 1


def note_activity(home: Home) -> None:
    if not home.is_in_database:
        with suppress(OSError):
            _file(home).touch()


def rest(home: Home, seconds: float) -> None:
    """In place of the scheduler's sleep."""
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
