"""A break as a row, for the terminal, JSON and the desk."""

from exdate.book.breaks import Break

COLUMNS = ("action", "underlying", "date", "symbol", "account", "row", "field", "expected", "found", "note")


def row_of(opened: Break) -> tuple[str | None, ...]:
    own = opened.difference
    place = own.action_id or None, opened.underlying, str(opened.date), own.symbol, own.account or None, own.row or None
    return *place, own.field, own.expected, own.found, f"{own.expected} was {own.accepted}" if own.accepted else None
