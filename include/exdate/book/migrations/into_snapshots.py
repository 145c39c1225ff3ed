"""Converts the rows of schema 0002 to the snapshots of schema 0003. It has been released, so its output is fixed.

Schema 0002 kept less than a snapshot holds. The snapshots of a published entry get only the positions and deals of the
entry's products, which is all that a revert or a repeated publication reads. The delivery of an earlier day gets only
its series and their prices.
"""

import csv
import hashlib
import json
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, date, datetime
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from exdate import columnar
from exdate.scratch import temporary_folder

OldRow = dict[str, Any]
# Gives a table's rows, given its name. They name their series by id.
OldRows = Callable[[str], Iterable[OldRow]]

_AMOUNTS = ("contract_size", "strike", "fixing_price")
_SERIES = [
    "id",
    "symbol",
    "underlying",
    "product",
    "contract_size",
    "modifier",
    "expiry",
    "option_type",
    "strike",
    "fixing_price",
    "open_interest",
    "status",
    "resumable",
    "origin",
    "source_id",
    "introduced_by",
    "listed_on",
]
_TRADE = {"account": "VARCHAR", "symbol": "VARCHAR", "side": "VARCHAR", "quantity": "BIGINT", "price": "BIGINT"}
_TABLES = {
    "positions": ({"account": "VARCHAR", "symbol": "VARCHAR", "long": "BIGINT", "short": "BIGINT"}, "account, symbol"),
    "deals": ({"deal_id": "VARCHAR", **_TRADE, "trade_date": "DATE"}, "deal_id"),
    "orders": ({"order_id": "VARCHAR", **_TRADE, "validity": "VARCHAR"}, "order_id"),
}


def turn_rows_into_snapshots(connection: sa.Connection) -> None:
    if connection.scalar(sa.text("SELECT count(*) FROM books")):
        with temporary_folder() as scratch:
            old = _OldBook(connection, scratch)
            live = {book["underlying"]: _book(old, book) for book in list(old.rows("books"))}
            for entry in list(old.rows("journal")):
                _entry(old, entry, live)


class _OldBook:
    def __init__(self, connection: sa.Connection, scratch: Path) -> None:
        self.connection, self._scratch, self.tables = connection, scratch, sa.MetaData()
        self.tables.reflect(connection)
        self.series = {row["id"]: row for row in self.rows("series")}
        self.series_of: dict[str, list[OldRow]] = defaultdict(list)
        for _, record in sorted(self.series.items()):
            self.series_of[record["underlying"]].append(record)

    def rows(self, table: str, **where: object) -> Iterator[OldRow]:
        query = sa.select(self.tables.tables[table]).filter_by(**where)
        return (row._asdict() for row in self.connection.execute(query, execution_options={"yield_per": 5000}))

    def insert(self, table: str, **row: object) -> None:
        self.connection.execute(self.tables.tables[table].insert().values(row))

    def update(self, table: str, where: OldRow, **cells: object) -> None:
        self.connection.execute(self.tables.tables[table].update().filter_by(**where).values(cells))

    def snapshot(self, underlying: str, series: Iterable[OldRow], rows: OldRows = lambda _: ()) -> str:
        """Store a snapshot and return its name. If two series have the same symbol, the last is kept."""
        listed = sorted({row["symbol"]: row for row in series}.items())
        columns = {name: [_json(name, row[name]) for _, row in listed] for name in _SERIES}
        document = {"series": columns, "closes": {}, "without_status": []}
        named = {"listing": self._part(zlib.compress(json.dumps(document).encode(), level=1))}
        for table, (types, key) in _TABLES.items():
            with_symbols = (row | {"symbol": self.series[row["series_id"]]["symbol"]} for row in rows(table))
            named[table] = self.parquet(with_symbols, types, key)
        name = hashlib.sha256(" ".join([underlying, *named.values()]).encode()).hexdigest()
        if not list(self.rows("snapshots", hash=name)):
            self.insert(
                "snapshots", hash=name, underlying=underlying, **{key: part or None for key, part in named.items()}
            )
        return name

    def parquet(self, rows: Iterable[OldRow], types: dict[str, str], key: str) -> str:
        """Store the rows as a part and return its name, which is empty if there are no rows."""
        text, draft = self._scratch / "rows.csv", self._scratch / "rows.parquet"
        with text.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([row[name] for name in types] for row in rows)
        if not text.stat().st_size:
            return ""
        columns = ", ".join(f"{name}: '{kind}'" for name, kind in types.items())
        options = (
            f"""auto_detect = false, header = false, delim = ',', quote = '"', escape = '"', columns = {{{columns}}}"""
        )
        query = f"FROM read_csv({columnar.file_name(text)}, {options}, hive_partitioning = false) ORDER BY {key}"
        columnar.copy(query, draft, "FORMAT parquet, COMPRESSION zstd")
        return self._part(draft.read_bytes())

    def _part(self, content: bytes) -> str:
        name, parts = hashlib.sha256(content).hexdigest(), self.tables.tables["parts"]
        if not self.connection.scalar(sa.select(parts.c.hash).filter_by(hash=name)):
            self.insert("parts", hash=name, content=content)
        return name


