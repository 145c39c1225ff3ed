"""The inbox, where the clearing system drops a folder for each day."""

from collections.abc import Iterator
from datetime import date

from exdate.actions.publication import finish_loose_entries
from exdate.book import breaks, deliveries, journal
from exdate.book.database import reading, writing
from exdate.book.deliveries import Delivery, Fate
from exdate.errors import BadInput
from exdate.feeds.deliveries import folders
from exdate.feeds.deliveries.loading import accept_the_live_book
from exdate.feeds.deliveries.policy import Ruling
from exdate.feeds.deliveries.queueing import reason_to_wait
from exdate.feeds.deliveries.taking import Taken, take
from exdate.home import Home
from exdate.home.places import Place


def take_ready(home: Home) -> Iterator[Taken]:
    with home.store.locked("inbox"):
        finish_loose_entries(home)
        while ready := next_ready(home):
            yield take(home, *ready)


def next_ready(home: Home) -> tuple[Place, list[Delivery]] | None:
    """The earliest folder that is new, or that has deliveries which need wait no longer, with those."""
    dropped = next(iter(folders.complete(home)), None)
    last_day = (folders.day_of(dropped.name) or date.min) if dropped else date.max
    with reading(home) as connection:
        waiting = [one for one in deliveries.held_back(connection) if one.fate is Fate.WAITING and one.date < last_day]
        firsts = {one.underlying: one for one in reversed(waiting)}
        free = [
            one
            for one in waiting
            if firsts[one.underlying] is one
            and not reason_to_wait(connection, home.settings(), one.underlying, one.date)
        ]
    if free:
        return _archived(home, free[0]), [one for one in free if one.folder == free[0].folder]
    return (dropped, []) if dropped else None


def accept(home: Home, underlying: str, ruling: Ruling, newest_shown: int | None = None) -> list[str]:
    """Close the underlying's breaks in favour of the delivered book, loading it if it was held back.

    `newest_shown` is the id of the newest break that the person saw, where they saw them a while ago.
    """
    with home.store.locked("inbox"):
        with writing(home) as connection:
            held = deliveries.held_back(connection, underlying)
            found = breaks.still_open(connection, underlying)
            if newest_shown is not None and any(one.id > newest_shown for one in found):
                raise BadInput(f"{underlying} has new breaks since these were shown. Look at them first")
            if not found:
                causes = "".join(
                    f". Its book of {one.date} is held back, which no acceptance mends: {one.cause}"
                    for one in held[-1:]
                )
                raise BadInput(f"{underlying} has no open break{causes}")
            for entry in journal.unpublished(connection, underlying):
                raise BadInput(f"{entry.action_id} has not published {entry.step}: let it go on, or revert that step")
            latest = next((one for one in reversed(held) if one.fate is Fate.CONTRADICTS), None)
            if latest is None:
                return [f"{underlying}: breaks closed: {accept_the_live_book(connection, underlying, ruling):,}"]
        if not _archived(home, latest).is_dir():
            raise BadInput(f"{_archived(home, latest)} is gone: put it back, or use `exdate load --accept`")
        taken = take(home, _archived(home, latest), [latest], ruling)
    fate, cause = taken.fates[underlying]
    if fate is not Fate.LOADED:
        raise BadInput(f"the book of {underlying} of {latest.date} was not loaded: {cause}")
    return [*taken.lines, f"{underlying}: breaks closed"]


def _archived(home: Home, delivery: Delivery) -> Place:
    return home.inbox / folders.ARCHIVE / (delivery.folder or "")
