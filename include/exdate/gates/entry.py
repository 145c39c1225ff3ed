"""A journal entry as the gates read it, with the snapshots before and after its step."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from exdate.gates.stored_book import SeriesRow, StoredBook, StoredSnapshot, among, amount, day
from exdate.gates.terms import half_up


class Order(NamedTuple):
    """An order's details, without its underlying and id."""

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
class StoredEntry:
    """One journal entry, with access to the series and rows before and after its step.

    `before` and `after` give the series by id.
    """

    book: StoredBook
    id: int

    @cached_property
    def entry(self) -> Any:
        """The entry's row in the journal table."""
        return self.book.all("SELECT * FROM journal WHERE id = :id", id=self.id)[0]

    @property
    def book_date(self) -> date:
        return day(self.entry.book_date)

    @cached_property
    def history(self) -> list[Any]:
        """The share's earlier journal entries, including those that were reverted."""
        return self.book.history(self.entry.underlying, self.id)

    @property
    def underlyings(self) -> list[str]:
        return list(filter(None, (self.entry.underlying, self.entry.new_underlying)))

    @property
    def source_series(self) -> list[SeriesRow]:
        """The series of the entry's underlying before the step, without those of an underlying that they move to."""
        return [series for series in self.before.values() if series.underlying == self.entry.underlying]

    def earlier(self, verb: str, action_id: str | None = None) -> list[Any]:
        """Return the share's earlier entries with this verb that are still in force, optionally of one action only."""
        in_force = (
            entry for entry in self.history if entry.state in ("applied", "published") and entry.role != "reversal"
        )
        return [entry for entry in in_force if entry.verb == verb and action_id in (None, entry.action_id)]

    @cached_property
    def snapshots_before(self) -> list[StoredSnapshot]:
        return self.book.sides(self.id, "before")

    @cached_property
    def snapshots_after(self) -> list[StoredSnapshot]:
        return self.book.sides(self.id, "after")

    @cached_property
    def before(self) -> dict[int, SeriesRow]:
        return {key: series for stored in self.snapshots_before for key, series in stored.series.items()}

    @cached_property
    def after(self) -> dict[int, SeriesRow]:
        return {key: series for stored in self.snapshots_after for key, series in stored.series.items()}

    @property
    def listed_on(self) -> dict[int, date]:
        """The day of the book that first listed each series, by series id."""
        return {key: on for stored in self.snapshots_before for key, on in stored.listed_on.items()}

    @cached_property
    def held(self) -> set[int]:
        """The ids of the series in which some account had a position before the step."""
        return held_in(self.book, self.snapshots_before)

    def symbols(self, ids: Iterable[int]) -> list[str]:
        return [(self.before.get(key) or self.after[key]).symbol for key in ids]

    def rows_before(self, table: str) -> str:
        """Return DuckDB SQL for the table's rows before the step."""
        return self.book.table(table, self.snapshots_before)

    def rows_after(self, table: str) -> str:
        """Return DuckDB SQL for the table's rows after the step."""
        return self.book.table(table, self.snapshots_after)

    def keeps(self, table: str) -> bool:
        """Whether the table is stored in the same files before and after the step, and so is unchanged."""
        these, those = (
            {stored.underlying: stored.parts[table] for stored in side}
            for side in (self.snapshots_before, self.snapshots_after)
        )
        return these == those

    @cached_property
    def new_ids(self) -> str | None:
        """DuckDB SQL for the deals that the step renumbered, as `old_id` and `new_id`, or None if there are none."""
        parts = self.book.value("SELECT parts FROM renumberings WHERE entry_id = :id", id=self.id)
        return self.book.files(parts) if parts else None

    def postings(self, cash: dict[int, tuple[str, Fraction]]) -> dict[tuple[str, str], int]:
        """Return the cents that each account is due, by account and symbol.

        `cash` gives, for each series id, the symbol to post on and the cents for one long contract.
        """
        by_symbol = {self.before[key].symbol: paid for key, paid in cash.items()}
        paid = f"{self.rows_before('positions')} WHERE {among('symbol', by_symbol)}"
        rows = self.book.rows(f"SELECT account, symbol, long, short FROM {paid}")
        cents = {
            (account, by_symbol[symbol][0]): half_up((long - short) * by_symbol[symbol][1])
            for account, symbol, long, short in rows
        }
        return {key: owed for key, owed in cents.items() if owed}

    def orders(self, *, after: bool) -> dict[tuple[str, str], Order]:
        """Return the orders before or after the step, by underlying and order id."""
        rows = self.book.rows(f"SELECT * FROM {self.rows_after('orders') if after else self.rows_before('orders')}")
        return {(underlying, order_id): Order(*rest) for underlying, order_id, *rest in rows}


def held_in(book: StoredBook, snapshots: list[StoredSnapshot]) -> set[int]:
    """Return the ids of the series in which some account has a position in these snapshots."""
    query = f"SELECT symbol FROM {book.table('positions', snapshots)} GROUP BY symbol HAVING max(long + short) > 0"
    symbols = {symbol for (symbol,) in book.rows(query)}
    return {key for stored in snapshots for key, series in stored.series.items() if series.symbol in symbols}
