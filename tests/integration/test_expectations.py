"""A team's own suites."""

import json
import shutil
from pathlib import Path

import pytest

from exdate import Refusal
from tests.support.books import CAPITAL_RETURN, REVERSE_SPLIT

ADJUST = "adjust_futures_options"
EXAMPLE = Path(__file__).parents[2] / "examples" / "expectations" / "sane-futures.json"


def suite(market, kind, **kwargs):
    file = market.folder / "ours.json"
    file.write_text(json.dumps({"name": "ours", "expectations": [{"type": kind, "kwargs": kwargs}]}))
    return file


def test_the_example_passes_a_usual_action_and_stops_a_tiny_contract_from_being_published(market, new_market):
    for home in (market, usual := new_market()):
        shutil.copy(EXAMPLE, home.home.expectations)
    assert len(usual.stage(CAPITAL_RETURN).run().progress().verdicts[-1].findings) > 2
    with pytest.raises(Refusal, match=r"sane-futures: no contract is for fewer than 5.*ALFA24FX ALFA: found 2.0"):
        market.stage(REVERSE_SPLIT | {"shares_before": 50}).run()
    assert not [name for name in market.outbox() if ADJUST in name]
    assert [one.kind for one in market.problems()] == ["failed gate"]


@pytest.mark.parametrize(
    ("table", "kind", "kwargs", "found"),
    [
        (
            "positions",
            "expect_column_values_to_be_between",
            {"column": "long", "max_value": 399},
            "0001 ALFASL24: found 400",
        ),
        ("deals", "expect_column_values_to_be_between", {"column": "trade_date", "min_value": "2024-06-01"}, "D4 0001"),
        ("orders", "expect_table_row_count_to_equal", {"value": 9}, "the table: found 2"),
        ("series", "expect_column_values_to_be_in_set", {"column": "underlying", "value_set": ["BETA"]}, "ALFA"),
    ],
)
def test_a_suite_stops_the_step_that_it_names_before_it_changes_anything(market, table, kind, kwargs, found):
    assert (
        market.command("expect", suite(market, kind, **kwargs), "--table", table, "--before", "end_of_month").status
        == 0
    )
    with pytest.raises(Refusal, match=f"the gate before end_of_month failed .*{found}"):
        market.stage().run()
    assert market.rows("postings") == []
    (market.home.expectations / "ours.json").unlink()
    assert market.run().status().state == "done"


def test_a_price_equals_the_same_bound_and_other_underlyings_are_not_looked_at(market):
    file = suite(market, "expect_column_values_to_be_between", column="price", min_value=0.065, max_value=4.5)
    market.command("expect", file, "--table", "deals", "--before", ADJUST)
    assert market.stage(CAPITAL_RETURN).run().progress().verdicts[0].findings[-1].observed == 6


@pytest.mark.parametrize(
    ("kind", "column", "options", "cause"),
    [
        ("expect_nonsense", "long", ("--table", "positions", "--after", ADJUST), "expect_nonsense"),
        ("expect_column_to_exist", "lnog", ("--table", "positions", "--after", ADJUST), "has no column lnog"),
        ("expect_column_to_exist", "long", ("--table", "positions", "--after", "adjust"), "'adjust_futures_options'"),
        ("expect_column_to_exist", "long", (), "does not say where it runs"),
    ],
)
def test_a_suite_that_cannot_run_is_not_added(market, kind, column, options, cause):
    ended = market.command("expect", suite(market, kind, column=column), *options)
    assert (ended.status, cause in ended.err, list(market.home.expectations.iterdir())) == (2, True, [])


def test_a_dropped_suite_that_names_no_such_column_fails_and_says_so(market):
    text = EXAMPLE.read_text().replace('"fixing_price"', '"fixing"')
    (market.home.expectations / "typo.json").write_text(text)
    with pytest.raises(Refusal, match=r'"fixing".* does not exist'):
        market.stage(CAPITAL_RETURN).run()


def test_a_broken_file_is_told_and_stops_adjusting_but_no_suspension(market):
    (market.home.expectations / "broken.json").write_text("{")
    assert [one.kind for one in market.problems()] == ["broken expectation suite"]
    with pytest.raises(Refusal, match="is not JSON"):
        market.stage().run()
    assert [entry.step for entry in market.progress().applied] == ["suspend_products", "delete_until_orders"]
