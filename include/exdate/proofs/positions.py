"""Positions roll forward: yesterday's position and the day's deals give today's.

`holdings` follows each account through its deals. This module adds what only the book as a whole shows, which needs no
deals, and proves the latest books before a step is made from them.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from sqlalchemy import Connection

from exdate import columnar
from exdate.book import live, snapshots
from exdate.book.breaks import Difference
from exdate.book.live import Edition
from exdate.book.snapshots import Snapshot
from exdate.domain.calendar import Calendar
from exdate.domain.series import LENDING, Origin, Product, Series
from exdate.domain.spelling import some
from exdate.domain.tables import DEALS, POSITIONS
from exdate.proofs import consistency, holdings
from exdate.proofs.evidence import Proof
from exdate.proofs.expectation import Expectation, Expected
from exdate.proofs.rows import ComparedRows

NO_EARLIER_BOOK = "there was no earlier book to compare with"
_MULTIPLIED = "contracts"


class BookPair(NamedTuple):
    """A day's last delivered book, and the book before it as any steps had left that."""

    book: Edition
    before: Edition


class _Totals(NamedTuple):
    """The totals of one series' positions in the expected book, and (`new_`) in the delivered book."""

    long: int
    short: int
    new_long: int
    new_short: int
    # The least and the greatest multiple of an account's expected position that the book gives it.
    least: float | None
    most: float | None
    has_traded: bool


def differences(connection: Connection, expectation: Expectation, found: Snapshot, day: date) -> list[Difference]:
    """Find what is wrong with the watched series' positions, account by account and then in their totals."""
    by_account = list(holdings.differences(connection, expectation, found, day))
    if not (watched := expectation.watched(day)) or found.shares(POSITIONS, expectation.snapshot):
        return by_account
    totals, told = _totals(connection, expectation, found, day), {own.series_id for own in by_account}
    of_series = [
        *_multiplied(expectation, totals),
        *_unbalanced(expectation, totals),
        *_emptied(expectation, totals, found),
    ]
    first = {own.series_id: own for own in reversed(of_series) if own.series_id in watched.keys() - told}
    sums = consistency.subtotals(connection, found, known_in=expectation.snapshot)
    of_accounts = (own for own in sums if own.series_id in watched.keys() - told)
    return by_account + [
        replace(own, action_id=watched[own.series_id or 0].action_id) for own in (*first.values(), *of_accounts)
    ]


def why_no_trading(calendar: Calendar, old: Snapshot, since: date, new: Snapshot, day: date) -> str:
    """Why the new book cannot show the trading since the old one. Empty if it can."""
    if not (old.has(POSITIONS) or new.has(POSITIONS)):
        return "the books have no positions"
    if not (old.has(DEALS) or new.has(DEALS)):
        return "the books have no deals, so trading cannot be told from a wrong position"
    if since < calendar.session_before(day) and not columnar.count(
        f"FROM {snapshots.rows(new.connection, DEALS, new)} WHERE trade_date <= DATE '{since}'"
    ):
        return _missing_sessions(since, day)
    return ""


def days_of(connection: Connection, underlying: str, since: date) -> list[BookPair]:
    """Pair each book from that day on with the book before it, oldest first.

    If an older book was loaded over newer ones, the days that it went back past are left out.
    """
    days: list[BookPair] = []
    book, history = None, list(live.editions_since(connection, underlying, since))
    for edition in history:
        if book and edition.date < book.date:
            days.insert(0, BookPair(book, edition))
            book = None
        elif book and edition.date > book.date:
            break
        book = book or (edition if edition.is_load else None)
    return days


