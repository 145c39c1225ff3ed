"""Series, their terms and their statuses."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal

from sqlalchemy import Connection, and_, select

from exdate.book.breaks import Difference
from exdate.book.reconciliation.expectation import Expectation, Expected
from exdate.book.tables import positions
from exdate.domain.numbers import plain
from exdate.domain.series import Origin, Product, Series, Status

TERMS = ("product", "expiry", "option_type", "strike", "contract_size", "modifier")
LISTED, ABSENT = "listed", "not listed"


def differences(expectation: Expectation, found: Mapping[str, Series], day: date) -> Iterator[Difference]:
    expected = {one.series.symbol: one for one in expectation.by_id.values()}
    heirs = {one.source_id: one for one in found.values() if one.origin is Origin.LISTED and one.listed_on == day}
    for one in expectation.by_id.values():
        own = one.series
        if own.has_expired_by(day) or not one.action_id:
            continue
        returned = [old for old in one.former if _is_back(old, found.get(old.symbol), expected)]
        if one.terms_by and own.id in heirs and own.symbol not in found:
            yield Difference(one.terms_by, own.symbol, "symbol", own.symbol, heirs[own.id].symbol, contradicts=True)
        elif own.symbol not in found:
            yield from _missing(one, returned, day)
        else:
            yield from term_differences(one.terms_by, own, found[own.symbol]) if one.terms_by else ()
            yield from _status(one, found[own.symbol])
            # From the effective date, a standard series may be listed again under the old symbol, beside its heir.
            if day < expectation.effective_dates.get(one.action_id, date.min):
                yield from (
                    Difference(one.action_id, old.symbol, "series", ABSENT, LISTED, contradicts=True)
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


def with_those_in_dispute(
    expectation: Expectation, found: Mapping[str, Series], differences: Iterable[Difference]
) -> list[Difference]:
    """A book with a break may have been loaded. What is expected of that fact is still what the break expects."""
    untouched = found.keys() - {one.series.symbol for one in expectation.by_id.values() if one.is_touched}
    disputed = {
        own.key: replace(own, found=_text(getattr(found[own.symbol], own.field)))
        for own in expectation.disputed
        if own.field in (*TERMS, "status") and own.symbol in untouched
    }
    others = [difference for difference in differences if difference.key not in disputed]
    return others + [difference for difference in disputed.values() if difference.found != difference.expected]


def can_be_compared(difference: Difference, found: Mapping[str, Series]) -> bool:
    """A book that lacks a series says nothing of its terms."""
    is_of_a_series = difference.field in (*TERMS, "status", "symbol") or difference.expected == LISTED
    return difference.symbol in found or not is_of_a_series


def term_differences(
    action_id: str, own: Series, found: Series, terms: tuple[str, ...] = TERMS
) -> Iterator[Difference]:
    for term in terms:
        if (due := getattr(own, term)) != (given := getattr(found, term)):
            yield Difference(action_id, own.symbol, term, _text(due), _text(given), contradicts=True)


def held_twice(connection: Connection, expectation: Expectation, found: Mapping[str, Series]) -> Iterator[Difference]:
    """A series that is listed afresh is empty at first. One with the very positions that left is the old one."""
    for old, images in expectation.vacated:
        if back := found.get(old.symbol):
            met = images.rows(positions, after=False)
            same = select(met.c.account).join(
                positions, and_(*(met.c[name] == positions.c[name] for name in ("account", "long", "short")))
            )
            same = same.where(met.c.series_id == old.id, met.c.long + met.c.short > 0, positions.c.series_id == back.id)
            if connection.scalar(same.where(positions.c.underlying == old.underlying).limit(1)):
                yield Difference(
                    images.entry.action_id,
                    old.symbol,
                    "series",
                    ABSENT,
                    "listed with its old positions",
                    contradicts=True,
                )


def _is_back(old: Series, found: Series | None, expected: Mapping[str, Expected]) -> bool:
    """The symbol may rightly belong to another series by now."""
    return found is not None and old.symbol not in expected


def _missing(one: Expected, returned: list[Series], day: date) -> Iterator[Difference]:
    """Once a book has borne them out, options may be exercised and loans returned, and their series delisted."""
    own = one.series
    must_stay = one.terms_by and one.was_held and (returned or (own.product is Product.FUTURE and own.modifier))
    if own.expiry != day and (one.is_new or must_stay):
        found = f"{returned[0].symbol} in its place" if returned else ABSENT
        contradicts = bool(returned) or (one.is_new and one.was_held)
        yield Difference(one.action_id, own.symbol, "series", LISTED, found, contradicts=contradicts)


def _status(one: Expected, found: Series) -> Iterator[Difference]:
    due = one.series.status
    # Neither trades, and which of the two a suspended series is called is the other system's business.
    if one.status_by and found.status is not due and (due, found.status) != (Status.SUSPENDED, Status.CLOSED):
        yield Difference(one.status_by, found.symbol, "status", due, found.status, contradicts=True)


def _text(value: object) -> str:
    return plain(value) if isinstance(value, Decimal) else "nothing" if value is None else str(value)
