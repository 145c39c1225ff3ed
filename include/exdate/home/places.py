"""The inbox and the outbox: a folder, or any of Airflow's ObjectStoragePaths, where nothing can be renamed."""

import hashlib
import os
import shutil
import stat
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias
from urllib.parse import unquote, urlsplit

from exdate.errors import BadInput
from exdate.home.files import creating_folder
from exdate.scratch import temporary_folder

if TYPE_CHECKING:
    from airflow.sdk import ObjectStoragePath

    Place: TypeAlias = Path | ObjectStoragePath
else:
    # Importing Airflow takes seconds, and only an object store needs it.
    Place = object


# Where the first part of a path must have been made by somebody.
_HAVE_BUCKETS = ("s3", "s3a", "s3n", "gs", "gcs", "abfs", "abfss", "adl", "az")
# What the stores call the facts that change when a file is written. They are only ever compared.
_VERSION = ("size", "ETag", "etag", "generation", "LastModified", "mtime", "created")
_KEYS_LAST_SECONDS = 10
_keys_in_use: dict[tuple[str, str], str] = {}


def place_of(url: str) -> Place:
    """As it is now: no earlier listing is remembered, nor a connection's earlier keys."""
    if url.startswith("file://"):
        return Path(unquote(url.removeprefix("file://")))
    from airflow.sdk import ObjectStoragePath
    from airflow.sdk.io import attach

    parts = urlsplit(url)
    try:
        if connection := parts.netloc.rpartition("@")[0]:
            keys = _keys_of(connection, os.getpid(), int(time.monotonic() // _KEYS_LAST_SECONDS))
            if _keys_in_use.get((parts.scheme, connection)) != keys:
                # Airflow would keep the filesystem, and so its keys, for the life of the process.
                vars(attach(parts.scheme, connection)).pop("fs", None)
                _keys_in_use[parts.scheme, connection] = keys
        place = ObjectStoragePath(url)
        # With no connection id it would list through a second filesystem, with a cache of its own.
        place.__wrapped__._fs_cached = place.fs
        place.fs.invalidate_cache()
    except (ValueError, ImportError) as error:
        raise BadInput(
            f"{url}: {error}. Is its provider installed, as apache-airflow-providers-amazon[s3fs] for S3?"
        ) from None
    return place


@lru_cache(maxsize=4)
def _keys_of(connection: str, _process: int, _period: int) -> str:
    from airflow.sdk import Connection
    from airflow.sdk.exceptions import AirflowNotFoundException

    try:
        found = Connection.get(connection)
    except AirflowNotFoundException:
        # The provider would fall back on whatever credentials the machine has.
        raise OSError(f"Airflow has no connection {connection}, which the settings name under storage") from None
    return hashlib.sha256(repr((found.host, found.login, found.password, found.extra)).encode()).hexdigest()


def marks_in(folder: Place) -> dict[str, str | None]:
    """By name: None for a folder, and for a file a mark that changes when it is written.

    A folder that is not there is empty. One that cannot be reached raises OSError.
    """
    found: dict[str, str | None] = {}
    if not isinstance(folder, Path):
        for entry in _listed_by_the_store(folder):
            # A folder's marker is listed as a file in it.
            if (path := entry["name"].strip("/")) != folder.path.strip("/"):
                mark = " ".join(str(entry[fact]) for fact in _VERSION if fact in entry)
                found[path.rpartition("/")[2]] = None if entry["type"] == "directory" else mark
        return dict(sorted(found.items()))
    with suppress(FileNotFoundError, NotADirectoryError):
        for child in sorted(folder.iterdir()):
            with suppress(FileNotFoundError):
                status = child.stat()
                mark = f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"
                found[child.name] = mark if stat.S_ISREG(status.st_mode) else None
    return found


def _listed_by_the_store(folder: "ObjectStoragePath") -> list[dict[str, Any]]:
    """A path's own `is_file` and `iterdir` take a refusal for an answer."""
    folder.fs.invalidate_cache()
    try:
        with suppress(FileNotFoundError):
            if entries := folder.fs.ls(folder.path, detail=True):
                return list(entries)
        if folder.protocol in _HAVE_BUCKETS:
            # A role may be allowed its own prefix alone.
            with suppress(PermissionError):
                folder.fs.ls(folder.path.strip("/").partition("/")[0])
    except FileNotFoundError:
        raise OSError(f"{folder}: there is no such bucket") from None
    except Exception as error:
        raise OSError(f"{folder}: {error}") from error
    return []


def children(folder: Place) -> list[Place]:
    return [folder / name for name in marks_in(folder)]


def files_in(folder: Place) -> list[Place]:
    return [folder / name for name, mark in marks_in(folder).items() if mark is not None]


def remove_folder(folder: Place) -> None:
    """One with no file left. In an object store that is the empty object which some programs write for it."""
    with suppress(OSError):
        if isinstance(folder, Path):
            folder.rmdir()
        elif folder.protocol in _HAVE_BUCKETS:
            folder.fs.rm_file(f"{folder.path.rstrip('/')}/")
        else:
            folder.fs.rmdir(folder.path)


def chunks_of(file: Place) -> Iterator[bytes]:
    with file.open("rb") as source:
        while chunk := source.read(2**20):
            yield chunk


def copy(file: Place, target: Place) -> None:
    with file.open("rb") as source, target.open("wb") as sink:
        shutil.copyfileobj(source, sink, 2**23)


@contextmanager
def on_disk(folder: Place) -> Iterator[Path]:
    if isinstance(folder, Path):
        yield folder
        return
    with temporary_folder() as scratch:
        (own := scratch / folder.name).mkdir()
        for file in files_in(folder):
            copy(file, own / file.name)
        yield own


@contextmanager
def creating(
    folder: Place, last: str, drafts: Place, fenced: Callable[[], AbstractContextManager[None]]
) -> Iterator[Path]:
    """Yield a folder on disk to fill. Whoever finds the file `last` in `folder` finds all of them.

    It appears inside `fenced`, which may forbid that.
    """
    if isinstance(folder, Path) and isinstance(drafts, Path):
        with creating_folder(folder, drafts, fenced) as draft:
            yield draft
        return
    with temporary_folder() as scratch:
        yield scratch
        for file in sorted(scratch.iterdir(), key=lambda path: path.name == last):
            with fenced():
                copy(file, folder / file.name)
