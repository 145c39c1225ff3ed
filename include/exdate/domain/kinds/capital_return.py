"""Cash for each share. An ordinary dividend of the same day is not adjusted for."""

from collections.abc import Iterator
from fractions import Fraction

from exdate.domain.method import Method, Nature, Payment, figure
from exdate.errors import Refusal


class CapitalReturn(Method):
    label = "capital return"
    required = ("amount",)
    optional = ("dividend",)
    formula = "({close} − {dividend} − {amount}) / ({close} − {dividend})"
    needs_close = True
    nature = Nature.PAYMENT

    def factor(self, close: Fraction | None) -> Fraction:
        close, amount, dividend = self.known(close), self.number("amount"), self.number("dividend")
        if amount + dividend >= close:
            raise Refusal(f"amount: with any dividend, it must be below the share's price of {figure(close)}")
        return (close - dividend - amount) / (close - dividend)

    def payments(self, close: Fraction) -> Iterator[Payment]:
        yield Payment(self.number("amount"), close)
