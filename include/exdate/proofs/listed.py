"""Compares the series that a book lists, with their terms and statuses, against what the steps have published."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal

from exdate import columnar
from exdate.book import snapshots
from exdate.book.breaks import Difference
from exdate.book.records import Record
from exdate.book.snapshots import Snapshot
from exdate.columnar import among
from exdate.domain.numbers import plain
from exdate.domain.series import TERMS as CONTRACT_TERMS
from exdate.domain.series import Origin, Product, Series, Status
from exdate.domain.tables import DEALS, POSITIONS
from exdate.proofs.expectation import Expectation, Expected

TERMS = (*CONTRACT_TERMS, "modifier")
# The fields of the differences that are about a series itself.
FIELDS = (*TERMS, "status", "symbol", "series")
LISTED, ABSENT = "listed", "not listed"


def differences(expectation: Expectation, found: Mapping[str, Series], day: date) -> Iterator[Difference]:
    """Find the series that are missing, should have gone, or have the wrong symbol, terms or status."""
    expected = {expected.series.symbol: expected for expected in expectation.by_id.values()}
    successors = {
        series.source_id: series
        for series in found.values()
        if series.origin is Origin.LISTED and series.listed_on == day
    }
    by_system_id = {series.system_id: series for series in found.values() if series.system_id}
    for watched in expectation.by_id.values():
        own = watched.series
        if own.has_expired_by(day) or not watched.action_id:
            continue
        returned = [old for old in watched.former if _is_back(old, found.get(old.symbol), expected)]
        if watched.terms_by and (
            other := _in_its_place(watched, found, successors, by_system_id.get(own.system_id or ""))
        ):
            yield Difference(watched.terms_by, own.symbol, "symbol", own.symbol, other.symbol, contradicts=True)
        elif own.symbol not in found:
            if not (expectation.is_member and _may_be_left_out(expectation, watched, returned)):
                yield from _missing(watched, returned, day)
        else:
            yield from term_differences(watched.terms_by, own, found[own.symbol]) if watched.terms_by else ()
            yield from _status(watched, found[own.symbol])
            # From the effective date, a standard series may be listed again under the old symbol, beside its successor.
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
            and not expectation.may_list_afresh(action_id, day)
            and _is_back(old, found.get(old.symbol), expected)
        ):
            yield Difference(action_id, old.symbol, "series", ABSENT, LISTED, contradicts=True)


def bears_out(difference: Difference, expected: Snapshot, found: Snapshot) -> bool:
    """Whether the book proves that an earlier difference is mended, given that it does not show it again.

    A book that lacks the series proves nothing about its terms.
    """
    series = found.by_symbol.get(difference.symbol)
    if series is None:
        return difference.field not in FIELDS or difference.expected == ABSENT
    if difference.field == "status":
        # A later step may have changed what is due.
        due = expected.by_symbol.get(difference.symbol)
        return _is_as_good(series.status, due.status if due else Status(difference.expected))
    return difference.field not in TERMS or text_of(getattr(series, difference.field)) == difference.expected


def term_differences(
    action_id: str, own: Series, found: Series, terms: tuple[str, ...] = TERMS
) -> Iterator[Difference]:
    for term in terms:
        if (due := getattr(own, term)) != (given := getattr(found, term)):
            yield Difference(action_id, own.symbol, term, text_of(due), text_of(given), contradicts=True)


def held_twice(expectation: Expectation, found: Snapshot, day: date) -> Iterator[Difference]:
    """Find the series that are listed again with the very positions that a step settled or moved away.

    A series that is really listed afresh is empty at first, so these are the old series left in the book by mistake.
    """
    vacated: dict[int, tuple[Record, list[Series]]] = {}
    for old, record in expectation.vacated:
        vacated.setdefault(record.entry.id, (record, []))[1].append(old)
    for action_id, record in expectation.settled.items():
        if expectation.may_list_afresh(action_id, day):
            afresh = expectation.snapshot.by_symbol
            vacated[record.entry.id] = record, [old for old in record.transfers.retired if old.symbol not in afresh]
    for record, olds in vacated.values():
        for symbol in _with_old_positions(record, olds, found):
            figures = "series", ABSENT, "listed with its old positions"
            yield Difference(record.entry.action_id, symbol, *figures, contradicts=True)


def has_the_positions_settled(record: Record, found: Snapshot) -> bool:
    return bool(_with_old_positions(record, record.transfers.retired, found))


def _with_old_positions(record: Record, olds: Iterable[Series], found: Snapshot) -> list[str]:
    """Return the symbols of those old series that the book lists with a position from before the step.

    An account that has dealt since is left out, as it may rightly hold the same again. In a whole market's file, which
    has no positions, the open interest is compared.
    """
    if not (back := [old for old in olds if old.symbol in found.by_symbol]):
        return []
    if not (found.has(POSITIONS) or any(snapshot.has(POSITIONS) for snapshot in record.books_before.values())):
        is_open = [old for old in back if old.open_interest]
        is_same = all(old.open_interest == found.by_symbol[old.symbol].open_interest for old in is_open)
        return [old.symbol for old in is_open if is_same]
    then = record.rows(POSITIONS, after=False)
    now, deals = (snapshots.rows(record.connection, table, found) for table in (POSITIONS, DEALS))
    query = (
        f"SELECT DISTINCT symbol FROM (FROM {then} INTERSECT FROM {now})"
        f" ANTI JOIN (FROM {deals} WHERE trade_date > DATE '{record.entry.book_date}') USING (account, symbol)"
        f" WHERE {among('symbol', (old.symbol for old in back))} AND long + short > 0 ORDER BY symbol"
    )
    return [symbol for (symbol,) in columnar.fetch(query)]


def _in_its_place(
    watched: Expected, found: Mapping[str, Series], successors: Mapping[int | None, Series], with_its_id: Series | None
) -> Series | None:
    """Return the delivered series that is the expected series under another symbol, if there is one."""
    own = watched.series
    namesake = found.get(own.symbol)
    # Where symbols follow strikes, a wrong strike may be the symbol of the next series in the ladder.
    if namesake and not (own.is_counted and own.strike and with_its_id and namesake.system_id != own.system_id):
        return None
    if with_its_id and (namesake is None or with_its_id.contract_size == namesake.contract_size):
        return with_its_id
    made_otherwise = successors.get(own.source_id) if watched.is_new and own.source_id else None
    return None if namesake else successors.get(own.id) or made_otherwise


def _may_be_left_out(expectation: Expectation, watched: Expected, returned: list[Series]) -> bool:
    """Whether a member's file may lack this series. It may list only what is held, so the positions then decide."""
    own = watched.series
    if returned:
        # An old strike may be listed afresh, while the adjusted one that nobody holds is dropped.
        return own.is_counted and not (watched.was_held or own.open_interest)
    # A market's own file has no positions to be judged by, and lists every series that is open.
    return not (watched.is_new and own.open_interest and not expectation.snapshot.has(POSITIONS))


def _is_back(old: Series, found: Series | None, expected: Mapping[str, Expected]) -> bool:
    """Whether a replaced series is listed again, and its symbol has not rightly passed to another series."""
    is_another = found and found.system_id and old.system_id and found.system_id != old.system_id
    return found is not None and old.symbol not in expected and not is_another


def _missing(expected: Expected, returned: list[Series], day: date) -> Iterator[Difference]:
    """Report an expected series that the book lacks, unless it may have been delisted.

    Once a book has confirmed the step, options may be exercised and loans returned, and their series may then go.
    """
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


def text_of(value: object) -> str:
    return plain(value) if isinstance(value, Decimal) else "nothing" if value is None else str(value)
