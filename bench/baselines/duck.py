"""What DuckDB alone makes of a day's files, with no check and no record. Its import is not timed."""

from pathlib import Path

import duckdb


def night(folder: Path, out: Path) -> None:
    """From the files to the moved positions and deals."""
    with duckdb.connect() as database:
        database.execute(f"""
            CREATE TABLE moved AS SELECT symbol AS old_symbol, symbol || 'X' AS new_symbol
            FROM read_csv('{folder}/series.csv') WHERE underlying = 'MEGA';

            COPY (
                SELECT account, old_symbol, new_symbol AS symbol, long, short
                FROM read_csv('{folder}/positions.csv', types = {{account: VARCHAR}}) JOIN moved ON symbol = old_symbol
            ) TO '{out}/positions_moved.csv';

            COPY (
                SELECT deal_id, account, old_symbol, new_symbol AS symbol, side, quantity,
                       (((price * 10000)::BIGINT * 44 + 23) // 46) * 0.0001 AS price
                FROM read_csv('{folder}/deals.csv', types = {{account: VARCHAR, price: 'DECIMAL(12, 4)'}})
                JOIN moved ON symbol = old_symbol
            ) TO '{out}/deals_moved.csv';
        """)


def read_into_tables(folder: Path) -> None:
    with duckdb.connect() as database:
        for table in ("series", "positions", "deals", "orders", "closes"):
            database.execute(f"CREATE TABLE {table} AS FROM read_csv('{folder}/{table}.csv')")
