"""Decides whether a delivered book is loaded, waits or is held back."""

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
    """A person's decision that the delivered book is right, with the reason."""

    person: str
    reason: str


@dataclass(frozen=True)
class Policy:
    """The rules for one load, which depend on the settings and on how the book arrived."""

    settings: Settings
    calendar: Calendar
    by_hand: bool = False
    ruling: Ruling | None = None

    @property
    def drives_the_market(self) -> bool:
        """Whether exdate's adjustment is the official one, rather than a prediction of the clearing house's."""
        return self.settings.authority is Authority.EXDATE

    @property
    def naming(self) -> Naming:
        return self.settings.rulebook.symbols

    def holds_back(self, found: Iterable[Difference]) -> bool:
        """Whether these differences keep the book from loading.

        Only a contradiction does, and only if exdate is the authority and nobody has accepted the book. Trading may
        explain a difference in positions or deals, so such a book loads, with its breaks.
        """
        return self.drives_the_market and not self.ruling and any(difference.contradicts for difference in found)

    def terms_differ(self, old: Series, new: Series) -> bool:
        """Whether a series' terms have changed. An expiry that moved because the market closed does not count."""
        is_moved = old.expiry != new.expiry and self.calendar.has_moved_expiry(old.expiry, new.expiry)
        return (replace(old, expiry=new.expiry) if is_moved else old).terms != new.terms

    def catches_up(self, record: Record, day: date) -> bool:
        """Whether to replay this journal entry onto a delivered book that does not show it.

        Usually the answer is yes. But a person who loads by hand the very book whose series a step replaced probably
        means to undo the step, so the load is refused and explains how to revert. Such a book is still caught up if the
        action's month-end step needs that day's clearing: the futures' step did not wait for the loans, which may need
        correcting.
        """
        means_to_undo = self.by_hand and self.drives_the_market and day <= record.entry.book_date
        if not (means_to_undo and (record.transfers.created or record.transfers.retired)):
            return True
        pending = Progress.of(record.connection, registry.get(record.connection, record.entry.action_id)).pending
        return any(step.verb is Verb.END_OF_MONTH and step.clearing == day for step in pending)


def reason_to_wait(connection: Connection, home: Home, underlying: str, day: date) -> str | None:
    """Say why an underlying's book of this day cannot be loaded yet, or return None if it can.

    A book waits for an unpublished step, for an earlier book, or for a step that was due before it. Only the steps and
    books of the same underlying count.
    """
    for entry in journal.unpublished(connection, underlying):
        return f"it waits for the action {entry.action_id} to publish its step {entry.step}"
    for earlier in deliveries.held_back(connection, underlying):
        if earlier.state is DeliveryState.WAITING and earlier.date < day:
            return f"it waits for the book of {earlier.date} to be loaded first"
    book_date = live.book_date(connection, underlying) or date.min
    for registration in registry.unfinished(connection, underlying):
        progress = Progress.of(connection, registration)
        for step in next_steps(progress) if progress.is_started else ():
            # When exdate catches up after downtime, a day's book must not overtake the steps that it assumes.
            is_affected = (
                underlying == registration.underlying
                or registration.action.renames
                or registration.destination_of(step)
            )
            if is_affected and Slot(book_date, evening=True) <= step.slot < Slot(day, evening=True):
                unmet = {} if failures_of(progress) else dict(Readiness(connection, home, registration, step).unmet())
                # A step that is queued behind another action may itself be waiting for this day's book, so the book
                # must not wait for that step.
                can_wait = Need.TURN not in unmet
                if home.settings().authority is Authority.CLEARING:
                    can_wait = not (unmet or failures_of(progress))
                if can_wait:
                    return f"it waits for {registration.named} to {step.label}, due on {step.slot}"
    return None
