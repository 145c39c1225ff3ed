"""Take terms from the facts of a message, and record a problem where the facts are missing or disagree."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass

from exdate.domain.numbers import plain
from exdate.drafting.draft import Term
from exdate.drafting.findings import Findings
from exdate.drafting.messages.event import Fact, Item, quoted
from exdate.drafting.messages.values import UNKNOWN, Unusable


@dataclass
class MessageFindings(Findings[Term]):
    """The findings about one event of a message. Its sums must be in `currency`, which is the book's."""

    currency: str

    def report_missing(self, key: str, *items: Item) -> None:
        """Record that a term is missing, and name the fields that would have given it."""
        self.refuse(key, f"is missing: the message has no {' and no '.join(f'({item.value})' for item in items)}")

    def agreed(
        self, key: str, facts: list[Fact], meaning: Callable[[Fact], Hashable] = lambda fact: fact.value
    ) -> Fact | None:
        """Return the first fact, provided that all the facts are usable and have the same `meaning`.

        Otherwise record a problem with the term and return None. An empty list gives None and no problem.
        """
        if unusable := next((fact for fact in facts if isinstance(fact.value, Unusable)), None):
            self.refuse(key, f"{unusable.value.reason} ({unusable.source})")
            return None
        different = list({meaning(fact): fact for fact in reversed(facts)}.values())
        if len(different) > 1:
            self.refuse(key, f"the message contradicts itself ({quoted([f for f in facts if f in different[:4]])})")
        return facts[0] if len(different) == 1 else None

    def take_day(self, key: str, facts: list[Fact], *, needed: bool) -> Fact | None:
        """Set a date term from facts that agree. A date that is not `needed` and not known yet is only a warning."""
        if not needed and facts and all(fact.value == UNKNOWN for fact in facts):
            self.warnings.append(f"{key} is not known yet, and is left out ({facts[0].source})")
            return None
        if fact := self.agreed(key, facts):
            self.terms[key] = Term(str(fact.value), fact.source)
        return fact

    def take_money(self, key: str, facts: list[Fact]) -> None:
        """Set a sum from facts that agree, are in the book's currency, and are of one tax class."""
        usable = [fact for fact in facts if not isinstance(fact.value, Unusable)]
        if foreign := next((fact for fact in usable if fact.value.currency != self.currency), None):
            self.refuse(key, f"is in {foreign.value.currency}, and the book is in {self.currency} ({foreign.source})")
        elif len({fact.value.part for fact in usable} - {None}) > 1:
            self.refuse(key, f"is paid in several parts, and you must decide which of them count ({quoted(usable)})")
        elif fact := self.agreed(key, facts, lambda fact: fact.value.amount):
            self.terms[key] = Term(plain(fact.value.amount), fact.source)
