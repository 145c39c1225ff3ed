"""A notice being read: the terms found so far, each with its source, and what is wrong."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from exdate.drafting.draft import Term
from exdate.drafting.texts.clauses import Clause, Quote

NEGATION = r"\b(?:no|not|nor|neither|none|without any|unaffected|unchanged|unadjusted)\b"


class Found(NamedTuple):
    value: Any
    source: Quote | str | tuple[Quote | str, ...]

    def as_term(self) -> Term:
        sources = self.source if isinstance(self.source, tuple) else (self.source,)
        words = tuple(source.exactly for source in sources if isinstance(source, Quote))
        return Term(_as_text(self.value), "; ".join(map(str, sources)), words)


@dataclass
class Findings:
    clauses: list[Clause]
    terms: dict[str, Found] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    # What a person has said, for the checks of other terms to rest on.
    told: dict[str, Found] = field(default_factory=dict)
    candidates: dict[str, list[Found]] = field(default_factory=dict)

    def matches(self, pattern: str) -> Iterator[tuple[re.Match[str], Quote]]:
        """In any letter case."""
        compiled = re.compile(pattern, re.IGNORECASE)
        for clause in self.clauses:
            for found in compiled.finditer(clause.text):
                yield found, clause.quote(*found.span())

    def having(self, *patterns: str) -> list[Clause]:
        """The clauses that have all of these."""
        return [clause for clause in self.clauses if all(map(clause.has, patterns))]

    def has(self, pattern: str) -> bool:
        return any(clause.has(pattern) for clause in self.clauses)

    def about(self, clauses: list[Clause]) -> "Findings":
        """A reading of some of the clauses, with terms of its own and the same complaints."""
        return Findings(clauses, {}, self.warnings, self.problems)

    def value(self, term: str) -> Any:
        found = self.told.get(term) or self.terms.get(term)
        return found and found.value

    def actions(self) -> list[dict[str, Any]]:
        """The values of the action's terms, and those of each of its parts."""
        return [{key: found.value for key, found in self.terms.items()}, *(self.value("parts") or ())]

    def agreed(self, term: str, candidates: Iterable[Found], missing: str | None = None) -> Found | None:
        """The one value that the notice gives. With `missing`, what to say if it gives none."""
        distinct: dict[object, Found] = {}
        for candidate in candidates:
            distinct.setdefault(candidate.value, candidate)
        if len(distinct) > 1:
            said = " but ".join(f"{found.value} ({found.source})" for found in list(distinct.values())[:4])
            self.problems.append(f"{term}: is contradictory: {said}")
            self.candidates[term] = list(distinct.values())
        elif not distinct and missing:
            self.problems.append(f"{term}: is missing: {missing}")
        return next(iter(distinct.values())) if len(distinct) == 1 else None

    def settle(self, term: str, candidates: Iterable[Found], missing: str | None = None) -> None:
        if found := self.agreed(term, candidates, missing):
            self.terms[term] = found


def _as_text(value: Any) -> Any:
    match value:
        case tuple():
            return list(map(_as_text, value))
        case dict():
            return {key: _as_text(item) for key, item in value.items()}
        case Decimal():
            return f"{value:f}"
    return "true" if value is True else str(value)
