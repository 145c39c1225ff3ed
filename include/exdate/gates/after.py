"""The gate after a step. It works out what the step should have made of the book, and compares the stored result."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

from exdate.gates import baskets, holdings, worth
from exdate.gates.due import Due, adjustment, departure, interest, lending, suspension
from exdate.gates.entry import Order, StoredEntry
from exdate.gates.rules import NOTHING, GateRule, Observation, none_of, same
from exdate.gates.stored_book import SeriesRow, StoredBook, among, amount, document
from exdate.gates.terms import AnnouncedTerms, IsSession

_DUE: dict[str, Callable[[StoredEntry, AnnouncedTerms], Due]] = {
    "suspend_products": suspension.suspending,
    "delete_until_orders": suspension.deleting_orders,
    "adjust_futures_options": adjustment.futures_and_options,
    "end_of_month": interest.end_of_month,
    "introduce_trading_series": lending.trading_series,
    "introduce_secondary_series": lending.secondary_series,
    "adjust_lending": lending.lending,
    "resume_trading": suspension.resuming,
    "retire_empty_series": departure.wind_down,
    "settle_in_cash": departure.settlement,
    "change_ticker": departure.new_ticker,
}


def rules_after(book: StoredBook, entry_id: int, is_session: IsSession, far_offer: Fraction) -> Iterator[GateRule]:
    """Yield every rule that the given journal entry must satisfy before it may be published."""
    record = StoredEntry(book, entry_id)
    entry = record.entry
    action = AnnouncedTerms(record.book, is_session, entry.action_id, entry.revision, entry_id)
    due, on = _DUE[entry.verb](record, action), action.slot(entry.step if entry.role == "step" else entry.verb)[0]
    yield GateRule("the step is on its day", [Observation(entry.step, str(entry.business_date), str(on))])
    due_on = " and ".join(filter(None, (action.underlying, action.destination(entry.verb))))
    if entry.verb == "resume_trading" and action.kind in ("merger", "package"):
        due_on = action.new_underlying or ""
    yield GateRule("the step is on its underlying", [Observation(entry.step, " and ".join(record.underlyings), due_on)])
    yield from due.rules
    yield _series(record, due)
    yield none_of("every account keeps its contracts", holdings.positions(record, due))
    yield none_of("every deal is on its series, at its price", holdings.deals(record, due, action))
    yield none_of("the orders that must go are gone, and no others", _orders(record, due))
    yield _postings(record, due)
    yield none_of("every contract is worth what it was, with its cash", worth.unconserved(record, action, far_offer))
    yield _baskets(record)
    yield _pointers(record)
    yield _stated_factors(record, due, action)


def _series(record: StoredEntry, due: Due) -> GateRule:
    """Build the rule that the series after the step are exactly the expected ones."""
    found = (series if series.id in record.before else replace(series, id=0) for series in record.after.values())
    rows = list(_unlike_series(found, due.series(record.before)))
    # An empty snapshot would make every other comparison pass.
    is_stored = Observation("the stored snapshots", bool(record.before) or _may_be_empty(record), True)
    misplaced = [
        series.symbol
        for stored in record.snapshots_after
        for series in stored.series.values()
        if series.underlying != stored.underlying
    ]
    rows += [Observation(symbol, "in another underlying's snapshot", "in its own") for symbol in misplaced]
    return GateRule("every series has the terms and the status due to it", [is_stored, *rows])


def _may_be_empty(record: StoredEntry) -> bool:
    """Whether the underlying may rightly have had no series before the step.

    That is so if an earlier step moved or ended its series, or if the share is only a component of a basket.
    """
    share = record.entry.underlying
    moved = (
        earlier
        for earlier in record.earlier("adjust_futures_options")
        if earlier.new_underlying and earlier.underlying == share
    )
    ended = (*record.earlier("retire_empty_series"), *record.earlier("settle_in_cash"), *moved)
    return bool(ended) or baskets.hold(record.book, share, record.id - 1)


def _unlike_series(found: Iterable[SeriesRow], expected: Iterable[SeriesRow]) -> Iterator[Observation]:
    found_by_symbol, expected_by_symbol = ({series.symbol: series for series in rows} for rows in (found, expected))
    for symbol in sorted(found_by_symbol | expected_by_symbol):
        if (actual := found_by_symbol.get(symbol)) != (wanted := expected_by_symbol.get(symbol)):
            yield Observation(
                symbol,
                *(f"{series}{', new' if series.id == 0 else ''}" if series else NOTHING for series in (actual, wanted)),
            )


def _orders(record: StoredEntry, due: Due) -> Iterator[Observation]:
    """Yield each order that the step wrongly kept, deleted or changed."""
    leaving, named = record.symbols([*due.successors, *due.withdrawn]), record.symbols(due.orders_gone_on)
    if not (leaving or named) and record.keeps("orders"):
        return
    goes = f"{among('symbol', leaving)} OR {among('symbol', named)} AND {among('validity', due.validities)}"
    expected = f"SELECT * FROM {record.rows_before('orders')} WHERE NOT ({goes})"
    for (_, order_id), *sides in holdings.unlike(record, "orders", "underlying, order_id", expected):
        yield Observation(f"order {order_id}", *(str(Order(*row[2:])) if row else NOTHING for row in sides))


def _postings(record: StoredEntry, due: Due) -> GateRule:
    rows = record.book.all("SELECT * FROM postings WHERE entry_id = :id", id=record.id)
    found = {f"{row.date} {row.account} {row.symbol}": f"{amount(row.cents, 2)} of {row.reason}" for row in rows}
    on = record.entry.business_date
    expected = {
        f"{on} {account} {symbol}": f"{amount(cents, 2)} of {due.reason}"
        for (account, symbol), cents in due.postings.items()
    }
    if reason := document(record.entry.notes).get("postings_reason"):
        found["the reason for the manifest"] = reason
    if expected:
        expected["the reason for the manifest"] = due.reason
    return same("each account is posted what is due to it", found, expected)


def _baskets(record: StoredEntry) -> GateRule:
    """Build the rule that the entry states the new components of every basket that the step changed."""
    book, entry = record.book, record.entry
    before, after = (baskets.after(book, entry_id) for entry_id in (entry.id - 1, entry.id))
    changed = {name: parts for name, parts in after.items() if parts != before.get(name)}
    stated = document(entry.notes).get("baskets", {})
    # The entry need not mention a basket whose series have all expired.
    due = {name: parts for name, parts in changed.items() if name in stated or book.live(name).series}
    found, expected = ({name: str(sorted(side[name].items())) for name in side} for side in (stated, due))
    return same("each basket follows its components", found, expected)


def _stated_factors(record: StoredEntry, due: Due, action: AnnouncedTerms) -> GateRule:
    """Build the rule that the entry's transfers state the right price factor and subtracted amount.

    These figures matter because a book that arrives late is carried through the step with them.
    """
    query = "SELECT DISTINCT price_factor, price_less FROM transfers WHERE entry_id = :id AND price_factor IS NOT NULL"
    found = {f"{factor} less {less or 0}" for factor, less in record.book.all(query, id=record.id)}
    products = {record.before[key].product for key in due.repriced}
    expected = {f"{action.factor} less {0 if product == 'option' else action.subtracted}" for product in products}
    return GateRule(
        "the journal states the factor",
        [Observation("the factor", *(", ".join(sorted(side)) for side in (found, expected)))],
    )


def _pointers(record: StoredEntry) -> GateRule:
    """Build the rule that the step made its snapshots live, and changed no other underlying's live book."""
    book, entry = record.book, record.entry
    sides = book.all('SELECT underlying, "after" AS snapshot FROM journal_snapshots WHERE entry_id = :id', id=entry.id)
    expected = {f"the book of {row.underlying}": row.snapshot[:12] for row in sides}
    moved = book.all("SELECT underlying FROM editions WHERE entry_id = :id", id=entry.id)
    found = {
        f"the book of {name}": book.value(
            "SELECT substr(snapshot, 1, 12) FROM books WHERE underlying = :name", name=name
        )
        for name in {*record.underlyings, *(row.underlying for row in moved)}
    }
    return same("its snapshots are live, and other underlyings are untouched", found, expected)
