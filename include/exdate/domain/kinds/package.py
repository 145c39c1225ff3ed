"""A package is a spin-off after which a contract delivers a basket of shares. Assumption: Eurex's basket method."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, ClassVar

from exdate.domain.method import Consideration, Effect, Method, figure, with_singulars
from exdate.domain.numbers import plain
from exdate.domain.spelling import MOST_LISTED, Positive, by_name, ticker


class Package(Method):
    label = "package"
    required = ("components",)
    own_terms: ClassVar[Mapping[str, Any]] = {"components": by_name(ticker, Positive, MOST_LISTED)}
    effect = Effect.MOVE

    @property
    def components(self) -> Mapping[str, Fraction]:
        return {name: Fraction(count) for name, count in self.terms.components.items()}

    def consideration(self, close: Fraction | None) -> Consideration | None:
        return Consideration(self.components)

    def in_words(self, currency: str) -> str:
        shares = " and ".join(f"{plain(count)} shares of {name}" for name, count in self.terms.components.items())
        return with_singulars(f"Each share becomes the basket {self.terms.new_underlying}, which holds {shares}.")

    def remarks(self, size: Decimal) -> list[str]:
        shares = (f"{figure(Fraction(size) * Fraction(count))} {name}" for name, count in self.terms.components.items())
        return [
            f"A contract of size {plain(size)} on the basket {self.terms.new_underlying} delivers "
            f"{' and '.join(shares)}."
        ]

    def published(self) -> dict[str, Any]:
        return {"components": {name: plain(count) for name, count in self.terms.components.items()}}
