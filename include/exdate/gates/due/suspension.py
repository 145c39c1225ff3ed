"""The expected results of suspending trading, deleting orders and resuming trading."""

from dataclasses import replace
from typing import Any

from exdate.gates.due import Due
from exdate.gates.entry import StoredEntry
from exdate.gates.stored_book import quoted
from exdate.gates.terms import AnnouncedTerms


def suspending(record: StoredEntry, action: AnnouncedTerms) -> Due:
    """Expect every active series to be suspended and marked as resumable.

    A book of the ex-date or later may already show the suspension, so its suspended series are marked too.
    """
    book_shows_suspension = record.entry.role != "repeat" and record.book_date >= action.ex_date
    affected = (
        series
        for series in record.before.values()
        if series.status == "active" or (book_shows_suspension and series.status == "suspended")
    )
    return Due(restated=[replace(series, status="suspended", resumable=True) for series in affected])


def deleting_orders(record: StoredEntry, _: AnnouncedTerms) -> Due:
    """Expect every order that outlasts the day to be deleted."""
    return Due(orders_gone_on=record.before.keys(), validities=("until_date", "until_expiration"))


def resuming(record: StoredEntry, action: AnnouncedTerms) -> Due:
    """Expect the series that the suspension halted to trade again, unless another action still suspends the share."""
    actions, first = suspenders(record.history)
    if actions - {action.id}:
        return Due()
    today = max(action.effective_date, record.book_date)
    halted = _halted_before(record, first) if first and record.entry.role != "by_hand" else set()
    due = (
        series
        for series in record.before.values()
        if series.status == "suspended"
        and (series.expiry or today) >= today
        and (series.resumable or series.id not in halted)
    )
    if action.kind in ("merger", "package"):
        due = (series for series in due if series.introduced_by == action.id)
    return Due(restated=[replace(series, status="active", resumable=False) for series in due])


def suspenders(history: list[Any]) -> tuple[set[str], Any]:
    """Return the ids of the actions that suspend the underlying, and the entry that began the unbroken suspension."""
    actions: set[str] = set()
    first = None
    for entry in (
        earlier for earlier in history if earlier.step.removeprefix("revert_") in ("suspend_products", "resume_trading")
    ):
        if (entry.verb == "suspend_products") != (entry.role == "reversal"):
            first = entry if not actions and entry.role != "reversal" else first
            actions.add(entry.action_id)
        else:
            actions.discard(entry.action_id)
    return actions, first


def _halted_before(record: StoredEntry, suspension: Any) -> set[int]:
    """Return the ids of the series that were halted before the suspension began, and of their successors.

    This does not rely on the `resumable` flag, since the steps under check set that flag.
    """
    halted = {key for key, series in record.book.series_at(suspension.id).items() if series.status == "suspended"}
    if str(suspension.book_date) >= str(suspension.business_date):
        return set()
    names = ", ".join({quoted(entry.underlying) for entry in (*record.history, record.entry)})
    query = f"SELECT id, underlying, origin, source_id FROM series WHERE underlying IN ({names}) ORDER BY id"
    # A series that the clearing house made was listed by a book, and only then found to be a successor.
    family = {series.id: record.before.get(series.id, series) for series in record.book.all(query)}
    for key, series in family.items():
        if series.source_id in halted and (
            series.origin != "listed" or family[series.source_id].underlying != series.underlying
        ):
            halted.add(key)
    return halted
