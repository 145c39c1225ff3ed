"""The data for an underlying's page."""

from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from functools import cached_property

from sqlalchemy import Connection

from exdate import columnar
from exdate.actions.status import ActionStatus, status_of
from exdate.book import breaks, closes, deliveries, live, registry, snapshots
from exdate.book.breaks import Break
from exdate.book.deliveries import Delivery
from exdate.book.progress import Progress
from exdate.desk.chart import Chart, Mark, chart_of
from exdate.desk.pages import Page, page_among, page_of
from exdate.domain.numbers import price_text
from exdate.domain.registration import Registration
from exdate.domain.tables import POSITIONS
from exdate.home import Home
from exdate.reports.figures import Row
from exdate.reports.forecast import theoretical_price
from exdate.reports.lineage import status_now

_DELIVERIES = 10
_CHARTED = timedelta(days=183)


@dataclass(frozen=True)
class UnderlyingView:
    """What an underlying's page shows: its series, holders, actions, deliveries, breaks and chart."""

    home: Home
    connection: Connection
    ticker: str

    SERIES = ("symbol", "product", "expiry", "strike", "size", "fixing_price", "status", "holders", "long", "short")
    HOLDERS = ("symbol", "account", "long", "short")

    @cached_property
    def book(self) -> live.Book:
        return live.book_of(self.connection, self.ticker)

    @cached_property
    def registrations(self) -> list[Registration]:
        """The underlying's actions, the latest first, including the cancelled, reverted and abandoned ones."""
        return [other for other in reversed(registry.everything(self.connection)) if self.ticker in other.underlyings]

    @cached_property
    def actions(self) -> list[tuple[ActionStatus, Decimal | None]]:
        """The status of each action, with the share's theoretical price after that action."""
        return [
            (
                status_of(self.connection, self.home, Progress.of(self.connection, registration)),
                theoretical_price(self.connection, registration) if registration.underlying == self.ticker else None,
            )
            for registration in self.registrations
        ]

    @cached_property
    def deliveries(self) -> list[Delivery]:
        return deliveries.latest(self.connection, self.ticker, _DELIVERIES)

    @cached_property
    def breaks(self) -> list[Break]:
        return breaks.still_open(self.connection, self.ticker)

    @cached_property
    def chart(self) -> Chart | None:
        """The chart of the last six months, or None if there is no close in that time."""
        since = (self.book.date or self.home.settings().today()) - _CHARTED
        prices = {
            day: close for day, close in closes.of_share(self.connection, self.ticker, since).items() if day >= since
        }
        marks = [
            Mark(other.action.effective_date, price, other.id)
            for status, price in self.actions
            if price and (other := status.registration).action.effective_date >= since
        ]
        return chart_of(prices, marks) if prices else None

    def series(self, number: int) -> Page[Row]:
        """Return one page of the live series, each with its number of holders and its open contracts."""
        sums = "count(*), sum(long)::BIGINT, sum(short)::BIGINT"
        held = {
            symbol: rest for symbol, *rest in columnar.fetch(f"SELECT symbol, {sums} FROM {self._held()} GROUP BY 1")
        }
        today = self.home.settings().today()
        rows: list[Row] = [
            (
                *(
                    series.symbol,
                    series.option_type or series.product,
                    series.expiry,
                    series.strike,
                    series.contract_size,
                ),
                *(series.fixing_price and Decimal(price_text(series.fixing_price)), status_now(series, today)),
                *held.get(series.symbol, (0, 0, 0)),
            )
            for series in self.book.snapshot.series
        ]
        return page_among(rows, number)

    def holders(self, symbol: str, number: int) -> Page[Row]:
        """Return one page of the open positions in a series, or in all series if `symbol` is empty."""
        rows = f"(SELECT {', '.join(self.HOLDERS)} FROM {self._held()} WHERE {columnar.quoted(symbol)} IN ('', symbol))"

        def page(start: int, stop: int) -> list[Row]:
            return list(columnar.fetch(f"FROM {rows} ORDER BY symbol, account LIMIT {stop - start} OFFSET {start}"))

        return page_of(columnar.count(rows), page, number)

    def _held(self) -> str:
        return f"(FROM {snapshots.rows(self.connection, POSITIONS, self.book.snapshot)} WHERE long > 0 OR short > 0)"
