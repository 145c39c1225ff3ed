"""CSV as exdate writes it: UTF-8, commas, ISO dates and decimal points."""

import csv
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path

from exdate.domain.numbers import plain, price_text, units_text
from exdate.domain.series import Series

SERIES_TERMS = ("product", "expiry", "option_type", "strike", "contract_size", "modifier", "fixing_price")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


@lru_cache(maxsize=50_000)
def price_cell(units: int) -> str:
    return units_text(units, 4)


def series_terms(one: Series) -> tuple[object, ...]:
    strike, size, fixing = price_text(one.strike), plain(one.contract_size), price_text(one.fixing_price)
    return one.product, one.expiry, one.option_type, strike, size, one.modifier, fixing
