"""Exact arithmetic. Input and output use Decimal, calculations use Fraction, and the book stores integers.

Those integers count "units" of 10⁻⁸.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Literal

PLACES = 8
SCALE: int = 10**PLACES
# Keeps every scaled value inside a 64-bit integer.
LIMIT = 10**9
CENT = Decimal("0.01")
# The finest figure that the book holds.
UNIT = Decimal(1).scaleb(-PLACES)

Mode = Literal["down", "half_up"]


def round_to(value: Fraction, step: Decimal, mode: Mode = "half_up") -> Decimal:
    """Round to a multiple of `step`. Both modes round a negative value as they round the same positive value."""
    top, bottom = step.as_integer_ratio()
    # In whole numbers, since an action rounds thousands of times and fractions are slow.
    steps, per = abs(value.numerator) * bottom, value.denominator * top
    count = steps // per if mode == "down" else (2 * steps + per) // (2 * per)
    _, digits, exponent = step.as_tuple()
    # Built from text, because Decimal arithmetic rounds at the context's precision.
    return Decimal(f"{(-count if value.numerator < 0 else count) * int(''.join(map(str, digits)))}E{exponent}")


@dataclass(frozen=True)
class Repricing:
    """A price is multiplied by the factor, has `less` taken off, and is rounded."""

    factor: Fraction
    step: Decimal
    less: Fraction = Fraction(0)
    mode: Mode = "half_up"

    def of_units(self, prices: Iterable[int]) -> list[int]:
        """Reprice prices that are given in units. Only integers are used, since a book may have a million prices."""
        step = to_units(self.step)
        times, off = (
            self.factor.numerator * self.less.denominator,
            self.less.numerator * self.factor.denominator * SCALE,
        )
        per = self.factor.denominator * self.less.denominator * step
        half = per if self.mode == "half_up" else 0
        return [(2 * (price * times - off) + half) // (2 * per) * step for price in prices]


def to_places(value: Fraction, places: int) -> Decimal:
    return round_to(value, Decimal(f"1E-{places}"))


def to_units(value: Decimal) -> int:
    """Convert a decimal to units of 10⁻⁸. Raise ValueError if it has more than eight decimals."""
    numerator, denominator = value.as_integer_ratio()
    units, rest = divmod(numerator * SCALE, denominator)
    if rest:
        raise ValueError(f"{value} has more than {PLACES} decimals")
    return units


# Sizes and strikes repeat throughout a market.
@lru_cache(maxsize=4096)
def from_units(units: int) -> Decimal:
    return Decimal(units_text(units))


def units_text(units: int, places: int = 0) -> str:
    """Write a scaled integer with at least `places` decimals, and no more than it needs."""
    whole, part = divmod(abs(units), SCALE)
    decimals = f"{part:0{PLACES}d}".rstrip("0").ljust(places, "0")
    return f"{'-' if units < 0 else ''}{whole}{'.' if decimals else ''}{decimals}"


def plain(value: Decimal | None, places: int = 0) -> str:
    """Write a decimal with no exponent and at least `places` decimals. None is the empty text."""
    if value is None:
        return ""
    whole, _, decimals = f"{value:f}".partition(".")
    decimals = decimals.rstrip("0").ljust(places, "0")
    return f"{whole}.{decimals}" if decimals else whole


def price_text(value: Decimal | None) -> str:
    return plain(value, 4)


def apart(first: Decimal | Fraction, second: Decimal | Fraction) -> Fraction:
    """Return by what proportion the greater figure exceeds the lesser: 0.25 for 8 and 10."""
    lesser, greater = sorted((Fraction(first), Fraction(second)))
    return greater / lesser - 1 if lesser else Fraction(LIMIT if greater else 0)
