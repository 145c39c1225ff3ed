"""A team's own Great Expectations suite, over one table of one underlying."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import great_expectations as gx
import pandas as pd
from great_expectations.expectations.expectation_configuration import ExpectationConfiguration

from exdate.gates.judge import batches
from exdate.gates.rules import MAX_OFFENDERS, Finding

_AMOUNTS = ("strike", "contract_size", "fixing_price", "price")
_DATES = ("expiry", "trade_date")


def parsed(document: Mapping[str, Any]) -> gx.ExpectationSuite:
    """Raises ValueError with the library's words."""
    # Expectations cannot be made without a context.
    batches()
    try:
        # One by one, since a suite drops an expectation that it does not know, and only logs that.
        known = [ExpectationConfiguration(**given).to_domain_obj() for given in document["expectations"]]
        return gx.ExpectationSuite(name=document.get("name") or "suite", expectations=known)
    except Exception as error:
        raise ValueError(" ".join(str(error).split())) from None


def validate(
    name: str, document: Mapping[str, Any], header: Sequence[str], rows: Iterable[Sequence[object]]
) -> Iterator[Finding]:
    frame = pd.DataFrame(list(rows), columns=header).replace({"": None})
    # The library turns bounds into floats, and a price must equal the same bound. These figures are only looked at.
    frame = frame.astype({column: float for column in _AMOUNTS if column in header})
    for column in set(_DATES).intersection(header):
        frame[column] = pd.to_datetime(frame[column]).dt.date
    batch = batches().get_batch({"dataframe": frame})
    for expectation in parsed(document).expectations:
        result = batch.validate(expectation, result_format="COMPLETE")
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


def _observed(result: Any) -> str:
    """The library reports its own faults, such as a column that is not there, as a failure with no row."""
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
