import json
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from exdate import Refusal, Terms
from exdate.domain.numbers import from_units, round_to, to_units
from tests.support.books import write_action
from tests.support.cases import FOLDER

PUBLISHED = json.loads((FOLDER / "published-adjustments.json").read_text())["cases"]
# These were published as whole numbers. exdate prints the decimals of the step that it rounded to.
WITH_THEIR_ZEROS = {
    "idem-mfe-b-2023": {"price_factor": "5.000000"},
    "occ-apple-2020": {"strikes": ["100.00"]},
    "nse-bajaj-finance-2025": {"prices": ["150.00"], "strikes": ["980.00"]},
}

prices = st.decimals("0.0001", "5000", places=4)
sizes = st.integers(50, 5000).map(Decimal)
share_ratios = st.tuples(st.integers(1, 50), st.integers(1, 50)).filter(lambda pair: pair[0] != pair[1])


def ratio(before, after):
    kind = "reverse_split" if before > after else "split"
    return Terms(kind=kind, shares_before=before, shares_after=after).adjustment()


@pytest.mark.parametrize(
    ("terms", "factor", "size"),
    [
        ({"kind": "reverse_split", "shares_before": 10, "shares_after": 1}, Fraction(10), 10),
        ({"kind": "split", "shares_before": 1, "shares_after": 3}, Fraction(1, 3), 300),
        ({"kind": "bonus_issue", "shares_before": 22, "shares_after": 23}, Fraction(22, 23), 104),
        ({"kind": "reverse_split", "shares_before": "16.5", "shares_after": 1}, Fraction(33, 2), 6),
        ({"kind": "capital_return", "amount": "0.10", "cum_price": "3.10"}, Fraction(30, 31), 103),
        ({"kind": "special_dividend", "amount": 1, "dividend": 2, "cum_price": 12}, Fraction(9, 10), 111),
        (
            {"kind": "rights_issue", "shares_before": 4, "shares_after": 5, "subscription_price": 5, "cum_price": 10},
            Fraction(9, 10),
            111,
        ),
        (
            {"kind": "rights_issue", "shares_before": 4, "shares_after": 5, "subscription_price": 11, "cum_price": 10},
            Fraction(1),
            100,
        ),
        ({"kind": "ratio", "price_factor": "0.8"}, Fraction(4, 5), 125),
    ],
)
def test_each_kind_has_its_exact_factor(terms, factor, size):
    adjustment = Terms(**terms).adjustment()
    assert (adjustment.factor, adjustment.size(Decimal(100))) == (factor, size)


@pytest.mark.parametrize("case", PUBLISHED, ids=lambda case: case["id"])
def test_calc_reproduces_published_figures(market, case):
    kinds = ("size", "price", "strike")
    options = [part for kind in kinds for old, _ in case[f"{kind}s"] for part in (f"--{kind}", old)]
    ended = market.command("calc", write_action(market.folder / "terms.yaml", case["terms"]), *options, "--json")
    found = json.loads(ended.out)
    published = {f"{kind}s": [new for _, new in case[f"{kind}s"]] for kind in kinds}
    # An exchange that multiplies the positions publishes no factor.
    if "price_factor" in case:
        published["price_factor"] = case["price_factor"]
    assert {key: found[key] for key in published} == published | WITH_THEIR_ZEROS.get(case["id"], {})


def test_calc_shows_an_exact_factor_to_twelve_decimals(market):
    file = write_action(market.folder / "terms.yaml", {"kind": "bonus_issue", "shares_before": 22, "shares_after": 23})
    assert json.loads(market.command("calc", file, "--json").out)["price_factor"] == "0.956521739130"


def test_a_half_rounds_up_where_a_float_would_round_down():
    assert ratio(1, 2).price(Decimal("2.0101")) == Decimal("1.0051")


def test_a_size_that_rounds_to_nothing_is_refused():
    with pytest.raises(Refusal, match="rounds to 0"):
        ratio(101, 1).size(Decimal(100))


def test_a_float_is_not_accepted():
    with pytest.raises(ValidationError, match="a float is not exact"):
        Terms(kind="ratio", price_factor=0.1)


@given(share_ratios, sizes, prices)
def test_value_is_preserved_within_one_share_and_half_a_tick(shares, size, price):
    adjustment = ratio(*shares)
    new_size, new_price = adjustment.size(size), adjustment.price(price)
    assert 0 <= Fraction(size) / adjustment.factor - Fraction(new_size) < 1
    bound = Fraction(price) * adjustment.factor + Fraction(new_size) / 20_000
    assert abs(Fraction(size * price - new_size * new_price)) <= bound


@given(st.integers(2, 50), sizes, prices)
def test_a_reverse_split_and_its_split_give_the_price_back(times, size, price):
    assert ratio(1, times).price(ratio(times, 1).price(price)) == price
    assert ratio(times, 1).size(ratio(1, times).size(size)) == size


@given(st.fractions(-(10**6), 10**6), st.sampled_from(["0.01", "0.05", "1"]), st.sampled_from(["down", "half_up"]))
def test_a_debit_rounds_as_its_credit_does(value, step, mode):
    assert round_to(-value, Decimal(step), mode) == -round_to(value, Decimal(step), mode)


@given(st.decimals(0, 10**9, places=8))
def test_storing_a_number_loses_nothing(value):
    assert from_units(to_units(value)) == value
