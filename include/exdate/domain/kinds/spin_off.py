"""A spin-off gives shareholders another company's shares, and perhaps cash. Assumption: Eurex's ratio method."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any, ClassVar

from exdate.domain.method import Method, Nature, Payment, figure
from exdate.domain.numbers import plain
from exdate.domain.rulebook import FIRST_RULES, Rulebook
from exdate.domain.spelling import Positive
from exdate.errors import Refusal


class SpinOff(Method):
    label = "spin-off"
    required = ("spun_off_per_share", "spun_off_price")
    optional = ("amount",)
    own_terms: ClassVar[Mapping[str, Any]] = dict.fromkeys(required, Positive)
    sentence = (
        "For each share, shareholders receive {spun_off_per_share} shares of another company, which are valued at"
        " {spun_off_price} {currency} each."
    )
    needs_close = True
    nature = Nature.PAYMENT

    def __init__(self, terms: Any, rules: Rulebook = FIRST_RULES) -> None:
        super().__init__(terms)
        shares = "spun-off shares {spun_off_per_share} × their price {spun_off_price}"
        cash = " − cash {amount}" if terms.amount else ""
        self.formula = f"(share price {{close}} − {shares}{cash}) / share price {{close}}"

    def in_words(self, currency: str) -> str:
        cash = (
            f" They are also paid {plain(self.terms.amount, 2)} {currency} for each share." if self.terms.amount else ""
        )
        return super().in_words(currency) + cash

    def factor(self, close: Fraction | None) -> Fraction:
        if self._value >= (close := self.known(close)):
            raise Refusal(
                f"spun_off_price: what one share receives is worth {figure(self._value)}, and must be below its price"
                f" of {figure(close)}"
            )
        return (close - self._value) / close

    def payments(self, close: Fraction) -> Iterator[Payment]:
        yield Payment(self._value, close)

    @property
    def _value(self) -> Fraction:
        return self.number("spun_off_per_share") * self.number("spun_off_price") + self.number("amount")
