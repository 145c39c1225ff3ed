"""The numbers of an action, and the arithmetic that follows from them."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, create_model, model_validator

from exdate.domain.kinds import KIND_TERMS, METHODS, OWN_TERMS, Kind
from exdate.domain.method import Effect, Method
from exdate.domain.numbers import CENT, LIMIT, UNIT, Mode, Repricing, plain, round_to, to_places
from exdate.domain.rulebook import FIRST_RULES, Rounding, Rulebook, overlaid
from exdate.domain.spelling import Number, Positive, Price, Word, word
from exdate.errors import Refusal


@dataclass(frozen=True)
class Adjustment:
    """The arithmetic that turns a contract's old size, price and strike into the new.

    Prices are multiplied by `factor`, and sizes are divided by it. If `multiple` is above 1, sizes stay, and the number
    of contracts in each position and deal is multiplied instead. A `subtracted` payment comes off strikes and futures'
    prices after the factor. The methods treat a figure as a future's unless `of_option` is set.
    """

    factor: Fraction
    rounding: Rounding
    multiple: int = 1
    subtracted: Fraction = Fraction(0)
    standard_size: Decimal = FIRST_RULES.standard_size
    # Set if the rulebook rounds a theoretical size first. The factor and the new sizes are then derived from it.
    theoretical_size: Decimal | None = None

    @property
    def changes_nothing(self) -> bool:
        return self.factor == 1 and not self.subtracted

    @property
    def size_factor(self) -> Fraction:
        """The number that contract sizes are multiplied by, before rounding."""
        if self.multiple > 1 or self.factor == 1:
            return Fraction(1)
        return (
            Fraction(self.theoretical_size) / Fraction(self.standard_size) if self.theoretical_size else 1 / self.factor
        )

    def size(self, old: Decimal, *, of_option: bool = False) -> Decimal:
        """Return the adjusted contract size. A standard size that would stay below `keep_size_below` does not grow."""
        rounding, by = self.rounding, self.size_factor
        if old == self.standard_size and old < Fraction(old) * by < (rounding.keep_size_below or 0):
            return old
        new = _scaled(old, by, Fraction(0), self.size_step(of_option=of_option), rounding.size_mode)
        if not new:
            raise Refusal(f"a contract size of {plain(old)} rounds to 0")
        return new

    def size_step(self, *, of_option: bool) -> Decimal:
        return (of_option and self.rounding.option_size_step) or self.rounding.size_step

    @property
    def price_step(self) -> Decimal:
        """The step that prices are rounded to.

        A price is rounded only if it is multiplied, because rounding after a subtraction alone would move money.
        """
        return UNIT if self.factor == 1 else self.rounding.price_step

    def repricing(self, *, of_option: bool = False) -> Repricing | None:
        """Return the rule for repricing deals, or None if their prices do not change."""
        less = Fraction(0) if of_option else self.subtracted
        rule = Repricing(self.factor, self.price_step, less, self.rounding.price_mode)
        return rule if self.factor != 1 or less else None

    def price(self, old: Decimal, *, of_option: bool = False) -> Decimal:
        less = Fraction(0) if of_option else self.subtracted
        new = _scaled(old, self.factor, less, self.price_step, self.rounding.price_mode)
        if less and new <= 0:
            raise Refusal(f"a price of {plain(old)} would fall to {plain(new)}")
        return new

    def strike(self, old: Decimal) -> Decimal:
        new = _scaled(old, self.factor, self.subtracted, self.rounding.strike_step, self.rounding.price_mode)
        if new <= 0:
            raise Refusal(
                f"a strike of {plain(old)} {f'would fall to {plain(new)}' if self.subtracted else 'rounds to 0'}"
            )
        return new

    def equalisation(self, size: Decimal, price: Decimal) -> Decimal:
        """Return the value that one long option at that price loses when its size is rounded, to the cent."""
        dropped = Fraction(size) - Fraction(self.size(size, of_option=True)) * self.multiple * self.factor
        return round_to(Fraction(price) * dropped, CENT)

    def move_from(self, price: Decimal | Fraction) -> Fraction:
        """Return the single factor that would move that price as far as this adjustment does, subtraction included."""
        return self.factor - self.subtracted / Fraction(price) if self.subtracted and price else self.factor

    @property
    def factor_text(self) -> str:
        places = self.rounding.factor_decimals
        return f"{to_places(self.factor, 12 if places is None else places):f}"


def _scaled(old: Decimal, by: Fraction, less: Fraction, step: Decimal, mode: Mode) -> Decimal:
    new = old if by == 1 and not less else _product(old, by, less, str(step), mode)
    if new >= LIMIT:
        raise Refusal(f"{plain(old)} becomes {plain(new)}, and the limit is {LIMIT:,}")
    return new


# Cached, because a step is rehearsed before it is made, and its thousands of series share a few sizes. The rounding
# step is passed as text: its decimals show in the result, but the cache would take 1.0 and 1.00 for the same key.
@lru_cache(maxsize=20_000)
def _product(old: Decimal, by: Fraction, less: Fraction, step: str, mode: Mode) -> Decimal:
    return round_to(Fraction(old) * by - less, Decimal(step), mode)


if TYPE_CHECKING:
    _OwnTerms = BaseModel
else:
    _OwnTerms = create_model("_OwnTerms", **{name: (typed | None, None) for name, typed in OWN_TERMS.items()})


class Part(_OwnTerms):
    """A kind of action and its numbers: the core of an action's terms, or one part of a combined action.

    Each validation error starts with the name of the field at fault.
    """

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
        return self.method_under(FIRST_RULES)

    def method_under(self, rules: Rulebook) -> Method:
        return METHODS[self.kind](self, rules)

    @property
    def numbers(self) -> dict[str, Any]:
        """The terms of this kind that have a value, by name."""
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
    """All the terms that are needed to work out an adjustment. `Action` adds the underlying and the dates."""

    cum_price: Price | None = None
    expected_size: Positive | None = None
    rounding: Rounding = Rounding()
    multiply: Annotated[Literal["sizes", "positions"], Word] = "sizes"
    equalisation: bool = False
    # The rules that the action was added under. An action file does not give them: `under` fills them in.
    rules: Annotated[Rulebook, Field(repr=False)] = FIRST_RULES

    @classmethod
    def under(cls, rules: Rulebook, written: Mapping[str, Any]) -> dict[str, Any]:
        """Return a file's terms, with the rulebook's defaults for the terms that the file leaves out."""
        kind = METHODS.get(word(str(written.get("kind"))))
        is_equalised = rules.equalisation and kind is not None and kind.effect in (Effect.ADJUST, Effect.MOVE)
        defaults = {"rounding": rules.rounding.model_dump(), "equalisation": is_equalised, "timing": rules.timing}
        return overlaid({key: defaults[key] for key in defaults.keys() & cls.model_fields}, written) | {
            "rules": rules.of_an_action
        }

    @property
    def method(self) -> Method:
        return self.method_under(self.rules)

    @property
    def given_price(self) -> Decimal | None:
        """The price that the terms give in place of the last cum day's close, if they give any."""
        prices = (getattr(self, name) for name in self.method.price_terms)
        return next((price for price in prices if price is not None), None)

    @property
    def gives_its_price(self) -> bool:
        """Whether `cum_price` fixes the action's figures, so that its order among other actions does not matter."""
        return self.cum_price is not None and self.method.needs_close and "cum_price" in self.method.price_terms

    def adjustment(self, close: Decimal | Fraction | None = None) -> Adjustment:
        """Work out the adjustment, or raise Refusal if the terms cannot be applied.

        `close` is the share's close on the last cum day, or in a merger the acquirer's. A price given in the terms is
        used in its place.
        """
        exact, subtracted = self.method.on_contracts(self.price_at(close))
        factor, standard, theoretical = exact, self.rules.standard_size, None
        if (decimals := self.rounding.theoretical_size_decimals) is not None:
            if not (theoretical := to_places(Fraction(standard) / exact, decimals)):
                raise Refusal("rounding.theoretical_size_decimals: the theoretical size rounds to 0")
            factor = Fraction(standard) / Fraction(theoretical)
        if self.rounding.factor_decimals is not None:
            factor = Fraction(to_places(factor, self.rounding.factor_decimals))
        if not factor:
            raise Refusal("rounding.factor_decimals: the factor rounds to 0")
        multiple = exact.denominator if self.multiply == "positions" else 1
        adjustment = Adjustment(factor, self.rounding, multiple, subtracted, standard, theoretical)
        self._check_expected_size(adjustment)
        return adjustment

    def unconfirmed_adjustment(self, close: Decimal | Fraction | None) -> Adjustment | None:
        """Return the adjustment at that price without checking `expected_size`, or None if the terms are refused."""
        try:
            return self.model_copy(update={"expected_size": None}).adjustment(close)
        except Refusal:
            return None

    def formula(self, close: Decimal | Fraction | None = None) -> str:
        """Return the factor's formula with its figures filled in. S stands for a close that is not known yet."""
        try:
            return self.method.written(self.price_at(close))
        except Refusal:
            return self.method.written(None)

    def price_at(self, close: Decimal | Fraction | None) -> Fraction | None:
        """Return the price given in the terms, or else the close."""
        price = close if self.given_price is None else self.given_price
        return None if price is None else Fraction(price)

    def _check_expected_size(self, adjustment: Adjustment) -> None:
        if self.expected_size is None:
            return
        standard, size = self.rules.standard_size, Decimal(0)
        with suppress(Refusal):
            size = adjustment.size(standard)
        if size != self.expected_size:
            raise Refusal(
                f"expected_size: the terms turn a contract of {plain(standard)} shares into {plain(size)},"
                f" not {plain(self.expected_size)}"
            )

    @model_validator(mode="after")
    def _the_arithmetic_can_be_done(self) -> Self:
        method = self.method
        if self.multiply == "positions" and not (method.takes_lending and _is_whole(1 / method.factor(None))):
            raise ValueError(
                "multiply: positions is for a split or bonus issue that turns one share into a whole number of shares"
            )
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
