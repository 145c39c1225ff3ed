"""Great Expectations, in an ephemeral context: one suite a gate, one expectation a rule."""

import os
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

# Read when the library is imported. Nothing about a book may leave the machine.
os.environ["GX_ANALYTICS_ENABLED"] = "false"

import great_expectations as gx
import great_expectations.expectations as gxe
import pandas as pd
from great_expectations.data_context.types.base import ProgressBarsConfig

from exdate.book.verdicts import Finding
from exdate.checks.rules import MAX_OFFENDERS, NOTHING, Rule, Test
from exdate.domain.numbers import PLACES, plain, to_places


def judge(gate: str, rules: Sequence[Rule]) -> list[Finding]:
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("book").add_dataframe_asset(gate)
    batch = asset.add_batch_definition_whole_dataframe("observations").get_batch({"dataframe": _frame(rules)})
    suite = gx.ExpectationSuite(gate, [_expectation(number, rule) for number, rule in enumerate(rules)])
    validation = batch.validate(
        suite, result_format={"result_format": "SUMMARY", "partial_unexpected_count": MAX_OFFENDERS}
    )
    results: list[Any] = list(validation.results)
    by_rule = {result.expectation_config.meta["rule"]: result for result in results}
    return [_finding(rule, by_rule[number]) for number, rule in enumerate(rules)]


def _frame(rules: Sequence[Rule]) -> Any:
    """Two columns a rule. They hold Python objects, since the library would turn numbers into floats."""
    length = max(len(rule.observations) for rule in rules)
    columns = {}
    for number, rule in enumerate(rules):
        for side in ("found", "expected"):
            values = [getattr(observation, side) for observation in rule.observations]
            values = list(map(_text, values)) if rule.test is Test.EQUAL else values
            # The last row fills the column up, since the library passes over an empty one.
            columns[f"{side}_{number}"] = values + (values or [None])[-1:] * (length - len(values))
    return pd.DataFrame(columns, dtype=object)


def _expectation(number: int, rule: Rule) -> gxe.Expectation:
    found, expected, meta = f"found_{number}", f"expected_{number}", {"rule": number}
    if rule.test is Test.EQUAL:
        return gxe.ExpectColumnPairValuesToBeEqual(column_A=found, column_B=expected, meta=meta)
    greater, lesser = (found, expected) if rule.test is Test.AT_LEAST else (expected, found)
    return gxe.ExpectColumnPairValuesAToBeGreaterThanB(column_A=greater, column_B=lesser, or_equal=True, meta=meta)


def _finding(rule: Rule, result: Any) -> Finding:
    bound = {Test.EQUAL: "", Test.AT_MOST: "at most ", Test.AT_LEAST: "at least "}[rule.test]
    places = [
        place for place in result.result.get("partial_unexpected_index_list", []) if place < len(rule.observations)
    ]
    offenders = [
        [row.subject, _text(row.found), bound + _text(row.expected)]
        for row in map(rule.observations.__getitem__, places)
    ]
    passed = bool(result.success and rule.observations)
    if not passed and not offenders:
        offenders = [["the rule", f"no result ({result.exception_info})" if rule.observations else "no rows", "rows"]]
    return Finding(rule.name, result.expectation_config.type, passed, len(rule.observations), offenders)


def _text(value: object) -> str:
    if isinstance(value, Fraction):
        value = to_places(value, PLACES)
    if isinstance(value, Decimal):
        return plain(value)
    return NOTHING if value is None or value == date.min else str(value)
