"""Works out what each basket holds, from the stored terms of its package and of the actions on its components."""

from fractions import Fraction
from typing import Any

from exdate.gates import factors
from exdate.gates.stored_book import ONE, StoredBook, amount, document
from exdate.gates.terms import half_up

_STEPS = """
    SELECT journal.*, terms FROM journal JOIN revisions USING (action_id, revision)
    WHERE verb IN ('adjust_futures_options', 'adjust_lending', 'change_ticker') AND id <= :id
        AND id >= (SELECT min(id) FROM journal WHERE new_underlying > '' AND verb = 'adjust_futures_options')
    ORDER BY id
"""


def after(book: StoredBook, entry_id: int) -> dict[str, dict[str, str]]:
    """Return each basket's components and their share counts, as they stood after the given journal entry."""
    rows = book.all(_STEPS, id=entry_id)
    undone = {row.reverses for row in rows}
    # A verified step is never reversed. If it was verified again, the later entry replaces the earlier.
    made = {(row.action_id, row.step): row for row in rows if not row.reverses and row.id not in undone}
    baskets: dict[str, dict[str, Fraction]] = {}
    for row in sorted(made.values(), key=lambda row: row.id):
        _follow(baskets, row, document(row.terms))
    return {
        name: {share: amount(half_up(count * ONE)) for share, count in parts.items()} for name, parts in baskets.items()
    }


def hold(book: StoredBook, share: str, entry_id: int = 2**31 - 1) -> bool:
    """Whether any basket held the share after the given journal entry, or by default holds it today."""
    return any(share in parts for parts in after(book, entry_id).values())


def _follow(baskets: dict[str, dict[str, Fraction]], row: Any, terms: dict[str, Any]) -> None:
    """Update `baskets` for one journal entry: a change of ticker, a new package, or a change in a share count."""
    share, holders = row.underlying, [parts for parts in baskets.values() if row.underlying in parts]
    kinds = {part["kind"] for part in terms.get("parts", [terms])}
    if row.verb == "change_ticker":
        for parts in holders:
            parts[row.new_underlying] = parts.pop(share) + parts.get(row.new_underlying, 0)
        if share in baskets:
            baskets[row.new_underlying] = baskets.pop(share)
    elif kinds == {"package"}:
        named = {share if name == terms["underlying"] else name: count for name, count in terms["components"].items()}
        baskets[row.new_underlying] = {name: Fraction(count) for name, count in named.items()}
    elif kinds <= factors.SHARE_RATIOS and (row.verb != "adjust_lending" or terms["products"] == ["lending"]):
        for parts in holders:
            parts[share] /= factors.of(terms, Fraction(0))
