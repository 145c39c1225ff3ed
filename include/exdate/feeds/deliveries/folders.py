"""The inbox's folders, as the clearing system drops them."""

import hashlib
import os
from collections.abc import Iterator
from datetime import date
from itertools import count
from pathlib import Path, PurePath

from sqlalchemy import Connection

from exdate.book import clearings, deliveries
from exdate.feeds.deliveries import shelving
from exdate.home import Home
from exdate.home.places import Place, children, written_at

MARKER = "COMPLETE"
REASON = "REASON.txt"
ARCHIVE, SET_ASIDE = "archive", "set-aside"


def complete(home: Home) -> list[Place]:
    """Misnamed ones first, and then by day, as far as the first that is still being written."""
    folders = _dropped(home)
    ready = [folder for folder, is_complete in folders if day_of(folder.name) is None and is_complete]
    for folder, is_complete in _by_day(folders):
        if not is_complete:
            break
        ready.append(folder)
    return ready


def unfinished(home: Home) -> Place | None:
    """A folder with no marker that holds back a later, complete one."""
    days = _by_day(_dropped(home))
    return days[0][0] if any(is_complete for _, is_complete in days[1:]) and not days[0][1] else None


def out_of_reach(home: Home) -> list[Path]:
    """The folders that this account may not use as it must."""
    if not isinstance(inbox := home.inbox, Path):
        return []
    shelves = [one for one in (inbox, inbox / ARCHIVE, inbox / SET_ASIDE) if os.path.isdir(one)]  # noqa: PTH112
    if closed := [one for one in shelves if not os.access(one, os.R_OK | os.W_OK | os.X_OK)]:
        return closed
    return [one for one in inbox.glob("[!.]*") if one.is_dir() and not os.access(one, os.R_OK | os.X_OK)]


def put_aside(home: Home, folder: Place, reason: str) -> Place:
    target = free_name(home.inbox / SET_ASIDE, folder.name.partition("~")[0])
    shelving.move(home, folder, target, {REASON: f"{reason}\n"})
    return target


def set_aside(home: Home, connection: Connection) -> Iterator[tuple[Place, str]]:
    """The folders that were refused, and whose day has been neither delivered nor cleared since."""
    for folder in (one for one in children(home.inbox / SET_ASIDE) if (one / REASON).exists()):
        since = []
        if day := day_of(folder.name.partition("~")[0]):
            taken = (one for one in deliveries.of_day(connection, day) if one.folder and one.state in deliveries.TAKEN)
            since = [clearings.of_market(connection, day), *(one.recorded_at for one in taken)]
        if not any(moment and moment.timestamp() >= written_at(folder / REASON) for moment in since):
            yield folder, (folder / REASON).read_bytes().decode().strip()


def day_of(name: str) -> date | None:
    try:
        return date.fromisoformat(name)
    except ValueError:
        return None


def digest_of(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(filter(Path.is_file, folder.iterdir())):
        with path.open("rb") as file:
            digest.update(bytes(path.relative_to(folder)) + hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def free_name(shelf: Place, name: str) -> Place:
    names = (shelf / (f"{name}~{number}" if number > 1 else name) for number in count(1))
    return next(name for name in names if not name.exists())


def _dropped(home: Home) -> list[tuple[Place, bool]]:
    """Each, and whether it is complete. What was taken and could not be removed is not there."""
    found = []
    for folder in children(home.inbox):
        if folder.name not in (ARCHIVE, SET_ASIDE) and not folder.name.startswith(".") and folder.is_dir():
            try:
                new = shelving.untaken(home, folder)
            except PermissionError:
                new = []
            if new is not None:
                # Windows adds an extension unasked.
                found.append((folder, any(PurePath(name).stem.upper() == MARKER for name in new)))
    return found


def _by_day(folders: list[tuple[Place, bool]]) -> list[tuple[Place, bool]]:
    return sorted((one for one in folders if day_of(one[0].name)), key=lambda one: str(day_of(one[0].name)))
