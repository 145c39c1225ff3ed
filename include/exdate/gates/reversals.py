"""Checks a reversal.

It must restore the series, positions, deals and orders from before the step, and cancel every posting.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from exdate.gates.due.suspension import suspenders
from exdate.gates.entry import StoredEntry
from exdate.gates.holdings import surplus_rows
from exdate.gates.stored_book import StoredBook, among


def faults_of_reversal(book: StoredBook, entry_id: int) -> Iterator[str]:
    """Yield a sentence for each thing that the given reversing entry got wrong."""
    reversal = StoredEntry(book, entry_id)
    step = StoredEntry(book, reversal.entry.reverses)
    made, returned = step.after.keys() - step.before.keys(), reversal.after.keys() - reversal.before.keys()
    yield from (f"{symbol} is still listed" for symbol in step.symbols(made & reversal.after.keys()))
    # If a later book has delisted a successor, the series that it replaced does not come back.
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
            yield f"its {table} differ from those before the step"
    yield from _faults_in_orders(reversal, step)
    cents: Counter[tuple[str, str]] = Counter()
    for row in book.all("SELECT * FROM postings WHERE entry_id IN (:step, :reversal)", step=step.id, reversal=entry_id):
        cents[row.account, row.symbol] += row.cents
    yield from (
        f"account {account} keeps a posting on {symbol}" for (account, symbol), balance in cents.items() if balance
    )


def _faults_in_statuses(reversal: StoredEntry, step: StoredEntry) -> Iterator[str]:
    """Yield the faults in the series that are listed both before and after the reversal.

    Only the statuses that the reversed step changed may change back. Reversing a suspension must lift it completely,
    unless another action suspends the share too.
    """
    is_suspension, others = (
        step.entry.verb == "suspend_products",
        suspenders(reversal.history)[0] - {step.entry.action_id},
    )
    for key in reversal.before.keys() & reversal.after.keys():
        was, now = reversal.before[key], reversal.after[key]
        before_step, after_step = step.before.get(key), step.after.get(key)
        if replace(was, status=now.status, resumable=now.resumable) != now:
            yield f"{now.symbol} has other terms than it had"
        elif not is_suspension:
            if now.status != was.status and (
                before_step == after_step or not after_step or was.status != after_step.status
            ):
                yield f"{now.symbol} is {now.status}, and the step did not make it {was.status}"
            elif (
                before_step
                and after_step
                and step.entry.role == "step"
                and before_step.status != after_step.status == was.status == now.status
            ):
                yield f"{now.symbol} stays {now.status}"
        elif now.status != was.status and (
            others
            or not was.resumable
            or (before_step and before_step.status == "suspended" and before_step != after_step)
        ):
            yield f"{now.symbol} is {now.status}, and this action did not halt it"
        elif (
            now.resumable
            and not others
            and step.entry.role == "step"
            and (now.expiry or date.max) >= reversal.book_date
        ):
            yield f"{now.symbol} stays suspended"


def _faults_in_orders(reversal: StoredEntry, step: StoredEntry) -> Iterator[str]:
    """Yield the faults in the orders. Existing orders must stay, and only orders that the step deleted may return."""
    before, after = reversal.orders(after=False), reversal.orders(after=True)
    survivors = step.orders(after=True)
    deleted = {key: order for key, order in step.orders(after=False).items() if key not in survivors}
    kept = set(reversal.symbols(reversal.before.keys() & reversal.after.keys()))
    staying = {key: order for key, order in before.items() if order.symbol in kept}
    yield from (f"order {key[1]} is gone or changed" for key, order in staying.items() if after.get(key) != order)
    unexpected = (key for key in after.keys() - staying.keys() if after[key] != deleted.get(key))
    yield from (f"order {order_id} was not in the book before the step" for _, order_id in unexpected)
    # Deleted orders must return only on the same day's book. By a later day, their owners have re-entered those that
    # they still want.
    if reversal.book_date == step.book_date:
        is_suspended = bool(suspenders(reversal.history)[0] - {step.entry.action_id})
        listed = set(step.symbols(step.before.keys() & reversal.after.keys()))
        for key, order in deleted.items():
            if key not in after and order.symbol in listed and (order.validity == "day" or not is_suspended):
                yield f"order {key[1]} is not back"
