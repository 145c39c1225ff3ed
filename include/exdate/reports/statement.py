"""The content of a client's statement: what an action has done or will do to one account, ready to be sent."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from exdate import columnar
from exdate.book import postings
from exdate.columnar import among, quoted
from exdate.domain.change import Move, Transfer
from exdate.domain.numbers import from_units, plain, to_places
from exdate.domain.posting import Posting, Reason
from exdate.domain.series import LENDING, Origin, Product, Series
from exdate.domain.spelling import some
from exdate.proofs.settlement import DayOfAnAccount
from exdate.reports import figures, worth
from exdate.reports.outcome import Outcome, StepOutcome

NOT_KNOWN = "not known"
_LENDING = {Product.SL: "stock lending", Product.SB: "stock borrowing", Product.RA: "repurchase agreement"}
_VALIDITIES = {"day": "for the day", "until_date": "until a date", "until_expiration": "until expiry"}


class Holding(NamedTuple):
    """A position before or after a step, formatted for display."""

    symbol: str
    position: str
    size: str
    strike: str
    price: str


class ChangedPosition(NamedTuple):
    """A position that a step adjusts, adds or ends."""

    contract: str
    # What happens to it, and when.
    fate: str
    before: Holding | None
    after: Holding | None


class CashLine(NamedTuple):
    """An amount that the account receives or pays, with what it is for and how it was worked out."""

    day: date
    what: str
    how: str
    # What the account receives. None is an amount that is not known.
    amount: Decimal | None


class DeletedOrder(NamedTuple):
    """An order that the action deletes, with advice on entering it again."""

    order_id: str
    day: date
    order: str
    advice: str


@dataclass
class Statement:
    """Everything that an action does to one account."""

    account: str
    positions: list[ChangedPosition] = field(default_factory=list)
    cash: list[CashLine] = field(default_factory=list)
    orders: list[DeletedOrder] = field(default_factory=list)
    # A sentence on what the positions were worth before and after.
    value: str = ""

    @property
    def total(self) -> Decimal | None:
        """The sum of the cash lines, or None if any amount is not known."""
        amounts = [line.amount for line in self.cash if line.amount is not None]
        return sum(amounts, Decimal(0)) if len(amounts) == len(self.cash) else None


@dataclass
class Statements:
    """Builds the statement of one account, or of every affected account. Each table is read once for them all."""

    outcome: Outcome
    account: str | None = None

    @cached_property
    def by_account(self) -> dict[str, Statement]:
        statements: dict[str, Statement] = {}

        def of(account: str) -> Statement:
            return statements.setdefault(account, Statement(account))

        for step in self.outcome.steps:
            for account, position in self._positions(step):
                of(account).positions.append(position)
            for account, line in self._cash(step):
                of(account).cash.append(line)
        for account, order in self._orders():
            of(account).orders.append(order)
        for value in worth.account_values(self.outcome, (self.account,) * 2 if self.account else None):
            if value.account in statements:
                statements[value.account].value = self._value(value)
        return dict(sorted(statements.items()))

    def money(self, amount: Decimal | None) -> str:
        """Format an amount with its currency. It has no sign, since the words around it say who pays."""
        return NOT_KNOWN if amount is None else f"{abs(to_places(Fraction(amount), 2)):,} {self._currency}"

    @property
    def _currency(self) -> str:
        return self.outcome.registration.action.rules.currency

    def _positions(self, step: StepOutcome) -> Iterator[tuple[str, ChangedPosition]]:
        moves: dict[int, list[Transfer]] = defaultdict(list)
        for move in step.transfers:
            if move.old and move.move in (Move.REPLACE, Move.RETIRE, Move.MIRROR):
                moves[move.old.id].append(move)
        stored = {symbol: moves[series.id] for symbol, series in step.series.items() if series.id in moves}
        for account, symbol, long, short in sorted(figures.held_in(step, stored, self.account)):
            yield from ((account, _changed(step, move, long, short)) for move in stored[symbol])

    def _cash(self, step: StepOutcome) -> Iterator[tuple[str, CashLine]]:
        if posted := [posting for posting in step.postings() if self.account in (None, posting.account)]:
            explain = self._interest(step, posted) if step.accrual else self._for_each_contract(step)
            for posting in posted:
                what = {
                    Reason.INTEREST: f"Interest on {posting.symbol}",
                    Reason.EQUALISATION: f"Payment for the rounded size of {posting.symbol}",
                    Reason.FINAL_SETTLEMENT: f"Final settlement of {posting.symbol}",
                }[posting.reason]
                yield (
                    posting.account,
                    CashLine(posting.date, what, explain[posting.account, posting.symbol], posting.amount),
                )
        for day in (day for day in step.settlement() if self.account in (None, day.account)):
            yield (
                day.account,
                CashLine(day.date, f"Daily settlement of {day.series.symbol}", self._settled(day), day.amount),
            )

    def _for_each_contract(self, step: StepOutcome) -> dict[tuple[str, str], str]:
        """Explain each posting that is paid per contract. Return the explanations by account and symbol."""
        paying = {move.old.id: move for move in step.transfers if move.old and move.cash}
        stored = {symbol: paying[series.id] for symbol, series in step.series.items() if series.id in paying}
        how = {}
        for account, symbol, long, short in figures.held_in(step, stored, self.account):
            move, old = stored[symbol], step.series[symbol]
            if move.new:
                each = f"{plain(move.cash, 2)} {self._currency}, which is what rounding the size takes from each"
            elif old.product is Product.FUTURE:
                gain = f"final price {_price(move.final_price)} − last settlement price {_price(old.fixing_price)}"
                each = f"{plain(old.contract_size)} shares × ({gain})"
            else:
                each = f"{plain(old.contract_size)} shares × final price {_price(move.final_price)}"
            how[account, (move.new or old).symbol] = f"{_contracts(long - short)} × {each}"
        return how

    def _interest(self, step: StepOutcome, posted: list[Posting]) -> dict[tuple[str, str], str]:
        """Explain each posting of interest. Return the explanations by account and symbol."""
        accrual, lent = step.accrual, {symbol: own for symbol, own in step.series.items() if own.product is Product.SL}
        assert accrual
        own = among("symbol", lent) + ("" if self.account is None else f" AND account = {quoted(self.account)}")
        deals = f"(FROM {step.deals_before()} WHERE {own})"
        query = f"SELECT account, symbol, side, quantity, price, trade_date FROM {deals} ORDER BY trade_date, deal_id"
        loans = defaultdict(list)
        for account, symbol, side, quantity, rate, traded in columnar.stream(query):
            if days := accrual.days(traded):
                count = Decimal(plain(quantity * lent[symbol].contract_size))
                shares = f"{count:,} shares {'lent' if side == 'buy' else 'borrowed'}"
                loans[account, lent[symbol].symbol].append(
                    f"{shares} at {plain(from_units(rate))}% for {days} day{'s' * (days > 1)}"
                )
        first, last = in_full(accrual.start), in_full(accrual.end - timedelta(days=1))
        period = f"On {first}" if first == last else f"From {first} to {last}"
        basis = f"The rates are for a year of {accrual.days_in_year} days"
        basis += f", and the shares are valued at the closing price of {_price(accrual.close)}"
        # A close from after the ex-date is converted for a loan that is still on the old terms.
        unconverted = set(postings.accrue(deals, lent, replace(accrual, awaited={}), step.step.slot.day))
        return {
            (posting.account, posting.symbol): f"{period}: {some(loans[posting.account, posting.symbol], 10)}. {basis}"
            + ", converted to the price of an old share" * (posting not in unconverted)
            for posting in posted
        }

    def _settled(self, day: DayOfAnAccount) -> str:
        """Explain how an account's daily settlement of one future was worked out."""
        if day.amount is None:
            return f"It cannot be worked out here, since {day.unknown_because}"
        size, fixing = f"{plain(day.series.contract_size)} shares", f"settlement price {_price(day.fixing)}"
        parts = [f"{_contracts(day.carried)} × {size} × ({fixing} − adjusted price {_price(day.start)})"] * bool(
            day.carried
        )
        if day.traded:
            gain = to_places(
                (day.bought * Fraction(day.fixing or 0) - day.cost) * Fraction(day.series.contract_size), 2
            )
            deals = f"on the {day.traded:,} contract{'s' * (day.traded > 1)} traded that day, at the {fixing}"
            parts.append(f"a {'loss' if gain < 0 else 'gain'} of {self.money(gain)} {deals}")
        return ", and ".join(parts)

    def _orders(self) -> Iterator[tuple[str, DeletedOrder]]:
        successors: dict[str, str | None] = {}
        for move in (move for step in self.outcome.steps for move in step.transfers if move.old):
            if move.old and move.move in (Move.REPLACE, Move.RETIRE):
                new = move.new.symbol if move.new else None
                successors = {old: new if latest == move.old.symbol else latest for old, latest in successors.items()}
                successors.setdefault(move.old.symbol, new)
        for day, order_id, account, symbol, side, quantity, price, validity in figures.deleted_orders(
            self.outcome, self.account
        ).rows():
            limit = f"at {figures.cell_text(price)}" if price else "at the market"
            order = f"{str(side).capitalize()} {quantity:,} {symbol} {limit}, {_VALIDITIES[str(validity)]}"
            successor = successors.get(str(symbol), str(symbol))
            advice = (
                f"Enter it again on {successor}, at a price on the new terms" if successor else "The contract has ended"
            )
            assert isinstance(day, date)
            yield str(account), DeletedOrder(str(order_id), day, order, advice)

    def _value(self, value: worth.AccountValue) -> str:
        """Return a sentence on the positions' value before and after, or "" if a price is not known."""
        if value.before is None or value.after is None or value.residue is None:
            return ""
        before, after = (self.money(amount) + " net short" * (amount < 0) for amount in (value.before, value.after))
        said = f"At these prices, the adjusted positions come to {before} before and {after} after."
        if not (rounding := to_places(Fraction(value.residue), 2)):
            return said
        is_equalised = self.outcome.registration.action.equalisation
        return (
            f"{said} Rounding the sizes and prices gives you a {'loss' if rounding > 0 else 'gain'} of"
            f" {self.money(rounding)}, which is not paid in cash{', except as shown below' * is_equalised}."
        )


