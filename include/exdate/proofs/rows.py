"""Queries that compare delivered positions and deals with the expected ones. Only what differs leaves DuckDB."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from sqlalchemy import Connection

from exdate import columnar
from exdate.book import snapshots
from exdate.book.snapshots import Snapshot
from exdate.columnar import among, quoted
from exdate.domain.tables import DEALS, POSITIONS, Table


class Deal(NamedTuple):
    deal_id: str
    account: str
    symbol: str
    side: str
    quantity: int
    price: int
    trade_date: date


@dataclass(frozen=True)
class ComparedRows:
    """The positions and deals of an expected book and of a delivered (`found`) book."""

    connection: Connection
    expected: Snapshot
    found: Snapshot
    # The symbols of the series that are compared.
    symbols: Collection[str]
    # The day of the book that the expected rows come from.
    since: date

    def changed_deals(self) -> Iterator[tuple[Deal, Deal | None]]:
        """Yield each expected deal that differs, with the delivered deal, or with None if it has gone."""
        differs = " OR ".join(f"e.{name} IS DISTINCT FROM f.{name}" for name in Deal._fields[1:-1])
        query = (
            f"SELECT e.*, f.* FROM {self._watched(DEALS, self.expected)} e LEFT JOIN {self._all(DEALS, self.found)} f"
            f" ON {self._is_the_same_deal} WHERE {differs} ORDER BY e.deal_id"
        )
        width = len(Deal._fields)
        for row in self._if_any_differ(DEALS, query):
            yield Deal(*row[:width]), None if row[width] is None else Deal(*row[width:])

    def new_deals(self) -> Iterator[tuple[str, str, int, date]]:
        """Sum up the new deals. Yield each symbol and account, its buys less its sells, and its earliest trade date."""
        net = "sum(CASE side WHEN 'buy' THEN quantity ELSE -quantity END)"
        query = f"SELECT symbol, account, {net}, min(trade_date) FROM {self.table_of_new_deals} GROUP BY ALL"
        return self._if_any_differ(DEALS, query)

    def backdated_deals(self, until: date) -> Iterator[Deal]:
        """The new deals of that day or an earlier one."""
        query = f"SELECT * FROM {self.table_of_new_deals} WHERE trade_date <= DATE '{until}' ORDER BY deal_id"
        return (Deal(*row) for row in columnar.stream(query))

    def changed_positions(self) -> Iterator[tuple[str, str, tuple[int, int], tuple[int, int]]]:
        """Yield each position that differs: its symbol and account, and its long and short as expected and found."""
        expected, found = (f"coalesce({side}.long, 0), coalesce({side}.short, 0)" for side in "ef")
        query = (
            f"SELECT symbol, account, {expected}, {found} FROM {self._watched(POSITIONS, self.expected)} e"
            f" FULL JOIN {self._watched(POSITIONS, self.found)} f USING (symbol, account)"
            f" WHERE ({expected}) <> ({found})"
        )
        for symbol, account, long, short, new_long, new_short in self._if_any_differ(POSITIONS, query):
            yield symbol, account, (long, short), (new_long, new_short)

    def positions_in(self, symbol: str) -> dict[str, tuple[int, int]]:
        query = f"SELECT account, long, short FROM {self._all(POSITIONS, self.found)} WHERE symbol = {quoted(symbol)}"
        return {account: (long, short) for account, long, short in columnar.fetch(query) if long or short}

    @cached_property
    def held(self) -> set[str]:
        return {self.found.by_id[key].symbol for key in snapshots.held(self.connection, self.found)}

    @cached_property
    def two_sided(self) -> set[str]:
        """The symbols of the series whose longs equal their shorts in the expected book."""
        query = f"SELECT symbol FROM {self._all(POSITIONS, self.expected)} GROUP BY ALL HAVING sum(long) = sum(short)"
        return {symbol for (symbol,) in columnar.fetch(query)}

    @cached_property
    def oldest_deal(self) -> date:
        """The earliest trade date in the delivered book."""
        return columnar.value(f"SELECT min(trade_date) FROM {self._all(DEALS, self.found)}") or date.max

    def lists_one_day(self) -> bool:
        """Whether the books hold only their own day's deals, so that yesterday's are rightly gone."""
        expected, found = self._watched(DEALS, self.expected), self._all(DEALS, self.found)
        both = f"{expected} e LEFT JOIN {found} f ON {self._is_the_same_deal}"
        [(first, kept)] = columnar.fetch(f"SELECT min(e.trade_date), count(f.deal_id) FROM {both}")
        return first is not None and first >= self.since and not kept

    @property
    def table_of_new_deals(self) -> str:
        expected, found = (self._watched(DEALS, snapshot) for snapshot in (self.expected, self.found))
        return f"(SELECT f.* FROM {found} f ANTI JOIN {expected} e ON {self._is_the_same_deal})"

    @property
    def _is_the_same_deal(self) -> str:
        """The SQL that matches a delivered deal to an expected one. Dates count too, as ids may restart each day."""
        return f"e.deal_id = f.deal_id AND f.trade_date <= greatest(e.trade_date, DATE '{self.since}')"

    def _if_any_differ(self, table: Table, query: str) -> Iterator[columnar.Row]:
        return iter(()) if self.found.shares(table, self.expected) else columnar.stream(query)

    def _all(self, table: Table, snapshot: Snapshot) -> str:
        return snapshots.rows(self.connection, table, snapshot)

    def _watched(self, table: Table, snapshot: Snapshot) -> str:
        # Right after a step nearly all series are watched, and a short list is quicker for DuckDB to plan.
        others = snapshot.by_symbol.keys() - self.symbols
        is_watched = (
            f"NOT {among('symbol', others)}" if len(others) < len(self.symbols) else among("symbol", self.symbols)
        )
        return f"(SELECT * FROM {self._all(table, snapshot)} WHERE {is_watched})"
