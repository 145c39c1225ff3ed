"""Positions, deals or orders on their way into DuckDB.

A plain file goes there whole, by column. Any other is read row by row, and only that reader finds fault or skips a
line. tests/unit/test_plain_tables.py shows that the two agree.
"""

import csv
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from exdate.columnar import among, file_name, inline, quoted
from exdate.domain.layout import ORDERS, POSITIONS, Column, Holds, Layout
from exdate.domain.numbers import PLACES, SCALE
from exdate.feeds.tables import labels
from exdate.feeds.tables.sheets import DelimitedFile
from exdate.feeds.tables.table_reader import TableReader
from exdate.home.house_style import Conventions, DecimalMark

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection as Cursor

_TEXT = r"[0-9A-Za-zΑ-Ωα-ω][-0-9A-Za-zΑ-Ωα-ω_./:&]{0,199}"
_PLAIN = {
    Holds.TEXT: _TEXT,
    Holds.COUNT: "[0-9]{1,9}",
    Holds.AMOUNT: rf"[0-9]{{1,9}}(\.[0-9]{{1,{PLACES}}})?",
    Holds.DATE: "(19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}",
}
_STRICTLY = "auto_detect = false, delim = ',', strict_mode = true, hive_partitioning = false, compression = 'none'"


def stage_plain(cursor: "Cursor", table: TableReader, owners: Mapping[str, str], conventions: Conventions) -> bool:
    """Fill the temporary table `staged`, if each cell of the file is plain. `owners` has each symbol's underlying."""
    from duckdb import InvalidInputException

    layout, sheet, header = table.layout, table.sheet, table.header
    is_ours_alone = (
        header.row == 1 and sorted(header.places) == sorted(layout.header) and header.width == len(header.places)
    )
    if not (
        isinstance(sheet, DelimitedFile)
        and sheet.is_plain
        and is_ours_alone
        and conventions.decimal is not DecimalMark.COMMA
    ):
        return False
    texts = ", ".join(f"{name}: 'VARCHAR'" for name in sorted(header.places, key=header.places.__getitem__))
    rows = (
        f"read_csv({file_name(sheet.path)}, header = true, quote = '', escape = '', columns = {{{texts}}}, {_STRICTLY})"
    )
    symbols = [symbol for symbol in owners if re.fullmatch(_TEXT, symbol)]
    known = inline(symbol=symbols, underlying=map(owners.__getitem__, symbols))
    is_plain = " AND ".join(["underlying IS NOT NULL", *(_is_plain(layout, column) for column in layout.columns)])
    try:
        cursor.execute(
            f"CREATE OR REPLACE TEMP TABLE staged AS SELECT underlying, {', '.join(map(_value, layout.columns))}"
            f" FROM {rows} AS cells LEFT JOIN {known} USING (symbol)"
            f" WHERE CASE WHEN {is_plain} THEN true ELSE error('not plain') END"
        )
    except InvalidInputException:
        return False
    if layout is POSITIONS:
        accounts = cursor.execute("SELECT DISTINCT account FROM staged").fetchall()
        if labels.may_hold_a_total(account for (account,) in accounts):
            return False
    [(table.count,)] = cursor.execute("SELECT count(*) FROM staged").fetchall()
    return True


def stage_by_rows(cursor: "Cursor", table: TableReader, scratch: Path) -> None:
    """Fill the temporary table `staged` with the sound rows. The others are reported."""
    layout, checked = table.layout, scratch / "checked.csv"
    with checked.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        for batch in (batch for batch in table.batches() if batch.row_numbers):
            cells = dict(batch.columns)
            underlyings, cells["symbol"] = zip(*cells["symbol"], strict=True)
            if layout is ORDERS:
                cells["price"] = [price or 0 for price in cells["price"]]
            writer.writerows(zip(underlyings, *(cells[name] for name in layout.header), strict=True))
    types = ", ".join(f"{name}: '{kind}'" for name, kind in ({"underlying": "VARCHAR"} | layout.stored).items())
    options = f"""header = false, quote = '"', escape = '"', columns = {{{types}}}, {_STRICTLY}"""
    cursor.execute(f"CREATE OR REPLACE TEMP TABLE staged AS FROM read_csv({file_name(checked)}, {options})")
    checked.unlink()


def _is_plain(layout: Layout, column: Column) -> str:
    """Whether the other reader would take the cell for just what it says."""
    cell = f"cells.{column.name}"
    if column.holds is Holds.SERIES:
        return "true"
    if column.holds is Holds.WORD:
        return f"{cell} IN ({', '.join(map(quoted, sorted(set(column.words.values()))))})"
    conditions = [f"regexp_full_match({cell}, {quoted(_PLAIN[column.holds])})"]
    if column.holds is Holds.TEXT:
        words = labels.NO_NAME | (labels.TOTAL_IDS if column.name in layout.key else frozenset())
        conditions.append(f"NOT {among(cell, words)}")
    elif column.holds is Holds.DATE:
        conditions.append(f"try_cast({cell} AS DATE) IS NOT NULL")
    elif column.above_zero:
        conditions.append(f"try_cast({cell} AS BIGINT) > 0")
    is_order_with_no_price = f"{cell} IS NULL OR " if layout is ORDERS and column.holds is Holds.AMOUNT else ""
    return f"({is_order_with_no_price}{' AND '.join(conditions)})"


def _value(column: Column) -> str:
    cell = f"cells.{column.name}"
    # The text has no more decimals than this, so the cast rounds nothing.
    amount = f"try_cast({cell} AS DECIMAL(18, {PLACES}))::DECIMAL(38, {PLACES})"
    casts = {
        Holds.COUNT: f"try_cast({cell} AS BIGINT)",
        Holds.DATE: f"try_cast({cell} AS DATE)",
        Holds.AMOUNT: f"coalesce(({amount} * {SCALE})::BIGINT, 0)",
    }
    return f"{casts.get(column.holds, cell)} AS {column.name}"
