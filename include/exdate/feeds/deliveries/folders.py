"""Looks at the folders that the clearing system drops into the inbox: which are complete, waiting or set aside.

A folder is named after its day, and is complete once it holds a file called COMPLETE.
"""

import hashlib
import json
import os
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from itertools import count
from pathlib import Path, PurePath
from typing import Any

from sqlalchemy import Connection

from exdate.book import clearings, deliveries
from exdate.domain.calendar import FIRST_DAY
from exdate.feeds.deliveries import archive
from exdate.feeds.deliveries.archive import Picked
from exdate.home import Home
from exdate.home.places import Place, children, versions_in
from exdate.home.settings import now

MARKER = "COMPLETE"
REASON = "REASON.txt"
ARCHIVE, SET_ASIDE = "archive", "set-aside"
_FIRST_SEEN = "scratch/inbox.json"


def complete(home: Home) -> list[Place]:
    """Return the complete folders in the order in which to take them.

    Folders whose name is not a date come first, to be set aside. The others follow by day, up to the first folder that
    is still being written. A folder that waits for a change to the settings is left out, and holds back no later day,
    since its date may be a mistake.
    """
    folders = _dropped(home)
    ready = [folder for folder, is_complete in folders if day_of(folder.name) is None and is_complete]
    for folder, is_complete in _by_day(folders):
        if not is_complete:
            break
        if not settings_obstacle(home, folder.name):
            ready.append(folder)
    return ready


def waiting_for_settings(home: Home) -> dict[str, str]:
    """Map the name of each complete folder that only the settings keep out to a message that says what to do."""
    names = (folder.name for folder, is_complete in _by_day(_dropped(home)) if is_complete)
    return {name: obstacle for name in names if (obstacle := settings_obstacle(home, name))}


def settings_obstacle(home: Home, name: str) -> str | None:
    """Say why the folder must wait, if its day has come and a change to the calendar's settings would let it in."""
    settings, day = home.settings(), day_of(name)
    if not (day and FIRST_DAY.year < day.year and day <= settings.today()):
        return None
    calendar, waits = home.calendar(settings), f"the folder {name} waits in the inbox"
    try:
        calendar.require_known(day)
    except ValueError as error:
        return f"{waits}: {error}. The folder then loads by itself"
    try:
        calendar.require_session(day)
    except ValueError as error:
        return (
            f"{waits}: {error}. If the market traded that day, add the day to the setting calendar.open, and the folder"
            " loads by itself. If not, rename or remove the folder"
        )
    return None


def unfinished(home: Home) -> Place | None:
    """Return the earliest folder that is not complete, if a later, complete folder is waiting for it."""
    days = _by_day(_dropped(home))
    first = next((place for place, (_, is_complete) in enumerate(days) if not is_complete), len(days))
    return days[first][0] if any(is_complete for _, is_complete in days[first:]) else None


def unprocessed(home: Home) -> dict[str, timedelta]:
    """Map each complete folder's name to how long it has been in the inbox unchanged.

    The time counts from when this function first saw the folder so, because a store's timestamps cannot be relied on.
    """
    known = json.loads(home.store.read(_FIRST_SEEN) or "{}")
    seen: dict[str, Any] = {}
    for folder in (folder for folder, is_complete in _dropped(home) if is_complete):
        try:
            marks = versions_in(folder)
        except PermissionError:
            marks = {}
        earlier = known.get(folder.name)
        seen[folder.name] = (
            earlier if earlier and earlier["marks"] == marks else {"marks": marks, "at": now().isoformat()}
        )
    if seen != known:
        home.store.write(_FIRST_SEEN, json.dumps(seen))
    return {name: now() - datetime.fromisoformat(sighting["at"]) for name, sighting in seen.items()}


def state_of(inbox: Place) -> object:
    """Return a value that changes whenever something is dropped into the inbox. This does not query the book."""
    return [(name, mark or versions_in(inbox / name)) for name, mark in versions_in(inbox).items() if _is_dropped(name)]


