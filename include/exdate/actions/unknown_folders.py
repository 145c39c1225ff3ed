"""Folders that were published and that the journal lacks, as when an older book has been restored.

The other systems have been told of these folders, whether or not a reader has since moved them out of the outbox. So
their underlyings take no further adjustment until the book has caught up, or a person says that they were undone.
"""

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from exdate.book import history, journal
from exdate.book.database import reading, writing
from exdate.book.history import Decision
from exdate.book.records import Record
from exdate.domain.problem import Problem
from exdate.domain.registration import Registration
from exdate.errors import BadInput, Refusal
from exdate.home import Home
from exdate.home.places import Place
from exdate.reports import outbox, published


@dataclass(frozen=True)
class UnknownFolder:
    """A published folder that has no entry in the journal."""

    name: str
    action_id: str
    terms_hash: str
    # The folder's sequence number on each of its underlyings.
    sequences: dict[str, int]


def require_none_in_the_way(home: Home, registration: Registration, number: int, step: str) -> None:
    """Raise Refusal if the action's underlyings have unknown folders, unless the next entry repeats the oldest.

    `number` is the number that the entry will get, and `step` is its step or the start of that step's name. If the
    entry is a repeat, publishing compares its files with the folder's.
    """
    expected_name = outbox.name_of(registration.id, number, step)
    try:
        by_underlying = _by_underlying(home)
    except (BadInput, OSError):
        # Publishing reports an outbox that cannot be reached, and looks for unknown folders again once it can be.
        return
    for underlying, folders in by_underlying.items():
        is_repeat = (
            folders[0].name.startswith(expected_name) and folders[0].terms_hash == registration.action.terms_hash
        )
        if underlying in registration.underlyings and not is_repeat:
            raise Refusal(_described(underlying, folders))


def require_none(home: Home, underlyings: Collection[str]) -> None:
    """Raise Refusal if any of these underlyings has an unknown folder."""
    for underlying, folders in _by_underlying(home).items():
        if underlying in underlyings:
            raise Refusal(_described(underlying, folders))


def unknown_folder_problems(home: Home) -> Iterator[Problem]:
    for underlying, folders in _by_underlying(home).items():
        key = f"strays {underlying} {folders[-1].name}"
        yield Problem(key, "outbox ahead of the book", folders[0].action_id, _described(underlying, folders))


def forget(home: Home, underlying: str, person: str, reason: str) -> list[str]:
    """Remove the records of an underlying's unknown folders, which the other systems have undone.

    Returns their names.
    """
    with reading(home) as connection:
        # An unpublished entry may have the same name as a published folder with other contents. Forget that folder too.
        names = [
            outbox.name_of(entry.action_id, entry.number, entry.step)
            for entry in journal.unpublished(connection, underlying)
            if outbox.is_out(home, entry) and outbox.files_that_differ(home, Record(connection, entry))
        ]
    names += [folder.name for folder in _by_underlying(home).get(underlying, [])]
    if not names:
        raise BadInput(f"the book has every folder that was published for {underlying}, so there is nothing to forget")
    if present := sorted(outbox.manifests(home).keys() & names):
        raise BadInput(
            f"the outbox still has {', '.join(present)}, which a reader could yet apply. Have the other systems undo"
            " what they have applied, move each such folder out of the outbox, and run this command again"
        )
    with writing(home) as connection:
        detail = f"The other systems have undone {', '.join(names)}."
        history.record(
            connection, Decision.FOLDERS_FORGOTTEN, person, underlyings=[underlying], reason=reason, detail=detail
        )
    # The oldest goes last, so that a command that is killed leaves the underlying held at the same step.
    for name in reversed(names):
        published.forget(home.outbox, name)
    return names


def how_to_undo(underlying: str, folders: str) -> str:
    """Return the clause of a message that tells how to get rid of unknown folders."""
    return (
        f"have the other systems undo {folders}, move what is still in the outbox out of it, and run"
        f" `exdate forget {underlying} --reason TEXT`"
    )


def _by_underlying(home: Home) -> dict[str, list[UnknownFolder]]:
    """Return each underlying's unknown folders, oldest first."""
    # A folder that an earlier release published may have no record.
    manifests = outbox.manifests(home) | published.records(home.outbox)
    # Read the journal after listing the outbox. An entry is written before its folder, so a new folder is then known.
    with reading(home) as connection:
        known = {outbox.name_of(*entry) for entry in journal.for_the_outbox(connection)}
    unknown = [folder for name in manifests.keys() - known if (folder := _read(name, manifests[name]))]
    return {
        underlying: sorted(
            (folder for folder in unknown if underlying in folder.sequences),
            key=lambda folder: folder.sequences[underlying],
        )
        for underlying in sorted({underlying for folder in unknown for underlying in folder.sequences})
    }


def _read(name: str, file: Place) -> UnknownFolder | None:
    """Read a folder's manifest. Returns None if it is not exdate's, or is not where exdate put it."""
    try:
        manifest = json.loads(file.read_bytes())
        sequences = manifest.get("sequences") or {manifest["underlying"]: manifest["sequence"]}
        is_in_its_place = name == outbox.name_of(manifest["action"], manifest["number"], manifest["step"])
        return UnknownFolder(name, manifest["action"], manifest["terms_hash"], sequences) if is_in_its_place else None
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, AttributeError):
        if file.name == outbox.MANIFEST:
            return None
        raise Refusal(
            f"{name} was published and the book does not have it, but its record {file} is damaged. exdate cannot tell"
            " which underlying it was for, so it adjusts none. Replace the record with that folder's manifest.json, or"
            " delete it if the other systems have undone the folder"
        ) from None


def _described(underlying: str, folders: list[UnknownFolder]) -> str:
    first = folders[0]
    return (
        f"the outbox has {first.name}, and the book does not. The outbox keeps a record of each folder that was"
        f" published, even after a reader has moved it away. Was an older book restored? {underlying} takes no"
        " adjustment until the book and the outbox agree. What you can do:\n"
        "  restore the book that published it;\n"
        f"  or add {first.action_id} again with the terms that it had (terms {first.terms_hash[:12]}) and run it, which"
        " publishes nothing twice. If it still has those terms, just run it;\n"
        f"  or {how_to_undo(underlying, ', then '.join(folder.name for folder in reversed(folders)))}"
    )