def in_full(day: date) -> str:
    """Write a date as in "12 June 2024"."""
    return f"{day.day} {day:%B %Y}"


def _changed(step: StepOutcome, move: Transfer, long: int, short: int) -> ChangedPosition:
    old, new, slot = move.old, move.new, step.step.slot
    assert old
    when = f"{'after the close' if slot.evening else 'before the opening'} on {in_full(slot.day)}"
    if move.move is Move.MIRROR and new:
        fate = f"Added {when}. It stands for the new shares on {old.symbol}, until those are issued"
        return ChangedPosition(_contract(old), fate, None, _holding(new, long, short, None))
    if not new:
        fate = f"Ends {when}" + (
            "" if move.final_price is None else f", at a final price of {_price(move.final_price)}"
        )
        fate += ", since the adjusted contracts now include the new shares" * (old.origin is Origin.SECONDARY)
        return ChangedPosition(_contract(old), fate, _holding(old, long, short, old.fixing_price), None)
    before, after = step.prices()[old.id]
    fate = f"Adjusted {when}" if old.underlying == new.underlying else f"Moved to {new.underlying} {when}"
    held = _holding(old, long, short, before), _holding(new, long * move.multiple, short * move.multiple, after)
    return ChangedPosition(_contract(old), fate, *held)


def _holding(series: Series, long: int, short: int, price: Decimal | None) -> Holding:
    position = ", ".join(f"{count:,} {side}" for count, side in ((long, "long"), (short, "short")) if count)
    shown = "" if series.product in LENDING else _price(price)
    return Holding(
        series.symbol, position, plain(series.contract_size), _price(series.strike) if series.strike else "", shown
    )


def _contract(series: Series) -> str:
    if not series.expiry or series.product in LENDING:
        return f"{series.underlying} {_LENDING[series.product]}"
    kind = f"{series.option_type} option" if series.option_type else "future"
    return f"{series.underlying} {kind}, expiring on {in_full(series.expiry)}"


def _contracts(net: int) -> str:
    return f"{abs(net):,} contract{'s' * (abs(net) != 1)} {'short' if net < 0 else 'long'}"


def _price(price: Decimal | None) -> str:
    return NOT_KNOWN if price is None else plain(price, 2)