def before_a_step(
    connection: Connection, calendar: Calendar, underlying: str, last_cum_day: date, *, is_member: bool
) -> Proof:
    """Prove each book from the eve of the last cum day on, or before that day the latest book alone.

    Several books are proved so that a mistake still counts when the next book repeats it. A mistake that a later book
    has undone does not count.
    """
    latest = live.book_date(connection, underlying) or last_cum_day
    first = min(latest, calendar.session_before(last_cum_day)) if latest >= last_cum_day else latest
    if not (days := days_of(connection, underlying, first)):
        return Proof(why_not=NO_EARLIER_BOOK)

    @cache
    def proof(start: int, end: int) -> Proof:
        before, book = days[start].before, days[end].book
        has_gap = any(own.before.date < calendar.session_before(own.book.date) for own in days[start : end + 1])
        key = "rolled forward", before.snapshot.hash, before.date, book.snapshot.hash, book.date, is_member, has_gap
        return snapshots.derived(key, lambda: _rolled(connection, calendar, before, book, is_member, has_gap))

    last = proof(len(days) - 1, len(days) - 1)
    if not any(proof(place, place).found for place in range(len(days))):
        return last
    # The first of these books may itself be the one that has undone a mistake.
    days[:0] = earlier = [own for own in days_of(connection, underlying, days[0].before.date) if own.book.date < first][
        -1:
    ]
    proof.cache_clear()
    failing = [place for place in range(len(days)) if proof(place, place).found]
    undone = {place for pair in pairwise(failing) if not proof(*pair).found for place in pair}
    standing = (place for place in failing if place >= len(earlier) and place not in undone)
    return Proof([own for place in standing for own in proof(place, place).found], last.why_not)


def _rolled(
    connection: Connection, calendar: Calendar, before: Edition, book: Edition, is_member: bool, has_gap: bool
) -> Proof:
    old, new = before.snapshot, book.snapshot
    replaced = {series.source_id for series in new.series}

    def is_due(series: Series) -> bool:
        """Whether to prove the series here. One that a step made or suspended is left to reconciliation."""
        same = new.by_id.get(series.id)
        is_comparable = same.symbol == series.symbol if same else series.symbol not in new.by_symbol
        is_watched = series.resumable or series.origin in (Origin.ADJUSTED, Origin.SECONDARY)
        return is_comparable and not is_watched and (same is not None or series.id not in replaced)

    # A series that is new today had no position yesterday.
    fresh = [series for series in new.series if series.id not in old.by_id and not series.source_id]
    due = [*filter(is_due, old.series), *(series for series in fresh if series.symbol not in old.by_symbol)]
    why_not = why_no_trading(calendar, old, before.date, new, book.date)
    expectation = Expectation(old, before.date, is_member, {series.id: Expected(series, is_due=True) for series in due})
    expectation.why_no_trading = why_not = why_not or (_missing_sessions(before.date, book.date) if has_gap else "")
    found = differences(connection, expectation, new, book.date)
    return Proof([replace(own, words=_sentence(own, before.date, book.date)) for own in found], why_not)


def _sentence(own: Difference, since: date, day: date) -> str:
    if own.words:
        return f"from {since} to {day}, {own.words}"
    if own.field == "deal":
        return f"deal {own.row} in {own.symbol} is missing on {day}, though account {own.account} has not closed it"
    if own.row:
        return f"deal {own.row} in {own.symbol} has changed its {own.field} from {own.expected} to {own.found} on {day}"
    return (
        f"account {own.account} is {own.field} {own.found} in {own.symbol} on {day}, where the book of {since} and the"
        f" deals since give {own.expected}"
    )


def _missing_sessions(since: date, day: date) -> str:
    return f"sessions are missing between the books of {since} and {day}, so their trading is unknown"


def _totals(connection: Connection, expectation: Expectation, found: Snapshot, day: date) -> dict[Series, _Totals]:
    """Return the totals of each series that has not expired and is held in either book."""
    old = expectation.snapshot
    was, now = (snapshots.rows(connection, POSITIONS, snapshot) for snapshot in (old, found))
    sides = ", ".join(f"sum(coalesce({book}.{side}, 0))" for book in "wn" for side in ("long", "short"))
    # Equal fractions give equal floats, since a division is rounded only once.
    multiples = ", ".join(
        f"nullif(coalesce(n.{side}, 0) / coalesce(w.{side}, 0), 'nan'::DOUBLE)" for side in ("long", "short")
    )
    known = found.by_symbol | old.by_symbol
    traded = (
        f"SELECT symbol FROM {ComparedRows(connection, old, found, known, expectation.agreed_on).table_of_new_deals}"
    )
    query = f"""
        SELECT *, symbol IN ({traded}) FROM (
            SELECT symbol, {sides}, min(least({multiples})) AS least, max(greatest({multiples}))
            FROM {was} w FULL JOIN {now} n USING (symbol, account) GROUP BY symbol
        ) WHERE least IS NOT NULL ORDER BY symbol
    """
    totals = {known[symbol]: _Totals(*figures) for symbol, *figures in columnar.fetch(query)}
    return {series: own for series, own in totals.items() if (series.expiry or date.max) > day}


