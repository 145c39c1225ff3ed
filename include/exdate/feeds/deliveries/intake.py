"""Takes one folder from the inbox. Each underlying in it is loaded and cleared, or held back, on its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from sqlalchemy import Connection

from exdate.actions.publication import finish_loose_entries
from exdate.book import deliveries, live, registry, seals, snapshots, tables
from exdate.book.closes import Closes
from exdate.book.database import writing
from exdate.book.deliveries import Delivery, StateAndCause
from exdate.book.states import DeliveryState
from exdate.collector import collector_paused
from exdate.errors import BadInput
from exdate.feeds.deliveries import archive, as_delivered, folders
from exdate.feeds.deliveries.by_hand import newer_book, require_sessions
from exdate.feeds.deliveries.loading import Loaded, let_old_books_go, load_into
from exdate.feeds.deliveries.policy import Policy, Ruling, reason_to_wait
from exdate.feeds.tables.context import RowsRead
from exdate.home import Home
from exdate.home.places import Place
from exdate.proofs import cash
from exdate.proofs.closes import take_closes

_CHANGED = "the folder changed while it was being read, so it will be read again"
_NEED_A_PERSON = (DeliveryState.UNREADABLE, DeliveryState.CONTRADICTS)


@dataclass
class Taken:
    """The result of taking a folder: where the folder is, the lines to print, and what became of each underlying."""

    folder: Place
    lines: list[str] = field(default_factory=list)
    # Each underlying's state and cause. This is empty for a folder that was set aside.
    verdicts: dict[str, StateAndCause] = field(default_factory=dict)
    is_set_aside: bool = False

    @property
    def name(self) -> str:
        return f"{self.folder.parent.name}/{self.folder.name}"

    @property
    def needs_a_person(self) -> bool:
        return self.is_set_aside or any(state in _NEED_A_PERSON for state, _ in self.verdicts.values())


@collector_paused()
def take(home: Home, folder: Place, progress: RowsRead | None = None) -> Taken:
    """Read and load a new folder, and move it to the archive. A folder that is refused as a whole is set aside."""
    # The book records the folder's name in the archive before the folder moves there. After a crash between the two,
    # the folder gets the same name again.
    taken = Taken(folders.free_name(home.inbox / folders.ARCHIVE, folder.name))
    with archive.picking(folder) as picked:
        try:
            if (day := folders.day_of(folder.name)) is None:
                raise BadInput(f"the folder's name must be its day, as in 2014-03-04, and it is {folder.name!r}")
            require_sessions(home, [day])
            with writing(home) as connection:
                _read_and_load(home, connection, taken, picked.files, day, progress)
        except (BadInput, PermissionError) as error:
            # The settings may have been edited since the folder was found ready, and the folder is not to blame.
            if obstacle := folders.settings_obstacle(home, folder.name):
                return Taken(folder, [obstacle])
            if aside := folders.put_aside(home, picked, str(error)):
                return Taken(aside, [str(error)], is_set_aside=True)
            return Taken(folder, [_CHANGED])
        has_moved = archive.move(home, picked, taken.folder)
    taken.lines = (taken.lines + finish_loose_entries(home)) if taken.verdicts else ["already loaded"]
    taken.lines += [] if has_moved else [_CHANGED]
    return taken


@collector_paused()
def take_again(home: Home, connection: Connection, waiting: Sequence[Delivery], ruling: Ruling | None = None) -> Taken:
    """Try again to load deliveries that were held back. They must all come from the same folder."""
    taken = Taken(home.inbox / folders.ARCHIVE / (waiting[0].folder or ""))
    _load(home, connection, taken, waiting, {}, {}, ruling)
    return taken


def _read_and_load(
    home: Home, connection: Connection, taken: Taken, files: Path, day: date, progress: RowsRead | None
) -> None:
    """Read a folder's files, store their rows, record a delivery for each underlying, and load those."""
    settings, digest = home.settings(), folders.digest_of(files)
    with as_delivered.open_folder(connection, settings, files, day, progress) as book:
        underlyings = as_delivered.underlyings_of(connection, settings, book)
        due = _not_yet_taken(connection, underlyings, day, digest)
        # Store every underlying's rows, even if it is already loaded, since that repairs any damaged copy of them.
        stored = as_delivered.store_snapshots(connection, book, underlyings, settings.rulebook.symbols)
        # A share that has been taken over has no book any more, and its cash may still come.
        as_delivered.store_cash(connection, book, home.calendar())
        if not due:
            cash.compare(connection, home.calendar(), day)
            return
        flawed = book.flaws.of_underlyings()
        names = {name: stored[name].hash if name in stored else None for name in sorted(due)}
        received = deliveries.receive(connection, day, names, taken.folder.name, digest)
        loaded = _load(home, connection, taken, received, flawed, book.closes_of_other_shares, None)
        if loaded.underlyings:
            loaded.counts = book.counts
            taken.lines[0] = str(loaded)
        taken.lines += as_delivered.warnings_about(book, settings) if loaded.underlyings else book.remarks()
        taken.lines += [
            f"warning: a close of {owner} was left out, because its row has {causes}"
            for owner, causes in flawed.items()
            if owner not in book.underlyings
        ]
        taken.lines += book.advice()
    let_old_books_go(connection, settings, day)


