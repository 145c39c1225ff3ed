"""Publishing a journal entry to the outbox, once its gate has passed.

An underlying takes no book and no other step while one of its entries is unpublished. So the outbox is in the order of
the journal, and a gate finds the book as its step left it.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from exdate.actions import unknown_folders
from exdate.actions.gate_runs import check_after, pass_gate, stored_book
from exdate.book import history, integrity, journal, registry
from exdate.book.database import reading, writing
from exdate.book.history import Decision
from exdate.book.journal import Entry, Role
from exdate.book.progress import Progress
from exdate.book.records import Record
from exdate.collector import collector_paused
from exdate.domain.timeline import SUSPENSION
from exdate.errors import BadInput, Damaged, ExdateError, Refusal
from exdate.gates.read_back import read_back
from exdate.home import Home
from exdate.reports import outbox, published


def publish(home: Home, action_id: str, step_id: str, *, by_its_task: bool = False) -> str:
    """Publish a step that has passed its gate, and return its folder. `by_its_task` says that its DAG is calling."""
    with outbox_lock(home, action_id):
        with reading(home) as connection:
            progress = Progress.of(connection, registry.get(connection, action_id))
        entry = progress.entry(step_id)
        if entry is None or not progress.has_passed(step_id):
            raise Refusal(f"{step_id} has not passed its gate, so nothing is published")
        return write_out(home, entry, by_its_task=by_its_task)


@collector_paused()
def write_out(home: Home, entry: Entry, *, by_its_task: bool = False) -> str:
    """Write an entry's folder and mark the entry as published.

    Returns the folder's path. The caller must hold the outbox lock. The folder is written before the mark, so that a
    crash between the two leads to a retry.
    """
    folder = outbox.folder_of(home, entry)
    # Never rewrite a published folder, even if it is gone: a reader that has moved it away would apply it twice.
    if entry.published_at is None:
        _publish_once(home, entry)
        with writing(home, only=entry.underlyings) as connection:
            journal.mark_published(connection, entry, is_announced=by_its_task)
    return str(folder).removeprefix(f"{home.root}/")


def republish(home: Home, action_id: str, person: str) -> list[str]:
    """Write again, byte for byte, the action's published folders that are missing from the outbox."""
    with outbox_lock(home, action_id):
        with reading(home) as connection:
            integrity.require_intact(connection, action_id)
            entries = Progress.of(connection, registration := registry.get(connection, action_id)).entries
        if not (gone := [entry for entry in entries if entry.published_at and not outbox.is_there(home, entry)]):
            raise BadInput(
                f"there is nothing to republish: the outbox has every folder that {registration.named} published"
            )
        with writing(home) as connection:
            names = ", ".join(outbox.folder_of(home, entry).name for entry in gone)
            history.record(connection, Decision.REPUBLISHED, person, registration, detail=names)
        for entry in gone:
            _write_folder(home, entry)
    return [str(outbox.folder_of(home, entry)) for entry in gone]


def record_earlier_folders(home: Home) -> list[str]:
    """Add to the outbox's record each folder that the book has published and the record lacks. Returns warnings.

    Earlier releases kept no record, and a reader that empties the outbox may have deleted it.
    """
    warnings: list[str] = []
    with _as_a_warning(warnings):
        recorded = published.records(home.outbox)
        with reading(home) as connection:
            lacking = {outbox.name_of(*entry) for entry in journal.for_the_outbox(connection)} - recorded.keys()
            entries = journal.entries(connection) if lacking else []
        for entry in entries:
            if entry.published_at and outbox.name_of(entry.action_id, entry.number, entry.step) in lacking:
                with _as_a_warning(warnings), reading(home) as connection:
                    integrity.require_intact(connection, entry.action_id)
                    outbox.keep_record(home, Record(connection, entry))
    return warnings[:1]


@contextmanager
def _as_a_warning(warnings: list[str]) -> Iterator[None]:
    """Turn an error into a warning.

    A record that cannot be written must not stop an upgrade or a day's books, and the next call tries again.
    """
    try:
        yield
    except (ExdateError, OSError) as error:
        warnings.append(f"the outbox's record of what was published is not complete yet: {error}")


def _publish_once(home: Home, entry: Entry) -> None:
    """Write the entry's folder, unless it was published before a crash or by a newer copy of the book."""
    if not outbox.is_out(home, entry):
        # Unknown folders never hold up a suspension, or the reversal that lifts it.
        if entry.verb not in SUSPENSION:
            unknown_folders.require_none(home, entry.underlyings)
        _write_folder(home, entry)
        return
    with reading(home) as connection:
        integrity.require_intact(connection, entry.action_id)
        if files := outbox.files_that_differ(home, record := Record(connection, entry)):
            raise Refusal(
                f"{outbox.folder_of(home, entry)} was published already, and differs from this step in"
                f" {', '.join(files)}. Was an older book restored? Restore the one that published it, or"
                f" {unknown_folders.how_to_undo(entry.underlying, 'that folder and any later one')}"
            )
        outbox.keep_record(home, record)


def _write_folder(home: Home, entry: Entry) -> None:
    """Write the entry's folder, which appears only if its files pass the gates' read-back check."""
    with reading(home) as connection:
        integrity.require_intact(connection, entry.action_id)

        def check(draft: Path) -> None:
            if not (finding := read_back(stored_book(connection), entry.id, draft)).passed:
                registration = registry.get(connection, entry.action_id, entry.revision)
                pass_gate(home, registration, entry.step, entry.id, [finding], entry.run_id)

        outbox.write(home, Record(connection, entry), check)


def outbox_lock(home: Home, action_id: str) -> AbstractContextManager[None]:
    """Return the lock that keeps an action from being published and reverted at the same time."""
    return home.store.locked(f"outbox-{action_id}")


def finish(home: Home, entry: Entry, run_id: str) -> str:
    """Take an applied entry through its gate, and publish it. A reversal was already checked when it was made."""
    if entry.role is Role.REVERSAL:
        with outbox_lock(home, entry.action_id):
            return write_out(home, entry)
    check_after(home, entry.action_id, entry.step, run_id)
    return publish(home, entry.action_id, entry.step)


def finish_loose_entries(home: Home) -> list[str]:
    """Publish the entries for which no DAG has a task, such as reversals and repeated suspensions.

    This also recovers from a crash just after such an entry was written. An entry waits if an earlier entry of its
    underlying is unpublished. Returns a line for each entry that was published or refused.
    """
    with reading(home) as connection:
        entries = journal.unpublished(connection)
    notes: list[str] = []
    stuck: set[str] = set()
    for entry in entries:
        if entry.is_in_timeline or stuck.intersection(entry.underlyings):
            stuck.update(entry.underlyings)
            continue
        try:
            notes.append(f"published {finish(home, entry, entry.run_id)}")
        except (Damaged, Refusal) as refusal:
            stuck.update(entry.underlyings)
            notes.append(f"warning: {refusal}")
    return notes
