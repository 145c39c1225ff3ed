"""Recognises the delivered series of many underlyings together, with few series in memory at a time."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date
from functools import partial

from sqlalchemy import Connection

from exdate import columnar
from exdate.book import catalogue, snapshots
from exdate.book.snapshots import Snapshot
from exdate.columnar import among
from exdate.domain.rulebook import Naming
from exdate.domain.tables import SERIES
from exdate.feeds.deliveries.recognition import Known, Matched, match, unchanged_series

# Maps an underlying to its snapshot.
Snapshots = Mapping[str, Snapshot]

_SERIES_A_BATCH = 50_000


def as_they_were(
    connection: Connection, delivered: Snapshots, live: Snapshots
) -> tuple[dict[str, Snapshot], dict[str, int]]:
    """Pick out, in SQL, the underlyings whose delivered series are all known and have unchanged terms.

    Returns their snapshots, ready to be made live, and the number of series of each other underlying.
    """
    query = unchanged_series(*(snapshots.market_rows(connection, SERIES, side.values()) for side in (delivered, live)))
    with columnar.table(query) as series:
        counts = columnar.fetch(f"SELECT underlying, count(*), count(id) FROM {series} GROUP BY ALL ORDER BY 1")
        others = {name: size for name, size, unchanged in counts if unchanged < size}
        rows = f"(FROM {series} WHERE NOT {among('underlying', others)})"
        stored = snapshots.store_market_rows(connection, SERIES, rows) if len(others) < len(counts) else {}
    return {
        name: snapshot.as_live(stored.get(name, ())) for name, snapshot in delivered.items() if name not in others
    }, others


def matched(
    connection: Connection,
    sizes: Mapping[str, int],
    delivered: Snapshots,
    live: Snapshots,
    day: date,
    ids: Iterator[int],
    naming: Naming,
) -> Iterator[tuple[Snapshot, Matched]]:
    """Recognise series in Python, batch by batch, for underlyings that no action concerns.

    `sizes` gives each underlying's number of series. Yields each snapshot, ready to be made live, with its matches.
    """
    for names in _batches(sizes):
        stated = with_status(connection, [delivered[name] for name in names])
        new, old = (snapshots.series_of(connection, [side[name] for name in names]) for side in (delivered, live))
        by_id = partial(catalogue.get, connection)
        matches = {name: match(new[name], stated, Known(old[name], by_id), day, ids, naming) for name in names}
        rows = snapshots.rows_of_series({name: result.series for name, result in matches.items()})
        for name, parts in snapshots.store_market_rows(connection, SERIES, rows).items():
            yield delivered[name].as_live(parts), matches[name]


def with_status(connection: Connection, delivered: Collection[Snapshot]) -> set[str]:
    """Return the symbols for which the delivery states a status. Any other series keeps the status that it has."""
    stated = f"SELECT symbol FROM {snapshots.market_rows(connection, SERIES, delivered)} WHERE status IS NOT NULL"
    return {symbol for (symbol,) in columnar.fetch(stated)} if delivered else set()


def _batches(sizes: Mapping[str, int]) -> Iterable[list[str]]:
    """Group the underlyings into batches of about `_SERIES_A_BATCH` series."""
    batches, so_far = defaultdict(list), 0
    for name, size in sizes.items():
        batches[so_far // _SERIES_A_BATCH].append(name)
        so_far += size
    return batches.values()
