"""Every ordered pair of kinds ends in the auditor's figures, at once or by the way out that its doubt offers."""

from itertools import product
from random import Random

import pytest

from tests.simulator.day import ACQUIRER, BYSTANDER, TARGET, Day, notices_of
from tests.simulator.meetings import KINDS


def pairs():
    """`make test-pairs` runs them all, and `make test-slow` some that have each kind on each side."""
    for number, case in enumerate(product(("one share", "a merger"), ("abc", "cba"), KINDS, KINDS)):
        yield pytest.param(*case, marks=[pytest.mark.slow, *([] if number % 43 == 0 else [pytest.mark.every_pair])])


@pytest.mark.parametrize(("where", "ids", "first", "second"), pairs())
def test_a_pair(market, where, ids, first, second):
    def answer(alarm):
        # Two events of one kind on one share are a fair question, and one that is typed twice is refused.
        is_repeated = first == second and where == "one share" and "this event is already registered" in alarm
        assert alarm.startswith("duplicate") or is_repeated, alarm
        return True

    merges_first = (KINDS.index(first) + (ids == "abc")) % 2 == 0
    notices = notices_of((first, second), across_a_merger=where == "a merger", merges_first=merges_first)
    prices = {TARGET: "12", ACQUIRER: "7.5", BYSTANDER: "9"}
    with Day(market, Random(f"{first}, {second}, {ids}"), prices, jumps=False) as day:
        day.number += 1
        assert day.announce(notices, ids[: len(notices)]).play(answer)
        day.audit_the_end()
