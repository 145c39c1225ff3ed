"""A notice being read: the terms found so far, each with its source, and what is wrong."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from exdate.drafting.texts.clauses import Clause, Quote

NEGATION = r"\b(?:no|not|nor|neither|none|without any|unaffected|unchanged|unadjusted)\b"


class Found(NamedTuple):
    value: Any
    source: Quote | str


@dataclass
class Findings:
    clauses: list[Clause]
    terms: dict[str, Found] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def matches(self, pattern: str) -> Iterator[tuple[re.Match[str], Quote]]:
        """In any letter case."""
        compiled = re.compile(pattern, re.IGNORECASE)
        for clause in self.clauses:
            for found in compiled.finditer(clause.text):
                yield found, clause.quote(*found.span())

    def has(self, pattern: str) -> bool:
        return any(clause.has(pattern) for clause in self.clauses)

    def about(self, clauses: list[Clause]) -> "Findings":
        """A reading of some of the clauses, with terms of its own and the same complaints."""
        return Findings(clauses, {}, self.warnings, self.problems)

    def value(self, term: str) -> Any:
        return self.terms[term].value if term in self.terms else None

    def agreed(self, term: str, candidates: Iterable[Found], missing: str | None = None) -> Found | None:
        """The one value that the notice gives. With `missing`, what to say if it gives none."""
        distinct: dict[object, Found] = {}
        for candidate in candidates:
            distinct.setdefault(candidate.value, candidate)
        if len(distinct) > 1:
            said = " but ".join(f"{one.value} ({one.source})" for one in list(distinct.values())[:4])
            self.problems.append(f"{term}: is contradictory: {said}")
        elif not distinct and missing:
            self.problems.append(f"{term}: is missing: {missing}")
        return next(iter(distinct.values())) if len(distinct) == 1 else None

    def settle(self, term: str, candidates: Iterable[Found], missing: str | None = None) -> None:
        if found := self.agreed(term, candidates, missing):
            self.terms[term] = found
