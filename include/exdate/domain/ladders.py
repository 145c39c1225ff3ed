"""Detects, from the strikes and sizes in two books, that a share's options have been adjusted.

A ladder is the list of strikes of one expiry and option type.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from exdate.domain.series import Series

# How far a new strike may be from the old strike times the ratio, since both were rounded.
_ROUNDING = Decimal("0.001")
# An adjustment by a ratio changes size × strike by less than this, even if it is too small to change the size.
_SAME_WORTH = Decimal("0.02")

_Ladders = dict[object, list[tuple[Decimal, Series]]]


def moved_strikes(before: Iterable[Series], after: Iterable[Series]) -> list[tuple[Series, Series]]:
    """Pair the old options with the new, if a single amount or ratio explains how most of the strikes changed.

    Most of the old strikes must be gone, or have another size. So nothing is found if the strikes moved by exactly the
    gap between them, which looks the same as listing one more strike. A single strike may simply have been replaced by
    another, so it counts only if its size has changed too.
    """
    olds, news = _ladders(before), _ladders(after)
    listed = {(key, *series.figures) for key, ladder in news.items() for _, series in ladder}
    known = [(key, series) for key, ladder in olds.items() for _, series in ladder]
    gone = [(key, series) for key, series in known if (key, *series.figures) not in listed]
    if 2 * len(gone) <= len(known):
        return []
    key = max(olds, key=lambda key: min(len(olds[key]), len(news.get(key, ()))))
    tries = (list(_pairs(olds, news, move)) for move in _moves(olds[key], news.get(key, [])))
    best = max(tries, key=len, default=[])
    is_telling = len({old.strike for old, _ in best}) > 1 or any(o.contract_size != n.contract_size for o, n in best)
    return best if is_telling and 2 * len(best) > len(known) else []


def _ladders(series: Iterable[Series]) -> _Ladders:
    ladders: _Ladders = defaultdict(list)
    for option in series:
        if option.strike:
            ladders[option.expiry, option.option_type].append((option.strike, option))
    return {key: sorted(ladder, key=lambda rung: rung[0]) for key, ladder in ladders.items()}


class _Move(NamedTuple):
    ratio: Decimal
    less: Decimal


def _moves(old: Sequence[tuple[Decimal, Series]], new: Sequence[tuple[Decimal, Series]]) -> Iterator[_Move]:
    """Yield each ratio or subtraction that could have turned the old ladder's middle strike into a new strike."""
    middle, option = old[len(old) // 2]
    known = {series.figures for _, series in old}
    for strike, series in (rung for rung in new if rung[1].figures not in known):
        ratio, by_size = strike / middle, option.contract_size / series.contract_size
        if by_size == 1 and strike < middle:
            yield _Move(Decimal(1), middle - strike)
        if abs(ratio / by_size - 1) < _SAME_WORTH:
            yield _Move(ratio, Decimal(0))


def _pairs(olds: _Ladders, news: _Ladders, move: _Move) -> Iterator[tuple[Series, Series]]:
    """Yield each old option with the new option whose strike is where this move would put it."""
    for key, ladder in olds.items():
        free, start = news.get(key, []), 0
        for strike, old in ladder:
            due = strike * move.ratio - move.less
            tolerance = 0 if move.less else due * _ROUNDING
            place = bisect_left(free, due - tolerance, lo=start, key=lambda rung: rung[0])
            if place < len(free) and free[place][0] <= due + tolerance and free[place][1].figures != old.figures:
                start = place + 1
                yield old, free[place][1]
