"""CSV as exdate writes it: UTF-8, commas, ISO dates and decimal points."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from exdate import columnar
from exdate.columnar import amount
from exdate.domain.numbers import plain, price_text
from exdate.domain.series import Series

SERIES_TERMS = ("product", "expiry", "option_type", "strike", "contract_size", "modifier", "fixing_price")


PRICE = amount("price", 4)
# The book holds 0 for an order with no price.
ORDER_PRICE = f"CASE WHEN price <> 0 THEN {PRICE} END"


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def copy_csv(path: Path, query: str) -> int:
    """Write a DuckDB query's result as CSV, with NULL as an empty cell. Return the number of rows."""
    return columnar.copy(query, path, "FORMAT csv, HEADER true, COMPRESSION none")


def series_terms(series: Series) -> tuple[object, ...]:
    """Return a series' cells for the columns in SERIES_TERMS."""
    strike, size, fixing = price_text(series.strike), plain(series.contract_size), price_text(series.fixing_price)
    return series.product, series.expiry, series.option_type, strike, size, series.modifier, fixing
