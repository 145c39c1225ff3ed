"""The terms, problems and warnings of one event, as they are gathered."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

from exdate.domain.numbers import plain
from exdate.drafting.draft import Term
from exdate.drafting.messages.event import Fact, Item, quoted
from exdate.drafting.messages.values import UNKNOWN, Unusable


@dataclass
class Findings:
    currency: str
    terms: dict[str, Term] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def value(self, key: str) -> Any:
        return self.terms[key].value if key in self.terms else None

    def refuse(self, key: str, reason: str) -> None:
        self.problems.append(f"{key}: {reason}")

    def lacks(self, key: str, *items: Item) -> None:
        self.refuse(key, f"is missing: the message has no {' and no '.join(f'({item.value})' for item in items)}")

    def agreed(
        self, key: str, facts: list[Fact], meaning: Callable[[Fact], Hashable] = lambda fact: fact.value
    ) -> Fact | None:
        """The first of facts that are all usable and all say the same. Otherwise None, with the reason if any."""
        if unusable := next((fact for fact in facts if isinstance(fact.value, Unusable)), None):
            self.refuse(key, f"{unusable.value.reason} ({unusable.source})")
            return None
        different = list({meaning(fact): fact for fact in reversed(facts)}.values())
        if len(different) > 1:
            self.refuse(key, f"the message contradicts itself ({quoted([f for f in facts if f in different[:4]])})")
        return facts[0] if len(different) == 1 else None

    def take_day(self, key: str, facts: list[Fact], *, needed: bool) -> Fact | None:
        if not needed and facts and all(fact.value == UNKNOWN for fact in facts):
            self.warnings.append(f"{key} is not known yet, and is left out ({facts[0].source})")
            return None
        if fact := self.agreed(key, facts):
            self.terms[key] = Term(str(fact.value), fact.source)
        return fact

    def take_money(self, key: str, facts: list[Fact]) -> None:
        usable = [fact for fact in facts if not isinstance(fact.value, Unusable)]
        if foreign := next((fact for fact in usable if fact.value.currency != self.currency), None):
            self.refuse(key, f"is in {foreign.value.currency}, and the book is in {self.currency} ({foreign.source})")
        elif len({fact.value.part for fact in usable} - {None}) > 1:
            self.refuse(key, f"comes in parts, and which of them count is for a person to say ({quoted(usable)})")
        elif fact := self.agreed(key, facts, lambda fact: fact.value.amount):
            self.terms[key] = Term(plain(fact.value.amount), fact.source)
