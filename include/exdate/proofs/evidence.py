"""Records which proofs were made before and after each step, and the reason for each that could not be made."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from enum import StrEnum
from itertools import chain
from typing import NamedTuple

from sqlalchemy import Connection, select

from exdate.book import deliveries, journal, seals
from exdate.book.breaks import Difference
from exdate.book.journal import Entry
from exdate.book.tables import comparisons
from exdate.domain.baskets import CHANGING
from exdate.domain.timeline import Verb
from exdate.home.settings import Settings, now

_NO_BOOK_YET = "no book that shows the step has come"
_NO_CASH = "no cash table has shown what the clearing system paid"
_RECENT = timedelta(days=45)


class What(StrEnum):
    """The thing that a proof compares."""

    TERMS = "terms"
    POSITIONS = "positions"
    PRICES = "prices"
    CASH = "cash"


@dataclass(frozen=True)
class Proof:
    """What a proof has found, and why it could not look at everything. It has passed only if both are empty."""

    found: list[Difference] = field(default_factory=list)
    why_not: str = ""


@dataclass(frozen=True)
class Comparison:
    """The stored outcome of one proof for one step. An empty `why_not` means that the proof was made."""

    entry_id: int
    is_after: bool
    what: str
    # The day of the book that was looked at.
    date: date
    why_not: str


class NotCompared(NamedTuple):
    """A proof that could not be made for an action, as users are shown it."""

    action: str
    underlying: str
    what: str
    why: str


COLUMNS = NotCompared._fields


def record(connection: Connection, entry: Entry, day: date, reasons: Mapping[What, str], *, is_after: bool) -> None:
    """Record for each proof why it was not made on that day's book. An empty reason says that it was made."""
    own = {"entry_id": entry.id, "is_after": is_after}
    if rows := [own | {"what": what, "date": day, "why_not": why} for what, why in reasons.items()]:
        same = (comparisons.c[name] == value for name, value in own.items())
        seals.remove(connection, comparisons, *same, comparisons.c.what.in_(reasons))
        seals.add(connection, comparisons, rows)


def of_entries(connection: Connection, entries: Collection[Entry]) -> dict[tuple[int, bool, str], Comparison]:
    """Return these entries' comparisons, keyed by entry id, whether it was after the step, and what was compared."""
    query = select(comparisons).where(comparisons.c.entry_id.in_([entry.id for entry in entries]))
    found = [Comparison(*row) for row in connection.execute(query)] if entries else []
    return {(own.entry_id, own.is_after, own.what): own for own in found}


def not_compared(connection: Connection, entries: Iterable[Entry], *, is_made_now: bool = False) -> list[NotCompared]:
    """What was not compared for these entries. A reason that several steps of one action share is given once.

    With `is_made_now`, the proofs after the step are left out, since no later book can have come yet.
    """
    in_force = [entry for entry in entries if entry.in_force]
    known = of_entries(connection, in_force)
    found = (
        NotCompared(entry.action_id, entry.underlying, what, why)
        for entry in in_force
        for what, why in chain(_before(entry, known), () if is_made_now else _after(entry, known))
    )
    return list(dict.fromkeys(found))


def recently_not_compared(connection: Connection, settings: Settings) -> list[NotCompared]:
    """List what was not compared for the steps made in the last 45 days, or dated within 45 days of the latest book."""
    latest = deliveries.latest_day(connection, until=settings.today()) or settings.today()
    return not_compared(connection, journal.since(connection, latest - _RECENT, now() - _RECENT))


def sentences(lacking: Iterable[NotCompared]) -> list[str]:
    """One line for each reason, such as "terms and positions (before the step, there was no earlier book)"."""
    by_reason: dict[str, list[str]] = {}
    for own in lacking:
        by_reason.setdefault(own.why, []).append(own.what)
    return [
        f"{', '.join(whats[:-1])}{' and ' * (len(whats) > 1)}{whats[-1]} ({why})" for why, whats in by_reason.items()
    ]


def _before(entry: Entry, known: Mapping[tuple[int, bool, str], Comparison]) -> Iterator[tuple[What, str]]:
    for what in What:
        if (own := known.get((entry.id, False, what))) and own.why_not:
            yield what, f"before the step, {own.why_not}"


def _after(entry: Entry, known: Mapping[tuple[int, bool, str], Comparison]) -> Iterator[tuple[What, str]]:
    has_prices = entry.verb in (Verb.ADJUST_FUTURES_OPTIONS, Verb.RENAME)
    for what in (What.TERMS, What.POSITIONS, *([What.PRICES] * has_prices)) if entry.verb in CHANGING else ():
        own = known.get((entry.id, True, what))
        if why := own.why_not if own else _NO_BOOK_YET:
            yield what, f"after the step, {why}"
    if entry.verb is Verb.ADJUST_FUTURES_OPTIONS or entry.accrued_until or "postings_reason" in entry.notes:
        own = known.get((entry.id, True, What.CASH))
        if why := own.why_not if own else _NO_CASH:
            yield What.CASH, why
