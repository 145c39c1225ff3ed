"""Where a series came from, action by action."""

from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import Connection

from exdate.book import listings, registry
from exdate.book.tables import series
from exdate.domain.registration import Registration
from exdate.domain.series import Series

_MAX_NAMESAKES = 20


@dataclass(frozen=True)
class Generation:
    series: Series
    is_live: bool
    # None for the series that the exchange listed.
    made_by: Registration | None


def lineages(connection: Connection, symbol: str) -> list[list[Generation]]:
    """One for each series that has borne the symbol, the newest first. Each starts at the listed series."""
    namesakes = listings.find(connection, series.c.symbol == symbol)[::-1][:_MAX_NAMESAKES]
    return [list(_ancestry(connection, one))[::-1] for one in namesakes]


def _ancestry(connection: Connection, one: Series) -> Iterator[Generation]:
    is_live = bool(listings.live(connection, series.c.id == one.id))
    yield Generation(one, is_live, registry.find(connection, one.introduced_by) if one.introduced_by else None)
    for source in listings.find(connection, series.c.id == one.source_id):
        yield from _ancestry(connection, source)
