"""One journal entry, with the rows before it and the rows after it."""

from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import cached_property
from typing import Any

from exdate.gates.stored_book import FUTURES_AND_OPTIONS, LENDING, Row, StoredBook, among, day, of_image, quoted
from exdate.gates.terms import half_up

# The products whose positions and deals each step may touch or must read.
_PRODUCTS = {
    "adjust_futures_options": FUTURES_AND_OPTIONS,
    "end_of_month": ("SL",),
    "introduce_secondary_series": LENDING,
    "adjust_lending": LENDING,
    "retire_empty_series": FUTURES_AND_OPTIONS,
    "settle_in_cash": FUTURES_AND_OPTIONS,
    "change_ticker": FUTURES_AND_OPTIONS + LENDING,
}


@dataclass(frozen=True)
class Record:
    book: StoredBook
    id: int

    @cached_property
    def entry(self) -> Any:
        return self.book.all("SELECT * FROM journal WHERE id = :id", id=self.id)[0]

    @property
    def book_date(self) -> date:
        return day(self.entry.book_date)

    @cached_property
    def history(self) -> list[Any]:
        """The share's entries before this one, reverted ones too."""
        return self.book.history(self.entry.underlying, self.id)

    @property
    def underlyings(self) -> list[str]:
        return list(filter(None, (self.entry.underlying, self.entry.new_underlying)))

    @property
    def own(self) -> list[Row]:
        """The series before, without those of an underlying that the step only brings series to."""
        return [one for one in self.before.values() if one.underlying == self.entry.underlying]

    def earlier(self, verb: str, action_id: str | None = None) -> list[Any]:
        in_force = (one for one in self.history if not one.reverted and one.role != "reversal")
        return [one for one in in_force if one.verb == verb and action_id in (None, one.action_id)]

    @cached_property
    def before(self) -> dict[int, Row]:
        return self.book.image(self.id)

    @cached_property
    def after(self) -> dict[int, Row]:
        return self.book.image(self.id, after=True)

    @cached_property
    def symbols(self) -> dict[int, str]:
        return {key: one.symbol for key, one in (self.before | self.after).items()}

    def symbol(self, series_id: int) -> str:
        return self.symbols.get(series_id, f"series #{series_id}")

    @cached_property
    def is_latest(self) -> bool:
        query = "SELECT id FROM journal WHERE (underlying = :name OR new_underlying = :name) AND id > :id"
        loaded = "SELECT after_entry FROM books WHERE underlying = :name AND after_entry >= :id"
        return not any(self.book.all(f"{query} UNION {loaded}", name=name, id=self.id) for name in self.underlyings)

    @cached_property
    def held(self) -> set[int]:
        query = f"SELECT DISTINCT series_id FROM {self.rows_before('positions')} b WHERE long > 0 OR short > 0"
        return {row.series_id for row in self.book.all(query)}

    @property
    def has_holdings(self) -> bool:
        return self.entry.verb in _PRODUCTS

    def rows_before(self, table: str) -> str:
        return f"(SELECT * FROM journal_{table} WHERE {of_image(self.id, after=False)})"

    def rows_after(self, table: str) -> str:
        if table == "orders" or self.entry.keeps_rows_after:
            return f"(SELECT * FROM journal_{table} WHERE {of_image(self.id, after=True)})"
        return self.live_rows(table)

    def live_rows(self, table: str) -> str:
        products = _PRODUCTS.get(self.entry.verb, ())
        others = [
            key
            for key, one in self.before.items()
            if one.underlying != self.entry.underlying or (table != "orders" and one.product not in products)
        ]
        names = ", ".join(map(quoted, self.underlyings))
        return f"(SELECT * FROM {table} WHERE underlying IN ({names}) AND NOT {among('series_id', others)})"

    @property
    def deals_paired(self) -> str:
        """Each deal before, as `b`, with what it has become, as `a`."""
        rows, new_id, underlying = f"{self.rows_before('deals')} b", "b.deal_id", quoted(self.entry.underlying)
        if name := self.entry.new_underlying:
            rows += f" LEFT JOIN renumbered_deals r ON r.entry_id = {self.id:d} AND r.old_id = b.deal_id"
            crossed = (
                one.source_id or 0
                for key, one in self.after.items()
                if key not in self.before and one.underlying == name
            )
            new_id = "coalesce(r.new_id, b.deal_id)"
            underlying = f"CASE WHEN {among('b.series_id', crossed)} THEN {quoted(name)} ELSE {underlying} END"
        if self.entry.keeps_rows_after:
            after = f"journal_deals a ON {of_image(self.id, after=True, alias='a.')}"
        else:
            after = f"deals a ON a.underlying = {underlying}"
        return f"{rows} LEFT JOIN {after} AND a.deal_id = {new_id}"

    def postings(self, cash: dict[int, tuple[str, Fraction]]) -> dict[tuple[str, str], int]:
        """Cents by account and symbol, given each series' symbol to post on and its cents for one contract."""
        rows = self.book.rows(
            f"SELECT account, series_id, long, short FROM {self.rows_before('positions')} b WHERE "
            f"{among('series_id', cash)}"
        )
        cents = {(account, cash[key][0]): half_up((long - short) * cash[key][1]) for account, key, long, short in rows}
        return {key: owed for key, owed in cents.items() if owed}

    def orders(self, *, after: bool) -> dict[str, tuple[Any, ...]]:
        return orders_in(self, self.rows_after("orders") if after else self.rows_before("orders"))


def orders_in(record: Record, source: str) -> dict[str, tuple[Any, ...]]:
    rows = record.book.all(f"SELECT order_id, account, series_id, side, quantity, price, validity FROM {source} o")
    return {row[0]: tuple(row[1:]) for row in rows}
