"""Positions, deals or orders from a delivered table into a Parquet file for each underlying, in the order of their key.

DuckDB reads a plain file whole, by column. Any other is read row by row, and only that reader finds fault or skips a
line. tests/integration/test_plain_tables.py shows that the two agree.
"""

import csv
import re
import uuid
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

from exdate import columnar
from exdate.columnar import among, file_name, inline, quoted
from exdate.domain.layout import ORDERS, POSITIONS, Column, Holds, Layout
from exdate.domain.numbers import PLACES, SCALE
from exdate.feeds.tables import labels
from exdate.feeds.tables.sheets import DelimitedFile
from exdate.feeds.tables.table_reader import TableReader
from exdate.home.house_style import Conventions, DecimalMark

# By underlying. One that has no row has no file.
Files = dict[str, Path]

_TEXT = r"[0-9A-Za-zΑ-Ωα-ω][-0-9A-Za-zΑ-Ωα-ω_./:&]{0,199}"
_PLAIN = {
    Holds.TEXT: _TEXT,
    Holds.COUNT: "[0-9]{1,9}",
    Holds.AMOUNT: rf"[0-9]{{1,9}}(\.[0-9]{{1,{PLACES}}})?",
    Holds.DATE: "(19|20)[0-9]{2}-[0-9]{2}-[0-9]{2}",
}
_STRICTLY = "auto_detect = false, delim = ',', strict_mode = true, hive_partitioning = false, compression = 'none'"


def split_by_columns(
    table: TableReader, owners: Mapping[str, str], conventions: Conventions, scratch: Path
) -> Files | None:
    """None unless each cell of the file is plain. `owners` has each symbol's underlying."""
    from duckdb import InvalidInputException

    layout, sheet, header = table.layout, table.sheet, table.header
    has_our_header = (
        header.row == 1 and header.places.keys() == set(layout.header) and header.width == len(header.places)
    )
    if (
        not (isinstance(sheet, DelimitedFile) and sheet.is_plain and has_our_header)
        or conventions.decimal is DecimalMark.COMMA
    ):
        return None
    texts = ", ".join(f"{name}: 'VARCHAR'" for name in sorted(header.places, key=header.places.__getitem__))
    options = f"header = true, quote = '', escape = '', columns = {{{texts}}}, {_STRICTLY}"
    symbols = [symbol for symbol in owners if re.fullmatch(_TEXT, symbol)]
    known = inline(symbol=symbols, underlying=map(owners.__getitem__, symbols))
    is_plain = " AND ".join(["underlying IS NOT NULL", *(_is_plain(layout, column) for column in layout.columns)])
    try:
        files, count = _split(
            layout,
            f"SELECT CASE WHEN {is_plain} THEN underlying ELSE error('not plain') END AS underlying,"
            f" {', '.join(map(_value, layout.columns))}"
            f" FROM read_csv({file_name(sheet.path)}, {options}) AS cells LEFT JOIN {known} USING (symbol)",
            scratch,
        )
    except InvalidInputException:
        return None
    if layout is POSITIONS and files:
        accounts = columnar.fetch(f"SELECT DISTINCT account FROM {_rows_of(files.values())}")
        if labels.may_hold_a_total(account for (account,) in accounts):
            return None
    table.count = count
    return files


def split_by_rows(table: TableReader, scratch: Path) -> Files:
    """The sound rows. The others are reported."""
    layout, checked = table.layout, scratch / f"{table.layout.name}-checked.csv"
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
    return _split(layout, f"FROM read_csv({file_name(checked)}, {options})", scratch)[0]


def has_duplicates(layout: Layout, files: Files) -> bool:
    """A deal's or an order's id need only be unique within its underlying."""
    rows, key = _rows_of(files.values()), ", ".join(layout.key)
    twice = f"SELECT 1 FROM {rows} GROUP BY file_index, {key} HAVING count(*) > 1 LIMIT 1"
    return bool(files and columnar.fetch(twice))


def _split(layout: Layout, rows: str, scratch: Path) -> tuple[Files, int]:
    """Also returns the number of rows."""
    # With no folder for each underlying, which would cost more than its file.
    split = f"PARTITION_BY underlying, HIVE_FILE_PATTERN false, ORDER_BY ({', '.join(layout.key)})"
    options = f"{columnar.PARQUET}, {split}, RETURN_STATS"
    with columnar.cursor() as cursor:
        result = cursor.execute(f"COPY ({rows}) TO {quoted(str(scratch / uuid.uuid4().hex))} ({options})")
        columns = [name for name, *_ in result.description]
        written = [dict(zip(columns, row, strict=True)) for row in result.fetchall()]
    pieces: dict[str, list[Path]] = defaultdict(list)
    for file in written:
        pieces[file["partition_keys"]["underlying"]].append(Path(file["filename"]))
    return {name: _as_one(layout, own) for name, own in pieces.items()}, sum(file["count"] for file in written)


def _as_one(layout: Layout, pieces: list[Path]) -> Path:
    """DuckDB writes millions of rows in several runs, each sorted on its own."""
    if len(pieces) == 1:
        return pieces[0]
    whole = pieces[0].with_suffix(".whole")
    columnar.copy(f"FROM {_rows_of(pieces)} ORDER BY {', '.join(layout.key)}", whole, columnar.PARQUET)
    return whole


def _rows_of(files: Iterable[Path]) -> str:
    return f"read_parquet([{', '.join(map(file_name, files))}], hive_partitioning = false)"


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
    # The text has no more decimals than this, so the cast rounds nothing. In two parts, since 128 bits are slow.
    amount = f"try_cast({cell} AS DECIMAL(18, {PLACES}))"
    units = f"trunc({amount})::BIGINT * {SCALE} + ({amount} % 1 * {SCALE})::BIGINT"
    casts = {
        Holds.COUNT: f"try_cast({cell} AS BIGINT)",
        Holds.DATE: f"try_cast({cell} AS DATE)",
        Holds.AMOUNT: f"coalesce({units}, 0)",
    }
    return f"{casts.get(column.holds, cell)} AS {column.name}"
