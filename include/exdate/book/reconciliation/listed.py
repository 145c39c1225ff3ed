"""Series, their terms and their statuses."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal

from sqlalchemy import Connection

from exdate import columnar
from exdate.book import snapshots
from exdate.book.breaks import Difference
from exdate.book.reconciliation.expectation import Expectation, Expected
from exdate.book.snapshots import Snapshot
from exdate.domain.layout import POSITIONS
from exdate.domain.numbers import plain
from exdate.domain.series import Origin, Product, Series, Status

TERMS = ("product", "expiry", "option_type", "strike", "contract_size", "modifier")
# The fields of the differences that are about a series itself.
FIELDS = (*TERMS, "status", "symbol", "series")
LISTED, ABSENT = "listed", "not listed"


def differences(expectation: Expectation, found: Mapping[str, Series], day: date) -> Iterator[Difference]:
    expected = {expected.series.symbol: expected for expected in expectation.by_id.values()}
    heirs = {
        series.source_id: series
        for series in found.values()
        if series.origin is Origin.LISTED and series.listed_on == day
    }
    for watched in expectation.by_id.values():
        own = watched.series
        if own.has_expired_by(day) or not watched.action_id:
            continue
        returned = [old for old in watched.former if _is_back(old, found.get(old.symbol), expected)]
        if watched.terms_by and own.id in heirs and own.symbol not in found:
            yield Difference(watched.terms_by, own.symbol, "symbol", own.symbol, heirs[own.id].symbol, contradicts=True)
        elif own.symbol not in found:
            yield from _missing(watched, returned, day)
        else:
            yield from term_differences(watched.terms_by, own, found[own.symbol]) if watched.terms_by else ()
            yield from _status(watched, found[own.symbol])
            # From the effective date, a standard series may be listed again under the old symbol, beside its heir.
            if day < expectation.effective_dates.get(watched.action_id, date.min):
                yield from (
                    Difference(watched.action_id, old.symbol, "series", ABSENT, LISTED, contradicts=True)
                    for old in returned
                )
    for old, action_id in expectation.gone:
        # An empty secondary series may stay listed. Positions in it are a difference of their own.
        if (
            old.origin is not Origin.SECONDARY
            and not old.has_expired_by(day)
            and _is_back(old, found.get(old.symbol), expected)
        ):
            yield Difference(action_id, old.symbol, "series", ABSENT, LISTED, contradicts=True)


def bears_out(difference: Difference, expected: Snapshot, found: Snapshot) -> bool:
    """For a difference that this book does not show. A book that lacks a series says nothing of its terms."""
    series = found.by_symbol.get(difference.symbol)
    if series is None:
        return difference.field not in FIELDS or difference.expected == ABSENT
    if difference.field == "status":
        # A later step may have changed what is due.
        due = expected.by_symbol.get(difference.symbol)
        return _is_as_good(series.status, due.status if due else Status(difference.expected))
    return difference.field not in TERMS or _text(getattr(series, difference.field)) == difference.expected


def term_differences(
    action_id: str, own: Series, found: Series, terms: tuple[str, ...] = TERMS
) -> Iterator[Difference]:
    for term in terms:
        if (due := getattr(own, term)) != (given := getattr(found, term)):
            yield Difference(action_id, own.symbol, term, _text(due), _text(given), contradicts=True)


def held_twice(connection: Connection, expectation: Expectation, found: Snapshot) -> Iterator[Difference]:
    """A series that is listed afresh is empty at first. One with the very positions that left is the old one."""
    for old, record in expectation.vacated:
        if old.symbol in found.by_symbol:
            then, now = record.rows(POSITIONS, after=False), snapshots.rows(connection, POSITIONS, found)
            same = f"FROM {then} INTERSECT FROM {now}"
            if columnar.count(f"FROM ({same}) WHERE symbol = {columnar.quoted(old.symbol)} AND long + short > 0"):
                figures = "series", ABSENT, "listed with its old positions"
                yield Difference(record.entry.action_id, old.symbol, *figures, contradicts=True)


def _is_back(old: Series, found: Series | None, expected: Mapping[str, Expected]) -> bool:
    """The symbol may rightly belong to another series by now."""
    return found is not None and old.symbol not in expected


def _missing(expected: Expected, returned: list[Series], day: date) -> Iterator[Difference]:
    """Once a book has borne them out, options may be exercised and loans returned, and their series delisted."""
    own = expected.series
    must_stay = (
        expected.terms_by and expected.was_held and (returned or (own.product is Product.FUTURE and own.modifier))
    )
    if own.expiry != day and (expected.is_new or must_stay):
        found = f"{returned[0].symbol} in its place" if returned else ABSENT
        contradicts = bool(returned) or (expected.is_new and expected.was_held)
        yield Difference(expected.action_id, own.symbol, "series", LISTED, found, contradicts=contradicts)


def _status(expected: Expected, found: Series) -> Iterator[Difference]:
    if expected.status_by and not _is_as_good(found.status, expected.series.status):
        yield Difference(
            expected.status_by, found.symbol, "status", expected.series.status, found.status, contradicts=True
        )


def _is_as_good(found: Status, due: Status) -> bool:
    # Neither trades, and which of the two a suspended series is called is the other system's business.
    return found is due or (due, found) == (Status.SUSPENDED, Status.CLOSED)


def _text(value: object) -> str:
    return plain(value) if isinstance(value, Decimal) else "nothing" if value is None else str(value)
