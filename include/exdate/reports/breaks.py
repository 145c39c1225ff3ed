"""Formats a break as a row, for the terminal and for JSON."""

from exdate.book.breaks import Break

COLUMNS = ("action", "underlying", "date", "symbol", "account", "row", "field", "expected", "found", "note")


def row_of(opened: Break) -> tuple[str | None, ...]:
    diff = opened.difference
    place = (
        diff.action_id or None,
        opened.underlying,
        str(opened.date),
        diff.symbol,
        diff.account or None,
        diff.row or None,
    )
    return (
        *place,
        diff.field,
        diff.expected,
        diff.found,
        f"{diff.expected} was {diff.accepted}" if diff.accepted else None,
    )
