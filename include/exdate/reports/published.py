"""The outbox's record of what was published, which survives if a folder is moved away or the book is restored.

The record of a folder is a copy of its manifest, in `.published/`. It is written after the folder appears and before
the book marks the entry as published.

A process can be killed between writing the folder and writing its record. On a disk, a note beside the folder's draft
covers that moment. The note is written when the draft is complete, and the draft then becomes the folder in a single
move. So a note whose draft is gone proves that the folder appeared, and it counts as the record.
"""

import re
from contextlib import suppress
from pathlib import Path

from exdate.home.files import AS_THE_UMASK_ALLOWS, replacing
from exdate.home.places import Place, versions_in

RECORDS, DRAFTS = ".published", ".drafts"
_NOTE = ".ready"
_RECORD_NAME = re.compile(r"([^.].*)\.(\d{3,}-[^.]+)")


def records(outbox: Place) -> dict[str, Place]:
    """The file that records each published folder, by the folder's name, such as `alfa/001-suspend_products`."""
    notes = (outbox / DRAFTS).glob(f"*/*{_NOTE}") if isinstance(outbox, Path) else ()
    found: dict[str, Place] = {
        f"{note.parent.name}/{note.stem}": note for note in notes if not note.with_suffix("").exists()
    }
    for file in versions_in(outbox / RECORDS):
        if parts := _RECORD_NAME.fullmatch(file):
            found["/".join(parts.groups())] = outbox / RECORDS / file
    return found


def manifest_of(outbox: Place, name: str) -> bytes | None:
    """The manifest that was published under this name, or None if there is no record of one."""
    with suppress(FileNotFoundError, NotADirectoryError):
        return bytes(_record(outbox, name).read_bytes())
    if isinstance(outbox, Path) and not (outbox / DRAFTS / name).exists():
        with suppress(FileNotFoundError, NotADirectoryError):
            return _note(outbox, name).read_bytes()
    return None


def note_ready(outbox: Place, name: str, manifest: bytes) -> None:
    """Write the note beside a folder's draft. Call this when the draft is complete, just before it is moved."""
    if isinstance(outbox, Path):
        _write(_note(outbox, name), manifest)


def drop_note(outbox: Place, name: str) -> None:
    """Delete a draft's note. Call this before removing an old draft, or the note would count as a record."""
    if isinstance(outbox, Path):
        _note(outbox, name).unlink(missing_ok=True)


def keep(outbox: Place, name: str, manifest: bytes) -> None:
    """Record that the folder with this name and manifest was published."""
    _write(_record(outbox, name), manifest)
    drop_note(outbox, name)


def forget(outbox: Place, name: str) -> None:
    """Delete the record of a folder, so that it no longer counts as published."""
    drop_note(outbox, name)
    with suppress(FileNotFoundError):
        _record(outbox, name).unlink()


def _record(outbox: Place, name: str) -> Place:
    """Return a record's path. All records are in one folder, so that an object store lists them in one request."""
    return outbox / RECORDS / name.replace("/", ".")


def _note(outbox: Path, name: str) -> Path:
    return outbox / DRAFTS / f"{name}{_NOTE}"


def _write(file: Place, content: bytes) -> None:
    if isinstance(file, Path):
        with replacing(file, AS_THE_UMASK_ALLOWS) as draft:
            draft.write_bytes(content)
    else:
        file.write_bytes(content)
