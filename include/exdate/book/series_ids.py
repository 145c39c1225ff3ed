"""Sets and mappings of series ids, as SQL that needs no join.

Series are numbered as they are loaded or adjusted, so thousands of ids make only a few consecutive runs. The ids are
written into the statement, since drivers limit the number of parameters.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any

from sqlalchemy import ColumnElement, Integer, bindparam, case, false, literal_column, or_

_FEW_RUNS = 8


def among(column: ColumnElement[Any], ids: Iterable[int]) -> ColumnElement[bool]:
    ordered = sorted(set(ids))
    runs = [[one for _, one in run] for _, run in groupby(enumerate(ordered), key=lambda pair: pair[1] - pair[0])]
    if len(runs) > _FEW_RUNS:
        return column.in_(bindparam(None, ordered, expanding=True, literal_execute=True, type_=Integer))
    return or_(false(), *(column.between(_number(run[0]), _number(run[-1])) for run in runs))


def renumbered(column: ColumnElement[Any], new_ids: Mapping[int, int]) -> ColumnElement[Any]:
    """Each id's new id. One that has none stays as it is."""
    shifts = {old + 1: 0 for old in new_ids} | {old: new - old for old, new in new_ids.items()}
    steps = [next(run) for _, run in groupby([(-1, 0), *sorted(shifts.items())], key=lambda step: step[1])]
    return column + _shift(column, steps)


def _shift(column: ColumnElement[Any], steps: Sequence[tuple[int, int]]) -> ColumnElement[Any]:
    """A binary search among (first id, shift) pairs."""
    if len(steps) == 1:
        return _number(steps[0][1])
    half = len(steps) // 2
    return case((column < _number(steps[half][0]), _shift(column, steps[:half])), else_=_shift(column, steps[half:]))


def _number(value: int) -> ColumnElement[int]:
    return literal_column(f"{value:d}", Integer)
