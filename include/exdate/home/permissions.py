"""Closes a home to the machine's other users, meaning those who are neither its owner nor in its group.

A closed folder protects everything below it, so only the home and what lies directly in it are changed. That also
covers the files that Airflow and SQLite write with permissions that they choose, and no process needs another umask.
"""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

from exdate.home import Home
from exdate.home.places import place_of

_PRIVATE = (
    *("settings.yaml", "book.db", "book.db-wal", "book.db-shm", "actions", "expectations", "schedules", "reports"),
    *("alerts", "taken", "refused", "airflow", "logs", "scratch", "inbox/archive"),
)


def close_to_others(home: Home) -> list[str]:
    """Take away other users' access, except what a reader of the outbox or a writer of the inbox may depend on.

    Returns a warning for each thing that stays open.
    """
    inbox, outbox = (_folder(home, name) for name in ("inbox", "outbox"))
    # The permissions that other users may keep on each path.
    kept = {home.root / name: 0 for name in (*_PRIVATE, "inbox", "outbox")}
    is_passed_through, warnings = False, []
    for folder, needed in ((inbox, stat.S_IWOTH), (outbox, stat.S_IXOTH)):
        if folder is None or not folder.is_dir():
            continue
        way_in = [parent for parent in folder.parents if parent.is_relative_to(home.root)]
        is_open = bool(folder.stat().st_mode & needed)
        if is_open:
            kept.pop(folder, None)
        if way_in and (is_open or _admits_outsiders(folder, home.root)):
            is_passed_through = True
        if is_open and all(parent.stat().st_mode & stat.S_IXOTH for parent in way_in):
            warnings.append(
                f"every user of this machine can {'read' if folder == outbox else 'write to'} {folder}. exdate has left"
                " it open, because another system may depend on that. Put that system's account in the folder's"
                f" group, and then run `chmod o= {folder}` and `exdate init`"
            )
    kept[home.root] = stat.S_IXOTH if is_passed_through else 0
    for path, allowed in kept.items():
        try:
            _restrict(path, allowed)
        except OSError as error:
            warnings.append(f"{path} stays open to other users ({error.strerror}). Its owner can close it with chmod")
    return warnings


def _folder(home: Home, name: str) -> Path | None:
    """Return the path of the inbox or the outbox, or None if it is in an object store."""
    if not (url := getattr(home.settings().storage, name)):
        return home.root / name
    return Path(str(place_of(url))) if url.startswith("file:") else None


def _admits_outsiders(folder: Path, root: Path) -> bool:
    """Whether the folder's owner, group or access control list may admit somebody whom the home does not."""
    of_folder, of_home = folder.stat(), root.stat()
    if (of_folder.st_uid, of_folder.st_gid) != (of_home.st_uid, of_home.st_gid):
        return True
    if sys.platform == "linux":
        with suppress(OSError):
            return "system.posix_acl_access" in os.listxattr(folder)
    return False


def _restrict(path: Path, allowed: int) -> None:
    """Remove every permission of other users from a path, except the bits in `allowed`."""
    with suppress(FileNotFoundError):
        mode = stat.S_IMODE(path.stat().st_mode)
        if excess := mode & stat.S_IRWXO & ~allowed:
            path.chmod(mode & ~excess)
