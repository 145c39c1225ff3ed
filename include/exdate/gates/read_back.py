"""Checks a step's files before their folder appears in the outbox.

The files are read back and applied row by row, as another system would apply them. They must turn the rows before the
step into the rows after it.
"""

import csv
import glob
import hashlib
import json
import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property, lru_cache, partial
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

from exdate.gates import baskets
from exdate.gates.entry import Order, StoredEntry
from exdate.gates.holdings import surplus_rows
from exdate.gates.rules import MAX_OFFENDERS, NOTHING, Finding, Observation
from exdate.gates.stored_book import ONE, SeriesRow, StoredBook, among, document, listed, quoted

_SERIES = "symbol,underlying,product,expiry,option_type,strike,contract_size,modifier,fixing_price,status"
_ORDER = "order_id,account,symbol,side,quantity,price,validity"
_HEADERS = {
    "orders_deleted": _ORDER,
    "series_retired": _SERIES,
    "series_replaced": f"old_symbol,{_SERIES}",
    "series_introduced": _SERIES,
    "series_status": "symbol,underlying,old_status,status",
    "positions_moved": "account,old_symbol,symbol,long,short",
    "deals_moved": "deal_id,account,old_symbol,symbol,side,quantity,price",
    "deals_restored": "deal_id,account,symbol,side,quantity,price,trade_date",
    "deals_renumbered": "old_deal_id,deal_id,symbol",
    "orders_restored": _ORDER,
    "postings": "date,account,symbol,amount",
}


# Other systems may not read 3., 1e3 or 1_0, and a ninth decimal would be rounded away.
_STATED_PRICE = r"CASE WHEN regexp_full_match(price, '[0-9]{1,9}\.[0-9]{4,8}') THEN price::DECIMAL(18, 8) END"
_PRICE = "price::DECIMAL(18, 0) * 0.00000001"


def read_back(book: StoredBook, entry_id: int, folder: Path) -> Finding:
    """Check the draft folder of a journal entry, and return the finding."""
    import duckdb

    reading = _FolderCheck(StoredEntry(book, entry_id), folder)
    try:
        offenders = list(islice(reading.offenders(), MAX_OFFENDERS))
    except (ValueError, ArithmeticError, LookupError, duckdb.InvalidInputException) as error:
        offenders = [Observation("the files", repr(error), "readable rows")]
    rows = [[observation.subject, str(observation.found), str(observation.expected)] for observation in offenders]
    return Finding(
        "the outbox's files turn the rows before into the rows after", "read back", not rows, reading.count, rows
    )


