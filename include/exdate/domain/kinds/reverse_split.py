"""A reverse split turns several shares into one. Some markets suspend trading until the new shares are listed."""

from typing import Any

from exdate.domain.method import ShareRatio, require_shares
from exdate.domain.rulebook import FIRST_RULES, Rulebook


class ReverseSplit(ShareRatio):
    label = "reverse split"

    def __init__(self, terms: Any, rules: Rulebook = FIRST_RULES) -> None:
        super().__init__(terms)
        self.suspends = rules.suspend_reverse_splits

    def check(self) -> None:
        require_shares(self, "fewer")
