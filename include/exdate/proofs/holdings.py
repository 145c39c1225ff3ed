"""Compares each account's delivered positions and deals with the expected ones, allowing for the trading since.

A book may list every deal, only the open deals, or only the day's. So a position may move by its new deals alone, or by
its new deals together with the old deals that have shrunk or gone.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache, cached_property
from itertools import groupby

from sqlalchemy import Connection

from exdate.book.breaks import Difference
from exdate.book.records import Record
from exdate.book.snapshots import Snapshot
from exdate.domain.change import Move, Transfer
from exdate.domain.numbers import from_units, units_text
from exdate.domain.series import LENDING, Origin, Product
from exdate.proofs.expectation import Expectation, Expected
from exdate.proofs.rows import ComparedRows, Deal

# A wrong factor spoils every deal of a series, and a few of them say so as well as all would.
MOST_PER_SERIES = 25


@dataclass
class _Holding:
    """How one account's position in one series has changed. A pair is long and short, and a single figure is net."""

    expected: tuple[int, int] = (0, 0)
    found: tuple[int, int] = (0, 0)
    has_traded: bool = False
    # One of its new deals is dated on or before the day of the book that lacked it, as a repeated row would be.
    is_backdated: bool = False
    by_new_deals: int = 0
    by_old_deals: int = 0
    shrunk: list[Difference] = field(default_factory=list)
    # The prices of the deals that have gone.
    prices: set[int] = field(default_factory=set)

    @property
    def has_shrunk(self) -> bool:
        return all(found <= expected for found, expected in zip(self.found, self.expected, strict=True))

    @property
    def has_fallen(self) -> bool:
        """Whether the position has moved towards zero, apart from what its new deals have done."""
        if not self.has_traded:
            return self.has_shrunk and self.found != self.expected
        return self.unexplained != 0 and self.unexplained * (self.found[0] - self.found[1]) <= 0

    @property
    def unexplained(self) -> int:
        return self.moved - self.by_new_deals

    @property
    def moved(self) -> int:
        return (self.found[0] - self.found[1]) - (self.expected[0] - self.expected[1])


def differences(connection: Connection, expectation: Expectation, found: Snapshot, day: date) -> Iterator[Difference]:
    """Yield what is wrong with the watched series' positions and deals, up to a limit for each series and field."""
    counts: Counter[tuple[str, str]] = Counter()
    # A difference with an open break is always given, since leaving it out would close the break.
    is_open = {difference.key for difference in expectation.disputed}
    for difference in _HoldingsComparison(connection, expectation, found, day).differences():
        counts[difference.symbol, difference.field] += 1
        if counts[difference.symbol, difference.field] <= MOST_PER_SERIES or difference.key in is_open:
            yield difference


