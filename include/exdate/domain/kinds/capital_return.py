"""A capital return pays cash for each share. Contracts are not adjusted for an ordinary dividend of the same day."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from exdate.domain.method import Method, Nature, Payment, figure
from exdate.domain.rulebook import FIRST_RULES, Rulebook
from exdate.errors import Refusal


class CapitalReturn(Method):
    label = "capital return"
    required = ("amount",)
    optional = ("dividend",)
    sentence = "Shareholders are paid {amount} {currency} for each share."
    needs_close = True
    nature = Nature.PAYMENT

    def __init__(self, terms: Any, rules: Rulebook = FIRST_RULES) -> None:
        super().__init__(terms)
        self.formula = f"(share price {{close}} − {self.label} {{amount}}) / share price {{close}}"
        if terms.dividend:
            ex_dividend = "share price {close} − ordinary dividend {dividend}"
            self.formula = f"({ex_dividend} − {self.label} {{amount}}) / ({ex_dividend})"
            self.sentence += " An ordinary dividend of {dividend} {currency} goes ex with it, and is not adjusted for."
        if rules.payments == "subtract":
            self.subtracts, self.needs_close, self.formula = True, False, "1"

    def on_contracts(self, close: Fraction | None) -> tuple[Fraction, Fraction]:
        if not self.subtracts:
            return super().on_contracts(close)
        if close is not None:
            # Called only for its check, which refuses a payment that is not below the price.
            self.factor(close)
        return Fraction(1), self.number("amount")

    def factor(self, close: Fraction | None) -> Fraction:
        close, amount, dividend = self.known(close), self.number("amount"), self.number("dividend")
        if amount + dividend >= close:
            raise Refusal(f"amount: with any dividend, it must be below the share's price of {figure(close)}")
        return (close - dividend - amount) / (close - dividend)

    def payments(self, close: Fraction) -> Iterator[Payment]:
        yield Payment(self.number("amount"), close)
