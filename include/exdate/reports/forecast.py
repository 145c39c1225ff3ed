"""An action's pending steps, decided on the latest book, after those of the actions that come first."""

from dataclasses import dataclass, field, replace

from sqlalchemy import Connection

from exdate.book import clearings, listings
from exdate.book.database import until_written
from exdate.book.progress import Progress
from exdate.domain.change import Change
from exdate.domain.listing import Listings
from exdate.domain.numbers import plain
from exdate.domain.registration import Registration
from exdate.domain.steps import Obstacle, foresee
from exdate.domain.steps.situation import Situation


@dataclass
class Forecast:
    # With a stand-in for each close that has not come yet.
    listings: Listings
    # The earlier actions' steps too.
    steps: list[tuple[Situation, Change]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # Why it stops short, if it does, and where.
    obstacle: str | None = None
    stopped_at: Situation | None = None

    @property
    def stopped_by(self) -> str | None:
        return self.stopped_at.registration.id if self.stopped_at else None


def forecast(connection: Connection, registration: Registration) -> Forecast:
    key = "forecast", registration.id, registration.revision, registration.action.terms_hash
    return until_written(connection, key, lambda: imagine(connection, registration))


def imagine(connection: Connection, registration: Registration) -> Forecast:
    """Also for terms that are not registered."""
    made = Forecast(listings.of_market(connection))
    actions = [*made.listings.agenda_of(registration).waited_for(registration), registration]
    if not any(made.listings[registration.underlying].book_date for registration in actions):
        made.notes.append(f"No book of {registration.underlying} is loaded, so only the timeline is known.")
        return made
    queue, former = [], dict[str | None, str]()
    for other in actions:
        if pending := Progress.of(connection, other).pending:
            estimated = _estimated(connection, made, other, former)
            queue += [(estimated, step) for step in pending]
            if other.id != registration.id:
                made.notes.append(f"The forecast assumes that {other.id} is applied first.")
            if other.action.renames:
                former[other.new_underlying] = former.get(other.underlying, other.underlying)
    try:
        for step in foresee(made.listings, queue):
            made.steps.append(step)
    except Obstacle as obstacle:
        made.obstacle, made.stopped_at = str(obstacle), obstacle.situation
    made.notes = list(dict.fromkeys(made.notes))
    return made


def _estimated(
    connection: Connection, made: Forecast, registration: Registration, former: dict[str | None, str]
) -> Registration:
    """Until the last cum day's book comes, the latest close stands in. `former` has the tickers still to change."""
    day, action = registration.timeline.last_cum_day, registration.action
    own, listing = (
        made.listings[former.get(name, name)] for name in (registration.underlying, registration.priced_share)
    )
    if own.book_date and own.book_date < day:
        made.notes.append(f"The book is of {own.book_date}: positions and prices will differ on {day}.")
    latest = listing.book_date or own.book_date or day
    has_come = latest == day or (latest > day and clearings.is_cleared(connection, listing.underlying, day))
    if has_come or action.given_price is not None or day in listing.closes or not (close := listing.close_before(day)):
        return registration
    if action.method.needs_close:
        made.notes.append(f"The latest close, {plain(close)}, stands in for the close of {day}.")
    made.listings = made.listings.having(replace(listing, closes={**listing.closes, day: close}))
    return replace(registration, action=action.model_copy(update={"expected_size": None}))
