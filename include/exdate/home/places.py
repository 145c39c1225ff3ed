"""File operations for the inbox and the outbox.

A place is either a Path on disk or one of Airflow's ObjectStoragePaths. In an object store nothing can be renamed.
"""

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


# In these stores the first part of a path is a bucket, which somebody must have created.
_HAVE_BUCKETS = ("s3", "s3a", "s3n", "gs", "gcs", "abfs", "abfss", "adl", "az")
# The stores' names for the attributes that change when a file is written. Their values are only compared, never
# interpreted.
_VERSION = ("size", "ETag", "etag", "generation", "LastModified", "mtime", "created")
_KEYS_LAST_SECONDS = 10
_keys_in_use: dict[tuple[str, str], str] = {}


def place_of(url: str) -> Place:
    """Return the place at a URL. It uses no cached listing, and picks up a connection's changed credentials."""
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
    """Return a hash of an Airflow connection's credentials. The last two arguments only make the cache expire."""
    from airflow.sdk import Connection
    from airflow.sdk.exceptions import AirflowNotFoundException

    try:
        found = Connection.get(connection)
    except AirflowNotFoundException:
        # The provider would fall back on whatever credentials the machine has.
        raise OSError(f"Airflow has no connection {connection}, which the settings name under storage") from None
    return hashlib.sha256(repr((found.host, found.login, found.password, found.extra)).encode()).hexdigest()


def versions_in(folder: Place) -> dict[str, str | None]:
    """List a folder. A file's name maps to a mark that changes when the file is written, and a subfolder's to None.

    A folder that does not exist is listed as empty. A folder that cannot be reached raises OSError.
    """
    found: dict[str, str | None] = {}
    if not isinstance(folder, Path):
        for entry in _listed_by_the_store(folder):
            # The empty object that stands for a folder is listed as a file inside that folder.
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
    """List a folder in an object store, and raise OSError if the store refuses.

    The path's `is_file` and `iterdir` are avoided, because they treat a refusal as "nothing there".
    """
    folder.fs.invalidate_cache()
    try:
        with suppress(FileNotFoundError):
            if entries := folder.fs.ls(folder.path, detail=True):
                return list(entries)
        if folder.protocol in _HAVE_BUCKETS:
            # Check that the bucket exists. A refusal is no error here, since a role may be allowed to list only its own
            # prefix.
            with suppress(PermissionError):
                folder.fs.ls(folder.path.strip("/").partition("/")[0])
    except FileNotFoundError:
        raise OSError(f"{folder}: there is no such bucket") from None
    except Exception as error:
        raise OSError(f"{folder}: {error}") from error
    return []


def children(folder: Place) -> list[Place]:
    """Return the files and subfolders directly in a folder."""
    return [folder / name for name in versions_in(folder)]


def files_in(folder: Place) -> list[Place]:
    return [folder / name for name, mark in versions_in(folder).items() if mark is not None]


def remove_folder(folder: Place) -> None:
    """Remove a folder that has no files left, and ignore a failure.

    In an object store, this removes the empty object that some programs write to stand for the folder.
    """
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
    """Yield the folder as a local path. An object store's files are first copied to a temporary folder."""
    if isinstance(folder, Path):
        yield folder
        return
    with temporary_folder() as scratch:
        (local := scratch / folder.name).mkdir()
        for file in files_in(folder):
            copy(file, local / file.name)
        yield local


@contextmanager
def creating(
    folder: Place, last: str, drafts: Place, fenced: Callable[[], AbstractContextManager[None]]
) -> Iterator[Path]:
    """Yield a local folder to fill, and then publish its files as `folder`.

    On disk, the folder is built under `drafts` and renamed. In an object store the file named `last` is copied last, so
    a reader who finds that file finds them all. Each rename or copy runs inside `fenced`, which raises if a lock has
    been lost.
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