class _FolderCheck:
    """The check of one folder. `count` is the number of rows read so far."""

    def __init__(self, record: StoredEntry, folder: Path) -> None:
        self.record, self.folder, self.count = record, folder, 0
        # Maps each replaced symbol to its new symbol. `_series` fills it in, and the later checks use it.
        self.successors: dict[str, str] = {}

    def offenders(self) -> Iterator[Observation]:
        """Yield every discrepancy in the folder. The folder of a verified step has only a manifest."""
        yield from self._manifest()
        if self.record.entry.role != "verified":
            for part in (
                self._series,
                self._orders,
                self._postings,
                self._positions,
                self._deals,
                self._restored_deals,
            ):
                yield from part()

    def _manifest(self) -> Iterator[Observation]:
        entry, book, files = self.record.entry, self.record.book, sorted(self.folder.glob("*.csv"))
        places = {name: len(book.entries(name, entry.id)) + 1 for name in self.record.underlyings}
        query = "SELECT terms FROM revisions WHERE action_id = :id AND revision = :revision"
        terms = document(book.value(query, id=entry.action_id, revision=entry.revision))
        expected = {
            "action": entry.action_id,
            "step": entry.step,
            "number": entry.number,
            "underlying": entry.underlying,
            "sequence": places[entry.underlying],
            "new_underlying": entry.new_underlying,
            "sequences": places if entry.new_underlying else None,
            **{name: terms.get(name) for name in ("new_isin", "components")},
            "baskets": self._baskets(terms),
            "postings_reason": document(entry.notes).get("postings_reason"),
            "business_date": str(entry.business_date),
            "terms_hash": entry.terms_hash,
            "sha256": {file.name: _digest(file) for file in files},
        }
        stated = json.loads((self.folder / "manifest.json").read_text())
        yield from _unlike("manifest", {key: stated.get(key) for key in expected}, expected)
        allowed = () if entry.role == "verified" else _HEADERS.keys()
        yield from (Observation(file.name, "a file", NOTHING) for file in files if file.stem not in allowed)

    def _baskets(self, terms: dict[str, Any]) -> dict[str, dict[str, str]] | None:
        entry = self.record.entry
        if terms["kind"] == "package" or not (named := document(entry.notes).get("baskets")):
            return None
        return {name: parts for name, parts in baskets.after(self.record.book, entry.id).items() if name in named}

    def _series(self) -> Iterator[Observation]:
        book = {series.symbol: _listed(series) for series in self.record.before.values()}
        for row in self._rows("series_retired"):
            yield from _unlike("retired", {row[0]: _series_of(row)}, {row[0]: book.pop(row[0], None)})
        for old, row in (
            *((old, row) for old, *row in self._rows("series_replaced")),
            *(("", row) for row in self._rows("series_introduced")),
        ):
            if (old and not book.pop(old, None)) or row[0] in book:
                yield Observation(
                    f"series {row[0]}", "a symbol that is taken, or an old one that is not", "a free symbol"
                )
            book[row[0]], self.successors[old] = _series_of(row), row[0]
        for symbol, underlying, old_status, status in self._rows("series_status"):
            yield from _unlike(
                "status of", {symbol: (underlying, old_status)}, {symbol: (book[symbol][0], book[symbol][-1])}
            )
            book[symbol] = (*book[symbol][:-1], status)
        yield from _unlike("series", book, {series.symbol: _listed(series) for series in self.record.after.values()})
        before, after = self.record.before, self.record.after
        gone, new_ids = before.keys() - after.keys(), after.keys() - before.keys()
        pairs = [
            (before[series.source_id], series)
            for key, series in after.items()
            if key not in before and series.source_id in gone
        ]
        pairs += [
            (series, after[series.source_id])
            for key, series in before.items()
            if key not in after and series.source_id in new_ids
        ]
        self.successors.pop("", None)
        yield from _unlike("successor of", self.successors, {old.symbol: new.symbol for old, new in pairs})

    def _orders(self) -> Iterator[Observation]:
        changes = [(name, row) for name in ("orders_deleted", "orders_restored") for row in self._rows(name)]
        if not changes and self.record.keeps("orders"):
            return
        book, after = (
            {(order_id, order.symbol): order for (_, order_id), order in self.record.orders(after=side).items()}
            for side in (False, True)
        )
        for name, (order_id, account, symbol, side, quantity, price, validity) in changes:
            order = Order(account, symbol, side, int(quantity), int(_price(price) or 0), validity)
            if name == "orders_restored":
                book[order_id, symbol] = order
            else:
                yield from _unlike("deleted order", {order_id: order}, {order_id: book.pop((order_id, symbol), None)})
        yield from _unlike("order", book, after)

    def _postings(self) -> Iterator[Observation]:
        stored = self.record.book.all("SELECT * FROM postings WHERE entry_id = :id", id=self.record.id)
        found = sorted(
            (on, account, symbol, Decimal(cash) * 100) for on, account, symbol, cash in self._rows("postings")
        )
        expected = sorted((str(row.date), row.account, row.symbol, row.cents) for row in stored)
        yield from (Observation("posting", this, that) for this, that in zip_longest(found, expected) if this != that)

    def _positions(self) -> Iterator[Observation]:
        record, moves = self.record, self._table("positions_moved")
        if not (self._made or self._gone):
            yield from self._no_file("positions_moved")
            return
        arrivals = f"FROM {record.rows_after('positions')} WHERE {among('symbol', self._made)}"
        leaving = f"FROM {record.rows_before('positions')} WHERE {among('symbol', self._gone)}"
        successors = listed(old_symbol=self.successors.keys(), successor=self.successors.values())
        # A book may or may not list a position of zero, so one that moves need not have been there.
        is_open = "NOT (long = '0' AND short = '0')"
        stated, due = (
            f"""SELECT 'arrives in ' || symbol AS way, account, long, short FROM {moves} WHERE symbol IS NOT NULL
            UNION ALL SELECT 'retires from ' || old_symbol, account, long, short FROM {moves} WHERE symbol IS NULL
            UNION ALL SELECT 'goes from ' || old_symbol || ' to ' || symbol, account, '', ''
                FROM {moves} WHERE old_symbol IS NOT NULL AND symbol IS NOT NULL AND {is_open}""",
            f"""SELECT 'arrives in ' || symbol, account, long::TEXT, short::TEXT FROM ({arrivals})
            UNION ALL SELECT 'retires from ' || symbol, account, long::TEXT, short::TEXT
                {leaving} AND NOT {among("symbol", self.successors)}
            UNION ALL SELECT 'goes from ' || symbol || ' to ' || successor, account, '', ''
                FROM ({leaving}) JOIN {successors} ON old_symbol = symbol WHERE long + short <> 0""",
        )
        yield from self._unlike_rows("position", stated, due)
        too_soon = (
            f"WITH lines AS (SELECT row_number() OVER () AS line, * FROM {moves})"
            " SELECT taking.account, taking.symbol FROM lines taking JOIN lines giving"
            " ON giving.account = taking.account AND giving.old_symbol = taking.symbol AND giving.line > taking.line"
        )
        for account, symbol in record.book.rows(too_soon) if set(self._made) & set(self._gone) else ():
            yield Observation(
                f"position {account} {symbol}", "a move to a symbol that it still holds", "a move that can be made"
            )

    def _deals(self) -> Iterator[Observation]:
        record = self.record
        if not self.successors:
            yield from self._no_file("deals_moved", "deals_renumbered")
            return
        moved, successors = (
            self._table("deals_moved"),
            listed(old_symbol=self.successors.keys(), symbol=self.successors.values()),
        )
        arrived = f"{record.rows_after('deals')} JOIN {successors} USING (symbol)"
        stated, new_id = f"{moved} m", "m.deal_id"
        if (self.folder / "deals_renumbered.csv").exists():
            renumbered, is_same = self._table("deals_renumbered"), "r.old_deal_id = m.deal_id AND r.symbol = m.symbol"
            for (deal_id,) in record.book.rows(
                f"SELECT old_deal_id FROM {renumbered} r ANTI JOIN {stated} ON {is_same}"
            ):
                yield Observation(f"deal {deal_id}", "a new id", "no move")
            stated, new_id = f"{stated} LEFT JOIN {renumbered} r ON {is_same}", "coalesce(r.deal_id, m.deal_id)"
        yield from self._unlike_rows(
            "deal",
            f"SELECT {new_id}, account, old_symbol, m.symbol, side, quantity, {_STATED_PRICE} FROM {stated}",
            f"SELECT deal_id, account, old_symbol, symbol, side, quantity::TEXT, {_PRICE} FROM {arrived}",
        )
        # The gate after the step has already checked that a deal keeps its id within one underlying.
        if record.entry.new_underlying:
            departed = f"{record.rows_before('deals')} WHERE {among('symbol', self.successors)}"
            yield from self._unlike_rows(
                "deal", f"SELECT deal_id, old_symbol FROM {moved}", f"SELECT deal_id, symbol FROM {departed}"
            )

    def _restored_deals(self) -> Iterator[Observation]:
        if not (back := set(self._made) - set(self.successors.values())):
            yield from self._no_file("deals_restored")
            return
        yield from self._unlike_rows(
            "restored deal",
            f"SELECT deal_id, account, symbol, side, quantity, {_STATED_PRICE}, trade_date"
            f" FROM {self._table('deals_restored')}",
            f"SELECT deal_id, account, symbol, side, quantity::TEXT, {_PRICE}, trade_date::TEXT"
            f" FROM {self.record.rows_after('deals')} WHERE {among('symbol', back)}",
        )

    @cached_property
    def _made(self) -> list[str]:
        """The symbols of the series that the step created."""
        return self.record.symbols(self.record.after.keys() - self.record.before.keys())

    @cached_property
    def _gone(self) -> list[str]:
        """The symbols of the series that the step removed."""
        return self.record.symbols(self.record.before.keys() - self.record.after.keys())

    def _no_file(self, *names: str) -> Iterator[Observation]:
        """Yield an observation for each of these files that exists, since none of them should."""
        return (
            Observation(f"{name}.csv", "a file", NOTHING) for name in names if (self.folder / f"{name}.csv").exists()
        )

    def _unlike_rows(self, noun: str, stated: str, due: str) -> Iterator[Observation]:
        for cells, surplus in surplus_rows(self.record.book, stated, due):
            row = " ".join(map(str, cells[1:]))
            yield Observation(f"{noun} {cells[0]}", *((row, NOTHING) if surplus > 0 else (NOTHING, row)))

    def _table(self, name: str) -> str:
        """Return DuckDB SQL that reads a file's cells as text.

        An empty cell is NULL, and a missing file has no rows.
        """
        columns = _HEADERS[name].split(",")
        if not (path := self.folder / f"{name}.csv").exists():
            return f"(SELECT {', '.join(f'NULL::TEXT AS {column}' for column in columns)} WHERE false)"
        with path.open("rb") as file:
            if (header := file.readline().decode()) != f"{_HEADERS[name]}\n":
                raise ValueError(f"{path.name} has the header {header.strip()}")
            self.count += sum(block.count(b"\n") for block in iter(partial(file.read, 2**20), b""))
        types = ", ".join(f"{column}: 'TEXT'" for column in columns)
        options = (
            f"""header = true, auto_detect = false, delim = ',', quote = '"', escape = '"', columns = {{{types}}}"""
        )
        return f"read_csv({quoted(glob.escape(str(path)))}, {options}, hive_partitioning = false)"

    def _rows(self, name: str) -> Iterator[list[str]]:
        if (path := self.folder / f"{name}.csv").exists():
            with path.open(encoding="utf-8", newline="") as file:
                rows = csv.reader(file)
                if (header := ",".join(next(rows))) != _HEADERS[name]:
                    raise ValueError(f"{path.name} has the header {header}")
                yield from rows
                self.count += rows.line_num - 1