def _json(name: str, value: Any) -> object:
    if value is not None and name in _AMOUNTS:
        return f"{Decimal(value).scaleb(-8).normalize():f}"
    return str(value) if isinstance(value, date) else value


def _book(old: _OldBook, book: OldRow) -> str:
    """Convert one underlying's book, and return the name of its live snapshot.

    It gets up to three editions: the previous day's book, the series that a step has yet to verify, and the live book.
    """
    name, day = book["underlying"], book["date"]
    live = [row for row in old.series_of[name] if not row["retired"]]
    kept = {row["series_id"] for row in old.rows("baselines", underlying=name)}

    def kept_rows(table: str, ids: set[int]) -> Iterator[OldRow]:
        rows = old.rows(f"baseline_{table}", underlying=name) if table != "orders" else ()
        return (row for row in rows if row["series_id"] in ids)

    if book["previous_date"]:
        entries = [entry["id"] for entry in old.rows("journal", underlying=name) if entry["book_date"] >= day]
        taken = {
            row["old_id"]
            for entry in entries
            for row in old.rows("transfers", entry_id=entry)
            if row["move"] == "retire"
        }
        before = [row for row in old.rows("previous_positions", underlying=name) if row["series_id"] not in taken]
        series = (old.series[key] for key in sorted({row["series_id"] for row in before}))
        previous = old.snapshot(name, series, lambda table: before if table == "positions" else ())
        old.insert("editions", underlying=name, date=book["previous_date"], snapshot=previous)
    if dropped := kept - {row["id"] for row in live}:
        sources = old.snapshot(
            name, (old.series[key] for key in sorted(dropped)), lambda table: kept_rows(table, dropped)
        )
        old.insert("editions", underlying=name, date=day, snapshot=sources)
    snapshot = expected = old.snapshot(name, live, lambda table: old.rows(table, underlying=name))
    old.insert("editions", underlying=name, date=day, snapshot=snapshot)

    if (disputed := list(old.rows("breaks", underlying=name, state="open"))) or kept - dropped:
        series_due = {row["symbol"]: row for row in live}
        for opened in disputed:
            _as_expected(old, series_due, opened)
        due = {row["id"] for row in series_due.values()}

        def rows_due(table: str) -> Iterator[OldRow]:
            agreed = list(kept_rows(table, kept & due))
            ids = {row["deal_id"] for row in agreed if table == "deals"}
            others = (row for row in old.rows(table, underlying=name) if row["series_id"] in due - kept)
            return chain(agreed, (row for row in others if row.get("deal_id") not in ids))

        expected = old.snapshot(name, series_due.values(), rows_due)
    old.update("books", {"underlying": name}, snapshot=snapshot, expected=expected)
    _deliveries(old, book, live)
    return snapshot


def _as_expected(old: _OldBook, series: dict[str, OldRow], opened: OldRow) -> None:
    """Put back into `series` what an open break says was expected, since the differing book may have been loaded."""
    symbol, field, text = opened["symbol"], opened["field"], opened["expected"]
    if opened["series_id"]:
        series[symbol] = old.series[opened["series_id"]]
    elif field in ("series", "symbol") and text == "not listed":
        series.pop(symbol, None)
    elif field in ("series", "symbol"):
        made = [row for row in old.series_of[opened["underlying"]] if row["symbol"] == symbol and row["introduced_by"]]
        series |= {symbol: made[-1]} if made and symbol not in series else {}
    elif symbol in series and field in _SERIES:
        value = None if text == "nothing" else int(Decimal(text).scaleb(8)) if field in _AMOUNTS else text
        series[symbol] = series[symbol] | {field: int(text) if field == "modifier" else value}


def _deliveries(old: _OldBook, book: OldRow, live: list[OldRow]) -> None:
    """Give each day's fixing prices to that day's last delivery. Schema 0001 recorded no deliveries, so add those."""
    name = book["underlying"]
    prices = {row["date"]: row["prices"] for row in old.rows("fixings", underlying=name)}
    prices[book["date"]] = {row["id"]: row["fixing_price"] for row in live}
    entries = sorted(old.rows("journal", underlying=name), key=lambda entry: entry["id"])
    for day, by_id in prices.items():
        of_that_day = (entry["id"] for entry in entries if entry["book_date"] == day)
        priced = {
            row["id"]: row
            for key in reversed(list(of_that_day))
            for row in old.rows("journal_series", entry_id=key, after=False)
        }
        priced |= {int(key): old.series[int(key)] | {"fixing_price": price} for key, price in by_id.items()}
        # A step gives the symbols of that day's book to series with higher ids.
        snapshot = old.snapshot(name, (priced[key] for key in sorted(priced, reverse=True)))
        taken = [
            row["id"] for row in old.rows("deliveries", underlying=name, date=day) if row["state"] in ("loaded", "late")
        ]
        if taken:
            old.update("deliveries", {"id": max(taken)}, snapshot=snapshot)
        elif any(row["source_id"] is None for row in old.series_of[name]):
            after_entry = max((entry["id"] for entry in entries if entry["book_date"] < day), default=0)
            cause = "it came before deliveries were recorded"
            facts = {"state": "loaded", "cause": cause, "after_entry": after_entry, "snapshot": snapshot}
            old.insert(
                "deliveries", underlying=name, date=day, recorded_at=datetime.now(UTC).replace(tzinfo=None), **facts
            )