def out_of_reach(home: Home) -> list[Path]:
    """Return the inbox's folders for which this account lacks the permissions that it needs."""
    if not isinstance(inbox := home.inbox, Path):
        return []
    shelves = [path for path in (inbox, inbox / ARCHIVE, inbox / SET_ASIDE) if os.path.isdir(path)]  # noqa: PTH112
    if closed := [path for path in shelves if not os.access(path, os.R_OK | os.W_OK | os.X_OK)]:
        return closed
    return [path for path in inbox.glob("[!.]*") if path.is_dir() and not os.access(path, os.R_OK | os.X_OK)]


def put_aside(home: Home, picked: Picked, reason: str) -> Place | None:
    """Move a refused folder to `set-aside`, with a file that gives the reason, and return its new place.

    Returns None, and leaves the folder in the inbox, if the folder has been written to since it was picked up.
    """
    target = free_name(home.inbox / SET_ASIDE, picked.folder.name.partition("~")[0])
    home.store.write(_refusal(target), now().isoformat())
    return target if archive.move(home, picked, target, {REASON: f"{reason}\n"}) else None


def set_aside(home: Home, connection: Connection) -> Iterator[tuple[Place, str]]:
    """Yield each refused folder with its reason, unless its day has been delivered or cleared since."""
    for folder in (child for child in children(home.inbox / SET_ASIDE) if REASON in versions_in(child)):
        since = []
        if day := day_of(folder.name.partition("~")[0]):
            taken = (
                delivery
                for delivery in deliveries.of_day(connection, day)
                if delivery.folder and delivery.state in deliveries.TAKEN
            )
            since = [clearings.of_market(connection, day), *(delivery.recorded_at for delivery in taken)]
        if not any(moment and moment >= _refused_at(home, folder) for moment in since):
            yield folder, (folder / REASON).read_bytes().decode().strip()


def _refused_at(home: Home, folder: Place) -> datetime:
    if noted := home.store.read(_refusal(folder)):
        return datetime.fromisoformat(noted.decode())
    # A folder that was set aside by an earlier release has no note of the time.
    return datetime.fromtimestamp((folder / REASON).stat().st_mtime if isinstance(folder, Path) else 0, UTC)


def _refusal(folder: Place) -> str:
    """Return the name of the home's file that notes when a folder was refused."""
    return f"refused/{folder.name}.txt"


def day_of(name: str) -> date | None:
    """Return the day that a folder's name gives, or None if the name is not a date."""
    try:
        return date.fromisoformat(name)
    except ValueError:
        return None


def digest_of(folder: Path) -> str:
    """Return a hash of the names and contents of a folder's files."""
    digest = hashlib.sha256()
    for path in sorted(filter(Path.is_file, folder.iterdir())):
        with path.open("rb") as file:
            digest.update(bytes(path.relative_to(folder)) + hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def free_name(shelf: Place, name: str) -> Place:
    """Return an unused path for `name` in the folder `shelf`, adding `~2`, `~3` and so on if necessary."""
    names = (shelf / (f"{name}~{number}" if number > 1 else name) for number in count(1))
    return next(name for name in names if not name.exists())


def _dropped(home: Home) -> list[tuple[Place, bool]]:
    """Return each folder in the inbox, and whether it is complete.

    A folder that was already taken, but could not be removed, is left out.
    """
    found = []
    for name, mark in versions_in(inbox := home.inbox).items():
        if mark is None and _is_dropped(name):
            folder = inbox / name
            try:
                new = archive.untaken(home, folder)
            except PermissionError:
                new = []
            if new is not None:
                # Ignore the marker's extension, since Windows may add one unasked.
                found.append((folder, any(PurePath(name).stem.upper() == MARKER for name in new)))
    return found


def _is_dropped(name: str) -> bool:
    return name not in (ARCHIVE, SET_ASIDE) and not name.startswith(".")


def _by_day(folders: list[tuple[Place, bool]]) -> list[tuple[Place, bool]]:
    return sorted(
        (dropped for dropped in folders if day_of(dropped[0].name)), key=lambda dropped: str(day_of(dropped[0].name))
    )
