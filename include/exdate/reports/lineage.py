"""Traces a series' history through the actions that replaced it, including changes of ticker."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from exdate.book import catalogue, journal, live, registry
from exdate.book.journal import Entry
from exdate.book.records import Record
from exdate.domain.registration import Registration
from exdate.domain.series import Series
from exdate.domain.timeline import Verb

_MAX_NAMESAKES = 20


@dataclass(frozen=True)
class Generation:
    """One series in a line of series that replaced each other."""

    series: Series
    is_live: bool
    # The action that created the series, or None if the series came with a delivered book.
    made_by: Registration | None
    # The journal entry of the step that created the series.
    entry: Entry | None

    @property
    def made_on(self) -> str:
        """The day on which the series was created, with "morning" or "evening" if that is known."""
        if not (self.entry and self.made_by):
            return ""
        step = self.made_by.timeline.step(self.entry.step)
        return str(step.slot if step and step.slot.day == self.entry.business_date else self.entry.business_date)

    def status(self, today: date) -> str:
        return status_now(self.series, today) if self.is_live else "retired"

    @property
    def is_renamed(self) -> bool:
        return bool(self.entry and self.entry.verb is Verb.RENAME)


def status_now(series: Series, today: date) -> str:
    """Return the series' status today. An expired series stays in the book until a later book drops it."""
    return "expired" if series.has_expired_by(today) else series.status


def lineages(connection: Connection, symbol: str) -> list[list[Generation]]:
    """Return the history of each series that has had this symbol, the newest first.

    Each history runs from the series that was first listed to its last successor.
    """
    namesakes = catalogue.with_symbol(connection, symbol)[::-1][:_MAX_NAMESAKES]
    lines = [
        [*list(_ancestors(connection, series))[::-1], series, *_successors(connection, series)] for series in namesakes
    ]
    # A series can keep its symbol through a change of ticker. Both series then have the same history, which is shown
    # once.
    distinct = {line[-1].id: line for line in lines}
    return [[_generation(connection, series) for series in line] for line in distinct.values()]


def _ancestors(connection: Connection, series: Series) -> Iterator[Series]:
    for source in catalogue.by_id(connection, [_generation(connection, series).series.source_id]).values():
        yield source
        yield from _ancestors(connection, source)


def _successors(connection: Connection, series: Series) -> Iterator[Series]:
    for entry in (entry for entry in journal.that_name(connection, series) if entry.is_in_the_book):
        for successor in (new for old, new in Record(connection, entry).transfers.replaced if old.id == series.id):
            yield successor
            yield from _successors(connection, successor)
            return


def _generation(connection: Connection, listed: Series) -> Generation:
    steps = (Record(connection, entry) for entry in journal.that_name(connection, listed) if not entry.reverses)
    maker = next((step for step in steps if listed.id not in step.before), None)
    now = live.snapshot_of(connection, listed.underlying).by_id.get(listed.id)
    series = now or (maker.after[listed.id] if maker else listed)
    made_by = registry.find(connection, maker.entry.action_id, maker.entry.revision) if maker else None
    return Generation(series, bool(now), made_by, maker.entry if maker else None)
