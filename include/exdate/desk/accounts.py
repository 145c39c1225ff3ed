"""The data for an account's page: its positions, and the actions that affected it."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from sqlalchemy import Connection

from exdate import columnar
from exdate.actions.status import ActionStatus, overview
from exdate.book import integrity, registry, snapshots
from exdate.book.snapshots import Snapshot
from exdate.columnar import quoted
from exdate.desk.access import Viewer
from exdate.desk.pages import Page, page_among
from exdate.domain.numbers import plain
from exdate.domain.tables import POSITIONS
from exdate.home import Home
from exdate.reports.figures import Row
from exdate.reports.statement_files import StatementPages, kept_statements


def visible_books(connection: Connection, viewer: Viewer) -> dict[str, Snapshot]:
    """Return the live snapshot of each underlying that the user may see, by ticker."""
    hidden = viewer.hidden_underlyings(registry.everything(connection))
    return {name: book.snapshot for name, book in integrity.readable_books(connection).items() if name not in hidden}


@dataclass(frozen=True)
class AccountView:
    """What an account's page shows."""

    home: Home
    connection: Connection
    viewer: Viewer
    name: str
    # The year whose actions are listed, or None for the latest twelve months. Only one year is listed at a time,
    # because each action has to be examined for the account.
    year: int | None

    HOLDINGS = ("underlying", "symbol", "product", "expiry", "strike", "size", "long", "short")

    def holdings(self, number: int) -> Page[Row]:
        """Return one page of the account's open positions."""
        books = visible_books(self.connection, self.viewer)
        positions = snapshots.market_rows(self.connection, POSITIONS, books.values())
        condition = f"account = {quoted(self.name)} AND long + short > 0"
        held = page_among(
            columnar.fetch(f"SELECT underlying, symbol, long, short FROM {positions} WHERE {condition} ORDER BY ALL"),
            number,
        )
        rows: list[Row] = []
        for underlying, symbol, long, short in held.items:
            series = books[underlying].by_symbol[symbol]
            terms = (
                series.option_type or series.product,
                series.expiry,
                plain(series.strike) or None,
                plain(series.contract_size),
            )
            rows.append((underlying, symbol, *terms, long, short))
        return Page(rows, held.number, held.last, held.total)

    def actions(self) -> list[ActionStatus]:
        """Return the chosen year's actions that change the account's positions, orders or cash, the latest first."""
        first, last = (date(self.year, 1, 1), date(self.year, 12, 31)) if self.year else (self.since, date.max)
        return [
            status
            for status in reversed(self._statuses)
            if first <= status.registration.action.ex_date <= last
            and (
                self.kept(status)
                or StatementPages.of(
                    self.connection, self.home, status.registration.id, self.name
                ).statements.by_account
            )
        ]

    def kept(self, status: ActionStatus) -> list[str]:
        """Return the day and stage of each saved copy of the account's statement for this action."""
        return list(kept_statements(self.home, status.registration.id, self.name))

    @property
    def years(self) -> list[int]:
        return sorted({status.registration.action.ex_date.year for status in self._statuses}, reverse=True)

    @property
    def since(self) -> date:
        """The day from which actions are listed by default: a year before the latest ex-date that has come."""
        today = self.home.settings().today()
        days = (status.registration.action.ex_date for status in self._statuses)
        return max((day for day in days if day <= today), default=today) - timedelta(days=365)

    @cached_property
    def _statuses(self) -> list[ActionStatus]:
        return self.viewer.readable_among(overview(self.connection, self.home))
