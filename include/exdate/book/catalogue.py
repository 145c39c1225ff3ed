"""The catalogue of every series that the book has ever had, each as it was when it got its id."""

from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import (
    BigInteger,
    BindParameter,
    ColumnElement,
    Connection,
    and_,
    bindparam,
    func,
    select,
    type_coerce,
    update,
)

from exdate.book import seals
from exdate.book.tables import series, series_ids
from exdate.domain.numbers import SCALE
from exdate.domain.series import Origin, Product, Series, Status

_FIELDS = tuple(series.c.keys())


def add(connection: Connection, new: Iterable[Series]) -> None:
    seals.add(connection, series, [{name: getattr(listed, name) for name in _FIELDS} for listed in new])


def by_id(connection: Connection, ids: Iterable[int | None]) -> dict[int, Series]:
    wanted = set(filter(None, ids))
    return {listed.id: listed for listed in _where(connection, series.c.id.in_(_written_out(wanted)))} if wanted else {}


def get(connection: Connection, series_id: int) -> Series:
    return by_id(connection, [series_id])[series_id]


def with_symbol(connection: Connection, symbol: str) -> list[Series]:
    """Return every series that has ever had this symbol, oldest first."""
    return _where(connection, series.c.symbol == symbol)


def starting_with(connection: Connection, text: str, most: int) -> list[tuple[str, str]]:
    """Return up to `most` symbols that start with the text, each with its underlying."""
    query = (
        select(series.c.symbol, series.c.underlying).where(series.c.symbol.between(text, text + "\uffff")).distinct()
    )
    return [(row.symbol, row.underlying) for row in connection.execute(query.order_by(series.c.symbol).limit(most))]


def last_with_symbols(connection: Connection, underlying: str, symbols: Collection[str]) -> dict[str, Series]:
    """Return, for each of these symbols, the newest series that has had it on this underlying."""
    condition = and_(series.c.underlying == underlying, series.c.symbol.in_(_written_out(symbols)))
    return {listed.symbol: listed for listed in _where(connection, condition)} if symbols else {}


def symbols_of(connection: Connection, underlying: str) -> set[str]:
    """Return every symbol that the underlying has ever had."""
    return set(connection.scalars(select(series.c.symbol).filter_by(underlying=underlying)))


def underlyings_with(connection: Connection, symbols: Collection[str]) -> list[str]:
    """Return the underlyings that have ever had any of these symbols."""
    query = select(series.c.underlying).where(series.c.symbol.in_(_written_out(symbols))).distinct()
    return list(connection.scalars(query))


def fractional_sizes(connection: Connection) -> set[Decimal]:
    """Return every contract size in the catalogue that is not a whole number."""
    has_a_fraction = type_coerce(series.c.contract_size, BigInteger) % SCALE != 0
    return set(connection.scalars(select(series.c.contract_size).where(has_a_fraction).distinct()))


def first_book_date(connection: Connection, underlying: str) -> date | None:
    first: date | None = connection.scalar(select(func.min(series.c.listed_on)).filter_by(underlying=underlying))
    return first


def next_id(connection: Connection) -> int:
    return (connection.scalar(select(func.max(series.c.id))) or 0) + 1


def reserve_ids(connection: Connection, count: int) -> int:
    """Reserve `count` consecutive series ids and return the first, so that no concurrent step takes them."""
    if connection.dialect.name == "sqlite":
        return next_id(connection)
    # This uses a separate transaction. Otherwise a step on another underlying would wait for this step to commit.
    with connection.engine.begin() as separate:
        below = func.greatest(series_ids.c.reserved_below, next_id(connection)) + count
        reserving = update(series_ids).values(reserved_below=below).returning(series_ids)
        return int(separate.execute(reserving).scalar_one()) - count


def _where(connection: Connection, condition: ColumnElement[bool]) -> list[Series]:
    matching = []
    for row in connection.execute(select(series).where(condition).order_by(series.c.id)):
        words: dict[str, Any] = {
            "product": Product(row.product),
            "status": Status(row.status),
            "origin": Origin(row.origin),
        }
        matching.append(Series(**row._asdict() | words))
    return matching


def _written_out(values: Collection[int] | Collection[str]) -> BindParameter[object]:
    """Put the values into the SQL text itself, since drivers limit the number of parameters."""
    return bindparam(None, sorted(values), expanding=True, literal_execute=True)
