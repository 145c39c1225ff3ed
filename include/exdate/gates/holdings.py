"""Every position and deal against what is due. SQL passes what is plainly right, and the rest is looked at here."""

from collections.abc import Iterator
from typing import Any

from exdate.gates.due import Due
from exdate.gates.entry import Record
from exdate.gates.rules import MAX_OFFENDERS, NOTHING, Observation
from exdate.gates.stored_book import among, amount
from exdate.gates.terms import AnnouncedTerms

_INT64 = 2**63 - 1
_DEAL = ("account", "series_id", "side", "quantity", "price", "trade_date")


def positions(record: Record, due: Due) -> Iterator[Observation]:
    ids = {one.symbol: key for key, one in record.after.items()}
    before = record.rows_before("positions")
    heirs = among("a.series_id", (ids.get(one.symbol, 0) for one in due.heirs.values()))
    # Both sides name an heir by the series that it replaced, negated, so that no table of heirs is needed.
    found = (
        f"SELECT account, CASE WHEN {heirs} THEN -s.source_id ELSE series_id END AS series_id, long, short"
        f" FROM {record.rows_after('positions')} a LEFT JOIN series s ON s.id = a.series_id"
    )
    parts = [
        f"SELECT account, CASE WHEN {among('series_id', due.heirs)} THEN -series_id ELSE series_id END AS series_id,"
        f" long * {_multiple('series_id', due)} AS long, short * {_multiple('series_id', due)} AS short"
        f" FROM {before} b WHERE NOT {among('series_id', due.withdrawn)}",
        *(
            f"SELECT account, {ids.get(symbol, 0):d}, sum(long), sum(short) FROM {before} b"
            f" WHERE {among('series_id', sources)} GROUP BY account HAVING sum(long) + sum(short) > 0"
            for symbol, sources in due.mirrors.items()
        ),
    ]
    expected = f"SELECT * FROM ({' UNION ALL '.join(parts)}) due"

    def symbol(key: int) -> str:
        return due.heirs[-key].symbol if -key in due.heirs else record.symbol(key)

    def surplus(these: str, those: str) -> dict[str, str]:
        rows = record.book.all(f"SELECT * FROM ({these} EXCEPT {those}) unlike LIMIT {MAX_OFFENDERS}")
        return {
            f"position {account} {symbol(key)}": f"long {long}, short {short}" for account, key, long, short in rows
        }

    right, counts = (
        surplus(expected, found),
        [record.book.value(f"SELECT count(*) FROM ({one}) rows_") for one in (found, expected)],
    )
    wrong = surplus(found, expected) if right or counts[0] != counts[1] else {}
    yield Observation("positions in all", *counts)
    yield from (Observation(one, wrong.get(one, NOTHING), right.get(one, NOTHING)) for one in sorted(wrong | right))


def deals(record: Record, due: Due, action: AnnouncedTerms) -> Iterator[Observation]:
    ids = {one.symbol: key for key, one in record.after.items()}
    heir_ids = {key: ids.get(one.symbol, 0) for key, one in due.heirs.items()}
    staying = f"NOT {among('b.series_id', due.withdrawn)}"
    yield Observation(
        "deals in all",
        record.book.value(f"SELECT count(*) FROM {record.rows_after('deals')} a"),
        record.book.value(f"SELECT count(*) FROM {record.rows_before('deals')} b WHERE {staying}"),
    )
    on_heir = f"s.source_id = b.series_id AND {among('a.series_id', heir_ids.values())}"
    is_right = (
        "a.account = b.account AND a.side = b.side AND a.trade_date = b.trade_date"
        f" AND a.quantity = b.quantity * {_multiple('b.series_id', due)}"
        f" AND CASE WHEN {among('b.series_id', due.heirs)} THEN {on_heir} ELSE a.series_id = b.series_id END"
        f" AND CASE WHEN {among('b.series_id', due.repriced)} THEN {_is_nearest(due, action)} ELSE a.price ="
        " b.price END"
    )
    query = (
        f"SELECT b.deal_id, {', '.join(f'{side}.{name}' for side in 'ba' for name in _DEAL)}"
        f" FROM {record.deals_paired} LEFT JOIN series s ON s.id = a.series_id"
        f" WHERE {staying} AND NOT coalesce({is_right}, false)"
    )
    repriced = set(due.repriced)
    for deal_id, account, series_id, side, quantity, price, traded, *found in record.book.rows(query):
        new_price = action.price(price) if series_id in repriced else price
        contracts = quantity * due.multiple if series_id in heir_ids else quantity
        expected = [account, heir_ids.get(series_id, series_id), side, contracts, new_price, traded]
        if found != expected:
            yield Observation(f"deal {deal_id}", _described(record, found), _described(record, expected))


def on_two_underlyings(record: Record) -> Iterator[Observation]:
    """Each row is kept under its series' underlying, and a deal has a new id only where its own was taken."""
    for table in ("positions", "deals", "orders"):
        query = (
            f"SELECT count(*) FROM {record.live_rows(table)} a JOIN series s ON s.id = a.series_id WHERE s.underlying "
            "<> a.underlying"
        )
        yield Observation(f"{table} under another underlying than their series", record.book.value(query), 0)
    query = (
        "SELECT count(*) FROM renumbered_deals r WHERE entry_id = :id"
        " AND NOT EXISTS (SELECT 1 FROM deals WHERE underlying = :name AND deal_id = r.old_id)"
    )
    yield Observation(
        "deals renumbered for no reason", record.book.value(query, id=record.id, name=record.entry.new_underlying), 0
    )


def _multiple(column: str, due: Due) -> str:
    return "1" if due.multiple == 1 else f"CASE WHEN {among(column, due.heirs)} THEN {due.multiple:d} ELSE 1 END"


def _is_nearest(due: Due, action: AnnouncedTerms) -> str:
    """The new price is a whole number of steps, within half a step of the exact one, where 64 bits can show that."""
    if not due.repriced:
        return "false"
    top, bottom, step = 2 * action.factor.numerator, action.factor.denominator, action.step("price")
    highest = (_INT64 - step * bottom) // max(top, 2 * bottom)
    gap = f"b.price * {top} - a.price * {2 * bottom}"
    nearest = f"a.price % {step} = 0 AND {gap} >= {-step * bottom} AND {gap} < {step * bottom}"
    fits = f"b.price BETWEEN 0 AND {highest} AND a.price BETWEEN 0 AND {highest}"
    return f"CASE WHEN {fits} THEN {nearest} ELSE false END" if highest > 0 else "false"


def _described(record: Record, deal: list[Any]) -> str:
    account, series_id, side, quantity, price, traded = deal
    return (
        NOTHING
        if account is None
        else f"{account} {side} {quantity} {record.symbol(series_id)} at {amount(price)} on {traded}"
    )
