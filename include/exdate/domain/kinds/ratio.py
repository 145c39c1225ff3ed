"""An announced ratio is any adjustment for which the exchange has published the factor itself."""

from fractions import Fraction

from exdate.domain.method import Method


class AnnouncedRatio(Method):
    label = "announced ratio"
    required = ("price_factor",)
    formula = "announced ratio {price_factor}"
    sentence = "The exchange has announced that the share's price is multiplied by {price_factor}."

    def factor(self, close: Fraction | None) -> Fraction:
        return self.number("price_factor")
