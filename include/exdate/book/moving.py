"""What transfers make of positions and deals, as SQL whose length does not grow with the rows."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

from sqlalchemy import BigInteger, ColumnElement, Connection, FromClause, case, cast, func, literal, select

from exdate.book.arithmetic import rescaled
from exdate.book.bulk import Query
from exdate.book.series_ids import among, renumbered
from exdate.domain.change import Move, Transfers

Cells = dict[str, ColumnElement[Any]]


def moved_cells(connection: Connection, rows: FromClause, transfers: Transfers) -> Cells:
    """The cells that change, for those of these positions or deals that are on a replaced series."""
    cells = {"series_id": renumbered(rows.c.series_id, {old.id: new.id for old, new in transfers.replaced})}
    repriced: dict[tuple[Fraction, Decimal], list[int]] = defaultdict(list)
    for one in transfers:
        if one.old and one.price_factor and one.price_step:
            repriced[one.price_factor, one.price_step].append(one.old.id)
    if "price" in rows.c and repriced:
        prices = [
            (among(rows.c.series_id, ids), rescaled(connection, rows.c.price, *by)) for by, ids in repriced.items()
        ]
        cells["price"] = case(*prices, else_=rows.c.price)
    # One step has one multiple and one destination.
    for one in [one for one in transfers if one.old and one.new and one.move is Move.REPLACE][:1]:
        if one.multiple != 1:
            cells |= {name: rows.c[name] * one.multiple for name in ("long", "short", "quantity") if name in rows.c}
        if "underlying" in rows.c and one.old and one.new and one.new.underlying != one.old.underlying:
            cells["underlying"] = literal(one.new.underlying)
    return cells


def moved(connection: Connection, rows: FromClause, transfers: Transfers) -> Query:
    """The rows on replaced series, as they arrive on the new ones."""
    cells = dict(rows.c.items()) | moved_cells(connection, rows, transfers)
    on_replaced = among(rows.c.series_id, (old.id for old, _ in transfers.replaced))
    return select(*(cell.label(name) for name, cell in cells.items())).where(on_replaced)


def mirrored(positions: FromClause, transfers: Transfers) -> Iterator[Query]:
    """For each mirroring series, its sources' positions summed by account."""
    sources = defaultdict(list)
    for old, new in transfers.mirrored:
        sources[new.id].append(old.id)
    long, short = (cast(func.sum(positions.c[side]), BigInteger) for side in ("long", "short"))
    for mirror, ids in sources.items():
        cells = dict(positions.c.items()) | {"series_id": literal(mirror), "long": long, "short": short}
        kept = [cell for name, cell in positions.c.items() if name not in ("series_id", "long", "short")]
        query = select(*(cell.label(name) for name, cell in cells.items())).where(among(positions.c.series_id, ids))
        yield query.group_by(*kept).having(long + short > 0)
