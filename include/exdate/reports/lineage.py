"""A series' history, action by action and across tickers."""

from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import Connection, select

from exdate.book import listings, registry
from exdate.book.tables import journal, series, transfers
from exdate.domain.change import Move
from exdate.domain.registration import Registration
from exdate.domain.series import Series
from exdate.domain.timeline import Verb

_MAX_NAMESAKES = 20


@dataclass(frozen=True)
class Generation:
    series: Series
    is_live: bool
    # None for the series that the exchange listed.
    made_by: Registration | None
    is_renamed: bool


def lineages(connection: Connection, symbol: str) -> list[list[Generation]]:
    """One for each series that has borne the symbol, the newest first: from the listed series to its last heir."""
    namesakes = listings.find(connection, series.c.symbol == symbol)[::-1][:_MAX_NAMESAKES]
    lines = [[*list(_ancestors(connection, one))[::-1], one, *_heirs(connection, one)] for one in namesakes]
    # A series that a new ticker left with its symbol is on the line of the one before it.
    distinct = {line[-1].id: line for line in lines}
    return [[_generation(connection, one) for one in line] for line in distinct.values()]


def _ancestors(connection: Connection, one: Series) -> Iterator[Series]:
    for source in listings.find(connection, series.c.id == one.source_id):
        yield source
        yield from _ancestors(connection, source)


def _heirs(connection: Connection, one: Series) -> Iterator[Series]:
    replacing = (
        select(transfers.c.new_id).join(journal).where(transfers.c.old_id == one.id, transfers.c.move == Move.REPLACE)
    )
    in_force = replacing.where(~journal.c.reverted, journal.c.reverses.is_(None))
    for heir in listings.find(connection, series.c.id.in_(in_force))[:1]:
        yield heir
        yield from _heirs(connection, heir)


def _generation(connection: Connection, one: Series) -> Generation:
    renaming = (
        select(journal.c.action_id).join(transfers).where(journal.c.verb == Verb.RENAME, journal.c.reverses.is_(None))
    )
    renamed_by = connection.scalar(renaming.where(transfers.c.new_id == one.id))
    action_id = renamed_by or one.introduced_by
    is_live = bool(listings.live(connection, series.c.id == one.id))
    return Generation(one, is_live, registry.find(connection, action_id) if action_id else None, bool(renamed_by))
