"""Picking a folder up as it is, and moving it out of the way once it is taken. What is archived is what was taken.

A folder that another account has dropped cannot be moved, nor can one in an object store. It is copied instead, and a
receipt says which of its files were taken, for as long as any of them cannot be removed.
"""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from exdate.home import Home
from exdate.home.files import AS_THE_UMASK_ALLOWS, OWNER_AND_GROUP, make_folder, write_text
from exdate.home.places import Place, copy, files_in, marks_in, on_disk, remove_folder


@dataclass(frozen=True)
class Picked:
    folder: Place
    # The folder itself, or a copy of one in an object store.
    files: Path
    # From before anything was read.
    marks: Mapping[str, str | None]

    def has_changed(self) -> bool:
        return marks_in(self.folder) != self.marks


@contextmanager
def picking(folder: Place) -> Iterator[Picked]:
    while True:
        marks = marks_in(folder)
        with on_disk(folder) as files:
            # Or the copy might be half of a delivery and half of its correction.
            if not (picked := Picked(folder, files, marks)).has_changed():
                yield picked
                return


def move(home: Home, picked: Picked, target: Place, adding: Mapping[str, str] = {}) -> bool:
    """Returns False if it has been written to meanwhile. It then stays, to be taken again."""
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
        removable = {name for name, mark in marks_in(folder).items() if mark and mark == picked.marks.get(name)}
        for name in sorted(removable):
            (folder / name).unlink()
        # A file that comes again within the second may have the very mark that it had.
        left = {name: mark for name, mark in picked.marks.items() if name not in removable}
        home.store.write(_receipt(folder), json.dumps(left))
        _clear_away(home, folder)
    return True


def clear_away_leftovers(home: Home) -> None:
    """Each folder that was taken and is still listed costs a request at every look."""
    for receipt in home.store.files_in("taken"):
        with suppress(PermissionError):
            _clear_away(home, home.inbox / Path(receipt).stem)


def untaken(home: Home, folder: Place) -> list[str] | None:
    """The names in it that are new or written again since it was taken. None if it was taken, and there are none."""
    if (receipt := home.store.read(_receipt(folder))) is None:
        return list(marks_in(folder))
    return [name for name, _ in marks_in(folder).items() - json.loads(receipt).items()] or None


def _renamed(
    home: Home, folder: Path, target: Path, marks: Mapping[str, str | None], adding: Mapping[str, str]
) -> bool:
    with home.store.fenced():
        folder.rename(target)
    # Only now can nothing more be written to it by its name.
    if marks_in(target) != marks:
        shutil.copytree(target, folder, copy_function=_unless_newer, dirs_exist_ok=True)
        shutil.rmtree(target)
        return False
    for name, text in adding.items():
        write_text(target / name, text, AS_THE_UMASK_ALLOWS)
    home.store.delete(_receipt(folder))
    return True


def _unless_newer(source: str, target: str) -> None:
    """The sender may have made the folder anew already."""
    if not Path(target).exists():
        Path(source).rename(target)


def _clear_away(home: Home, folder: Place) -> None:
    if not marks_in(folder):
        remove_folder(folder)
        if folder.name not in marks_in(folder.parent):
            home.store.delete(_receipt(folder))


def _receipt(folder: Place) -> str:
    return f"taken/{folder.name}.json"
