"""Moving a folder out of the way once it is taken.

A folder that another account has dropped cannot be moved, nor can one in an object store. It is copied instead, and a
receipt says which of its files were taken, for as long as any of them cannot be removed.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from exdate.home import Home
from exdate.home.files import make_folder, write_text
from exdate.home.places import Place, children, copy, files_in


def move(home: Home, folder: Place, target: Place, adding: Mapping[str, str] = {}) -> None:
    if isinstance(folder, Path) and isinstance(target, Path):
        make_folder(target.parent)
        with suppress(PermissionError):
            folder.rename(target)
            for name, text in adding.items():
                write_text(target / name, text)
            home.store.delete(_receipt(folder))
            return
        make_folder(target)
    taken = _fingerprints(folder)
    for file in files_in(folder):
        # A file that cannot be read is why its folder is set aside.
        with suppress(*[PermissionError] * bool(adding)):
            copy(file, target / file.name)
    for name, text in adding.items():
        (target / name).write_bytes(text.encode())
    home.store.write(_receipt(folder), json.dumps(taken))
    with suppress(OSError):
        for name, _ in taken.items() & _fingerprints(folder).items():
            (folder / name).unlink()
        if isinstance(folder, Path):
            folder.rmdir()
        elif folder.exists():
            return
        home.store.delete(_receipt(folder))


def untaken(home: Home, folder: Place) -> list[str] | None:
    """The names in it that are new or written again since it was taken. None if it was taken, and there are none."""
    if (receipt := home.store.read(_receipt(folder))) is None:
        return [one.name for one in children(folder)]
    return [name for name, _ in _fingerprints(folder).items() - json.loads(receipt).items()] or None


def _fingerprints(folder: Place) -> dict[str, str]:
    return {file.name: f"{(status := file.stat()).st_size} {status.st_mtime}" for file in files_in(folder)}


def _receipt(folder: Place) -> str:
    return f"taken/{folder.name}.json"
