"""A thin layer over DuckDB, which reads, compares and writes a book's rows, whichever database holds the book.

DuckDB keeps nothing permanently: the rows are stored as Parquet files. Amounts are integers that count
hundred-millionths (Units), because DuckDB's `/` would turn a decimal into a float.
"""

import glob
import json
import os
import uuid
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from exdate.scratch import lasting_folder

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection as Cursor

Row = tuple[Any, ...]

_PARQUET = "FORMAT parquet, PARQUET_VERSION v2, COMPRESSION zstd, COMPRESSION_LEVEL 1, WRITE_BLOOM_FILTER false"
# A part has at most 65,536 rows. With the longest texts that a book may hold, that is under 200 MB.
# DuckDB skips the row groups of other underlyings, so small ones make one underlying quick to read.
_GROUP_ROWS, _GROUPS_A_PART = 16_384, 4
_THREADS = min(os.cpu_count() or 1, 4)
_ROWS_A_FETCH = 5000
_FEW = 50


@contextmanager
def cursor() -> Iterator["Cursor"]:
    """Open a DuckDB cursor for use by one thread. Its temporary tables are dropped when it closes."""
    import duckdb

    try:
        with _database(os.getpid()).cursor() as opened:
            yield opened
    except (duckdb.IOException, duckdb.OutOfMemoryException) as error:
        raise OSError(str(error)) from None


def fetch(query: str) -> list[Row]:
    with cursor() as session:
        return session.execute(query).fetchall()


def stream(query: str) -> Generator[Row, None, None]:
    """Yield a query's rows without holding them all in memory."""
    with cursor() as session:
        session.execute(query)
        while rows := session.fetchmany(_ROWS_A_FETCH):
            yield from rows


def value(query: str) -> Any:
    """Return the first cell of the query's first row, or None if there is no row."""
    return next((row[0] for row in fetch(query)), None)


def count(rows: str) -> int:
    """Return the number of rows that a query gives."""
    return int(value(f"SELECT count(*) FROM ({rows})"))


def copy(query: str, path: Path, options: str) -> int:
    """Write the query's rows to a file, and return the number of rows."""
    return int(value(f"COPY ({query}) TO {quoted(str(path))} ({options}, USE_TMP_FILE false)"))


def write_parts(query: str, folder: Path) -> list[Path]:
    """Write the query's rows, in their order, to Parquet files of a bounded size. With no rows there is no file."""
    cut = f"ROW_GROUP_SIZE {_GROUP_ROWS}, ROW_GROUPS_PER_FILE {_GROUPS_A_PART}, PRESERVE_ORDER true"
    target = quoted(str(folder / uuid.uuid4().hex))
    [(rows, files)] = fetch(f"COPY ({query}) TO {target} ({_PARQUET}, {cut}, RETURN_FILES)")
    return sorted(map(Path, files), key=lambda file: int(file.stem.rpartition("_")[2])) if rows else []


def parquet(files: Iterable[Path]) -> str:
    """Return SQL for a table with the rows of these files.

    Its hidden column `file_index` says which file a row is from.
    """
    return f"read_parquet([{', '.join(map(file_name, files))}], hive_partitioning = false)"


@contextmanager
def table(query: str) -> Iterator[str]:
    """Store the query's rows in a table that lasts until the block ends, and yield the table's name."""
    name = f"t{uuid.uuid4().hex}"
    fetch(f"CREATE TABLE {name} AS {query}")
    try:
        yield name
    finally:
        fetch(f"DROP TABLE {name}")


def quoted(text: str) -> str:
    """Return the text as an SQL string literal."""
    return "'" + text.replace("'", "''") + "'"


def file_name(path: Path) -> str:
    """Quote a path for DuckDB to read, escaped so that a name such as `book [1]` is not taken for a pattern."""
    return quoted(glob.escape(str(path)))


def amount(column: str, places: int = 0) -> str:
    """Return SQL that formats a column of hundred-millionths as text, with at least `places` decimals."""
    text = f"({column}::DECIMAL(18, 0) * 0.00000001)::VARCHAR"
    return f"regexp_replace({text}, '0{{1,{8 - places}}}$', '')" if places else f"rtrim(rtrim({text}, '0'), '.')"


def among(column: str, texts: Iterable[str]) -> str:
    """Return an SQL condition that is true when the column holds one of the texts."""
    listed = sorted(texts)
    if len(listed) > _FEW:
        return f"{column} IN (SELECT {_unnested(listed)})"
    return f"{column} IN ({', '.join(map(quoted, listed))})" if listed else "false"


def inline(**columns: Iterable[str | int]) -> str:
    """Return SQL for a table of Python values, given column by column. An empty column has the type VARCHAR."""
    cells = (f"{_unnested(list(values))} AS {name}" for name, values in columns.items())
    return f"(SELECT {', '.join(cells)})"


def typed(kinds: Mapping[str, str], rows: Sequence[Sequence[object]]) -> str:
    """Return SQL for a table of Python rows. `kinds` gives each column's name and SQL type, and None is NULL."""
    columns = zip(*rows, strict=True) if rows else [()] * len(kinds)
    cells = (
        f"{_unnested(values, kind)} AS {name}" for (name, kind), values in zip(kinds.items(), columns, strict=True)
    )
    return f"(SELECT {', '.join(cells)})"


def _unnested(values: Sequence[Any], kind: str = "") -> str:
    """Return SQL that yields one row for each value.

    The values travel as one JSON text, because parsing thousands of literals would take longer than the query.
    """
    kind = kind or ("BIGINT" if values and isinstance(values[0], int) else "VARCHAR")
    return f"""unnest(from_json_strict({quoted(json.dumps(values, default=str))}, '["{kind}"]'))"""


@cache
def _database(_process: int) -> "Cursor":
    """Return this process's in-memory database.

    The process id is the cache key, so a forked child opens another. DuckDB is imported only here, because the import
    takes a fifth of a second.
    """
    import duckdb

    return duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "enable_external_file_cache": False,
            "threads": _THREADS,
            # A checkpoint would compress the tables, which last only seconds.
            "checkpoint_threshold": "1TiB",
            # Beyond this limit DuckDB spills to disk. It creates the spill folder only then, and readable by anybody,
            # so the folder goes inside a private one.
            "memory_limit": "2GiB",
            "temp_directory": str(lasting_folder() / "spill"),
        }
    )