def _entry(old: _OldBook, entry: OldRow, live: dict[str, str]) -> None:
    names = list(filter(None, (entry["underlying"], entry["new_underlying"])))
    before, after = (list(old.rows("journal_series", entry_id=entry["id"], after=side)) for side in (False, True))
    # The latest entry, if it is unpublished, needs whole snapshots: its gate has yet to run, and taking it back must
    # restore everything.
    is_whole = (
        entry["state"] == "applied" and entry["role"] not in ("verified", "reversal") and _is_latest(old, entry, names)
    )
    unseen = {row["id"] for row in before if row["underlying"] != entry["underlying"]}
    untouched = unseen | {row["id"] for row in before if row["product"] not in entry["notes"]["holdings"]}

    def rows_before(table: str) -> Iterator[OldRow]:
        yield from old.rows(f"journal_{table}", entry_id=entry["id"], after=False)
        for name in names if is_whole else ():
            left_out = unseen if table == "orders" else untouched
            yield from (row for row in old.rows(table, underlying=name) if row["series_id"] in left_out)

    def rows_after(table: str) -> Iterable[OldRow]:
        if table == "orders" or entry["keeps_rows_after"]:
            return old.rows(f"journal_{table}", entry_id=entry["id"], after=True)
        return _moved(old, entry["id"], table)

    def side(name: str, series: list[OldRow], rows: OldRows) -> str:
        def own(table: str) -> Iterator[OldRow]:
            return (row for row in rows(table) if old.series[row["series_id"]]["underlying"] == name)

        return old.snapshot(name, (row for row in series if row["underlying"] == name), own)

    for name in names:
        hash_before, hash_after = (
            side(name, before, rows_before),
            live[name] if is_whole else side(name, after, rows_after),
        )
        old.insert(
            "journal_snapshots",
            entry_id=entry["id"],
            underlying=name,
            before=hash_before,
            after=hash_after,
            expected=hash_before,
        )
    ids = {"old_id": "VARCHAR", "new_id": "VARCHAR"}
    if part := old.parquet(old.rows("renumbered_deals", entry_id=entry["id"]), ids, "old_id"):
        old.insert("renumberings", entry_id=entry["id"], part=part)


def _is_latest(old: _OldBook, entry: OldRow, names: list[str]) -> bool:
    later = (
        row["id"]
        for name in names
        for side in ("underlying", "new_underlying")
        for row in old.rows("journal", **{side: name})
    )
    loaded_after = [book["after_entry"] for name in names for book in old.rows("books", underlying=name)]
    return bool(max(later) == entry["id"] and max(loaded_after) < entry["id"])


def _moved(old: _OldBook, entry_id: int, table: str) -> Iterator[OldRow]:
    """Yield the positions or deals after a step.

    Schema 0002 did not store them, but derived them from the transfers.
    """
    transfers = list(old.rows("transfers", entry_id=entry_id))
    leaving = {transfer["old_id"]: transfer for transfer in transfers if transfer["move"] in ("replace", "retire")}
    mirrors = {transfer["old_id"]: transfer["new_id"] for transfer in transfers if transfer["move"] == "mirror"}
    factors = {
        key: Fraction(transfer["price_factor"]) / transfer["price_step"]
        for key, transfer in leaving.items()
        if transfer["price_factor"]
    }
    new_ids = {row["old_id"]: row["new_id"] for row in old.rows("renumbered_deals", entry_id=entry_id)}
    mirrored: dict[tuple[str, int], Counter[str]] = defaultdict(Counter)
    for row in old.rows(f"journal_{table}", entry_id=entry_id, after=False):
        key = row["series_id"]
        if key in mirrors and table == "positions":
            mirrored[row["account"], mirrors[key]].update(long=row["long"], short=row["short"])
        if not (transfer := leaving.get(key)):
            yield row
        elif transfer["new_id"]:
            row |= {name: row[name] * transfer["multiple"] for name in ("long", "short", "quantity") if name in row}
            if table == "deals":
                row["deal_id"] = new_ids.get(row["deal_id"], row["deal_id"])
                if steps := factors.get(key):
                    row["price"] = (
                        (2 * row["price"] * steps.numerator + steps.denominator)
                        // (2 * steps.denominator)
                        * transfer["price_step"]
                    )
            yield row | {"series_id": transfer["new_id"]}
    for (account, key), sides in mirrored.items():
        if sides["long"] + sides["short"]:
            yield {"account": account, "series_id": key, "long": sides["long"], "short": sides["short"]}
