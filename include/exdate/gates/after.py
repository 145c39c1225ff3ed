"""The gate after a step: the rows after it against what its terms make of the rows before it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection

from exdate.gates import holdings
from exdate.gates.due import Due, adjustment, departure, interest, lending, suspension
from exdate.gates.entry import Record, orders_in
from exdate.gates.rules import NOTHING, Observation, Rule, none_of, same
from exdate.gates.stored_book import Row, StoredBook, among, amount, document
from exdate.gates.terms import AnnouncedTerms, IsSession

_DUE: dict[str, Callable[[Record, AnnouncedTerms], Due]] = {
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


def rules_after(connection: Connection, entry_id: int, is_session: IsSession) -> Iterator[Rule]:
    record = Record(StoredBook(connection), entry_id)
    entry = record.entry
    action = AnnouncedTerms(record.book, is_session, entry.action_id, entry.revision, entry_id)
    due, on = _DUE[entry.verb](record, action), action.slot(entry.step if entry.role == "step" else entry.verb)[0]
    # Schema 0001 closed a bonus issue's lending on another day.
    if not entry.keeps_rows_after:
        yield Rule("the step is on its day", [Observation(entry.step, str(entry.business_date), str(on))])
    due_on = " and ".join(filter(None, (action.underlying, action.destination(entry.verb))))
    if entry.verb == "resume_trading" and action.kind in ("merger", "package"):
        due_on = action.new_underlying or ""
    yield Rule("the step is on its underlying", [Observation(entry.step, " and ".join(record.underlyings), due_on)])
    yield from due.rules
    yield _series(record, due)
    if record.has_holdings:
        yield none_of("every account keeps its contracts", holdings.positions(record, due))
        yield none_of("every deal is on its series, at its price", holdings.deals(record, due, action))
    if entry.new_underlying:
        yield Rule("every row is on its new underlying", list(holdings.on_two_underlyings(record)))
    yield none_of("the orders that must go are gone, and no others", _orders(record, due))
    yield _postings(record, due)
    rest = document(entry.rest_of_book)
    if "written" in rest:
        sides = rest["written"], _writes(record, due)
        found, expected = ({f"rows written to {table}": count for table, count in side.items()} for side in sides)
    else:
        found, expected = rest["after"], rest["before"]
    yield same("other underlyings and products are untouched", found, expected)
    if record.is_latest:
        yield none_of("the live book is as the step left it", _live_book(record))


def _series(record: Record, due: Due) -> Rule:
    found = (one if one.id in record.before else replace(one, id=0) for one in record.after.values())
    rows = list(_unlike_series(found, due.series(record.before)))
    # An empty image would make every other comparison pass.
    may_be_empty = bool(record.earlier("retire_empty_series", record.entry.action_id))
    is_stored = Observation("the stored images", bool(record.before) or may_be_empty, True)
    return Rule("every series has the terms and the status due to it", [is_stored, *rows])


def _unlike_series(found: Iterable[Row], expected: Iterable[Row]) -> Iterator[Observation]:
    these, those = ({one.symbol: one for one in rows} for rows in (found, expected))
    for symbol in sorted(these | those):
        if (this := these.get(symbol)) != (that := those.get(symbol)):
            yield Observation(
                symbol, *(f"{one}{', new' if one.id == 0 else ''}" if one else NOTHING for one in (this, that))
            )


def _orders(record: Record, due: Due) -> Iterator[Observation]:
    leaving, named = {*due.heirs, *due.withdrawn}, set(due.orders_gone_on)
    expected = {
        key: order
        for key, order in record.orders(after=False).items()
        if order[1] not in leaving and not (order[1] in named and order[-1] in due.validities)
    }
    return _unlike_orders(record, record.orders(after=True), expected)


def _unlike_orders(record: Record, found: dict[str, Any], expected: dict[str, Any]) -> Iterator[Observation]:
    def described(order: Any) -> str:
        account, series_id, side, quantity, price, validity = order
        return (
            f"{account} {side} {quantity} {record.symbol(series_id)} at {amount(price) if price else 'no price'}, "
            f"{validity}"
        )

    for key in sorted(key for key in found | expected if found.get(key) != expected.get(key)):
        yield Observation(
            f"order {key}", *(described(side[key]) if key in side else NOTHING for side in (found, expected))
        )


def _postings(record: Record, due: Due) -> Rule:
    rows = record.book.all("SELECT * FROM postings WHERE entry_id = :id", id=record.id)
    found = {f"{row.date} {row.account} {row.symbol}": f"{amount(row.cents, 2)} of {row.reason}" for row in rows}
    on = record.entry.business_date
    expected = {
        f"{on} {account} {symbol}": f"{amount(cents, 2)} of {due.reason}"
        for (account, symbol), cents in due.postings.items()
    }
    return same("each account is posted what is due to it", found, expected)


def _writes(record: Record, due: Due) -> dict[str, int]:
    """The rows that must be written to each table for what is due. One more would be a row that is not due."""

    def on(table: str, ids: Iterable[int], rows: Callable[[str], str] = record.rows_before) -> int:
        return int(record.book.value(f"SELECT count(*) FROM {rows(table)} r WHERE {among('series_id', ids)}"))

    leaving, new = [*due.heirs, *due.withdrawn], record.after.keys() - record.before.keys()
    restated = sum(record.before[one.id] != one for one in due.restated)
    renumbered = record.book.value("SELECT count(*) FROM renumbered_deals WHERE entry_id = :id", id=record.id)
    mirrors = [key for key in new if record.after[key].symbol in due.mirrors]
    return {
        "series": len(leaving) + len(new) + restated,
        "positions": on("positions", leaving) + on("positions", mirrors, record.rows_after) if leaving or new else 0,
        "deals": on("deals", leaving) + renumbered if leaving else 0,
        "orders": on("orders", record.before) - on("orders", record.after, record.rows_after),
    }


def _live_book(record: Record) -> Iterator[Observation]:
    yield from _unlike_series(
        (one for name in record.underlyings for one in record.book.live(name).values()), record.after.values()
    )
    live = orders_in(record, record.live_rows("orders"))
    yield from _unlike_orders(record, live, record.orders(after=True))
