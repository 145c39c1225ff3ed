"""Search the clauses of a text, and gather the terms that they give, each with its source."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from exdate.drafting.draft import Term
from exdate.drafting.findings import Findings
from exdate.drafting.texts.clauses import Clause, Quote

NEGATION = r"\b(?:no|not|nor|neither|none|without any|unaffected|unchanged|unadjusted)\b"


class Found(NamedTuple):
    """A value that was read from the text or assumed, with the quotations or the reason that support it."""

    value: Any
    source: Quote | str | tuple[Quote | str, ...]

    def as_term(self) -> Term:
        """Convert the value and its sources into the text that a draft holds."""
        sources = self.source if isinstance(self.source, tuple) else (self.source,)
        words = tuple(source.exactly for source in sources if isinstance(source, Quote))
        return Term(_as_text(self.value), "; ".join(map(str, sources)), words)


@dataclass
class TextFindings(Findings[Found]):
    """The findings about a text, with the clauses that are being read."""

    clauses: list[Clause]
    # The terms given with `--set`, so that the checks of other terms can rely on them.
    told: dict[str, Found] = field(default_factory=dict)
    candidates: dict[str, list[Found]] = field(default_factory=dict)

    def matches(self, pattern: str) -> Iterator[tuple[re.Match[str], Quote]]:
        """Yield every match of a pattern in the clauses, in any letter case, with a quotation of it."""
        compiled = re.compile(pattern, re.IGNORECASE)
        for clause in self.clauses:
            for found in compiled.finditer(clause.text):
                yield found, clause.quote(*found.span())

    def having(self, *patterns: str) -> list[Clause]:
        """Return the clauses that match all of these patterns."""
        return [clause for clause in self.clauses if all(map(clause.has, patterns))]

    def has(self, pattern: str) -> bool:
        return any(clause.has(pattern) for clause in self.clauses)

    def about(self, clauses: list[Clause]) -> "TextFindings":
        """Start findings for some of the clauses. They have separate terms, but share the problems and warnings."""
        return TextFindings(clauses, warnings=self.warnings, problems=self.problems)

    def value(self, key: str) -> Any:
        """Return the value of a term, preferring what the person set to what the text gives."""
        return self.told[key].value if key in self.told else super().value(key)

    def actions(self) -> list[dict[str, Any]]:
        """Return the values of the action's terms, followed by those of each part if the action is combined."""
        return [{key: found.value for key, found in self.terms.items()}, *(self.value("parts") or ())]

    def agreed(self, term: str, candidates: Iterable[Found], missing: str | None = None) -> Found | None:
        """Return the value on which all the candidates agree, or else None.

        Candidates that differ are recorded as a problem. Having no candidate is a problem only if `missing` gives the
        reason to report.
        """
        distinct: dict[object, Found] = {}
        for candidate in candidates:
            distinct.setdefault(candidate.value, candidate)
        if len(distinct) > 1:
            said = " but ".join(f"{found.value} ({found.source})" for found in list(distinct.values())[:4])
            self.refuse(term, f"is contradictory: {said}")
            self.candidates[term] = list(distinct.values())
        elif not distinct and missing:
            self.refuse(term, f"is missing: {missing}")
        return next(iter(distinct.values())) if len(distinct) == 1 else None

    def settle(self, term: str, candidates: Iterable[Found], missing: str | None = None) -> None:
        """Set a term if its candidates agree, as `agreed` decides."""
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