def _unlike(noun: str, found: dict[Any, Any], expected: dict[Any, Any]) -> Iterator[Observation]:
    for key in () if found == expected else found | expected:
        if found.get(key) != expected.get(key):
            yield Observation(f"{noun} {key}", found.get(key) or NOTHING, expected.get(key) or NOTHING)


def _listed(series: SeriesRow) -> tuple[object, ...]:
    """Return a stored series in the form that `_series_of` gives for a row of a file."""
    terms = (
        str(series.expiry or ""),
        series.option_type or "",
        series.strike,
        series.contract_size,
        series.modifier,
        series.fixing_price,
    )
    return series.underlying, series.product, *terms, series.status


def _series_of(row: list[str]) -> tuple[object, ...]:
    _, underlying, product, expiry, option_type, strike, size, modifier, fixing, status = row
    return underlying, product, expiry, option_type, _price(strike), _units(size), int(modifier), _price(fixing), status


def _price(text: str) -> Decimal | None:
    if text and len(text.partition(".")[2]) < 4:
        raise ValueError(f"{text!r} is a price with fewer than four decimals")
    return _units(text)


@lru_cache(maxsize=200_000)
def _units(text: str) -> Decimal | None:
    # Python would also read 3., 1e3 and 1_0, and the systems that apply the file may not.
    if text and not re.fullmatch(r"-?\d+(\.\d+)?", text):
        raise ValueError(f"{text!r} is not a plain number")
    return Decimal(text) * ONE if text else None


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
