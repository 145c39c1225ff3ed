"""`exdate run --all`: the inbox's days and the unfinished actions in turn, as if each had come on its own evening."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date

from sqlalchemy import Connection

from exdate.actions.readiness import Readiness
from exdate.actions.status import next_steps, unfinished
from exdate.book import history, live
from exdate.book.database import reading, writing
from exdate.book.history import Decision
from exdate.book.progress import Progress
from exdate.domain.registration import Registration
from exdate.domain.timeline import Slot, Step
from exdate.feeds.deliveries import folders, inbox
from exdate.feeds.deliveries.intake import Taken
from exdate.flow.embedded import foreground
from exdate.home import Home


@dataclass
class CatchUp:
    home: Home
    # Is told each task's id, outcome and detail.
    console: Callable[[str, str, str], None]
    # How each action and its books stood when it was last run. It is run again only once that has changed.
    _tried: dict[str, object] = field(default_factory=dict)

    def work(self) -> Iterator[Taken | Registration]:
        """Yields each folder once it is taken, and each action once it has run. Call inside `airflow_in_process`."""
        yield from self._run_what_is_due(self._next_day())
        for taken in inbox.take_ready(self.home):
            yield taken
            yield from self._run_what_is_due(self._next_day())
        yield from self._run_what_is_due(date.max)

    def _next_day(self) -> date:
        days = (folders.day_of(folder.name) for folder in folders.complete(self.home))
        return min(filter(None, days), default=date.max)

    def _run_what_is_due(self, next_day: date) -> Iterator[Registration]:
        """Only the steps that come before the book of `next_day` are due."""
        while True:
            with reading(self.home) as connection:
                due = sorted(self._due(connection, next_day), key=lambda found: found[0].slot)
                unstarted = {own.registration.id: own.registration for _, own in due if _is_to_start(connection, own)}
                ready = next((own for step, own in due if self._is_worth_a_run(connection, own, step)), None)
            if unstarted:
                # From now on, their underlyings' later books wait for them, even if a doubt holds them.
                with writing(self.home) as connection:
                    for registration in unstarted.values():
                        history.record(connection, Decision.STARTED, None, registration)
            if ready is None:
                return
            foreground.run(self.home, ready.registration, self.console)
            yield ready.registration

    def _due(self, connection: Connection, next_day: date) -> Iterator[tuple[Step, Progress]]:
        for progress in (own for own in unfinished(connection) if not own.rejection):
            yield from ((step, progress) for step in next_steps(progress) if step.slot < Slot(next_day, evening=True))

    def _is_worth_a_run(self, connection: Connection, progress: Progress, step: Step) -> bool:
        own = progress.registration
        state = (
            [entry.state for entry in progress.entries],
            [live.book_date(connection, name) for name in own.underlyings],
        )
        if self._tried.get(f"{own.id} {step.id}") == state:
            return False
        if not progress.entry(step.id) and any(Readiness(connection, self.home, own, step).unmet()):
            return False
        self._tried[f"{own.id} {step.id}"] = state
        return True


def _is_to_start(connection: Connection, progress: Progress) -> bool:
    """An action from before an underlying's first book must not keep that book out."""
    return not progress.is_started and live.book_date(connection, progress.registration.underlying) is not None
