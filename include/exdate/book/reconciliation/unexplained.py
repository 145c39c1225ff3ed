"""Adjusted series that a book brings in place of known ones, when no action explains them."""

from collections.abc import Collection, Iterator, Mapping
from datetime import date

from sqlalchemy import Connection

from exdate.book import breaks, live, registry, snapshots
from exdate.book.breaks import Difference
from exdate.book.live import Book
from exdate.book.progress import Progress
from exdate.book.states import BreakState
from exdate.domain.baskets import CHANGING
from exdate.domain.numbers import plain
from exdate.domain.rulebook import Naming
from exdate.domain.series import Origin, Series
from exdate.domain.symbols import former_symbol, lineage_of

FIELD = "unexplained"


def compare(
    connection: Connection, before: Mapping[str, Book], now: Mapping[str, Book], day: date, naming: Naming
) -> None:
    """For the underlyings that a delivery of that day has just loaded."""

    def agrees(opened: breaks.Break) -> bool:
        own = opened.difference
        listed = now[opened.underlying].snapshot.by_symbol if opened.underlying in now else None
        # The symbol may also be that of an old series, which then comes back with a lower modifier.
        was = before[opened.underlying].snapshot.by_symbol.get(own.symbol) if listed is not None else None
        is_gone = listed is not None and (
            own.symbol not in listed or (was is not None and listed[own.symbol].modifier < was.modifier)
        )
        is_undone = is_gone and bool(live.listed(connection, [own.row]))
        return is_undone and day >= opened.date

    breaks.close(connection, filter(agrees, _open(connection)), BreakState.AGREED, f"the book of {day} agrees")
    for name, book in now.items():
        known = before[name].snapshot.by_id.keys() | before[name].expected.by_id.keys()
        brought = [
            series
            for series in book.snapshot.series
            if series.modifier and series.origin is Origin.LISTED and series.id not in known
        ]
        if brought and not _is_awaited(connection, name, day):
            breaks.record(connection, name, day, _differences(connection, brought, before, now, day, naming))


def explain(connection: Connection, action_id: str, symbols: Collection[str]) -> None:
    """That action has been verified, and has made these series."""
    explained = (opened for opened in _open(connection) if opened.difference.symbol in symbols)
    breaks.close(connection, explained, BreakState.EXPLAINED, f"{action_id} explains it")


def _open(connection: Connection) -> list[breaks.Break]:
    return [opened for opened in breaks.still_open(connection) if opened.difference.field == FIELD]


def _is_awaited(connection: Connection, underlying: str, day: date) -> bool:
    """Whether an action is due that these may be the result of. Its step verifies them, or doubts them."""
    due = (
        registration
        for registration in registry.unfinished(connection, underlying)
        if registration.timeline.last_cum_day <= day
    )
    return any(step.verb in CHANGING for registration in due for step in Progress.of(connection, registration).pending)


def _differences(
    connection: Connection,
    brought: list[Series],
    before: Mapping[str, Book],
    now: Mapping[str, Book],
    day: date,
    naming: Naming,
) -> Iterator[Difference]:
    wanted = {former_symbol(series, naming) for series in brought if not series.source_id}
    # After a merger, the old series are those of an underlying that this day's book lacks.
    absent = live.books_of(connection, {series.underlying for series in live.listed(connection, wanted)} - now.keys())
    earlier = {name: book.snapshot for name, book in {**before, **absent}.items() if (book.date or day) <= day}
    by_id = {series.id: series for snapshot in earlier.values() for series in snapshot.series}
    by_symbol = {series.symbol: series for series in by_id.values() if series.symbol in wanted}

    def has_made_way(old: Series) -> bool:
        if old.underlying in absent:
            return (absent[old.underlying].date or day) < day
        snapshot = now[old.underlying].snapshot
        was_held = old.id in snapshot.by_id and old.id in snapshots.held(connection, earlier[old.underlying])
        return old.id not in snapshot.by_id or (was_held and old.id not in snapshots.held(connection, snapshot))

    for new in brought:
        old = by_id.get(new.source_id) if new.source_id else by_symbol.get(former_symbol(new, naming))
        if old and lineage_of(old, naming) == lineage_of(new, naming) and has_made_way(old):
            yield Difference("", new.symbol, FIELD, _described(old), _described(new), row=old.symbol)


def _described(series: Series) -> str:
    return f"{series.symbol} of size {plain(series.contract_size)}"