def _multiplied(expectation: Expectation, totals: dict[Series, _Totals]) -> Iterator[Difference]:
    """Find the series whose positions have all changed by the same multiple, with no deal.

    They are reported if they are most of the held series, or all those of one product. Fewer may be a coincidence.
    """
    held = {series: own for series, own in totals.items() if own.long + own.short and own.new_long + own.new_short}
    by_multiple: dict[Fraction, list[Series]] = defaultdict(list)
    for series, own in held.items():
        if own.least == own.most != 1 and not own.has_traded:
            by_multiple[Fraction(own.new_long + own.new_short, own.long + own.short)].append(series)
    for multiple, these in by_multiple.items():
        if len(these) > 1 and (2 * len(these) > len(held) or _has_a_whole_product(these, held)):
            words = f"every position in {some(series.symbol for series in these)} was multiplied by {multiple}"
            yield from (_of_series(series, _MULTIPLIED, held[series], words) for series in these)
    # Trading blurs the pattern on the next day, so the break stays until the contracts are nearer to what was expected.
    disputed = {own.series_id: int(own.found) for own in expectation.disputed if own.field == _MULTIPLIED}
    for series, own in ((series, own) for series, own in held.items() if series.id in disputed):
        now = own.new_long + own.new_short
        if abs(now - disputed[series.id]) < abs(now - own.long - own.short):
            yield _of_series(series, _MULTIPLIED, own, "")


def _has_a_whole_product(these: Sequence[Series], held: Collection[Series]) -> bool:
    by_product = [[series for series in held if series.product is product] for product in Product]
    return any(len(own) > 1 and set(own) <= set(these) for own in by_product)


def _unbalanced(expectation: Expectation, totals: dict[Series, _Totals]) -> Iterator[Difference]:
    """Find the series whose longs equalled their shorts and no longer do. A member's book has one side, and is spared.

    A series that nobody held must balance too, if all the others did.
    """
    held = [own for own in totals.values() if own.long + own.short]
    had_both_sides = bool(held) and all(own.long == own.short for own in held)
    for series, own in () if expectation.is_member else totals.items():
        if own.long == own.short and (own.long or had_both_sides) and own.new_long != own.new_short:
            found = f"{own.new_long:,} long and {own.new_short:,} short"
            words = f"{series.symbol} has gone from as many longs as shorts to {found}"
            yield Difference(
                "", series.symbol, "balance", "as many longs as shorts", found, "", "", series.id, words=words
            )


def _emptied(expectation: Expectation, totals: dict[Series, _Totals], found: Snapshot) -> Iterator[Difference]:
    """Find the series that are to be adjusted, and have lost all their positions with no deal."""
    is_any_held = bool(snapshots.held(found.connection, found))
    for series, own in totals.items():
        is_exercised = series.product is Product.OPTION and series.id in found.by_id and own.long == own.short
        # Loans are returned with no deal, and a member's position may leave with its deals.
        may_go = is_exercised or series.product in LENDING or expectation.is_member or expectation.why_no_trading
        is_due = series.id in expectation.by_id and expectation.by_id[series.id].is_due
        if is_due and not (own.new_long + own.new_short or own.has_traded or (may_go and is_any_held)):
            yield _of_series(series, "positions", own, f"{series.symbol} lost all its positions, with no deal")


def _of_series(series: Series, field: str, own: _Totals, words: str) -> Difference:
    figures = str(own.long + own.short), str(own.new_long + own.new_short)
    return Difference("", series.symbol, field, *figures, series_id=series.id, words=words)
