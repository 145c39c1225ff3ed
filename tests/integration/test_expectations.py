"""A team's own suites."""

import json
import shutil
from datetime import date
from pathlib import Path

import pytest

from exdate import Refusal
from exdate.gates.suites import validate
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


JUNE, SEPTEMBER = "2024-06-21", "2024-09-20"
SERIES = [("A", date(2024, 6, 21), "100"), ("B", date(2024, 9, 20), "200"), ("LOAN", None, "300")]


def expiry_is(operator, parameter):
    return {"type": "comparison", "column": {"name": "expiry"}, "operator": operator, "parameter": parameter}


def offenders(kind, rows=SERIES, **kwargs):
    document = {"expectations": [{"type": f"expect_{kind}", "kwargs": kwargs}]}
    (finding,) = validate("ours", document, ["symbol", "expiry", "contract_size"], rows)
    assert finding.passed is not bool(finding.offenders)
    return [row.split()[0] if row != "the table" else found for row, found, _ in finding.offenders]


@pytest.mark.parametrize(
    ("kind", "kwargs", "found"),
    [
        ("values_to_be_in_set", {"value_set": [JUNE, SEPTEMBER]}, []),
        ("values_to_be_in_set", {"value_set": [f"{JUNE}T00:00:00"]}, ["B"]),
        ("values_to_not_be_in_set", {"value_set": [JUNE]}, ["A"]),
        ("distinct_values_to_equal_set", {"value_set": [JUNE, SEPTEMBER]}, []),
        ("distinct_values_to_contain_set", {"value_set": [JUNE]}, []),
        ("most_common_value_to_be_in_set", {"value_set": [JUNE, SEPTEMBER], "ties_okay": True}, []),
        ("values_to_be_between", {"min_value": JUNE, "max_value": f"{SEPTEMBER} 00:00:00"}, []),
        ("values_to_be_between", {"min_value": JUNE, "strict_min": True}, ["A"]),
        ("values_to_be_between", {"max_value": "2024-01-01", "row_condition": expiry_is(">", JUNE)}, ["B"]),
        ("min_to_be_between", {"min_value": JUNE, "max_value": JUNE}, []),
        ("max_to_be_between", {"max_value": SEPTEMBER}, []),
        ("max_to_be_between", {"max_value": JUNE}, [SEPTEMBER]),
        ("values_to_be_increasing", {}, []),
        ("values_to_be_decreasing", {}, ["B"]),
        ("values_to_be_of_type", {"type_": "date"}, []),
        ("values_to_not_be_null", {}, ["LOAN"]),
        ("values_to_match_strftime_format", {"strftime_format": "%Y-%m-%d"}, []),
        ("unique_value_count_to_be_between", {"min_value": 2, "max_value": 2}, []),
    ],
)
def test_an_expectation_on_a_date_column_compares_days(kind, kwargs, found):
    assert offenders(f"column_{kind}", column="expiry", **kwargs) == found


def test_pairs_of_values_may_hold_days():
    pairs = {"column_A": "symbol", "column_B": "expiry", "value_pairs_set": [["A", f"{JUNE}T00:00:00"]]}
    assert offenders("column_pair_values_to_be_in_set", SERIES[:2], **pairs) == ["B"]


@pytest.mark.parametrize(
    ("condition", "parser", "found"),
    [
        (expiry_is("==", JUNE), None, ["A"]),
        (expiry_is(">=", f"{JUNE}T00:00:00"), None, ["A", "B"]),
        (expiry_is("IN", [SEPTEMBER]), None, ["B"]),
        ({"type": "and", "conditions": [expiry_is(">", "20240621"), expiry_is("<=", SEPTEMBER)]}, None, ["B"]),
        ({"type": "nullity", "column": {"name": "expiry"}, "is_null": True}, None, ["LOAN"]),
        (f'col("expiry") == "{JUNE}"', "great_expectations", ["A"]),
        (f'col("expiry") > date("{JUNE}")', "great_expectations", ["B"]),
        (f'expiry < "{SEPTEMBER}"', "pandas", ["A"]),
    ],
)
def test_a_row_condition_on_a_date_column_picks_its_rows(condition, parser, found):
    kwargs = {"column": "contract_size", "max_value": 1, "row_condition": condition}
    assert offenders("column_values_to_be_between", **kwargs, **{"condition_parser": parser} if parser else {}) == found


@pytest.mark.parametrize("rows", [[], SERIES[2:]])
def test_a_table_with_no_dates_meets_a_condition_on_them(rows):
    kwargs = {"column": "expiry", "min_value": JUNE, "row_condition": expiry_is(">", JUNE)}
    assert offenders("column_values_to_be_between", rows, **kwargs) == []


@pytest.mark.parametrize(
    ("kind", "kwargs", "cause"),
    [
        ("in_set", {"value_set": ["21/06/2024"]}, "'21/06/2024' is not a day"),
        ("between", {"min_value": 5}, "'5' is not a day"),
        ("null", {"row_condition": expiry_is("==", "June")}, "'June' is not a day"),
        ("between", {"min_value": {"$PARAMETER": "first"}}, "uses $PARAMETER"),
        ("null", {"mostly": {"$PARAMETER": "share"}}, "uses $PARAMETER"),
    ],
)
def test_a_suite_with_a_value_that_can_never_match_is_not_added(market, kind, kwargs, cause):
    file = suite(market, f"expect_column_values_to_be_{kind}", column="expiry", **kwargs)
    ended = market.command("expect", file, "--table", "series", "--before", ADJUST)
    assert (ended.status, cause in ended.err, list(market.home.expectations.iterdir())) == (2, True, [])


def test_a_dropped_suite_with_a_parameter_is_reported_and_refuses_the_step_instead_of_being_retried(market):
    document = json.loads(EXAMPLE.read_text())
    document["expectations"][0]["kwargs"]["mostly"] = {"$PARAMETER": "share"}
    (market.home.expectations / "ours.json").write_text(json.dumps(document))
    assert [one.kind for one in market.problems()] == ["broken expectation suite"]
    with pytest.raises(Refusal, match=r"uses \$PARAMETER"):
        market.stage(CAPITAL_RETURN).run()