class _HoldingsComparison:
    def __init__(self, connection: Connection, expectation: Expectation, found: Snapshot, day: date) -> None:
        self.expectation, self.found, self.day = expectation, found.by_symbol, day
        self.watched = {watched.series.symbol: watched for watched in expectation.watched(day).values()}
        self.rows = ComparedRows(connection, expectation.snapshot, found, self.watched.keys(), expectation.agreed_on)
        self.positions_in = cache(self.rows.positions_in)
        # By symbol and account.
        self.holdings: dict[tuple[str, str], _Holding] = defaultdict(_Holding)
        # By series id, the accounts that have an open break.
        self.disputed: dict[int | None, set[str]] = defaultdict(set)
        for difference in expectation.disputed:
            self.disputed[difference.series_id].add(difference.account)

    def differences(self) -> Iterator[Difference]:
        yield from self._in_retired_secondaries()
        if not self.watched:
            return
        for old, new in self.rows.changed_deals():
            yield from self._deal(self.watched[old.symbol], old, new)
        earliest = date.max
        for symbol, account, net, first_traded in self.rows.new_deals():
            earliest = min(earliest, first_traded)
            holding = self.holdings[symbol, account]
            holding.has_traded, holding.by_new_deals = True, holding.by_new_deals + net
            holding.is_backdated = first_traded <= self.expectation.agreed_on < self.day
        yield from self._at_old_prices(earliest)
        for symbol, account, expected, found in self.rows.changed_positions():
            holding = self.holdings[symbol, account]
            holding.expected, holding.found = expected, found
        traded = self._traded()
        for symbol, own in groupby(sorted(self.holdings.items()), key=lambda pair: pair[0][0]):
            watched, by_account = self.watched[symbol], {account: holding for (_, account), holding in own}
            ordinary = {*self._exercised(watched, by_account), *self._transferred(watched, by_account)}
            ordinary -= {account for account, holding in by_account.items() if holding.is_backdated}
            is_lopsided = self._is_lopsided(symbol, by_account)
            # A second wrong figure must not pass for the other half of the first.
            for account in sorted(by_account.keys() - (ordinary - self.disputed[watched.series.id])):
                yield from self._holding(watched, account, by_account[account], symbol in traded, is_lopsided)

    def _is_lopsided(self, symbol: str, holdings: Mapping[str, _Holding]) -> bool:
        """Whether a book that had both sides of the series now has more of one. No business does that."""
        has_moved = sum(holding.moved for holding in holdings.values()) != 0
        # Where deals explain every move, the answer changes nothing, and is not worth a query.
        is_in_question = has_moved and any(holding.unexplained for holding in holdings.values())
        return is_in_question and not self.expectation.is_member and symbol in self.rows.two_sided

    def _exercised(self, watched: Expected, holdings: Mapping[str, _Holding]) -> Iterator[str]:
        """The accounts whose options have fallen with those of the other side, which a member cannot see."""
        fall_together = watched.multiple == 1 if self.expectation.is_member else _is_balanced(holdings)
        for account, holding in holdings.items() if watched.series.product is Product.OPTION and fall_together else ():
            is_not_multiplied = tuple(watched.multiple * side for side in holding.found) == holding.expected
            if holding.has_fallen and not (watched.multiple > 1 and is_not_multiplied):
                yield account

    def _transferred(self, watched: Expected, holdings: Mapping[str, _Holding]) -> list[str]:
        """Return the accounts whose changes a transfer between them explains.

        No transfer is allowed in the first book after a step, where it looks like a move to the wrong account.
        """
        keeps_its_totals = not sum(holding.found[0] - holding.expected[0] for holding in holdings.values())
        # With trading on the same day the totals move, and only the nets can tell.
        has_traded = any(holding.has_traded for holding in holdings.values()) and not self._is_frozen(watched)
        moved = [account for account, holding in holdings.items() if holding.unexplained]
        if watched.is_touched or not (moved and _is_balanced(holdings)):
            return []
        return moved if keeps_its_totals or (has_traded and self._keeps_its_nets(watched, holdings, moved)) else []

    def _keeps_its_nets(self, watched: Expected, holdings: Mapping[str, _Holding], accounts: list[str]) -> bool:
        """Whether these accounts are as long in all as their deals leave them. An exercise may leave them less so."""
        nets = {account: self._net(watched.series.symbol, account) for account in accounts}
        gained = sum(max(net, 0) - max(net - holdings[account].unexplained, 0) for account, net in nets.items())
        return gained == 0 or (gained < 0 and watched.series.product is Product.OPTION)

    def _is_frozen(self, watched: Expected) -> bool:
        return watched.series.resumable and self.day > self.expectation.frozen_since

    def _at_old_prices(self, earliest_new_deal: date) -> Iterator[Difference]:
        """Find the deals from before the adjustment that have come under a new id, still at an unadjusted price."""
        step_days = [watched.adjusted_from for watched in self.watched.values() if watched.adjusted_from < date.max]
        for deal in (
            self.rows.backdated_deals(max(step_days)) if step_days and earliest_new_deal <= max(step_days) else ()
        ):
            watched, gone = self.watched[deal.symbol], self.holdings[deal.symbol, deal.account].prices
            made = self._made.get(watched.series.id)
            if made and deal.trade_date <= watched.adjusted_from and (due := _adjusted_if_old(deal.price, made, gone)):
                figures = "price", units_text(due), units_text(deal.price)
                yield Difference(
                    watched.action_id, deal.symbol, *figures, deal.account, deal.deal_id, watched.series.id
                )

    @cached_property
    def _made(self) -> dict[int, Transfer]:
        """The transfer that made each watched series, by its id."""
        makers = {watched.terms_by for watched in self.watched.values()}
        entries = (entry for entry in self.expectation.in_force if entry.action_id in makers)
        transfers = (made for entry in entries for made in Record(self.rows.connection, entry).transfers)
        return {made.new.id: made for made in transfers if made.new and made.move is Move.REPLACE}

    @cached_property
    def _lists_one_day(self) -> bool:
        return self.rows.lists_one_day()

    def _net(self, symbol: str, account: str) -> int:
        long, short = self.positions_in(symbol).get(account, (0, 0))
        return long - short

    def _deal(self, watched: Expected, old: Deal, new: Deal | None) -> Iterator[Difference]:
        def difference(name: str, expected: object, found: object) -> Difference:
            return Difference(
                watched.action_id,
                watched.series.symbol,
                name,
                str(expected),
                str(found),
                old.account,
                old.deal_id,
                watched.series.id,
            )

        holding = self.holdings[old.symbol, old.account]
        is_later = old.trade_date > watched.adjusted_from
        # A deal that the action never touched may be corrected, and any may be handed over once a book has agreed.
        if new and (is_later or (not watched.is_touched and new.account != old.account and new.symbol == old.symbol)):
            holding.by_old_deals -= _signed(old)
            if new.symbol in self.watched:
                self.holdings[new.symbol, new.account].by_new_deals += _signed(new)
        elif new is None:
            holding.by_old_deals -= _signed(old)
            holding.prices.add(old.price)
            # A file may list only the recent deals, so one that is older than all those left may just have aged.
            if watched.is_touched or (watched.is_due and self.rows.oldest_deal <= old.trade_date):
                holding.shrunk.append(difference("deal", f"{old.side} {old.quantity}", "nothing"))
        elif new.symbol != old.symbol:
            yield difference("symbol", watched.series.symbol, new.symbol)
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

    def _traded(self) -> set[str]:
        """The series that show some trading: a new deal, or contracts that have changed hands."""
        moved: Counter[str] = Counter()
        for (symbol, _), holding in self.holdings.items():
            moved[symbol] += holding.unexplained
        dealt = {symbol for (symbol, _), holding in self.holdings.items() if holding.has_traded}
        return dealt | {s for s, net in moved.items() if not net and s not in dealt and s in self.rows.held}

    def _holding(
        self, watched: Expected, account: str, holding: _Holding, is_traded: bool, is_lopsided: bool
    ) -> Iterator[Difference]:
        own, gap = watched.series, holding.unexplained
        sides = list(zip(("long", "short"), holding.expected, holding.found, strict=True))
        has_left_a_member = self.expectation.is_member and not holding.has_traded and gap == holding.by_old_deals != 0
        if self._is_frozen(watched) and holding.found != holding.expected and not has_left_a_member:
            yield from _first_difference(watched, account, sides)
            return
        may_close = not is_lopsided and (is_traded or not watched.is_touched or own.product in LENDING)
        is_closed = gap == holding.by_old_deals and (may_close or not gap)
        is_traded_flat = holding.has_traded and not gap and holding.found == (0, 0) != holding.expected
        must_keep_its_deals = watched.is_touched or (
            watched.is_due and not (holding.has_traded or self.expectation.why_no_trading)
        )
        if must_keep_its_deals and holding.shrunk and not (is_closed or is_traded_flat or self._lists_one_day):
            yield from holding.shrunk

        is_still = not (holding.has_traded or holding.by_new_deals or holding.by_old_deals)
        if (is_closed or not gap) and (holding.has_shrunk or not is_still):
            return
        # A book that lacks the other side cannot show it falling too.
        is_exercised = own.product is Product.OPTION and holding.has_shrunk and not (watched.is_touched or is_lopsided)
        # Loans are returned with no deal.
        is_returned = watched.is_due and own.product in LENDING and holding.has_shrunk and not is_lopsided
        # A book without deals cannot show its trading, so there only what no trading explains is a difference.
        cannot_trade = own.origin is Origin.SECONDARY or (own.resumable and not watched.is_touched)
        is_judged = not self.expectation.why_no_trading or cannot_trade or account in self.disputed[own.id]
        if ((is_exercised or is_returned) and not holding.is_backdated) or not (
            is_judged or self._has_gone_back(watched, account, holding)
        ):
            return
        if holding.by_new_deals:
            net = self._net(own.symbol, account)
            sides = [("net", net - gap, net)]
        yield from _first_difference(watched, account, sides)

    def _has_gone_back(self, watched: Expected, account: str, holding: _Holding) -> bool:
        # An old symbol may be another adjusted series' by now.
        former = (old for old in watched.former if old.symbol not in self.watched)
        return holding.found == (0, 0) and any(self._net(old.symbol, account) for old in former)

    def _in_retired_secondaries(self) -> Iterator[Difference]:
        """Find positions in secondary series that a step has retired. They would count the bonus shares twice."""
        expected = {
            watched.series.symbol
            for watched in self.expectation.by_id.values()
            if watched.terms_by and watched.series.origin is Origin.SECONDARY
        }
        for old, action_id in self.expectation.gone:
            if old.origin is Origin.SECONDARY and old.symbol in self.found and old.symbol not in expected:
                for account, (long, short) in self.positions_in(old.symbol).items():
                    name, found = ("long", long) if long else ("short", short)
                    yield Difference(action_id, old.symbol, name, "0", str(found), account, contradicts=True)


def _is_balanced(holdings: Mapping[str, _Holding]) -> bool:
    return not sum(holding.unexplained for holding in holdings.values())


def _adjusted_if_old(units: int, made: Transfer, gone: Collection[int]) -> int | None:
    """Return the adjusted price if this deal price looks unadjusted, and otherwise None.

    It looks unadjusted if it adjusts to the price of a deal that has gone, or is nearer the old fixing than the new.
    """
    if units in gone or not (made.old and made.new and made.repricing):
        return None
    price, old, new = from_units(units), made.old.fixing_price, made.new.fixing_price
    [adjusted] = made.repricing.of_units([units])
    is_nearer_the_old = old and new and abs(price - old) < abs(price - new)
    return adjusted if adjusted in gone or is_nearer_the_old else None


def _first_difference(watched: Expected, account: str, sides: list[tuple[str, int, int]]) -> Iterator[Difference]:
    own = watched.series
    for name, expected, found in [side for side in sides if side[1] != side[2]][:1]:
        yield Difference(watched.action_id, own.symbol, name, str(expected), str(found), account, series_id=own.id)


def _signed(deal: Deal) -> int:
    return deal.quantity if deal.side == "buy" else -deal.quantity
