"""The baskets, derived from the packages in the journal and from what has happened to their components since."""

from collections.abc import Mapping
from fractions import Fraction

from sqlalchemy import Connection

from exdate.book import journal, live, registry
from exdate.book.journal import Entry
from exdate.book.tables import journal as entries
from exdate.domain.baskets import CHANGING, Baskets, changed_by
from exdate.domain.timeline import Verb


def listed(connection: Connection) -> Baskets:
    """Return the baskets that still have live series."""
    known = everything(connection)
    books = live.books_of(connection, known.keys()) if known else {}
    return {name: parts for name, parts in known.items() if books[name].snapshot.series}


def everything(connection: Connection, without: Entry | None = None) -> Baskets:
    """Return the present composition of every basket ever created, leaving out the effect of the entry `without`."""
    moves = journal.entries(connection, entries.c.new_underlying > "", entries.c.verb == Verb.ADJUST_FUTURES_OPTIONS)
    first = next((entry.id for entry in moves if registry.terms_of(connection, entry).method.components), None)
    if first is None:
        return {}
    since = journal.entries(connection, entries.c.id >= first, entries.c.verb.in_(CHANGING))
    baskets: dict[str, Mapping[str, Fraction]] = {}
    for entry in since:
        is_concerned = entry.new_underlying or any(entry.underlying in parts for parts in baskets.values())
        if is_concerned and entry.is_in_the_book and entry != without:
            action = registry.terms_of(connection, entry)
            baskets |= changed_by(baskets, action, entry.verb, entry.underlying, entry.new_underlying)
    return baskets
