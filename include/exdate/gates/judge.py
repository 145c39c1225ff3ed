"""Judges a gate's rules with Great Expectations, in an ephemeral context.

Each observation becomes a row of a data frame. An expectation costs 15 ms however many rows it has, so all equalities
share one expectation, and all bounds share another.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Any

import great_expectations as gx
import great_expectations.expectations as gxe
import pandas as pd
from great_expectations.data_context.types.base import (
    DataContextConfig,
    InMemoryStoreBackendDefaults,
    ProgressBarsConfig,
)

from exdate.gates.rules import Finding, GateRule, Observation, Test, text_of


def judge(rules: Sequence[GateRule]) -> list[Finding]:
    """Return a finding for each rule, in the same order."""
    offenders: dict[int, list[Observation]] = defaultdict(list)
    for is_equality in (True, False):
        numbered_rules = (
            (number, rule) for number, rule in enumerate(rules) if (rule.test is Test.EQUAL) is is_equality
        )
        rows = [(number, row) for number, rule in numbered_rules for row in rule.observations]
        pairs = [_pair(rules[number].test, row) for number, row in rows]
        for place in _unexpected(_expectation(is_equality), pairs) if rows else ():
            offenders[rows[place][0]].append(rows[place][1])
    names = {test: _expectation(test is Test.EQUAL).expectation_type for test in Test}
    return [rule.finding(names[rule.test], offenders[number]) for number, rule in enumerate(rules)]


@cache
def batches() -> Any:
    """Return the batch definition through which data frames are validated. The first call creates the context."""
    config = DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        progress_bars=ProgressBarsConfig(globally=False),
    )
    source = gx.get_context(config, mode="ephemeral").data_sources.add_pandas("book")
    return source.add_dataframe_asset("gate").add_batch_definition_whole_dataframe("observations")


def _pair(test: Test, row: Observation) -> tuple[Any, Any]:
    """Return the two values to compare. For a bound, the value that must be the greater comes first."""
    if test is Test.EQUAL:
        return text_of(row.found), text_of(row.expected)
    return (row.found, row.expected) if test is Test.AT_LEAST else (row.expected, row.found)


def _unexpected(expectation: gxe.Expectation, pairs: list[tuple[Any, Any]]) -> list[int]:
    """Return the indexes of the pairs that fail the expectation."""
    # Keep the values as Python objects, since the library would turn numbers into floats.
    frame = pd.DataFrame(pairs, columns=["first", "second"], dtype=object)
    batch = batches().get_batch({"dataframe": frame})
    # Asking which rows fail doubles the time, so first ask only whether any row does.
    if batch.validate(expectation, result_format="BOOLEAN_ONLY").success:
        return []
    result = batch.validate(expectation, result_format="COMPLETE")
    places: list[int] = result.result.get("unexpected_index_list") or []
    # The library reports its own faults as a failure with no row.
    if not places:
        raise RuntimeError(f"Great Expectations could not judge: {result.exception_info}")
    return places


@cache
def _expectation(is_equality: bool) -> gxe.Expectation:
    if is_equality:
        return gxe.ExpectColumnPairValuesToBeEqual(column_A="first", column_B="second")
    return gxe.ExpectColumnPairValuesAToBeGreaterThanB(
        column_A="first", column_B="second", or_equal=True, ignore_row_if="neither"
    )
