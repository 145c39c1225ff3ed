"""A reversal must bring back the series, rows and orders that the step met, and take back every posting."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from exdate.gates.due.suspension import suspenders
from exdate.gates.entry import Record
from exdate.gates.holdings import surplus_rows
from exdate.gates.stored_book import StoredBook, among


def faults_of_reversal(book: StoredBook, entry_id: int) -> Iterator[str]:
    reversal = Record(book, entry_id)
    step = Record(book, reversal.entry.reverses)
    made, returned = step.after.keys() - step.before.keys(), reversal.after.keys() - reversal.before.keys()
    yield from (f"{symbol} is still listed" for symbol in step.symbols(made & reversal.after.keys()))
    # An successor that a later book has delisted brings nothing back.
    delisted = {step.after[key].source_id for key in made - reversal.before.keys()}
    missing = step.before.keys() - step.after.keys() - delisted - returned
    yield from (f"{symbol} is not back" for symbol in step.symbols(missing))
    statuses = {reversal.before[key].source_id: reversal.before[key].status for key in made & reversal.before.keys()}
    for key in returned:
        now, then = reversal.after[key], step.before.get(key)
        if not then or replace(then, status=now.status, resumable=now.resumable) != now:
            yield f"{now.symbol} has other terms than it had"
        elif now.status != statuses.get(key, then.status) and not (
            step.entry.new_underlying and now.status == then.status
        ):
            yield f"{now.symbol} comes back {now.status}"
    yield from _faults_in_statuses(reversal, step)
    back, gone = (reversal.symbols(ids) for ids in (returned, reversal.before.keys() - reversal.after.keys()))
    for table in (table for table in ("positions", "deals") if back or gone or not reversal.keeps(table)):
        due = (
            f"FROM {step.rows_before(table)} WHERE {among('symbol', back)}"
            f" UNION ALL FROM {reversal.rows_before(table)} WHERE NOT {among('symbol', gone)}"
        )
        if surplus_rows(book, f"FROM {reversal.rows_after(table)}", due):
            yield f"its {table} are not the ones that the step met"
    yield from _faults_in_orders(reversal, step)
    cents: Counter[tuple[str, str]] = Counter()
    for row in book.all("SELECT * FROM postings WHERE entry_id IN (:step, :reversal)", step=step.id, reversal=entry_id):
        cents[row.account, row.symbol] += row.cents
    yield from (f"account {account} keeps a posting on {symbol}" for (account, symbol), left in cents.items() if left)


def _faults_in_statuses(reversal: Record, step: Record) -> Iterator[str]:
    """Of the series that stay. Only the action's own doing is undone, and all of a suspension that no other holds."""
    is_suspension, others = (
        step.entry.verb == "suspend_products",
        suspenders(reversal.history)[0] - {step.entry.action_id},
    )
    for key in reversal.before.keys() & reversal.after.keys():
        was, now = reversal.before[key], reversal.after[key]
        then, left = step.before.get(key), step.after.get(key)
        if replace(was, status=now.status, resumable=now.resumable) != now:
            yield f"{now.symbol} has other terms than it had"
        elif not is_suspension:
            if now.status != was.status and (then == left or not left or was.status != left.status):
                yield f"{now.symbol} is {now.status}, and the step did not make it {was.status}"
            elif then and left and step.entry.role == "step" and then.status != left.status == was.status == now.status:
                yield f"{now.symbol} stays {now.status}"
        elif now.status != was.status and (
            others or not was.resumable or (then and then.status == "suspended" and then != left)
        ):
            yield f"{now.symbol} is {now.status}, and this action did not halt it"
        elif (
            now.resumable
            and not others
            and step.entry.role == "step"
            and (now.expiry or date.max) >= reversal.book_date
        ):
            yield f"{now.symbol} stays suspended"


def _faults_in_orders(reversal: Record, step: Record) -> Iterator[str]:
    met, left = reversal.orders(after=False), reversal.orders(after=True)
    survivors = step.orders(after=True)
    deleted = {key: order for key, order in step.orders(after=False).items() if key not in survivors}
    kept = set(reversal.symbols(reversal.before.keys() & reversal.after.keys()))
    staying = {key: order for key, order in met.items() if order.symbol in kept}
    yield from (f"order {key[1]} is gone or changed" for key, order in staying.items() if left.get(key) != order)
    strangers = (key for key in left.keys() - staying.keys() if left[key] != deleted.get(key))
    yield from (f"order {order_id} is not one that the step met" for _, order_id in strangers)
    # After a later day's book, their owners have entered again whichever they still want.
    if reversal.book_date == step.book_date:
        is_suspended = bool(suspenders(reversal.history)[0] - {step.entry.action_id})
        listed = set(step.symbols(step.before.keys() & reversal.after.keys()))
        for key, order in deleted.items():
            if key not in left and order.symbol in listed and (order.validity == "day" or not is_suspended):
                yield f"order {key[1]} is not back"
