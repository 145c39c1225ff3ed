"""Series, their terms and their statuses, and the closes that steps have used."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal

from sqlalchemy import Connection, and_, select

from exdate.book import listings, registry
from exdate.book.breaks import Difference
from exdate.book.reconciliation.expectation import Expectation, Expected
from exdate.book.tables import positions
from exdate.domain.numbers import plain
from exdate.domain.series import Origin, Series, Status
from exdate.domain.timeline import UNRANKED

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


def closes(connection: Connection, expectation: Expectation) -> Iterator[Difference]:
    """A close that is corrected after a factor was made from it."""
    for entry in (images.entry for images in expectation.unconfirmed if images.transfers.retired):
        registration = registry.get(connection, entry.action_id, entry.revision)
        action, day = registration.action, registration.timeline.last_cum_day
        share = registration.priced_share
        is_used = action.method.needs_close and action.given_price is None and entry.verb not in UNRANKED
        close = listings.close_on(connection, share, day) if is_used and share == expectation.underlying else None
        if entry.cum_price and close and close != entry.cum_price:
            yield Difference(entry.action_id, share, "close", plain(entry.cum_price), plain(close), row=str(day))


def _is_back(old: Series, found: Series | None, expected: Mapping[str, Expected]) -> bool:
    """The symbol may rightly belong to another series by now."""
    return found is not None and old.symbol not in expected


def _missing(one: Expected, returned: list[Series], day: date) -> Iterator[Difference]:
    """A series that a book has borne out may be closed out and delisted, but it may not turn back into the old one."""
    own = one.series
    if own.expiry != day and (one.is_new or (one.terms_by and one.was_held and returned)):
        found = f"{returned[0].symbol} in its place" if returned else ABSENT
        yield Difference(one.action_id, own.symbol, "series", LISTED, found, contradicts=bool(returned) or one.was_held)


def _status(one: Expected, found: Series) -> Iterator[Difference]:
    due = one.series.status
    # Neither trades, and which of the two a suspended series is called is the other system's business.
    if one.status_by and found.status is not due and (due, found.status) != (Status.SUSPENDED, Status.CLOSED):
        yield Difference(one.status_by, found.symbol, "status", due, found.status, contradicts=True)


def _text(value: object) -> str:
    return plain(value) if isinstance(value, Decimal) else "nothing" if value is None else str(value)
