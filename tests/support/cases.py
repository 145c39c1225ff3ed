"""Worked cases: a book, its actions, and the book to expect after each stage."""

import json
from collections import Counter
from decimal import Decimal
from pathlib import Path

from exdate.cli.demo import EXAMPLES_FOLDER as EXAMPLES
from tests.support.market import rows_of

FOLDER = Path(__file__).parents[1] / "cases"
CASES = sorted(path.parent.name for path in FOLDER.glob("*/case.json"))
_NUMBERS = {"strike", "contract_size", "fixing_price", "price", "amount"}


def case(name):
    return json.loads((FOLDER / name / "case.json").read_text())


def inputs_of(name):
    return EXAMPLES / name if (EXAMPLES / name).is_dir() else FOLDER / name


def assert_book_is(exported, *expected):
    """The exported book is exactly the union of the expected ones."""
    for name in sorted({file.name for folder in expected for file in folder.glob("*.csv")}):
        wanted = [row for folder in expected for row in rows_of(folder / name)]
        columns = list(wanted[0]) if wanted else []
        assert _comparable(rows_of(exported / name), columns) == _comparable(wanted, columns), name


def final_books(names):
    return [FOLDER / name / case(name)["stages"][-1]["expected"] for name in names]


def _comparable(rows, columns):
    def cell(row, column):
        return Decimal(row[column]) if column in _NUMBERS and row[column] else row[column]

    return Counter(tuple(cell(row, column) for column in columns) for row in rows)
