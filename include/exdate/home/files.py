"""Writes files and folders atomically, so that neither a reader nor a crash finds half of one, and locks files."""

import errno
import fcntl
import os
import shutil
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO

# This is longer than the largest load takes. If a lock is held for longer, its holder is stuck.
LOCK_WAIT_SECONDS = 1800
# The permissions of a new file, which the umask may narrow. Only the owner and the group can read what exdate writes,
# except in the outbox. There the folder's permissions decide who gets in, and whoever does must be able to read every
# file.
OWNER_ONLY, OWNER_AND_GROUP, AS_THE_UMASK_ALLOWS = 0o600, 0o660, 0o666


@contextmanager
def replacing(path: Path, mode: int = OWNER_AND_GROUP) -> Iterator[Path]:
    """Yield a temporary path to write to. If the block succeeds, that file atomically replaces `path`."""
    make_folder(path.parent, max(mode, OWNER_AND_GROUP))
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        draft.touch(mode)
        yield draft
        _sync(draft)
        draft.replace(path)
        _sync(path.parent)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str, mode: int = OWNER_AND_GROUP) -> None:
    with replacing(path, mode) as draft:
        draft.write_text(text, encoding="utf-8")


@contextmanager
def creating_folder(path: Path, scratch: Path, fenced: Callable[[], AbstractContextManager[None]]) -> Iterator[Path]:
    """Yield a folder to fill, which then appears as `path` in one move. The caller holds a lock on `path`."""
    draft = scratch / path.name
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    yield draft
    for file in (*draft.iterdir(), draft):
        _sync(file)
    make_folder(path.parent, AS_THE_UMASK_ALLOWS)
    with fenced():
        draft.rename(path)
    _sync(path.parent)


def make_folder(path: Path, mode: int = OWNER_AND_GROUP) -> None:
    """Make the folder and its missing parents. Whoever `mode` lets read a file may also enter these folders."""
    if not path.is_dir():
        make_folder(path.parent, mode)
        path.mkdir(mode | (mode & 0o444) >> 2, exist_ok=True)
        # A new folder is lost in a power cut, with all that is in it, until its parent is synced.
        _sync(path.parent)


@contextmanager
def locked(path: Path, *, wait: bool = True) -> Iterator[None]:
    """Hold a lock on a file for the length of the block. The lock is also released if the process dies.

    With `wait=False`, raises BlockingIOError if the lock is already held.
    """
    make_folder(path.parent)
    with path.open("a") as file:
        deadline = time.monotonic() + LOCK_WAIT_SECONDS
        while not _try_to_lock(file):
            if not wait:
                raise BlockingIOError(errno.EAGAIN, "is locked", str(path))
            if time.monotonic() > deadline:
                raise TimeoutError(
                    errno.ETIMEDOUT, f"another process has held this lock for {LOCK_WAIT_SECONDS} s", str(path)
                )
            time.sleep(0.02)
        yield


def _try_to_lock(file: IO[str]) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
