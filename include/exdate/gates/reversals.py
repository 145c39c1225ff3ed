"""A reversal must bring back the series, rows and orders that the step met, and take back every posting."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from sqlalchemy import Connection

from exdate.gates.due.suspension import suspenders
from exdate.gates.entry import Record
from exdate.gates.stored_book import StoredBook, among

_COLUMNS = {
    "positions": "account, series_id, long, short",
    "deals": "deal_id, account, series_id, side, quantity, price",
}


def faults_of_reversal(connection: Connection, entry_id: int) -> Iterator[str]:
    reversal = Record(StoredBook(connection), entry_id)
    book, step = reversal.book, Record(reversal.book, reversal.entry.reverses)
    made, returned = step.after.keys() - step.before.keys(), reversal.after.keys() - reversal.before.keys()
    yield from (f"{step.symbol(key)} is still listed" for key in made & reversal.after.keys())
    # An heir that a later book has delisted brings nothing back.
    delisted = {step.after[key].source_id for key in made - reversal.before.keys()}
    yield from (
        f"{step.symbol(key)} is not back" for key in step.before.keys() - step.after.keys() - delisted - returned
    )
    statuses = {reversal.before[key].source_id: reversal.before[key].status for key in made & reversal.before.keys()}
    for key in returned:
        now, then = reversal.after[key], step.before.get(key)
        if not then or replace(then, status=now.status, resumable=now.resumable) != now:
            yield f"{now.symbol} has other terms than it had"
        elif now.status != statuses.get(key, then.status) and not (
            step.entry.new_underlying and now.status == then.status
        ):
            yield f"{now.symbol} comes back {now.status}"
    for table, columns in _COLUMNS.items() if returned else ():
        these, those = (
            f"SELECT {columns} FROM {rows} r WHERE {among('series_id', returned)}"
            for rows in (reversal.rows_after(table), step.rows_before(table))
        )
        if book.all(f"{these} EXCEPT {those} LIMIT 1") or book.all(f"{those} EXCEPT {these} LIMIT 1"):
            yield f"its {table} are not the ones that the step met"
    yield from _faults_in_orders(reversal, step)
    cents: Counter[tuple[str, str]] = Counter()
    for row in book.all("SELECT * FROM postings WHERE entry_id IN (:step, :reversal)", step=step.id, reversal=entry_id):
        cents[row.account, row.symbol] += row.cents
    yield from (f"account {account} keeps a posting on {symbol}" for (account, symbol), left in cents.items() if left)


def _faults_in_orders(reversal: Record, step: Record) -> Iterator[str]:
    met, left = reversal.orders(after=False), reversal.orders(after=True)
    survivors = step.orders(after=True)
    deleted = {key: order for key, order in step.orders(after=False).items() if key not in survivors}
    staying = {key: order for key, order in met.items() if order[1] in reversal.after}
    yield from (f"order {key} is gone or changed" for key, order in staying.items() if left.get(key) != order)
    yield from (
        f"order {key} is not one that the step met"
        for key in left.keys() - staying.keys()
        if left[key] != deleted.get(key)
    )
    # After a later day's book, their owners have entered again whichever they still want.
    if reversal.book_date == step.book_date:
        is_suspended = bool(suspenders(reversal.history)[0] - {step.entry.action_id})
        for key, order in deleted.items():
            if key not in left and order[1] in reversal.after and (order[-1] == "day" or not is_suspended):
                yield f"order {key} is not back"
