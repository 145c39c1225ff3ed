"""Taking one folder: each of its underlyings is loaded and cleared, or held back, on its own."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from sqlalchemy import Connection

from exdate.actions.publication import finish_loose_entries
from exdate.book import breaks, clearings, deliveries, fixings, listings
from exdate.book.database import reading, writing
from exdate.book.deliveries import Delivery, Fate
from exdate.book.tables import series
from exdate.collector import collector_paused
from exdate.errors import BadInput
from exdate.feeds.deliveries import folders, shelving
from exdate.feeds.deliveries.by_hand import newer_book, require_sessions
from exdate.feeds.deliveries.loading import HeldBack, load_into, merge_closes
from exdate.feeds.deliveries.policy import Policy, Ruling
from exdate.feeds.deliveries.queueing import reason_to_wait
from exdate.feeds.tables.delivered_book import DeliveredBook, open_book
from exdate.home import Home
from exdate.home.places import Place, on_disk


@dataclass
class Taken:
    folder: Place
    lines: list[str] = field(default_factory=list)
    # Each underlying's fate and its cause. Empty for a folder that was set aside.
    fates: dict[str, tuple[Fate, str]] = field(default_factory=dict)
    is_set_aside: bool = False

    @property
    def name(self) -> str:
        return f"{self.folder.parent.name}/{self.folder.name}"

    @property
    def needs_a_person(self) -> bool:
        return self.is_set_aside or any(fate in (Fate.UNREADABLE, Fate.CONTRADICTS) for fate, _ in self.fates.values())


@collector_paused()
def take(home: Home, folder: Place, again: list[Delivery], ruling: Ruling | None = None) -> Taken:
    with on_disk(folder) as files:
        return _take(home, folder, files, again, ruling)


def _take(home: Home, folder: Place, files: Path, again: list[Delivery], ruling: Ruling | None) -> Taken:
    settings = home.settings()
    # The name is in the book before the folder moves. After a crash between the two it gets the same name again.
    taken = Taken(folder if again else folders.free_name(home.inbox / folders.ARCHIVE, folder.name))
    try:
        if (day := again[0].date if again else folders.day_of(folder.name)) is None:
            raise BadInput("the folder's name must be its day, as in 2014-03-04")
        require_sessions(home, [day])
        digest = again[0].digest if again else folders.digest_of(files)
        with reading(home) as connection:
            known = listings.owners(connection)
            done = _already_taken(connection, day, digest)
        with open_book(files, day, settings.inbox, known=known, style=settings.house_style()) as book:
            due = [one.underlying for one in again] or [
                one for one in book.underlyings if done is not None and one not in done
            ]
            _Attempts(home, book, taken, digest, Policy(settings.authority, ruling=ruling)).make(due)
    except (BadInput, PermissionError) as error:
        with writing(home) as connection:
            for one in again:
                deliveries.record(
                    connection, one.underlying, one.date, Fate.UNREADABLE, str(error), one.folder, one.digest
                )
        if again:
            return Taken(folder, [str(error)], {one.underlying: (Fate.UNREADABLE, str(error)) for one in again})
        return Taken(folders.put_aside(home, folder, str(error)), [str(error)], is_set_aside=True)
    if not again:
        shelving.move(home, folder, taken.folder)
    taken.lines = (taken.lines + finish_loose_entries(home)) if taken.fates else ["already loaded"]
    return taken


def _already_taken(connection: Connection, day: date, digest: str | None) -> set[str] | None:
    """The underlyings that are already in from this very folder. None means all."""
    latest = {one.underlying: one for one in deliveries.of_day(connection, day)}
    if not latest and digest and clearings.came_with(connection, day, digest):
        return None
    return {one.underlying for one in latest.values() if one.digest == digest and one.fate in deliveries.TAKEN}


@dataclass
class _Attempts:
    """One transaction takes the folder. If an underlying turns out unfit, it starts again without that one."""

    home: Home
    book: DeliveredBook
    taken: Taken
    digest: str | None
    policy: Policy

    def make(self, due: Collection[str]) -> None:
        held = HeldBack({}, {})
        while due:
            try:
                with writing(self.home) as connection:
                    self._attempt(connection, due, held)
                return
            except HeldBack as more:
                held = HeldBack({**held.flawed, **more.flawed}, {**held.contradicting, **more.contradicting})

    def _attempt(self, connection: Connection, due: Collection[str], held: HeldBack) -> None:
        book, settings = self.book, self.home.settings()
        flawed, fates = {**book.flaws.of_underlyings(), **held.flawed}, {}
        for underlying in due:
            if underlying in flawed:
                fates[underlying] = Fate.UNREADABLE, flawed[underlying]
            elif found := held.contradicting.get(underlying):
                breaks.record(connection, underlying, book.day, found)
                first = next(one for one in found if one.contradicts)
                fates[underlying] = Fate.CONTRADICTS, f"it contradicts {first.action_id}: {first}"
            elif newer := newer_book(connection, underlying, book.day):
                _take_prices(connection, book, underlying)
                fates[underlying] = (
                    Fate.LATE,
                    f"the book of {newer} is already in, so only prices and clearing were taken",
                )
            elif not self.policy.ruling and (reason := reason_to_wait(connection, settings, underlying, book.day)):
                fates[underlying] = Fate.WAITING, reason
            else:
                fates[underlying] = Fate.LOADED, ""
        book.flaws.refuse_if_any()
        sound = [underlying for underlying, (fate, _) in fates.items() if fate is Fate.LOADED]
        lines = [str(load_into(connection, book, sound, self.policy))] if sound else book.remarks()
        for underlying, (fate, cause) in fates.items():
            deliveries.record(connection, underlying, book.day, fate, cause, self.taken.folder.name, self.digest)
            lines += [f"{underlying} is {'late' if fate is Fate.LATE else 'held back'}: {cause}"] if cause else []
        lines += [
            f"warning: a close of {owner} was left out; {causes}"
            for owner, causes in flawed.items()
            if owner not in book.underlyings
        ]
        self.taken.lines, self.taken.fates = lines, fates


def _take_prices(connection: Connection, book: DeliveredBook, underlying: str) -> None:
    merge_closes(
        connection, {key: close for key, close in book.closes.items() if key == (underlying, book.day)}, book.day
    )
    ids = {
        (one.symbol, one.contract_size): one.id for one in listings.live(connection, series.c.underlying == underlying)
    }
    priced = (replace(one, id=ids[key]) for one in book.series if (key := (one.symbol, one.contract_size)) in ids)
    fixings.keep(connection, underlying, book.day, priced)
