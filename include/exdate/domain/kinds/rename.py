"""A rename gives the same share a new ticker. Assumption: every series moves to it, and no figure changes."""

from decimal import Decimal

from exdate.domain.method import Effect, Method


class Rename(Method):
    label = "new ticker"
    sentence = "The share's ticker changes from {underlying} to {new_underlying}."
    effect = Effect.RENAME

    def remarks(self, size: Decimal) -> list[str]:
        return ["No size, strike or price changes."]
