"""An action file's lists have limits, and no error repeats a huge value."""

from pathlib import Path

import pytest
import yaml

from exdate import BadInput
from exdate.action_file import KEYS, read_action
from exdate.domain.rulebook import FIRST_RULES
from tests.support.books import CAPITAL_RETURN

HUGE = "x y," * 5 + "x y" * 3_000


def read(text):
    return read_action(text, Path("a.yaml"), FIRST_RULES)


def refusal(text):
    with pytest.raises(BadInput) as refused:
        read(text)
    return str(refused.value)


def names(count):
    return [f"A{number}" for number in range(count)]


@pytest.mark.parametrize(
    ("key", "value", "limit"),
    [
        ("after", names(101), 100),
        ("after", ", ".join(names(101)), 100),
        ("products", ["futures"] * 101, 100),
        ("reprice_lending", ["SL"] * 101, 100),
        ("components", dict.fromkeys(names(101), 1), 100),
        ("symbols", {name: f"{name}X" for name in names(10_001)}, 10_000),
        ("final_prices", dict.fromkeys(names(10_001), 1), 10_000),
    ],
    ids=lambda value: str(value)[:15],
)
def test_a_list_over_its_limit_is_refused(key, value, limit):
    message = refusal(yaml.safe_dump(CAPITAL_RETURN | {key: value}))
    assert message == f"a.yaml: {key}: has {limit + 1:,} entries, and the limit is {limit:,}"


def test_a_list_at_its_limit_is_taken():
    assert len(read(yaml.safe_dump(CAPITAL_RETURN | {"after": names(100)})).after) == 100


@pytest.mark.parametrize("key", [*KEYS, HUGE], ids=lambda key: key[:20])
def test_no_error_repeats_a_huge_value(key):
    for value in (HUGE, [HUGE], {HUGE: "1"}, {"A": HUGE}, [{"kind": HUGE}]):
        assert len(refusal(yaml.dump(CAPITAL_RETURN | {key: value}, Dumper=yaml.CSafeDumper))) < 1_000


def test_a_shortened_error_keeps_its_key_and_its_advice():
    message = refusal(yaml.safe_dump(CAPITAL_RETURN | {"amount": HUGE}))
    assert message.startswith("a.yaml: amount: 'x y,")
    assert message.endswith("is not a number: write digits with a decimal point, as in 0.10")


def test_a_huge_key_that_is_given_twice_is_not_repeated():
    message = refusal(f"? {HUGE}\n: 1\n" * 2)
    assert (len(message) < 300, message.endswith("is given twice")) == (True, True)
