"""Picks a folder up from the inbox, and moves it away once it is taken. The archive holds exactly what was read.

A folder that another account has dropped cannot be moved, nor can a folder in an object store. Such a folder is copied
instead. For as long as any of its files cannot be removed, a receipt in the home says which of them were taken.
"""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from exdate.home import Home
from exdate.home.files import AS_THE_UMASK_ALLOWS, OWNER_AND_GROUP, make_folder, write_text
from exdate.home.places import Place, copy, files_in, on_disk, remove_folder, versions_in


@dataclass(frozen=True)
class Picked:
    """An inbox folder as it was when exdate began to read it."""

    folder: Place
    # The folder on disk to read: the folder itself, or a local copy if it is in an object store.
    files: Path
    # The result of `versions_in` before any file was read. It shows whether the sender has written since.
    marks: Mapping[str, str | None]

    def has_changed(self) -> bool:
        return versions_in(self.folder) != self.marks


@contextmanager
def picking(folder: Place) -> Iterator[Picked]:
    """Yield the folder ready to be read. If the sender writes to it while it is copied, start again."""
    while True:
        marks = versions_in(folder)
        with on_disk(folder) as files:
            # Without this check, the copy might be half of a delivery and half of its correction.
            if not (picked := Picked(folder, files, marks)).has_changed():
                yield picked
                return


def move(home: Home, picked: Picked, target: Place, adding: Mapping[str, str] = {}) -> bool:
    """Move a picked folder to `target`, and write the texts in `adding` there as further files.

    Returns False if the sender has written to the folder meanwhile. The folder then stays, to be taken again.
    """
    folder = picked.folder
    if isinstance(folder, Path) and isinstance(target, Path):
        # The sender of a folder that is set aside may need to read why.
        make_folder(target.parent, AS_THE_UMASK_ALLOWS if adding else OWNER_AND_GROUP)
        with suppress(PermissionError):
            return _renamed(home, folder, target, picked.marks, adding)
        make_folder(target, AS_THE_UMASK_ALLOWS)
    for file in files_in(picked.files):
        try:
            copy(file, target / file.name)
        except PermissionError:
            # A file that cannot be read may be why its folder is set aside.
            if not adding:
                raise
    if picked.has_changed():
        if picked.files == folder:
            shutil.rmtree(str(target))
        return False
    for name, text in adding.items():
        (target / name).write_bytes(text.encode())
    home.store.write(_receipt(folder), json.dumps(picked.marks))
    with suppress(OSError):
        removable = {name for name, mark in versions_in(folder).items() if mark and mark == picked.marks.get(name)}
        for name in sorted(removable):
            (folder / name).unlink()
        # Take the removed files off the receipt, since a file that is sent again within the second may get the same
        # mark.
        remaining = {name: mark for name, mark in picked.marks.items() if name not in removable}
        home.store.write(_receipt(folder), json.dumps(remaining))
        _clear_away(home, folder)
    return True


def clear_away_leftovers(home: Home) -> None:
    """Remove the emptied folders that were already taken, since each costs a request whenever the inbox is listed."""
    for receipt in home.store.files_in("taken"):
        with suppress(PermissionError):
            _clear_away(home, home.inbox / Path(receipt).stem)


def untaken(home: Home, folder: Place) -> list[str] | None:
    """Return the names in a folder that have not been taken, or that were written again since.

    Returns None if the folder was taken and has no such name.
    """
    if (receipt := home.store.read(_receipt(folder))) is None:
        return list(versions_in(folder))
    return [name for name, _ in versions_in(folder).items() - json.loads(receipt).items()] or None


def _renamed(
    home: Home, folder: Path, target: Path, marks: Mapping[str, str | None], adding: Mapping[str, str]
) -> bool:
    """Move a folder by renaming it. If it turns out to have changed, put it back and return False."""
    with home.store.fenced():
        folder.rename(target)
    # Check after the rename, because only then can nothing more be written under the old name.
    if versions_in(target) != marks:
        shutil.copytree(target, folder, copy_function=_unless_newer, dirs_exist_ok=True)
        shutil.rmtree(target)
        return False
    for name, text in adding.items():
        write_text(target / name, text, AS_THE_UMASK_ALLOWS)
    home.store.delete(_receipt(folder))
    return True


def _unless_newer(source: str, target: str) -> None:
    """Move a file back, unless the sender has already written a new file of that name."""
    if not Path(target).exists():
        Path(source).rename(target)


def _clear_away(home: Home, folder: Place) -> None:
    """Remove a folder if it is empty, and then its receipt."""
    if not versions_in(folder):
        remove_folder(folder)
        if folder.name not in versions_in(folder.parent):
            home.store.delete(_receipt(folder))


def _receipt(folder: Place) -> str:
    return f"taken/{folder.name}.json"
