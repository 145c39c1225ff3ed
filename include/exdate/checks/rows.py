"""Observations over large tables. SQL compares every row, and only counts and offenders come back."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import Connection, Subquery, and_, except_, func, select

from exdate.book.series_ids import among
from exdate.checks.rules import MAX_OFFENDERS, NOTHING, Observation
from exdate.domain.numbers import units_text

_NOUNS = {"deal_id": "deal", "order_id": "order", "account": "position"}


def compare(
    connection: Connection, found: Subquery, expected: Subquery, key: Sequence[str], symbols: Mapping[int, str]
) -> list[Observation]:
    """Both sides have the same columns, in the same order, and `key` is unique in each."""
    noun, names = _NOUNS[key[0]], list(found.c.keys())
    equal = and_(*(found.c[name] == expected.c[name] for name in names))
    counts = select(func.count(), func.count(found.c[key[0]])).select_from(expected.outerjoin(found, equal))
    expected_count, matched = connection.execute(counts).one()
    found_count = connection.scalar(select(func.count()).select_from(found))
    totals = [
        Observation(f"{noun}s in all", found_count, expected_count),
        Observation(f"{noun}s that are right", matched, expected_count),
    ]
    if found_count == matched == expected_count:
        return totals

    def surplus(these: Subquery, those: Subquery) -> dict[str, str]:
        rows = except_(select(these), select(those)).subquery()
        first = select(rows).order_by(*(rows.c[name] for name in key)).limit(MAX_OFFENDERS)
        return dict(_described(row, key, symbols) for row in connection.execute(first).mappings())

    wrong, right = surplus(found, expected), surplus(expected, found)
    subjects = sorted(wrong.keys() | right.keys())[: MAX_OFFENDERS - len(totals)]
    return [Observation(one, wrong.get(one, NOTHING), right.get(one, NOTHING)) for one in subjects] + totals


def strays(
    connection: Connection, rows: Subquery, key: Sequence[str], live: Sequence[int], symbols: Mapping[int, str]
) -> Iterator[Observation]:
    """The first rows that are on none of the `live` series."""
    query = select(rows).where(~among(rows.c.series_id, live)).limit(MAX_OFFENDERS)
    for row in connection.execute(query).mappings():
        yield Observation(_described(row, key, symbols)[0], _symbol(row["series_id"], symbols), "a live series")


def _described(row: Mapping[Any, Any], key: Sequence[str], symbols: Mapping[int, str]) -> tuple[str, str]:
    def cell(name: str) -> str:
        if name == "series_id":
            return _symbol(row[name], symbols)
        return units_text(row[name], 4) if name == "price" else str(row[name])

    subject = " ".join([_NOUNS[key[0]], *map(cell, key)])
    rest = (f"{name.removesuffix('_id')} {cell(name)}" for name in row if name not in (*key, "underlying"))
    return subject, ", ".join(rest)


def _symbol(series_id: int, symbols: Mapping[int, str]) -> str:
    return symbols.get(series_id, f"series #{series_id}")
