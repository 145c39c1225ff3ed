"""A new ticker for the same share. Assumption: every series follows it, and no number changes."""

from decimal import Decimal

from exdate.domain.method import Effect, Method


class Rename(Method):
    label = "new ticker"
    sentence = "The share's ticker changes from {underlying} to {new_underlying}."
    effect = Effect.RENAME

    def remarks(self, size: Decimal) -> list[str]:
        return ["No size, strike or price changes."]
