"""Whether a delivered book is taken, waits or is held back."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import Connection

from exdate.actions.readiness import Need, Readiness
from exdate.actions.status import failures_of, next_steps
from exdate.book import deliveries, journal, live, registry
from exdate.book.breaks import Difference
from exdate.book.progress import Progress
from exdate.book.records import Record
from exdate.book.states import DeliveryState
from exdate.domain.calendar import Calendar
from exdate.domain.rulebook import Naming
from exdate.domain.series import Series
from exdate.domain.timeline import Slot, Verb
from exdate.home import Home
from exdate.home.settings import Authority, Settings


@dataclass(frozen=True)
class Ruling:
    """A person's word that the delivered book is right."""

    person: str
    reason: str


@dataclass(frozen=True)
class Policy:
    settings: Settings
    calendar: Calendar
    by_hand: bool = False
    ruling: Ruling | None = None

    @property
    def drives_the_market(self) -> bool:
        return self.settings.authority is Authority.EXDATE

    @property
    def naming(self) -> Naming:
        return self.settings.rulebook.symbols

    def holds_back(self, found: Iterable[Difference]) -> bool:
        """Trading may be behind a difference in positions or deals, so such a book loads, with its breaks."""
        return self.drives_the_market and not self.ruling and any(difference.contradicts for difference in found)

    def terms_differ(self, old: Series, new: Series) -> bool:
        """An expiry that a closure has moved is no change."""
        is_moved = old.expiry != new.expiry and self.calendar.has_moved_expiry(old.expiry, new.expiry)
        return (replace(old, expiry=new.expiry) if is_moved else old).terms != new.terms

    def catches_up(self, record: Record, day: date) -> bool:
        """Whoever loads the very book that a step replaced means to undo it, and is told how to.

        The exception is a book whose loans may need correcting, since the futures' step did not wait for them.
        """
        means_to_undo = self.by_hand and self.drives_the_market and day <= record.entry.book_date
        if not (means_to_undo and (record.transfers.created or record.transfers.retired)):
            return True
        pending = Progress.of(record.connection, registry.get(record.connection, record.entry.action_id)).pending
        return any(step.verb is Verb.END_OF_MONTH and step.clearing == day for step in pending)


def reason_to_wait(connection: Connection, home: Home, underlying: str, day: date) -> str | None:
    """Only the underlying's own steps and books can make its book wait."""
    for entry in journal.unpublished(connection, underlying):
        return f"it waits for {entry.action_id} to publish {entry.step}"
    for earlier in deliveries.held_back(connection, underlying):
        if earlier.state is DeliveryState.WAITING and earlier.date < day:
            return f"it waits behind the book of {earlier.date}"
    book_date = live.book_date(connection, underlying) or date.min
    for registration in registry.unfinished(connection, underlying):
        progress = Progress.of(connection, registration)
        for step in next_steps(progress) if progress.is_started else ():
            # Catching up after downtime, a day's book must not overtake the steps that it assumes.
            is_own = (
                underlying == registration.underlying
                or registration.action.renames
                or registration.destination_of(step)
            )
            if is_own and Slot(book_date, evening=True) <= step.slot < Slot(day, evening=True):
                unmet = {} if failures_of(progress) else dict(Readiness(connection, home, registration, step).unmet())
                # One that waits its turn behind another action may be waiting for this very day.
                can_wait = Need.TURN not in unmet
                if home.settings().authority is Authority.CLEARING:
                    can_wait = not (unmet or failures_of(progress))
                if can_wait:
                    return f"it waits for {registration.id} to {step.label}, due on {step.slot}"
    return None
