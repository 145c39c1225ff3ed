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
    name: str
    action_id: str
    terms_hash: str
    # Its place in the order of each of its underlyings.
    sequences: dict[str, int]


def require_none_in_the_way(home: Home, registration: Registration, number: int, step: str) -> None:
    """Refuse to make a journal entry while its underlying has strays, unless the entry repeats the oldest of them.

    `number` is the number that the entry will get, and `step` is its step or the start of that step's name. Publishing
    then compares the entry's files with the stray's.
    """
    own = outbox.name_of(registration.id, number, step)
    try:
        by_underlying = _by_underlying(home)
    except (BadInput, OSError):
        # Publishing reports an outbox that cannot be reached, and looks for strays again once it can be.
        return
    for underlying, found in by_underlying.items():
        is_repeat = found[0].name.startswith(own) and found[0].terms_hash == registration.action.terms_hash
        if underlying in registration.underlyings and not is_repeat:
            raise Refusal(_described(underlying, found))


def require_none(home: Home, underlyings: Collection[str]) -> None:
    for underlying, found in _by_underlying(home).items():
        if underlying in underlyings:
            raise Refusal(_described(underlying, found))


def unknown_folder_problems(home: Home) -> Iterator[Problem]:
    for underlying, found in _by_underlying(home).items():
        key = f"strays {underlying} {found[-1].name}"
        yield Problem(key, "outbox ahead of the book", found[0].action_id, _described(underlying, found))


def forget(home: Home, underlying: str, person: str, reason: str) -> list[str]:
    """Remove the records of an underlying's strays, which the other systems have undone. Returns their names."""
    with reading(home) as connection:
        # An entry that waits to be published may have the very name of a folder that said something else.
        names = [
            outbox.name_of(entry.action_id, entry.number, entry.step)
            for entry in journal.unpublished(connection, underlying)
            if outbox.is_out(home, entry) and outbox.unlike_what_is_out(home, Record(connection, entry))
        ]
    names += [stray.name for stray in _by_underlying(home).get(underlying, [])]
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
    return (
        f"have the other systems undo {folders}, move what is still in the outbox out of it, and run"
        f" `exdate forget {underlying} --reason TEXT`"
    )


def _by_underlying(home: Home) -> dict[str, list[UnknownFolder]]:
    """Each underlying's strays, oldest first."""
    # A folder that an earlier release published may have no record.
    manifests = outbox.manifests(home) | published.records(home.outbox)
    # After the listing, since an entry is written before its folder.
    with reading(home) as connection:
        known = {outbox.name_of(*entry) for entry in journal.for_the_outbox(connection)}
    strays = [stray for name in manifests.keys() - known if (stray := _read(name, manifests[name]))]
    return {
        underlying: sorted(
            (stray for stray in strays if underlying in stray.sequences), key=lambda stray: stray.sequences[underlying]
        )
        for underlying in sorted({underlying for stray in strays for underlying in stray.sequences})
    }


def _read(name: str, file: Place) -> UnknownFolder | None:
    """None for a manifest that is not exdate's, or is not where exdate put it."""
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


def _described(underlying: str, found: list[UnknownFolder]) -> str:
    first = found[0]
    return (
        f"the outbox has {first.name}, and the book does not. The outbox keeps a record of each folder that was"
        f" published, even after a reader has moved it away. Was an older book restored? {underlying} takes no"
        " adjustment until the book and the outbox agree. What you can do:\n"
        "  restore the book that published it;\n"
        f"  or add {first.action_id} again with the terms that it had (terms {first.terms_hash[:12]}) and run it, which"
        " publishes nothing twice;\n"
        f"  or {how_to_undo(underlying, ', then '.join(stray.name for stray in reversed(found)))}"
    )
