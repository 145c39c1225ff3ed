"""Loading a book with no validation: `python load.py FOLDER DATABASE`."""

import csv
import sqlite3
import sys
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

COLUMNS = (
    "id, symbol, underlying, product, expiry, option_type, strike, contract_size, modifier, fixing_price,"
    " status, resumable, origin, retired"
)


def into_sqlite(folder: Path, path: str) -> None:
    def rows(table: str) -> Iterator[list[str]]:
        with (folder / f"{table}.csv").open(newline="") as file:
            next(reader := csv.reader(file))
            yield from reader

    def units(text: str) -> int | None:
        return int(Decimal(text) * 10**8) if text else None

    with sqlite3.connect(path) as book:
        series = [(n, *r[:5], units(r[5]), units(r[6]), r[7], units(r[8])) for n, r in enumerate(rows("series"), 1)]
        book.executemany(f"INSERT INTO series ({COLUMNS}) VALUES ({'?, ' * 10}'active', 0, 'listed', 0)", series)
        ids, underlyings = {row[1]: row[0] for row in series}, {row[1]: row[2] for row in series}
        book.executemany("INSERT INTO closes VALUES (?, ?, ?)", ((u, day, units(c)) for u, day, c in rows("closes")))
        positions = ((underlyings[s], account, ids[s], long, short) for account, s, long, short in rows("positions"))
        book.executemany("INSERT INTO positions VALUES (?, ?, ?, ?, ?)", positions)
        for table in ("deals", "orders"):
            trades = (
                (underlyings[s], n, a, ids[s], side, q, units(p), last) for n, a, s, side, q, p, last in rows(table)
            )
            book.executemany(f"INSERT INTO {table} VALUES (?, ?, ?, ?, ?, ?, ?, ?)", trades)


def into_postgres(folder: Path, url: str) -> None:
    import psycopg

    trade = "id text, account text, symbol text, side text, quantity bigint, price numeric"
    trades = (
        "SELECT underlying, f.id, account, s.id, side, quantity, price * 1e8, last FROM f JOIN series s USING (symbol)"
    )
    tables = {
        "series": (
            "symbol text, u text, product text, expiry date, type text, strike numeric, size numeric, modifier int,"
            " fixing numeric, interest bigint, status text",
            f"({COLUMNS}) SELECT row_number() OVER (), symbol, u, product, expiry, type, strike * 1e8, size * 1e8,"
            " modifier, fixing * 1e8, 'active', false, 'listed', false FROM f",
        ),
        "closes": ("u text, day date, close numeric", "SELECT u, day, close * 1e8 FROM f"),
        "positions": (
            "account text, symbol text, long bigint, short bigint",
            "SELECT underlying, account, id, long, short FROM f JOIN series USING (symbol)",
        ),
        "deals": (f"{trade}, last date", trades),
        "orders": (f"{trade}, last text", trades),
    }
    with psycopg.connect(url) as book, book.cursor() as cursor:
        for table, (columns, query) in tables.items():
            cursor.execute(f"CREATE TEMP TABLE f ({columns})")
            with cursor.copy("COPY f FROM STDIN CSV HEADER") as copy, (folder / f"{table}.csv").open("rb") as file:
                while chunk := file.read(2**20):
                    copy.write(chunk)
            cursor.execute(f"INSERT INTO {table} {query}; DROP TABLE f")


if __name__ == "__main__":
    (into_postgres if "://" in sys.argv[2] else into_sqlite)(Path(sys.argv[1]), sys.argv[2])
