"""Works out the coordinates for the chart of a share's closes and theoretical prices. The template draws it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

_WIDTH, _HEIGHT = 900, 260
# Room for the labels.
_LEFT, _RIGHT, _TOP, _BOTTOM = 60, 70, 28, 28


class Mark(NamedTuple):
    """A price on a day, to be drawn."""

    day: date
    price: Decimal
    label: str = ""


class Point(NamedTuple):
    """A mark with its position in the picture."""

    x: float
    y: float
    mark: Mark


@dataclass(frozen=True)
class Chart:
    """Everything that the template needs to draw the chart."""

    closes: list[Point]
    theoretical: list[Point]
    # The axes' labels: each price with its y, and each day with its x.
    prices: list[tuple[float, Decimal]]
    days: list[tuple[float, date]]
    width: int = _WIDTH
    height: int = _HEIGHT
    left: int = _LEFT


def chart_of(closes: Mapping[date, Decimal], theoretical: Sequence[Mark]) -> Chart:
    """Lay out the chart. The price axis starts at 0, so that a fall does not look larger than it is."""
    close_marks = [Mark(*close) for close in sorted(closes.items())]
    days = sorted({mark.day for mark in (*close_marks, *theoretical)})
    highest = max(mark.price for mark in (*close_marks, *theoretical))
    step = _step_for(highest)
    levels = [step * count for count in range(int(highest / step) + 2)]

    def x(day: date) -> float:
        share = (day - days[0]) / (days[-1] - days[0]) if len(days) > 1 else 0.5
        return round(_LEFT + 30 + share * (_WIDTH - _LEFT - 30 - _RIGHT), 1)

    def y(price: Decimal) -> float:
        return round(_HEIGHT - _BOTTOM - float(price / levels[-1]) * (_HEIGHT - _TOP - _BOTTOM), 1)

    labelled = days[:1]
    for day in days:
        labelled += [day] if x(day) - x(labelled[-1]) > 120 else []
    return Chart(
        [Point(x(mark.day), y(mark.price), mark) for mark in close_marks],
        [Point(x(mark.day), y(mark.price), mark) for mark in theoretical],
        [(y(price), price) for price in levels],
        [(x(day), day) for day in labelled],
    )


def _step_for(highest: Decimal) -> Decimal:
    """Return a round distance between grid lines, such that about four lines reach the highest price."""
    unit = Decimal(1).scaleb(highest.adjusted() - 1)
    return next(unit * times for times in (2, 5, 10, 20, 50) if unit * times * 5 > highest)
