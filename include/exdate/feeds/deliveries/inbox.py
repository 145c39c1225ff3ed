"""Works through the inbox, where the clearing system drops a folder for each day, and accepts held-back books."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from sqlalchemy import Connection

from exdate.actions.one_market import require_one_market
from exdate.actions.publication import finish_loose_entries, record_earlier_folders
from exdate.book import breaks, deliveries, journal
from exdate.book.database import reading, writing
from exdate.book.deliveries import Delivery
from exdate.book.states import DeliveryState
from exdate.domain.spelling import some
from exdate.errors import BadInput
from exdate.feeds.deliveries import archive, folders
from exdate.feeds.deliveries.intake import Taken, take, take_again
from exdate.feeds.deliveries.policy import Ruling, reason_to_wait
from exdate.feeds.tables.context import RowsRead
from exdate.home import Home
from exdate.home.places import Place
from exdate.proofs import reconciliation
from exdate.reports import bulletin


def take_ready(home: Home, progress: RowsRead | None = None) -> Iterator[Taken]:
    """Take everything that is ready, oldest first: new folders, and deliveries that need wait no longer."""
    require_one_market(home)
    with home.store.locked("inbox"):
        finish_loose_entries(home)
        for warning in record_earlier_folders(home):
            logging.getLogger(__name__).warning("%s", warning)
        archive.clear_away_leftovers(home)
        while ready := next_ready(home):
            if not isinstance(ready, list):
                yield take(home, ready, progress)
                continue
            with writing(home) as connection:
                # `exdate load` may have superseded these deliveries meanwhile.
                waiting = [delivery for delivery in deliveries.held_back(connection) if delivery in ready]
                taken = take_again(home, connection, waiting) if waiting else None
            if taken:
                taken.lines += finish_loose_entries(home)
                yield taken


def next_ready(home: Home) -> Place | list[Delivery] | None:
    """Return what to take next, or None if nothing is ready.

    That is the earlier of the first complete folder and one folder's waiting deliveries that can go ahead.
    """
    dropped = next(iter(folders.complete(home)), None)
    last_day = (folders.day_of(dropped.name) or date.min) if dropped else date.max
    with reading(home) as connection:
        waiting = [
            delivery
            for delivery in deliveries.held_back(connection)
            if delivery.state is DeliveryState.WAITING and delivery.date < last_day
        ]
        firsts = {delivery.underlying: delivery for delivery in reversed(waiting)}
        free = [
            delivery
            for delivery in waiting
            if firsts[delivery.underlying] is delivery
            and not reason_to_wait(connection, home, delivery.underlying, delivery.date)
        ]
    return [delivery for delivery in free if delivery.folder == free[0].folder] or dropped


def accept(home: Home, underlying: str, ruling: Ruling, shown: str | None = None) -> list[str]:
    """Close the underlying's breaks in favour of the delivered book, and load that book if it was held back.

    `shown` is the value of `reconciliation.at_stake` when the person looked at the breaks. If the value has changed
    since, nothing is accepted. Returns the lines to print.
    """
    with home.store.locked("inbox"):
        with writing(home) as connection:
            held = deliveries.held_back(connection, underlying)
            open_breaks = breaks.still_open(connection, underlying)
            if shown not in (None, reconciliation.at_stake(connection, underlying)):
                raise BadInput(
                    f"the book of {underlying} or its breaks have changed since they were shown, so nothing was"
                    " accepted. Look at them again"
                )
            if not open_breaks:
                causes = "".join(
                    f". Its book of {delivery.date} is held back for another reason, so accepting cannot load it:"
                    f" {delivery.cause}"
                    for delivery in held[-1:]
                )
                others = some(sorted({opened.underlying for opened in breaks.still_open(connection)}))
                hint = f". The tickers that have one: {others}" if others else ""
                raise BadInput(f"{underlying} has no open break{causes or hint}")
            for entry in journal.unpublished(connection, underlying):
                raise BadInput(
                    f"nothing was accepted, because the action {entry.action_id} has not published {entry.step} yet."
                    " Let the action go on, or revert that step"
                )
            if not (refused := [delivery for delivery in held if delivery.state is DeliveryState.CONTRADICTS]):
                closed = reconciliation.accept(connection, underlying, ruling.person, ruling.reason)
                lines = [f"{underlying}: breaks closed: {closed:,}"]
            else:
                lines = [*_load_as_ruled(home, connection, refused[-1], ruling), f"{underlying}: breaks closed"]
        lines[-1:-1] = finish_loose_entries(home)
    for action_id in sorted({opened.difference.action_id for opened in open_breaks} - {""}):
        bulletin.renew(home, action_id)
    return lines


def _load_as_ruled(home: Home, connection: Connection, held: Delivery, ruling: Ruling) -> list[str]:
    """Load a book that contradicts what was published, because a person has ruled that the book is right."""
    deliveries.move(connection, {held: (DeliveryState.WAITING, "")})
    taken = take_again(home, connection, [replace(held, state=DeliveryState.WAITING)], ruling)
    state, cause = taken.verdicts[held.underlying]
    if state is not DeliveryState.LOADED:
        raise BadInput(f"the book of {held.underlying} of {held.date} was not loaded: {cause}")
    return taken.lines