def _load(
    home: Home,
    connection: Connection,
    taken: Taken,
    waiting: Sequence[Delivery],
    flawed: Mapping[str, str],
    other_closes: Closes,
    ruling: Ruling | None,
) -> Loaded:
    """Load the deliveries that are readable, not late and need not wait. Record every outcome in `taken`."""
    settings, day, book_dates = home.settings(), waiting[0].date, live.book_dates(connection)
    may_wait = registry.underlyings(connection) if ruling is None else set()
    kept_out: dict[Delivery, StateAndCause] = {}
    for delivery in waiting:
        name = delivery.underlying
        if delivery.snapshot is None:
            kept_out[delivery] = DeliveryState.UNREADABLE, flawed[name]
        elif newer := newer_book(book_dates.get(name), day, settings.today()):
            kept_out[delivery] = (
                DeliveryState.LATE,
                f"the book of {newer} is already loaded, so only this day's prices and clearing were recorded",
            )
            if close := snapshots.closes_in(connection, [snapshots.get(connection, delivery.snapshot)]).get(
                (name, day)
            ):
                take_closes(connection, {(name, day): close}, day, settings.doubts)
        elif name in may_wait and (reason := reason_to_wait(connection, home, name, day)):
            kept_out[delivery] = DeliveryState.WAITING, reason
    deliveries.move(connection, kept_out)
    due = [delivery for delivery in waiting if delivery not in kept_out]
    loaded = (
        load_into(connection, due, day, Policy(settings, home.calendar(), ruling=ruling), other_closes)
        if due
        else Loaded()
    )
    cash.compare(connection, home.calendar(), day)
    taken.verdicts = {
        delivery.underlying: kept_out.get(delivery) or loaded.verdict_on(delivery.underlying) for delivery in waiting
    }
    taken.lines = [str(loaded)] if loaded.underlyings else []
    for name, (state, cause) in taken.verdicts.items():
        taken.lines += [f"{name} is {'late' if state is DeliveryState.LATE else 'held back'}: {cause}"] if cause else []
    return loaded


def _not_yet_taken(connection: Connection, underlyings: Sequence[str], day: date, digest: str) -> set[str]:
    """Return the underlyings that have not been taken from an identical folder before.

    An underlying is included too if loading it again would repair something: if its stored closes are damaged, or if a
    person has since taken its book back to an earlier day.
    """
    latest = {delivery.underlying: delivery for delivery in deliveries.of_day(connection, day)}
    same = {name for name, earlier in latest.items() if earlier.digest == digest and earlier.state in deliveries.TAKEN}
    damaged = {damage.owner for damage in seals.damage_in(connection, tables.closes, same, day)}
    behind = {name for name, book_date in live.book_dates(connection).items() if book_date < day}
    return set(underlyings) - (same - damaged - behind)
