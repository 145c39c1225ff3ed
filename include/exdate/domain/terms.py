"""The numbers of an action, and the arithmetic that follows from them."""

from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, create_model, model_validator

from exdate.domain.kinds import KIND_TERMS, METHODS, OWN_TERMS, Kind
from exdate.domain.method import Method
from exdate.domain.numbers import CENT, LIMIT, Mode, plain, round_to, to_places
from exdate.domain.rounding import Rounding
from exdate.domain.spelling import Number, Positive, Price, Word
from exdate.errors import Refusal

STANDARD_SIZE = Decimal(100)


@dataclass(frozen=True)
class Adjustment:
    """Prices are multiplied by the factor and sizes divided by it. A factor of 1 changes nothing.

    With a `multiple`, sizes stay, and the contracts of positions and deals are multiplied by that.
    """

    factor: Fraction
    rounding: Rounding
    multiple: int = 1

    @property
    def size_factor(self) -> Fraction:
        return 1 / self.factor if self.multiple == 1 else Fraction(1)

    def size(self, old: Decimal) -> Decimal:
        new = self._scaled(old, self.size_factor, self.rounding.size_step, self.rounding.size_mode)
        if not new:
            raise Refusal(f"a contract size of {plain(old)} rounds to 0")
        return new

    def price(self, old: Decimal) -> Decimal:
        return self._scaled(old, self.factor, self.rounding.price_step)

    def strike(self, old: Decimal) -> Decimal:
        new = self._scaled(old, self.factor, self.rounding.strike_step)
        if not new:
            raise Refusal(f"a strike of {plain(old)} rounds to 0")
        return new

    def equalisation(self, size: Decimal, price: Decimal) -> Decimal:
        """What the rounding of its size takes from one long contract at that price, to the cent."""
        dropped = Fraction(size) - Fraction(self.size(size)) * self.multiple * self.factor
        return round_to(Fraction(price) * dropped, CENT)

    @property
    def factor_text(self) -> str:
        places = self.rounding.factor_decimals
        return f"{to_places(self.factor, 12 if places is None else places):f}"

    def _scaled(self, old: Decimal, by: Fraction, step: Decimal, mode: Mode = "half_up") -> Decimal:
        new = old if by == 1 else _product(old, by, str(step), mode)
        if new >= LIMIT:
            raise Refusal(f"{plain(old)} becomes {plain(new)}, and the limit is {LIMIT:,}")
        return new


# A step is rehearsed before it is made, and its thousands of series share a few sizes. 1.0 and 1.00 are one key, so
# the step, whose decimals show in the result, comes as text.
@lru_cache(maxsize=20_000)
def _product(old: Decimal, by: Fraction, step: str, mode: Mode) -> Decimal:
    return round_to(Fraction(old) * by, Decimal(step), mode)


if TYPE_CHECKING:
    _OwnTerms = BaseModel
else:
    _OwnTerms = create_model("_OwnTerms", **{name: (typed | None, None) for name, typed in OWN_TERMS.items()})


class Part(_OwnTerms):
    """A kind and its numbers. Each validation error starts with the name of the field at fault."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: Annotated[Kind, Word]
    shares_before: Annotated[Number, Field(gt=0)] | None = None
    shares_after: Annotated[Number, Field(gt=0)] | None = None
    amount: Positive | None = None
    dividend: Annotated[Number, Field(ge=0)] | None = None
    subscription_price: Annotated[Number, Field(ge=0)] | None = None
    price_factor: Positive | None = None

    @property
    def method(self) -> Method:
        return METHODS[self.kind](self)

    @property
    def numbers(self) -> dict[str, Any]:
        """The terms of its kind that are given."""
        given = {name: getattr(self, name) for name in self.method.required + self.method.optional}
        return {name: value for name, value in given.items() if value is not None}

    @model_validator(mode="after")
    def _terms_fit_the_kind(self) -> Self:
        method = self.method
        for name in KIND_TERMS:
            given = getattr(self, name) is not None
            if name in method.required and not given:
                raise ValueError(f"{name}: is missing, and kind {self.kind} needs it")
            if given and name not in method.required + method.optional:
                raise ValueError(f"{name}: does not apply to kind {self.kind}")
        method.check()
        return self


class Terms(Part):
    """What the arithmetic needs."""

    cum_price: Price | None = None
    expected_size: Positive | None = None
    rounding: Rounding = Rounding()
    multiply: Annotated[Literal["sizes", "positions"], Word] = "sizes"
    equalisation: bool = False

    @property
    def given_price(self) -> Decimal | None:
        """The term that stands in for the close of the last cum day."""
        prices = (getattr(self, name) for name in self.method.price_terms)
        return next((price for price in prices if price is not None), None)

    @property
    def gives_its_price(self) -> bool:
        """Whether a `cum_price` makes its figures the same in any order."""
        return self.cum_price is not None and self.method.needs_close and "cum_price" in self.method.price_terms

    def adjustment(self, close: Decimal | Fraction | None = None) -> Adjustment:
        """`close` is the share's on the last cum day, or in a merger the acquirer's. A price among the terms wins."""
        exact = factor = self.method.factor(self.price_at(close))
        if self.rounding.factor_decimals is not None:
            factor = Fraction(to_places(factor, self.rounding.factor_decimals))
        if not factor:
            raise Refusal("rounding.factor_decimals: the factor rounds to 0")
        adjustment = Adjustment(factor, self.rounding)
        if self.multiply == "positions":
            adjustment = replace(adjustment, multiple=exact.denominator)
        self._check_expected_size(adjustment)
        return adjustment

    def formula(self, close: Decimal | Fraction | None = None) -> str:
        """The factor's formula with its numbers filled in. S stands for a close that is not known yet."""
        try:
            return self.method.written(self.price_at(close))
        except Refusal:
            return self.method.written(None)

    def price_at(self, close: Decimal | Fraction | None) -> Fraction | None:
        price = close if self.given_price is None else self.given_price
        return None if price is None else Fraction(price)

    def _check_expected_size(self, adjustment: Adjustment) -> None:
        if self.expected_size is None:
            return
        exact = Fraction(STANDARD_SIZE) * adjustment.size_factor
        if (size := round_to(exact, self.rounding.size_step, self.rounding.size_mode)) != self.expected_size:
            raise Refusal(
                f"expected_size: the terms turn a contract of {STANDARD_SIZE} shares into {plain(size)},"
                f" not {plain(self.expected_size)}"
            )

    @model_validator(mode="after")
    def _the_arithmetic_can_be_done(self) -> Self:
        method = self.method
        if self.multiply == "positions" and not (method.takes_lending and _is_whole(1 / method.factor(None))):
            raise ValueError("multiply: positions is for a split or bonus that turns one share into a whole number")
        if self.equalisation and not method.has_factor:
            raise ValueError(f"equalisation: does not apply to kind {self.kind}, which rounds no size")
        if self.given_price is not None or not method.needs_close:
            try:
                self.adjustment()
            except Refusal as refusal:
                raise ValueError(str(refusal)) from None
        return self


def _is_whole(shares: Fraction) -> bool:
    return shares.denominator == 1 and 1 < shares < LIMIT
