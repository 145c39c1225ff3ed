"""The numbers of an action, and the arithmetic that follows from them."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from exdate.domain.kinds import FACTOR_TERMS, METHODS, Kind, Method
from exdate.domain.numbers import LIMIT, PLACES, Mode, plain, round_to, to_places
from exdate.domain.rounding import Rounding
from exdate.domain.spelling import Number, Positive, Word
from exdate.errors import Refusal

STANDARD_SIZE = Decimal(100)


@dataclass(frozen=True)
class Adjustment:
    """Prices are multiplied by the factor and sizes divided by it. A factor of 1 changes nothing."""

    factor: Fraction
    rounding: Rounding

    def size(self, old: Decimal) -> Decimal:
        new = self._scaled(old, 1 / self.factor, self.rounding.size_step, self.rounding.size_mode)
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

    @property
    def factor_text(self) -> str:
        places = self.rounding.factor_decimals
        return f"{to_places(self.factor, 12 if places is None else places):f}"

    def _scaled(self, old: Decimal, by: Fraction, step: Decimal, mode: Mode = "half_up") -> Decimal:
        new = old if by == 1 else round_to(Fraction(old) * by, step, mode)
        if new >= LIMIT:
            raise Refusal(f"{plain(old)} becomes {plain(new)}, and the limit is {LIMIT:,}")
        return new


class Terms(BaseModel):
    """What the arithmetic needs. Each validation error starts with the name of the field at fault."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: Annotated[Kind, Word]
    shares_before: Annotated[Number, Field(gt=0)] | None = None
    shares_after: Annotated[Number, Field(gt=0)] | None = None
    amount: Positive | None = None
    dividend: Annotated[Number, Field(ge=0)] | None = None
    subscription_price: Annotated[Number, Field(ge=0)] | None = None
    price_factor: Positive | None = None
    cum_price: Annotated[Positive, Field(decimal_places=PLACES)] | None = None
    expected_size: Positive | None = None
    rounding: Rounding = Rounding()

    @property
    def method(self) -> Method:
        return METHODS[self.kind]

    def adjustment(self, close: Decimal | None = None) -> Adjustment:
        """`close` is the share's close on the last cum day. `cum_price` overrides it."""
        values = self._values(close)
        if "close" not in values and self.method.needs_close:
            raise Refusal(f"cum_price: a {self.kind.label} needs the share's close on the last cum day")
        try:
            factor = self.method.factor(**{name: Fraction(value) for name, value in values.items()})
        except ValueError as error:
            raise Refusal(str(error).format(close=plain(values.get("close")))) from None
        if self.rounding.factor_decimals is not None:
            factor = Fraction(to_places(factor, self.rounding.factor_decimals))
        if not factor:
            raise Refusal("rounding.factor_decimals: the factor rounds to 0")
        adjustment = Adjustment(factor, self.rounding)
        self._check_expected_size(adjustment)
        return adjustment

    def formula(self, close: Decimal | None = None) -> str:
        """The factor's formula with its numbers filled in. S stands for a close that is not known yet."""
        numbers = {name: plain(value) for name, value in self._values(close).items()}
        return self.method.formula.format_map({"close": "S"} | numbers)

    def _values(self, close: Decimal | None) -> dict[str, Decimal]:
        values = {name: getattr(self, name) or Decimal(0) for name in self.method.required + self.method.optional}
        if self.method.needs_close and (price := self.cum_price or close):
            values["close"] = price
        return values

    def _check_expected_size(self, adjustment: Adjustment) -> None:
        if self.expected_size is None:
            return
        size = round_to(Fraction(STANDARD_SIZE) / adjustment.factor, self.rounding.size_step, self.rounding.size_mode)
        if size != self.expected_size:
            raise Refusal(
                f"expected_size: the terms turn a contract of {STANDARD_SIZE} shares into {plain(size)},"
                f" not {plain(self.expected_size)}"
            )

    @model_validator(mode="after")
    def _terms_fit_the_kind(self) -> Self:
        for name in FACTOR_TERMS:
            given = getattr(self, name) is not None
            if name in self.method.required and not given:
                raise ValueError(f"{name}: is missing, and kind {self.kind} needs it")
            if given and name not in self.method.required + self.method.optional:
                raise ValueError(f"{name}: does not apply to kind {self.kind}")
        if self.shares_before and self.shares_after:
            fewer = self.kind is Kind.REVERSE_SPLIT
            if self.shares_after == self.shares_before or (self.shares_after < self.shares_before) != fewer:
                raise ValueError(
                    f"shares_after: a {self.kind.label} leaves {'fewer' if fewer else 'more'} shares than before,"
                    f" but {plain(self.shares_before)} become {plain(self.shares_after)}."
                    " Are shares_before and shares_after upside down?"
                )
        if self.cum_price or not self.method.needs_close:
            try:
                self.adjustment()
            except Refusal as refusal:
                raise ValueError(str(refusal)) from None
        return self
