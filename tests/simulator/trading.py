"""A session of the stand-in market: listing, trading, expiring and fixing."""

from collections import Counter, defaultdict
from datetime import date, timedelta
from decimal import Decimal
from itertools import count

from tests.simulator.clearing import LENDING, Book

ACCOUNTS = ("0001", "0002", "0003", "0004")


def price(value):
    return f"{max(Decimal(value), Decimal('0.0001')):.4f}"


def expiries(day):
    """The third Fridays of the next two quarters."""
    fridays = (
        first + timedelta(days=(4 - first.weekday()) % 7 + 14)
        for year in (day.year, day.year + 1)
        for first in (date(year, month, 1) for month in (3, 6, 9, 12))
    )
    return [friday for friday in fridays if friday > day][:2]


class Exchange:
    def __init__(self, random, books, rules, *, jumps=True):
        self.lending = LENDING if rules.is_athex else ()
        self.random, self.books, self.spots, self._numbers = random, books, {}, Counter()
        # By underlying: the last day on which its share jumped.
        self.jumps, self.jumped = jumps, {}
        # By underlying: every id and every symbol that it has had.
        self._used, self.reuses_ids = defaultdict(set), False

    def open_a_share(self, underlying, spot, day):
        """With a deal in its first future, its first call and its stock repo."""
        self.books[underlying], self.spots[underlying] = (book := Book()), spot
        self._list(underlying, book, day)
        self._fix(underlying, book)
        for product in ("future", "option", *self.lending[:1]):
            self._trade(underlying, book, day, next(row for row in book.series.values() if row["product"] == product))

    def go_ex(self, event):
        event.has_gone_ex = True
        for name in event.underlyings & self.spots.keys() if event.terms["kind"] != "merger" else ():
            self.spots[name] *= Decimal(event.factor.numerator) / event.factor.denominator

    def meet_the_offer(self, event):
        """By its last day, a share that is bought trades at what is offered for it."""
        terms = event.terms
        if terms["kind"] == "merger":
            shares = Decimal(terms["shares_after"]) / terms["shares_before"]
            self.spots[terms["underlying"]] = shares * self.spots[terms["new_underlying"]] + terms.get("amount", 0)
        elif "settlement_price" in terms:
            self.spots[terms["underlying"]] = terms["settlement_price"]

    def draw_a_move(self):
        """About 2% a day, and 10 to 25% on one day in a hundred."""
        if self.jumps and self.random.random() < 0.01:
            return 1 + Decimal(self.random.choice((-1, 1)) * self.random.randint(100, 250)) / 1000
        return 1 + Decimal(round(self.random.gauss(0, 20))) / 1000

    def trade(self, underlying, book, day):
        self._trade(underlying, book, day, self._pick(book))

    def trade_in_each(self, underlying, book, day):
        for row in (row for row in book.series.values() if row["status"] == "active"):
            self._trade(underlying, book, day, row)

    def exercise(self, book, *, is_whole):
        """A holder and a writer give up one option, or all of them give up all."""
        for symbol in sorted(symbol for symbol in book.held() if book.series[symbol]["product"] == "option")[:1]:
            own = [row for row in book.positions.values() if row["symbol"] == symbol]
            for side in ("long", "short"):
                row = next(row for row in own if int(row[side]))
                row[side] = str(int(row[side]) - 1)
            for row in (row for row in own if is_whole or row["long"] == row["short"] == "0"):
                del book.positions[row["account"], symbol]
            if symbol not in book.held():
                book.deals = {key: row for key, row in book.deals.items() if row["symbol"] != symbol}

    def transfer(self, book):
        """A position in a future goes to a new account. Its deals stay under the account that made them."""
        for account, symbol in sorted(key for key in book.positions if book.series[key[1]]["product"] == "future")[:1]:
            successor = str(1000 + max(int(account) for account, _ in book.positions))
            book.positions[successor, symbol] = book.positions.pop((account, symbol)) | {"account": successor}

    def session(self, underlying, book, day, *, is_halted, is_settled=False, may_list=False, trades=None, move=None):
        """A halted share keeps its prices and its series, as one does whose adjustment is overdue."""
        # An id is not used again, not even one that came from another underlying.
        self._used[underlying] |= book.deals.keys() | book.orders.keys() | book.series.keys()
        book.orders = {key: row for key, row in book.orders.items() if row["validity"] != "day" or is_halted}
        if not is_halted:
            is_suspended = any(row["status"] == "suspended" for row in book.series.values())
            self._expire(book, day, is_settled)
            if not is_suspended:
                self.spots[underlying] *= (move := move or self.draw_a_move())
                if abs(move - 1) >= Decimal("0.1"):
                    self.jumped[underlying] = day
                if may_list:
                    self._list(underlying, book, day)
                self._fix(underlying, book)
                for _ in range(self.random.choice((0, 0, 1, 3)) if trades is None else trades):
                    self.trade(underlying, book, day)
                self._enter_an_order(underlying, book)
        book.closes = {day: {"underlying": underlying, "date": day, "close": price(self.spots[underlying])}}

    def _expire(self, book, day, is_settled):
        """Adjusted loans are returned in time, and their series delisted."""
        for symbol, row in list(book.series.items()):
            is_wound_down = (
                row["product"] in LENDING and row["modifier"] != "0" and is_settled and self.random.random() < 0.04
            )
            if (row["expiry"] and row["expiry"] < str(day)) or is_wound_down:
                book.drop_series(symbol)

    def _list(self, underlying, book, day):
        def listed(symbol, product, expiry="", option_type="", strike=""):
            terms = {"expiry": str(expiry), "option_type": option_type, "strike": strike, "fixing_price": ""}
            standard = {"contract_size": "100", "modifier": "0", "status": "active"}
            book.series.setdefault(
                symbol, {"symbol": symbol, "underlying": underlying, "product": product} | terms | standard
            )

        for expiry in expiries(day):
            root = f"{underlying}{expiry:%y}{'ABCDEFGHIJKL'[expiry.month - 1]}"
            own = [row for row in book.series.values() if row["expiry"] == str(expiry)]
            # Once adjusted, such a symbol would be the one that a basket has, or gets back by a revert.
            others = (
                self._used[name] | other.series.keys() for name, other in self.books.items() if name != underlying
            )
            if any(symbol.startswith(root) for symbols in others for symbol in symbols):
                continue
            # After an adjustment, the standard future comes back sooner or later.
            if not own or self.random.random() < 0.05:
                listed(root, "future", expiry)
            for option_type in ("call", "put") if not own else ():
                strike = f"{self.spots[underlying]:.2f}"
                listed(f"{root}{option_type[0].upper()}{strike}", "option", expiry, option_type, strike)
        for product in self.lending:
            if not any(row["product"] == product for row in book.series.values()):
                listed(f"{underlying}{product}{day:%y}", product)

    def _fix(self, underlying, book):
        spot = self.spots[underlying]
        for row in book.series.values():
            if row["product"] == "future":
                row["fixing_price"] = price(spot * Decimal("1.005"))
            elif row["product"] == "option":
                exercised = (spot - Decimal(row["strike"])) * (1 if row["option_type"] == "call" else -1)
                row["fixing_price"] = price(max(exercised, spot * Decimal("0.08")))

    def _pick(self, book):
        return self.random.choice([row for row in book.series.values() if row["status"] == "active"] or [None])

    def _trade(self, underlying, book, day, row):
        if not row:
            return
        symbol, quantity = row["symbol"], self.random.randint(1, 40)
        at = row["fixing_price"] or price(Decimal(self.random.randint(100, 600)) / 100)
        for account, side in zip(self.random.sample(ACCOUNTS, 2), ("buy", "sell"), strict=True):
            deal_id = self._new_id(underlying, "D")
            book.deals[deal_id] = {
                "deal_id": deal_id, "account": account, "symbol": symbol, "side": side, "quantity": str(quantity),
                "price": at, "trade_date": str(day),
            }  # fmt: skip
            old = book.positions.pop((account, symbol), {"long": 0, "short": 0})
            long, short = int(old["long"]), int(old["short"])
            long, short = (long + quantity, short) if side == "buy" else (long, short + quantity)
            # Each loan stands on its own, with its rate.
            netted = 0 if row["product"] == "SL" else min(long, short)
            if long + short > 2 * netted:
                sides = {"long": str(long - netted), "short": str(short - netted)}
                book.positions[account, symbol] = {"account": account, "symbol": symbol} | sides

    def _enter_an_order(self, underlying, book):
        if len(book.orders) > 4:
            del book.orders[next(iter(book.orders))]
        if (row := self._pick(book)) and self.random.random() < 0.5:
            order_id = self._new_id(underlying, "O")
            book.orders[order_id] = {
                "order_id": order_id, "account": self.random.choice(ACCOUNTS), "symbol": row["symbol"], "side": "buy",
                "quantity": "5", "price": row["fixing_price"] or "3.0000",
                "validity": self.random.choice(("day", "until_date", "until_expiration")),
            }  # fmt: skip

    def _new_id(self, underlying, letter):
        """Each underlying counts from 1, so that ids repeat across the market."""
        if self.reuses_ids:
            book = self.books[underlying]
            return next(name for number in count(1) if (name := f"{letter}{number}") not in book.deals | book.orders)
        while True:
            self._numbers[underlying, letter] += 1
            if (name := f"{letter}{self._numbers[underlying, letter]}") not in self._used[underlying]:
                return name
