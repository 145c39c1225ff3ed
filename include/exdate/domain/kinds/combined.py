"""A combined action applies several events as one adjustment.

Assumption, as at Eurex and ASX: nothing is rounded until the end.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Annotated, Any, ClassVar, ForwardRef

from pydantic import Field

from exdate.domain.method import Effect, Method, Nature, Payment
from exdate.domain.rulebook import FIRST_RULES, Rulebook
from exdate.errors import Refusal

# A part has the terms of any kind, so its type is made once all the kinds are known.
_PARTS: Any = tuple[ForwardRef("Part"), ...]  # type: ignore[misc]


class Combined(Method):
    label = "combined action"
    required = ("parts",)
    own_terms: ClassVar[Mapping[str, Any]] = {"parts": Annotated[_PARTS, Field(max_length=10)]}

    def __init__(self, terms: Any, rules: Rulebook = FIRST_RULES) -> None:
        super().__init__(terms)
        self.parts: list[Method] = [part.method_under(rules) for part in terms.parts or ()]
        self.needs_close = any(part.needs_close for part in self.parts)
        self.subtracts = any(part.subtracts for part in self.parts)
        self.suspends = any(part.suspends for part in self.parts)
        self.changes_shares = any(part.changes_shares for part in self.parts)
        if all(part.nature is Nature.SHARE_RATIO for part in self.parts):
            self.nature = Nature.SHARE_RATIO

    @property
    def kinds(self) -> set[str]:
        return {kind for part in self.parts for kind in part.kinds}

    @property
    def dividend(self) -> Fraction | None:
        """The first ordinary dividend that a part states, converted to an amount per share before the first part."""
        ratio = Fraction(1)
        for part in self.parts:
            if part.dividend is not None:
                return part.dividend / ratio
            ratio *= part.factor(None) if part.changes_shares else 1
        return None

    def check(self) -> None:
        if not self.parts:
            raise ValueError("parts: is empty. List the events in their order, each with its kind and its numbers")
        for part in self.parts:
            if part.effect is not Effect.ADJUST or isinstance(part, Combined):
                raise ValueError(f"parts: kind {part.terms.kind} cannot be a part. Enter it as an action of its own")

    def factor(self, close: Fraction | None) -> Fraction:
        return math.prod((part.factor(price) for part, price in self._in_turn(close)), start=Fraction(1))

    def on_contracts(self, close: Fraction | None) -> tuple[Fraction, Fraction]:
        factor, less = Fraction(1), Fraction(0)
        for part, price in self._in_turn(close):
            by, off = part.on_contracts(price)
            factor, less = factor * by, less * by + off
        return factor, less

    def written(self, close: Fraction | None) -> str:
        written = " × ".join(f"[{part.written(price)}]" for part, price in self._in_turn(close))
        is_later = close is None and any(part.needs_close for part in self.parts[1:])
        return f"{written}, with each S multiplied by the factors before it" if is_later else written

    def in_words(self, currency: str) -> str:
        said = [part.in_words(currency) for part in self.parts]
        return " ".join([said[0], *(f"Then {later[0].lower()}{later[1:]}" for later in said[1:])])

    def payments(self, close: Fraction) -> Iterator[Payment]:
        # A part that is refused leaves no price for the next.
        with suppress(Refusal):
            for part, price in self._in_turn(close):
                yield from part.payments(price or close)

    def _in_turn(self, price: Fraction | None) -> Iterator[tuple[Method, Fraction | None]]:
        """Yield each part with the theoretical price that the parts before it leave."""
        for part in self.parts:
            yield part, price
            price = price and (price - (part.dividend or 0)) * part.factor(price)
