"""A rule is a named expectation over some observations."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from enum import Enum, auto
from itertools import islice
from operator import eq, ge, le
from typing import Any, NamedTuple

MAX_OFFENDERS = 50
NOTHING = "nothing"


class Test(Enum):
    EQUAL = auto()
    AT_MOST = auto()
    AT_LEAST = auto()


_BOUNDS = {Test.EQUAL: "", Test.AT_MOST: "at most ", Test.AT_LEAST: "at least "}


class Observation(NamedTuple):
    subject: str
    # Exact values only: integers, dates and text.
    found: Any
    expected: Any


@dataclass(frozen=True)
class Rule:
    """A rule with no observation fails. One that may rightly have no row to look at observes their count as well."""

    name: str
    observations: list[Observation]
    test: Test = Test.EQUAL

    def offenders(self) -> list[Observation]:
        """The observations that break the rule, for a rehearsal. In a gate, Great Expectations finds them."""
        holds = {Test.EQUAL: eq, Test.AT_MOST: le, Test.AT_LEAST: ge}[self.test]
        return [row for row in self.observations if not holds(row.found, row.expected)]

    def finding(self, expectation: str, offenders: list[Observation]) -> "Finding":
        shown = [[row.subject, text_of(row.found), _BOUNDS[self.test] + text_of(row.expected)] for row in offenders]
        if not self.observations:
            shown = [["the rule", "no rows", "rows"]]
        return Finding(self.name, expectation, not shown, len(self.observations), shown[:MAX_OFFENDERS])


def text_of(value: object) -> str:
    return NOTHING if value is None or value == date.min else str(value)


def same(name: str, found: Mapping[str, Any], expected: Mapping[str, Any]) -> Rule:
    subjects = sorted(found.keys() | expected.keys())
    rows = [Observation(subject, found.get(subject, NOTHING), expected.get(subject, NOTHING)) for subject in subjects]
    return Rule(name, rows or [Observation("how many", len(found), len(expected))])


def none_of(name: str, offenders: Iterable[Observation]) -> Rule:
    return Rule(name, list(islice(offenders, MAX_OFFENDERS)) or [Observation("offending rows", 0, 0)])


@dataclass(frozen=True)
class Finding:
    rule: str
    expectation: str
    passed: bool
    observed: int
    # The first offending rows: subject, found, expected.
    offenders: list[list[str]]

    def __str__(self) -> str:
        rows = [f"{subject}: found {found}, expected {expected}" for subject, found, expected in self.offenders]
        shown = "; ".join(rows[:5]) + ("; and more" if len(rows) > 5 else "")
        return f'"{self.rule}" ({self.expectation}): {shown}' if self.expectation else f'"{self.rule}": {shown}'
