"""Why an underlying's book must wait. Only that underlying's own steps and books can make it."""

from datetime import date

from sqlalchemy import Connection

from exdate.actions.readiness import Need, Readiness
from exdate.actions.status import failures_of, next_steps
from exdate.book import deliveries, journal, live, registry
from exdate.book.progress import Progress
from exdate.book.states import DeliveryState
from exdate.domain.timeline import Slot
from exdate.home.settings import Authority, Settings


def reason_to_wait(connection: Connection, settings: Settings, underlying: str, day: date) -> str | None:
    for entry in journal.unpublished(connection, underlying):
        return f"it waits for {entry.action_id} to publish {entry.step}"
    for earlier in deliveries.held_back(connection, underlying):
        if earlier.state is DeliveryState.WAITING and earlier.date < day:
            return f"it waits behind the book of {earlier.date}"
    book_date = live.book_date(connection, underlying) or date.min
    for registration in registry.unfinished(connection, underlying):
        progress = Progress.of(connection, registration)
        # A past action that nobody has started may never be.
        for step in next_steps(progress) if registration.starts_by_itself or progress.applied else ():
            # Catching up after downtime, a day's book must not overtake the steps that it assumes.
            is_own = (
                underlying == registration.underlying
                or registration.action.renames
                or registration.destination_of(step)
            )
            if is_own and Slot(book_date, evening=True) <= step.slot < Slot(day, evening=True):
                unmet = (
                    {} if failures_of(progress) else dict(Readiness(connection, settings, registration, step).unmet())
                )
                # One that waits its turn behind another action may be waiting for this very day.
                can_wait = Need.TURN not in unmet
                if settings.authority is Authority.CLEARING:
                    can_wait = not (unmet or failures_of(progress))
                if can_wait:
                    return f"it waits for {registration.id} to {step.label}, due on {step.slot}"
    return None
