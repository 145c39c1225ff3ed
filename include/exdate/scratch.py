"""Temporary folders, which hold clients' rows while a command works on them.

Only their owner can read them. A process removes its own folders when it ends, also on SIGTERM. It holds a lock on
each, and the lock ends with the process, so a later process can tell which folders a SIGKILL has left and remove them.
"""

import atexit
import fcntl
import os
import shutil
import signal
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

_PREFIX = "exdate-scratch-"
# Each folder in use, with the id of the process that made it. A forked child must leave its parent's folders alone.
_makers: dict[Path, int] = {}


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """Yield an empty folder that lasts until the block ends."""
    _sweep_once(os.getpid())
    with ExitStack() as stack:
        while True:
            folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
            _makers[folder] = os.getpid()
            # Another process's sweep may remove a new folder before it is locked.
            with suppress(FileNotFoundError, BlockingIOError):
                stack.enter_context(_locked(folder))
                if folder.exists():
                    break
            del _makers[folder]
        stack.callback(_remove_if_made_here, folder)
        yield folder


def lasting_folder() -> Path:
    """Create a temporary folder that lasts until the process ends."""
    atexit.register((stack := ExitStack()).close)
    return stack.enter_context(temporary_folder())


def sweep() -> None:
    """Remove this user's temporary folders whose process has died."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if folder.lstat().st_uid == os.geteuid():
                with _locked(folder):
                    shutil.rmtree(folder)


@contextmanager
def cleaning_up() -> Iterator[None]:
    """Wrap a command: sweep first, and remove the command's own folders if it is told to stop."""
    _sweep_once(os.getpid())
    with ExitStack() as stack:
        for number in (signal.SIGTERM, signal.SIGHUP):
            # A signal that is ignored, as SIGHUP is under nohup, must stay ignored.
            if signal.getsignal(number) == signal.SIG_DFL:
                signal.signal(number, end_process)
                stack.callback(signal.signal, number, signal.SIG_DFL)
        yield


def end_process(number: int, _frame: object = None) -> None:
    """Remove this process's folders, and then let the signal end it as if there had been no handler.

    An exception would not do, because Airflow's task runner catches every exception and tries the task again.
    """
    for folder in list(_makers):
        # DuckDB's threads are still at work, and cannot make new files in a folder that has another name.
        with suppress(OSError):
            if _makers[folder] == os.getpid():
                shutil.rmtree(folder.rename(f"{folder}-ended"), ignore_errors=True)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    # The first process of a container is not ended by a signal that has no handler.
    os._exit(128 + number)


@cache
def _sweep_once(_process: int) -> None:
    sweep()


def _remove_if_made_here(folder: Path) -> None:
    """Remove a folder, unless this process is a forked child of the process that created it."""
    if _makers[folder] == os.getpid():
        shutil.rmtree(folder, ignore_errors=True)
    del _makers[folder]


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Lock a folder. Raises BlockingIOError if another process, or other code in this process, holds the lock."""
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)
