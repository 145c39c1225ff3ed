"""Each account's positions and deals, allowing for the trading since the baseline.

A book may list every deal, only the open ones, or only the day's. So a position may move by its new deals, or by
those and by what has left its old ones.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date

from sqlalchemy import Connection

from exdate.book.breaks import Difference
from exdate.book.reconciliation.expectation import Expectation, Expected
from exdate.book.reconciliation.rows import Deal, Rows
from exdate.domain.numbers import units_text
from exdate.domain.series import LENDING, Origin, Product, Series

# A wrong factor spoils every deal of a series, and a few of them say so as well as all would.
MOST_PER_SERIES = 25


@dataclass
class _Holding:
    """One account in one series. Contracts are long and short, or buys less sells."""

    expected: tuple[int, int] = (0, 0)
    found: tuple[int, int] = (0, 0)
    has_traded: bool = False
    by_new_deals: int = 0
    by_old_deals: int = 0
    shrunk: list[Difference] = field(default_factory=list)

    @property
    def unexplained(self) -> int:
        return (self.found[0] - self.found[1]) - (self.expected[0] - self.expected[1]) - self.by_new_deals


def differences(
    connection: Connection, expectation: Expectation, found: Mapping[str, Series], day: date
) -> Iterator[Difference]:
    comparison = _Comparison(connection, expectation, found, day)
    counts: Counter[tuple[str, str]] = Counter()
    for one in comparison.differences():
        counts[one.symbol, one.field] += 1
        if counts[one.symbol, one.field] <= MOST_PER_SERIES:
            yield one


class _Comparison:
    def __init__(
        self, connection: Connection, expectation: Expectation, found: Mapping[str, Series], day: date
    ) -> None:
        self.expectation, self.found, self.watched = expectation, found, expectation.watched(day)
        self.symbols = {one.id: one.symbol for one in found.values()}
        self.rows = Rows(connection, expectation.underlying, self.watched.keys())
        self.holdings: dict[tuple[int, str], _Holding] = defaultdict(_Holding)

    def differences(self) -> Iterator[Difference]:
        yield from self._in_retired_secondaries()
        if not self.watched:
            return
        for old, new in self.rows.changed_deals():
            yield from self._deal(self.watched[old.series_id], old, new)
        for series_id, account, net in self.rows.new_deals():
            holding = self.holdings[series_id, account]
            holding.has_traded, holding.by_new_deals = True, holding.by_new_deals + net
        for series_id, account, expected, found in self.rows.changed_positions():
            holding = self.holdings[series_id, account]
            holding.expected, holding.found = expected, found
        traded = self._traded()
        for (series_id, account), holding in sorted(self.holdings.items()):
            yield from self._holding(self.watched[series_id], account, holding, series_id in traded)

    def _deal(self, one: Expected, old: Deal, new: Deal | None) -> Iterator[Difference]:
        def difference(name: str, expected: object, found: object) -> Difference:
            return Difference(
                one.action_id,
                one.series.symbol,
                name,
                str(expected),
                str(found),
                old.account,
                old.deal_id,
                one.series.id,
            )

        holding = self.holdings[old.series_id, old.account]
        is_later = old.trade_date > one.met_on
        # A deal that the action never touched may be corrected, and any may be handed over once a book has agreed.
        if new and (is_later or (not one.is_touched and new.account != old.account and new.series_id == old.series_id)):
            holding.by_old_deals -= _signed(old)
            if new.series_id in self.watched:
                self.holdings[new.series_id, new.account].by_new_deals += _signed(new)
        elif new is None:
            holding.by_old_deals -= _signed(old)
            holding.shrunk.append(difference("deal", f"{old.side} {old.quantity}", "nothing"))
        elif new.series_id != old.series_id:
            yield difference("symbol", one.series.symbol, self.symbols[new.series_id])
        else:
            if new.price != old.price:
                yield difference("price", units_text(old.price), units_text(new.price))
            yield from (
                difference(name, getattr(old, name), getattr(new, name))
                for name in ("account", "side")
                if getattr(old, name) != getattr(new, name)
            )
            if new.quantity > old.quantity:
                yield difference("quantity", old.quantity, new.quantity)
            elif new.quantity < old.quantity:
                holding.by_old_deals += _signed(new) - _signed(old)
                holding.shrunk.append(difference("quantity", old.quantity, new.quantity))

    def _traded(self) -> set[int]:
        """The series that show some trading: a new deal, or contracts that have changed hands."""
        moved: Counter[int] = Counter()
        for (series_id, _), holding in self.holdings.items():
            moved[series_id] += holding.unexplained
        balanced = {series_id for series_id, net in moved.items() if not net} & self.rows.held
        return balanced | {series_id for (series_id, _), holding in self.holdings.items() if holding.has_traded}

    def _holding(self, one: Expected, account: str, holding: _Holding, is_traded: bool) -> Iterator[Difference]:
        own, gap = one.series, holding.unexplained
        may_close = is_traded or not one.is_touched or own.product in LENDING or not holding.by_old_deals
        is_closed = may_close and gap == holding.by_old_deals
        is_traded_flat = holding.has_traded and not gap and holding.found == (0, 0) != holding.expected
        if one.is_touched and not (is_closed or is_traded_flat or self.rows.lists_one_day):
            yield from holding.shrunk

        is_still = not (holding.has_traded or holding.by_new_deals or holding.by_old_deals)
        has_shrunk = all(found <= expected for found, expected in zip(holding.found, holding.expected, strict=True))
        if (is_closed or not gap) and (has_shrunk or not is_still):
            return
        is_exercised = own.product is Product.OPTION and has_shrunk and not one.is_touched
        # A book without deals cannot show its trading, so there only what no trading explains is a difference.
        cannot_trade = own.origin is Origin.SECONDARY or (own.resumable and not one.is_touched)
        if is_exercised or not (self.rows.has_deals or cannot_trade or self._has_gone_back(one, account, holding)):
            return
        sides = list(zip(("long", "short"), holding.expected, holding.found, strict=True))
        if holding.by_new_deals:
            net = self.rows.net(own.id, account)
            sides = [("net", net - gap, net)]
        for name, expected, found in [side for side in sides if side[1] != side[2]][:1]:
            yield Difference(one.action_id, own.symbol, name, str(expected), str(found), account, series_id=own.id)

    def _has_gone_back(self, one: Expected, account: str, holding: _Holding) -> bool:
        former = (self.found[old.symbol].id for old in one.former if old.symbol in self.found)
        return holding.found == (0, 0) and any(self.rows.net(series_id, account) for series_id in former)

    def _in_retired_secondaries(self) -> Iterator[Difference]:
        """The adjusted size includes the bonus shares, so these would count them twice."""
        expected = {
            one.series.symbol
            for one in self.expectation.by_id.values()
            if one.terms_by and one.series.origin is Origin.SECONDARY
        }
        for old, action_id in self.expectation.gone:
            if old.origin is Origin.SECONDARY and old.symbol in self.found and old.symbol not in expected:
                for account, long, short in self.rows.positions_in(self.found[old.symbol].id):
                    name, found = ("long", long) if long else ("short", short)
                    yield Difference(action_id, old.symbol, name, "0", str(found), account, contradicts=True)


def _signed(deal: Deal) -> int:
    return deal.quantity if deal.side == "buy" else -deal.quantity
