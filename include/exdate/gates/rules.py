"""The rules that a gate checks, and the findings that result."""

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
    """How a rule compares each found value with the expected value."""

    EQUAL = auto()
    AT_MOST = auto()
    AT_LEAST = auto()


_BOUNDS = {Test.EQUAL: "", Test.AT_MOST: "at most ", Test.AT_LEAST: "at least "}


class Observation(NamedTuple):
    """One comparison: what was looked at, the value that was found, and the value that was expected."""

    subject: str
    # Exact values only: integers, dates and text.
    found: Any
    expected: Any


@dataclass(frozen=True)
class GateRule:
    """A named check, which passes if all its observations pass its test.

    A rule with no observations fails, so that a query which wrongly finds nothing cannot pass. A rule that may rightly
    have no rows to look at therefore observes their count instead.
    """

    name: str
    observations: list[Observation]
    test: Test = Test.EQUAL

    def offenders(self) -> list[Observation]:
        """Return the observations that break the rule. Rehearsals use this; a gate asks Great Expectations instead."""
        holds = {Test.EQUAL: eq, Test.AT_MOST: le, Test.AT_LEAST: ge}[self.test]
        return [row for row in self.observations if not holds(row.found, row.expected)]

    def finding(self, expectation: str, offenders: list[Observation]) -> "Finding":
        """Return the rule's result, given the observations that broke it and the expectation that judged them."""
        shown = [[row.subject, text_of(row.found), _BOUNDS[self.test] + text_of(row.expected)] for row in offenders]
        if not self.observations:
            shown = [["the rule", "no rows", "rows"]]
        return Finding(self.name, expectation, not shown, len(self.observations), shown[:MAX_OFFENDERS])


def text_of(value: object) -> str:
    return NOTHING if value is None or value == date.min else str(value)


def same(name: str, found: Mapping[str, Any], expected: Mapping[str, Any]) -> GateRule:
    """Build a rule that two mappings have the same keys and values."""
    subjects = sorted(found.keys() | expected.keys())
    rows = [Observation(subject, found.get(subject, NOTHING), expected.get(subject, NOTHING)) for subject in subjects]
    return GateRule(name, rows or [Observation("how many", len(found), len(expected))])


def none_of(name: str, offenders: Iterable[Observation]) -> GateRule:
    """Build a rule that passes if none of the observations shows a difference, or if there are none."""
    return GateRule(name, list(islice(offenders, MAX_OFFENDERS)) or [Observation("offending rows", 0, 0)])


@dataclass(frozen=True)
class Finding:
    """The result of checking one rule, or one expectation of a user's suite. Findings are stored in the book."""

    rule: str
    expectation: str
    passed: bool
    observed: int
    # The first offending rows: subject, found, expected.
    offenders: list[list[str]]

    @property
    def user_expectation(self) -> str:
        """The expectation's name if it comes from a user's suite, and otherwise an empty text.

        The expectations that judge exdate's built-in rules mean nothing to a reader. Only a suite's findings are named
        "<suite>: <subject>", so the name of a built-in rule must not contain a colon.
        """
        return self.expectation if ": " in self.rule else ""

    def __str__(self) -> str:
        rows = [f"{subject}: found {found}, expected {expected}" for subject, found, expected in self.offenders]
        shown = "; ".join(rows[:5]) + ("; and more" if len(rows) > 5 else "")
        return (
            f'"{self.rule}" ({self.user_expectation}): {shown}' if self.user_expectation else f'"{self.rule}": {shown}'
        )
