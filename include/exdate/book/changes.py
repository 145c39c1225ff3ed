"""Applies a step's change to snapshots, giving new snapshots. Nothing here changes which snapshot is live."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count

from sqlalchemy import Connection

from exdate import columnar
from exdate.book import parts, snapshots
from exdate.book.parts import Parts
from exdate.book.snapshots import Snapshot
from exdate.columnar import among, inline, quoted
from exdate.domain.change import Change, Move, Transfers
from exdate.domain.numbers import LIMIT, SCALE, Repricing, units_text
from exdate.domain.tables import DEALS, ORDERS, POSITIONS
from exdate.errors import Refusal


@dataclass(frozen=True)
class SnapshotChange:
    """The snapshots of a step's underlyings before and after the step."""

    # By underlying. The action's own underlying comes first.
    books_before: Mapping[str, Snapshot]
    books_after: Mapping[str, Snapshot]
    # The parts that map old deal ids to new, if any deal needed a new id.
    renumbering: Parts = ()


def apply(connection: Connection, before: Mapping[str, Snapshot], change: Change) -> SnapshotChange:
    """Make the snapshots that result from a change. `before` has the action's underlying first, then any other."""
    transfers, (source, *_) = change.transfers, before.values()
    target = before[next((new.underlying for _, new in transfers.replaced), source.underlying)]
    renumbering = () if target is source else _renumbering(connection, source, target, transfers)
    arrivals = {
        POSITIONS.name: list(_arriving_positions(snapshots.rows(connection, POSITIONS, source), transfers)),
        DEALS.name: list(_arriving_deals(connection, source, transfers, renumbering)),
    }
    after = {}
    for name, snapshot in before.items():
        seen = transfers.seen_from(name)
        staying = f"NOT {among('symbol', (series.symbol for series in seen.retired))}"
        for table in (POSITIONS, DEALS):
            arriving = arrivals[table.name] if name == target.underlying else []
            if arriving or seen.retired:
                existing = f"SELECT * FROM {snapshots.rows(connection, table, snapshot)} WHERE {staying}"
                snapshot = snapshots.with_rows(connection, snapshot, table, existing, *arriving)
        if name == source.underlying and (seen.retired or change.delete_orders_on):
            existing = f"SELECT * FROM {snapshots.rows(connection, ORDERS, snapshot)}"
            snapshot = snapshots.with_rows(
                connection, snapshot, ORDERS, f"{existing} WHERE NOT {orders_deleted_by(change)}"
            )
        after[name] = snapshot.with_series(seen.applied_to(snapshot.series))
    return SnapshotChange(before, after, renumbering)


def orders_deleted_by(change: Change) -> str:
    """Return an SQL condition that is true for the orders that the change deletes."""
    named = among("symbol", (series.symbol for series in change.delete_orders_on))
    # Assumption: every order on a retired series is deleted.
    retired = among("symbol", (series.symbol for series in change.transfers.retired))
    return f"({named} AND {among('validity', change.validities)} OR {retired})"


def _successors(transfers: Transfers) -> str:
    moves = [
        (transfer.old, transfer.new, transfer.multiple)
        for transfer in transfers
        if transfer.move is Move.REPLACE and transfer.old and transfer.new
    ]
    return inline(
        symbol=(old.symbol for old, _, _ in moves),
        successor=(new.symbol for _, new, _ in moves),
        multiple=(multiple for _, _, multiple in moves),
    )


def _arriving_positions(positions: str, transfers: Transfers) -> Iterator[str]:
    """Yield queries for the positions that the new series take over or mirror."""
    if transfers.replaced:
        yield (
            "SELECT account, successor AS symbol, long * multiple AS long, short * multiple AS short"
            f" FROM {positions} JOIN {_successors(transfers)} USING (symbol)"
        )
    if mirrored := transfers.mirrored:
        mirrors = inline(symbol=(old.symbol for old, _ in mirrored), mirror=(new.symbol for _, new in mirrored))
        yield (
            "SELECT account, mirror AS symbol, sum(p.long) AS long, sum(p.short) AS short"
            f" FROM {positions} p JOIN {mirrors} USING (symbol)"
            " GROUP BY account, mirror HAVING sum(p.long) + sum(p.short) > 0"
        )


def _arriving_deals(
    connection: Connection, source: Snapshot, transfers: Transfers, renumbering: Parts
) -> Iterator[str]:
    """Yield queries for the deals that move to the new series, one query for each repricing rule."""
    by_rule: dict[Repricing | None, list[str]] = defaultdict(list)
    for transfer in transfers:
        if transfer.move is Move.REPLACE and transfer.old:
            by_rule[transfer.repricing].append(transfer.old.symbol)
    for repricing, symbols in by_rule.items():
        rows = f"(SELECT * FROM {snapshots.rows(connection, DEALS, source)} WHERE {among('symbol', symbols)})"
        joined, deal_id, price = f"{rows} JOIN {_successors(transfers)} USING (symbol)", "deal_id", "price"
        if repricing and (prices := _new_prices(rows, repricing)):
            joined, price = f"{joined} JOIN {prices} USING (price)", "new_price"
        if renumbering:
            joined += f" LEFT JOIN {parts.rows(connection, renumbering)} ON old_id = deal_id"
            deal_id = "coalesce(new_id, deal_id)"
        yield (
            f"SELECT {deal_id} AS deal_id, account, successor AS symbol, side, quantity * multiple AS quantity,"
            f" {price} AS price, trade_date FROM {joined}"
        )


def _new_prices(deals: str, repricing: Repricing) -> str | None:
    """Return a table of each distinct old price and its new price. Python computes them, so nothing overflows."""
    if not (old := columnar.value(f"SELECT list(DISTINCT price) FROM {deals}")):
        return None
    new = repricing.of_units(old)
    if repricing.less and min(new) <= 0:
        raise Refusal(f"a deal's price of {units_text(min(old))} would fall to {units_text(min(new))}")
    if max(new) >= LIMIT * SCALE:
        raise Refusal(
            f"a deal's price of {units_text(max(old))} becomes {units_text(max(new))}, and the limit is {LIMIT:,}"
        )
    return inline(price=old, new_price=new)


def _renumbering(connection: Connection, source: Snapshot, target: Snapshot, transfers: Transfers) -> Parts:
    """Store new ids for the moving deals whose ids the target underlying already uses: D1 becomes KAPA-D1."""
    source_deals, target_deals = (snapshots.rows(connection, DEALS, snapshot) for snapshot in (source, target))
    both, name = snapshots.rows(connection, DEALS, source, target), source.underlying
    prefixes = (quoted(f"{name}-" if attempt == 1 else f"{name}{attempt}-") for attempt in count(1))
    prefix = next(tried for tried in prefixes if not columnar.count(f"FROM {both} WHERE starts_with(deal_id, {tried})"))
    leaving = among("symbol", (old.symbol for old, _ in transfers.replaced))
    return parts.store_rows(
        connection,
        f"SELECT deal_id AS old_id, {prefix} || deal_id AS new_id FROM {source_deals}"
        f" WHERE {leaving} AND deal_id IN (SELECT deal_id FROM {target_deals}) ORDER BY old_id",
    )
