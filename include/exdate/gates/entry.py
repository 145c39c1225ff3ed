"""One journal entry, with the snapshots before it and after it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from exdate.gates.stored_book import Row, Stored, StoredBook, among, amount, day
from exdate.gates.terms import half_up


class Order(NamedTuple):
    account: str
    symbol: str
    side: str
    quantity: int
    price: int
    validity: str

    def __str__(self) -> str:
        price = amount(self.price) if self.price else "no price"
        return f"{self.account} {self.side} {self.quantity} {self.symbol} at {price}, {self.validity}"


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
        return [series for series in self.before.values() if series.underlying == self.entry.underlying]

    def earlier(self, verb: str, action_id: str | None = None) -> list[Any]:
        in_force = (
            entry for entry in self.history if entry.state in ("applied", "published") and entry.role != "reversal"
        )
        return [entry for entry in in_force if entry.verb == verb and action_id in (None, entry.action_id)]

    @cached_property
    def met(self) -> list[Stored]:
        return self.book.sides(self.id, "before")

    @cached_property
    def left(self) -> list[Stored]:
        return self.book.sides(self.id, "after")

    @cached_property
    def before(self) -> dict[int, Row]:
        return {key: series for stored in self.met for key, series in stored.series.items()}

    @cached_property
    def after(self) -> dict[int, Row]:
        return {key: series for stored in self.left for key, series in stored.series.items()}

    @property
    def listed_on(self) -> dict[int, date]:
        return {key: on for stored in self.met for key, on in stored.listed_on.items()}

    @cached_property
    def held(self) -> set[int]:
        return held_in(self.book, self.met)

    def symbols(self, ids: Iterable[int]) -> list[str]:
        return [(self.before.get(key) or self.after[key]).symbol for key in ids]

    def rows_before(self, table: str) -> str:
        return self.book.table(table, self.met)

    def rows_after(self, table: str) -> str:
        return self.book.table(table, self.left)

    def keeps(self, table: str) -> bool:
        """Whether it left the very files that it met."""
        these, those = ({stored.underlying: stored.parts[table] for stored in side} for side in (self.met, self.left))
        return these == those

    @cached_property
    def new_ids(self) -> str | None:
        """The deals that it says it has renumbered, as `old_id` and `new_id`."""
        parts = self.book.value("SELECT parts FROM renumberings WHERE entry_id = :id", id=self.id)
        return self.book.files(parts) if parts else None

    def postings(self, cash: dict[int, tuple[str, Fraction]]) -> dict[tuple[str, str], int]:
        """Cents by account and symbol, given each series' symbol to post on and its cents for one contract."""
        by_symbol = {self.before[key].symbol: paid for key, paid in cash.items()}
        paid = f"{self.rows_before('positions')} WHERE {among('symbol', by_symbol)}"
        rows = self.book.rows(f"SELECT account, symbol, long, short FROM {paid}")
        cents = {
            (account, by_symbol[symbol][0]): half_up((long - short) * by_symbol[symbol][1])
            for account, symbol, long, short in rows
        }
        return {key: owed for key, owed in cents.items() if owed}

    def orders(self, *, after: bool) -> dict[tuple[str, str], Order]:
        """By underlying and id."""
        rows = self.book.rows(f"SELECT * FROM {self.rows_after('orders') if after else self.rows_before('orders')}")
        return {(underlying, order_id): Order(*rest) for underlying, order_id, *rest in rows}


def held_in(book: StoredBook, snapshots: list[Stored]) -> set[int]:
    query = f"SELECT symbol FROM {book.table('positions', snapshots)} GROUP BY symbol HAVING max(long + short) > 0"
    symbols = {symbol for (symbol,) in book.rows(query)}
    return {key for stored in snapshots for key, series in stored.series.items() if series.symbol in symbols}
