"""Terms carry over from one book to the next. A change that no action explains is a break.

A book may bring adjusted series in place of known ones, or give a known series other terms under its own symbol.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

from sqlalchemy import Connection

from exdate.book import breaks, catalogue, journal, live, registry, snapshots
from exdate.book.breaks import Difference
from exdate.book.live import Book
from exdate.book.progress import Progress
from exdate.book.snapshots import Snapshot
from exdate.book.states import BreakState, EntryState
from exdate.domain.baskets import CHANGING
from exdate.domain.numbers import plain
from exdate.domain.rulebook import Naming
from exdate.domain.series import TERMS, Origin, Series
from exdate.domain.symbols import as_it_looks, former_symbol, lineage_of
from exdate.proofs.listed import text_of

FIELD = "unexplained"


def compare(
    connection: Connection,
    before: Mapping[str, Book],
    changed: Mapping[str, Sequence[tuple[Series, Series]]],
    day: date,
    naming: Naming,
) -> None:
    """Open and close the `unexplained` breaks of the underlyings that a delivery of that day has just loaded.

    `before` has their earlier books. `changed` names the underlyings that may have a new break, each with the old and
    new versions of its series whose terms differ.
    """
    opened = [known for known in _open(connection) if known.underlying in before]
    now = live.books_of(connection, {*changed, *(known.underlying for known in opened)})
    for name, pairs in changed.items():
        is_awaited = _is_awaited(connection, name, day)
        found = list(_in_place(connection, before[name], pairs, day, is_awaited=is_awaited))
        if not is_awaited:
            found += _replaced(connection, before, now[name].snapshot, day, naming)
        # A break that is open expects what it first did, and not what the last wrong book had.
        first = {known.difference.key: known.difference.expected for known in opened if known.underlying == name}
        found = [replace(own, expected=first.get(own.key, own.expected)) for own in found]
        breaks.record(connection, name, day, (own for own in found if own.expected != own.found))

    def agrees(known: breaks.Break) -> bool:
        own, series = known.difference, now[known.underlying].snapshot.by_symbol.get(known.difference.symbol)
        if own.row in TERMS:
            return series is not None and text_of(getattr(series, own.row)) == own.expected
        # The symbol may also be that of an old series, which then comes back with a lower modifier.
        was = before[known.underlying].snapshot.by_symbol.get(own.symbol)
        is_gone = series is None or (was is not None and series.modifier < was.modifier)
        return is_gone and bool(live.listed(connection, [own.row]))

    agreeing = [known for known in opened if day >= known.date and agrees(known)]
    breaks.close(connection, agreeing, BreakState.AGREED, f"the book of {day} agrees")


def explain(connection: Connection, action_id: str, symbols: Collection[str]) -> None:
    """Close the `unexplained` breaks on these series, now that a verified action turns out to have made them."""
    explained = (opened for opened in _open(connection) if opened.difference.symbol in symbols)
    breaks.close(connection, explained, BreakState.EXPLAINED, f"{action_id} explains it")


def _open(connection: Connection) -> list[breaks.Break]:
    return [opened for opened in breaks.still_open(connection) if opened.difference.field == FIELD]


def _is_awaited(connection: Connection, underlying: str, day: date) -> bool:
    """Whether an action is due that may have caused the changes. Its step will verify them or raise a doubt."""
    due = (
        registration
        for registration in registry.unfinished(connection, underlying)
        if registration.timeline.last_cum_day <= day
    )
    return any(step.verb in CHANGING for registration in due for step in Progress.of(connection, registration).pending)


def _in_place(
    connection: Connection, before: Book, pairs: Sequence[tuple[Series, Series]], day: date, *, is_awaited: bool
) -> Iterator[Difference]:
    name = before.snapshot.underlying
    # Where an action has decided a series' terms, a change in them is that action's break.
    told = {known.difference.symbol for known in breaks.still_open(connection, name) if known.difference.action_id}
    mending = {known.difference.symbol for known in _open(connection) if known.underlying == name}
    if pairs and (before.date or day) >= day:
        # A day's book may be corrected, so it is compared with the day before, and not with its own first version.
        editions = (edition for edition in live.editions_since(connection, name, day) if edition.date < day)
        earlier = next((edition.snapshot.by_id for edition in editions), {})
        pairs = [(earlier.get(old.id, old), new) for old, new in pairs if old.id in earlier or new.symbol in mending]
    # An action that is due may have changed the figures, and its own doubts look into that.
    terms = [term for term in TERMS if not (is_awaited and term in ("strike", "contract_size"))]
    # What an abandoned action made is mended by hand, so its series are taken as they come.
    abandoned = {entry.action_id for entry in journal.history(connection, name) if entry.state is EntryState.ABANDONED}
    for old, new in (pair for pair in pairs if pair[0].symbol not in told and pair[0].introduced_by not in abandoned):
        for term in (term for term in terms if getattr(old, term) != getattr(new, term)):
            yield Difference("", new.symbol, FIELD, text_of(getattr(old, term)), text_of(getattr(new, term)), row=term)


def _replaced(
    connection: Connection, before: Mapping[str, Book], now: Snapshot, day: date, naming: Naming
) -> Iterator[Difference]:
    own = before[now.underlying]
    known = own.snapshot.by_id.keys() | own.expected.by_id.keys()
    new = (as_it_looks(series, naming) for series in now.series if series.id not in known)
    brought = [series for series in new if series.modifier and series.origin is Origin.LISTED]
    # After a merger, the old series are those of another underlying, which this day's book may lack.
    wanted = {former_symbol(series, naming) for series in brought if not series.source_id}
    latest = live.books_of(connection, {now.underlying, *catalogue.underlyings_with(connection, wanted)})
    books = {name: before.get(name, book) for name, book in latest.items()}
    earlier = {name: book.snapshot for name, book in books.items() if (book.date or day) <= day}
    by_id = {series.id: series for snapshot in earlier.values() for series in snapshot.series}
    by_symbol = {series.symbol: series for series in by_id.values() if series.symbol in wanted}

    def has_made_way(old: Series) -> bool:
        if old.underlying not in before:
            return (books[old.underlying].date or day) < day
        snapshot = latest[old.underlying].snapshot
        was_held = old.id in snapshot.by_id and old.id in snapshots.held(connection, earlier[old.underlying])
        return old.id not in snapshot.by_id or (was_held and old.id not in snapshots.held(connection, snapshot))

    for series in brought:
        old = by_id.get(series.source_id) if series.source_id else by_symbol.get(former_symbol(series, naming))
        if old and old.modifier < series.modifier and (old.symbol, old.terms) != (series.symbol, series.terms):
            is_related = series.source_id or lineage_of(old, naming) == lineage_of(series, naming)
            if is_related and has_made_way(old):
                yield Difference("", series.symbol, FIELD, _described(old), _described(series), row=old.symbol)


def _described(series: Series) -> str:
    return f"{series.symbol} of size {plain(series.contract_size)}"
