"""Before a folder appears, its files are read back and applied row by row, as another system would apply them.

They must turn the rows before the step into the rows after it.
"""

import csv
import hashlib
import json
import re
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from exdate.gates.entry import Record
from exdate.gates.plain_files import lines_if_right
from exdate.gates.rules import MAX_OFFENDERS, NOTHING, Finding, Observation
from exdate.gates.stored_book import ONE, Row, StoredBook, among, document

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


def read_back(connection: Connection, entry_id: int, folder: Path) -> Finding:
    reading = _Reading(Record(StoredBook(connection), entry_id), folder)
    try:
        offenders = list(islice(reading.offenders(), MAX_OFFENDERS))
    except (ValueError, ArithmeticError, LookupError) as error:
        offenders = [Observation("the files", repr(error), "readable rows")]
    rows = [[one.subject, str(one.found), str(one.expected)] for one in offenders]
    return Finding(
        "the outbox's files turn the rows before into the rows after", "read back", not rows, reading.count, rows
    )


class _Reading:
    def __init__(self, record: Record, folder: Path) -> None:
        self.record, self.folder, self.count = record, folder, 0
        # Each old symbol's new one.
        self.heirs: dict[str, str] = {}

    def offenders(self) -> Iterator[Observation]:
        yield from self._manifest()
        if self.record.entry.role != "verified":
            for part in (
                self._series,
                self._orders,
                self._postings,
                *(self._positions, self._deals, self._restored_deals) * self.record.has_holdings,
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
            "postings_reason": book.value("SELECT max(reason) FROM postings WHERE entry_id = :id", id=entry.id),
            "business_date": str(entry.business_date),
            "terms_hash": entry.terms_hash,
            "sha256": {file.name: _digest(file) for file in files},
        }
        stated = json.loads((self.folder / "manifest.json").read_text())
        yield from _unlike("manifest", {key: stated.get(key) for key in expected}, expected)
        allowed = (
            set()
            if entry.role == "verified"
            else _HEADERS.keys()
            - (
                {"positions_moved", "deals_moved", "deals_renumbered", "deals_restored"}
                if not self.record.has_holdings
                else set()
            )
        )
        yield from (Observation(file.name, "a file", NOTHING) for file in files if file.stem not in allowed)

    def _series(self) -> Iterator[Observation]:
        book = {one.symbol: _listed(one) for one in self.record.before.values()}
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
            book[row[0]], self.heirs[old] = _series_of(row), row[0]
        for symbol, underlying, old_status, status in self._rows("series_status"):
            yield from _unlike(
                "status of", {symbol: (underlying, old_status)}, {symbol: (book[symbol][0], book[symbol][-1])}
            )
            book[symbol] = (*book[symbol][:-1], status)
        yield from _unlike("series", book, {one.symbol: _listed(one) for one in self.record.after.values()})
        before, after = self.record.before, self.record.after
        gone, new_ids = before.keys() - after.keys(), after.keys() - before.keys()
        pairs = [
            (before[one.source_id], one) for key, one in after.items() if key not in before and one.source_id in gone
        ]
        pairs += [
            (one, after[one.source_id]) for key, one in before.items() if key not in after and one.source_id in new_ids
        ]
        self.heirs.pop("", None)
        yield from _unlike("heir of", self.heirs, {old.symbol: new.symbol for old, new in pairs})

    def _orders(self) -> Iterator[Observation]:
        book, after = (
            {
                key: (account, self.record.symbol(series_id), *rest)
                for key, (account, series_id, *rest) in self.record.orders(after=side).items()
            }
            for side in (False, True)
        )
        for name in ("orders_deleted", "orders_restored"):
            for key, account, symbol, side, quantity, price, validity in self._rows(name):
                order = account, symbol, side, int(quantity), _units(price) or 0, validity
                if name == "orders_restored":
                    book[key] = order
                else:
                    yield from _unlike("deleted order", {key: order}, {key: book.pop(key, None)})
        yield from _unlike("order", book, after)

    def _postings(self) -> Iterator[Observation]:
        stored = self.record.book.all("SELECT * FROM postings WHERE entry_id = :id", id=self.record.id)
        found = sorted(
            (on, account, symbol, Decimal(euros) * 100) for on, account, symbol, euros in self._rows("postings")
        )
        expected = sorted((str(row.date), row.account, row.symbol, row.cents) for row in stored)
        yield from (Observation("posting", this, that) for this, that in zip_longest(found, expected) if this != that)

    def _positions(self) -> Iterator[Observation]:
        if self._is_plainly_right("positions"):
            return
        record = self.record
        changed = among("series_id", record.before.keys() ^ record.after.keys())
        book, after = (
            {
                (account, record.symbols[series_id]): (long, short)
                for account, series_id, long, short in record.book.rows(
                    f"SELECT account, series_id, long, short FROM {rows} p WHERE {changed} AND long + short <> 0"
                )
            }
            for rows in (record.rows_before("positions"), record.rows_after("positions"))
        )
        for account, old, new, long, short in self._rows("positions_moved"):
            # A book may or may not list a position of zero, and moving one changes nothing.
            if (long, short) == ("0", "0"):
                continue
            had = book.pop((account, old), None) if old else ()
            if had is None or (account, new) in book or (old and self.heirs.get(old, "") != new):
                yield Observation(
                    f"position {account} {old or new}", f"a move to {new or NOTHING}", "a move that can be made"
                )
            elif new:
                book[account, new] = int(long), int(short)
            else:
                yield from _unlike("retired position", {account: (int(long), int(short))}, {account: had})
        yield from _unlike("position", book, after)

    def _deals(self) -> Iterator[Observation]:
        """Both sides come in the order of the ids, so neither is held in memory."""
        if self._is_plainly_right("deals"):
            return
        record, symbols = self.record, self.record.symbols
        query = (
            "SELECT b.deal_id, a.account, b.series_id, a.series_id, a.side, a.quantity, a.price, a.deal_id FROM"
            f" {record.deals_paired}"
            " WHERE a.series_id <> b.series_id ORDER BY b.deal_id"
        )
        new_ids = {(old_id, symbol): new_id for old_id, new_id, symbol in self._rows("deals_renumbered")}
        for row, deal in zip_longest(self._rows("deals_moved"), record.book.rows(query)):
            found = row and (*row[:5], int(row[5]), _units(row[6]), new_ids.pop((row[0], row[3]), row[0]))
            expected = deal and (deal[0], deal[1], symbols[deal[2]], symbols[deal[3]], *deal[4:])
            if found != expected:
                yield Observation(f"deal {(row or deal)[0]}", found or NOTHING, expected or NOTHING)
        yield from (Observation(f"deal {old_id}", "a new id", "no move") for old_id, _ in new_ids)

    def _restored_deals(self) -> Iterator[Observation]:
        record = self.record
        moved = set(self.heirs.values())
        back = among(
            "series_id",
            (key for key, one in record.after.items() if key not in record.before and one.symbol not in moved),
        )
        columns = "deal_id, account, series_id, side, quantity, price, trade_date"
        rows = record.book.all(f"SELECT {columns} FROM {record.rows_after('deals')} d WHERE {back}")
        expected = {row[0]: (row[1], record.symbols[row[2]], *row[3:6], str(row[6])) for row in rows}
        found = {row[0]: (*row[1:4], int(row[4]), _units(row[5]), row[6]) for row in self._rows("deals_restored")}
        yield from _unlike("restored deal", found, expected)

    def _is_plainly_right(self, table: str) -> bool:
        name = f"{table}_moved"
        lines = lines_if_right(self.record, table, self.folder / f"{name}.csv", _HEADERS[name])
        self.count += lines or 0
        return lines is not None and not (self.folder / "deals_renumbered.csv").exists()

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


def _listed(one: Row) -> tuple[object, ...]:
    terms = str(one.expiry or ""), one.option_type or "", one.strike, one.contract_size, one.modifier, one.fixing_price
    return one.underlying, one.product, *terms, one.status


def _series_of(row: list[str]) -> tuple[object, ...]:
    _, underlying, product, expiry, option_type, strike, size, modifier, fixing, status = row
    return underlying, product, expiry, option_type, _units(strike), _units(size), int(modifier), _units(fixing), status


@lru_cache(maxsize=200_000)
def _units(text: str) -> Decimal | None:
    # Python would also read 3., 1e3 and 1_0, and the systems that apply the file may not.
    if text and not re.fullmatch(r"-?\d+(\.\d+)?", text):
        raise ValueError(f"{text!r} is not a plain number")
    return Decimal(text) * ONE if text else None


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
