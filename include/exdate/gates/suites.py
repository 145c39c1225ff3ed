"""Runs a user's Great Expectations suite on one table of one underlying."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from datetime import datetime, time
from typing import Any

import great_expectations as gx
import pandas as pd
from great_expectations.expectations.expectation_configuration import ExpectationConfiguration
from great_expectations.expectations.row_conditions import ComparisonCondition

from exdate.gates.judge import batches
from exdate.gates.rules import MAX_OFFENDERS, Finding

_AMOUNTS = ("strike", "contract_size", "fixing_price", "price")
_DATES = ("expiry", "trade_date")
# A suite's dates are text, and the library compares sets and row conditions as they are. So a date column holds ISO
# text, which also sorts as dates do. Only these expectations need real dates, and get a copy of the column.
_WITH_DATE_BOUNDS = {f"expect_column_{what}_to_be_between" for what in ("values", "min", "max")}
_ON_REAL_DATES = _WITH_DATE_BOUNDS | {
    f"expect_column_values_to_be_{what}" for what in ("increasing", "decreasing", "of_type", "in_type_list")
}
_AS_DATES = "as_dates"


def parsed(document: Mapping[str, Any]) -> gx.ExpectationSuite:
    """Build a suite from its JSON document. Raises ValueError, with the library's message, if it is not valid."""
    # Expectations cannot be made without a context.
    batches()
    try:
        # Build the expectations one by one, since a suite drops an unknown expectation and only logs that.
        known = [_expectation(given) for given in document["expectations"]]
        return gx.ExpectationSuite(name=document.get("name") or "suite", expectations=known)
    except Exception as error:
        raise ValueError(" ".join(str(error).split())) from None


def _expectation(given: Mapping[str, Any]) -> Any:
    """Build one expectation. Any date that it compares with a date column is rewritten in that column's format."""
    configuration = ExpectationConfiguration(**deepcopy(given))
    asked = configuration.kwargs
    if (column := asked.get("column")) in _DATES:
        for key in ("min_value", "max_value") if configuration.type in _WITH_DATE_BOUNDS else ("value_set",):
            if key in asked:
                asked[key] = _iso(column, asked[key])
    for side, key in enumerate(("column_A", "column_B")):
        for pair in asked.get("value_pairs_set", ()) if asked.get(key) in _DATES else ():
            pair[side] = _iso(asked[key], pair[side])
    expectation = configuration.to_domain_obj()
    conditions = [getattr(expectation, "row_condition", None)]
    while conditions:
        condition = conditions.pop()
        conditions += getattr(condition, "conditions", ())
        if isinstance(condition, ComparisonCondition) and condition.column.name in _DATES:
            condition.parameter = _iso(condition.column.name, condition.parameter)
    return expectation


def _iso(column: str, value: object) -> object:
    """Write a day, or each day of a list, as YYYY-MM-DD. Anything else could never match, so it is refused."""
    if value is None:
        return None
    if isinstance(value, list):
        return [_iso(column, item) for item in value]
    with suppress(ValueError):
        if (moment := datetime.fromisoformat(str(value))).time() == time():
            return moment.date().isoformat()
    raise ValueError(f"{column} holds days, and {str(value)[:60]!r} is not a day. Write it as in 2024-06-21")


def validate(
    name: str, document: Mapping[str, Any], header: Sequence[str], rows: Iterable[Sequence[object]]
) -> Iterator[Finding]:
    """Run the suite on the rows, and yield a finding for each expectation. Only a critical expectation can fail."""
    frame = pd.DataFrame(list(rows), columns=header).replace({"": None})
    # The library turns bounds into floats, so amounts must be floats too, or a price would not equal the same bound.
    # These floats are only compared, and never stored.
    frame = frame.astype({column: float for column in _AMOUNTS if column in header})
    for column in set(_DATES).intersection(header):
        frame[column] = pd.to_datetime(frame[column]).dt.strftime("%Y-%m-%d")
    for expectation in parsed(document).expectations:
        result = _result(expectation, frame)
        asked = expectation.configuration.kwargs
        wanted = ", ".join(f"{key} {value}" for key, value in asked.items() if key not in ("column", "batch_id"))
        offenders = [
            [" ".join(str(cell) for cell in frame.iloc[place, :2]), str(found), wanted]
            for place, found in zip(
                result.result.get("unexpected_index_list") or [],
                result.result.get("unexpected_list") or [],
                strict=False,
            )
        ][:MAX_OFFENDERS]
        if not result.success and not offenders:
            offenders = [["the table", _observed(result), wanted]]
        stops = getattr(expectation.severity, "value", expectation.severity) == "critical"
        rule = f"{name}: {expectation.description or asked.get('column') or 'the table'}"
        yield Finding(
            rule,
            expectation.expectation_type,
            bool(result.success) or not stops,
            len(frame),
            [] if result.success else offenders,
        )


def _result(expectation: Any, frame: pd.DataFrame) -> Any:
    """Run one expectation. Raises ValueError if the library cannot run it, since trying again would not help."""
    column = getattr(expectation, "column", None)
    if column in _DATES and column in frame and expectation.expectation_type in _ON_REAL_DATES:
        frame = frame.assign(**{_AS_DATES: pd.to_datetime(frame[column]).dt.date})
        expectation = expectation.copy(update={"column": _AS_DATES})
    try:
        return batches().get_batch({"dataframe": frame}).validate(expectation, result_format="COMPLETE")
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"{expectation.expectation_type} cannot run: {' '.join(str(error).split())}") from None


def _observed(result: Any) -> str:
    """Describe a failure that names no row: the value observed, or an error such as a missing column."""
    faults = [
        info["exception_message"]
        for info in [result.exception_info, *result.exception_info.values()]
        if _is_fault(info)
    ]
    return str(faults[0] if faults else result.result.get("observed_value"))


def _is_fault(info: Any) -> bool:
    return (hasattr(info, "get") and bool(info.get("raised_exception"))) or bool(
        getattr(info, "raised_exception", False)
    )
