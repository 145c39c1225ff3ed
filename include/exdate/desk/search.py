"""The search box, which finds an action, a ticker, a series or an account."""

from dataclasses import dataclass
from functools import cached_property
from urllib.parse import quote, urlencode

from sqlalchemy import Connection

from exdate import columnar
from exdate.actions.status import ActionStatus, overview
from exdate.book import catalogue, snapshots
from exdate.book.snapshots import Snapshot
from exdate.columnar import quoted
from exdate.desk.access import Viewer
from exdate.desk.accounts import visible_books
from exdate.domain.registration import INBOX_DAG
from exdate.domain.spelling import folded
from exdate.domain.tables import POSITIONS
from exdate.home import Home


@dataclass(frozen=True)
class Search:
    """The results of one search, limited to what the user may see."""

    home: Home
    connection: Connection
    viewer: Viewer
    text: str

    # The most tickers, symbols or accounts that are listed.
    MOST = 30

    @cached_property
    def actions(self) -> list[ActionStatus]:
        """The matching actions, the latest first.

        An action matches if every word is in its id, kind, ticker, issuer, ISIN, ex-date or state.
        """
        statuses = self.viewer.readable_among(overview(self.connection, self.home))
        words = folded(self.text).split()
        return [status for status in reversed(statuses) if all(word in _text_of(status) for word in words)]

    @cached_property
    def tickers(self) -> list[str]:
        return sorted(name for name in self._books if folded(self.text) in name)[: self.MOST]

    @cached_property
    def symbols(self) -> list[str]:
        """The symbols that start with the text, including those of series that are no longer listed."""
        spellings = dict.fromkeys((self.text, folded(self.text)))
        found = (row for text in spellings for row in catalogue.starting_with(self.connection, text, self.MOST))
        return list(dict.fromkeys(symbol for symbol, underlying in found if underlying in self._books))[: self.MOST]

    @cached_property
    def accounts(self) -> list[str]:
        """The accounts in the live book whose names contain the text. An exact match comes first."""
        positions = snapshots.market_rows(self.connection, POSITIONS, self._books.values())
        query = f"SELECT DISTINCT account FROM {positions} WHERE contains(upper(account), upper({quoted(self.text)}))"
        return [
            account for (account,) in columnar.fetch(f"{query} ORDER BY length(account), account LIMIT {self.MOST}")
        ]

    @property
    def only_page(self) -> str | None:
        """The page to go straight to, if the text is the full name of exactly one result."""
        pages = {
            **{f"/actions/{status.registration.id}": status.registration.id for status in self.actions},
            **{f"/underlyings/{quote(name, safe='')}": name for name in self.tickers},
            **{f"/series?{urlencode({'symbol': symbol})}": symbol for symbol in self.symbols},
            **{f"/account?{urlencode({'name': account})}": account for account in self.accounts},
        }
        exact = [page for page, name in pages.items() if folded(name) == folded(self.text)]
        return exact[0] if len(exact) == 1 else None

    @cached_property
    def may_see_books(self) -> bool:
        return bool(self.viewer.readable([INBOX_DAG]))

    @cached_property
    def _books(self) -> dict[str, Snapshot]:
        return visible_books(self.connection, self.viewer) if self.may_see_books else {}


def _text_of(status: ActionStatus) -> str:
    registration, action = status.registration, status.registration.action
    facts = (
        registration.id,
        action.title,
        *registration.underlyings,
        action.issuer,
        action.isin,
        action.ex_date,
        status.state,
    )
    return folded(" ".join(map(str, filter(None, facts))))
