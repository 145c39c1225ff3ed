"""What each step must make of the market, worked out from the rules and the events. It imports nothing of exdate.

It reads no figure that exdate has worked out: only the companies' terms, and the clearing system's own books.
"""

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import takewhile

from tests.simulator.clearing import LENDING, Book

PAYMENTS = ("capital_return", "special_dividend", "spin_off")


def paid_by(terms):
    return Fraction(terms.get("amount", 0)) + Fraction(
        terms.get("spun_off_per_share", 0) * terms.get("spun_off_price", 0)
    )


def factor_of(terms, close):
    given = {name: Fraction(value) for name, value in terms.items() if isinstance(value, int | Decimal)}
    ratio = given.get("shares_after", 1) / Fraction(given.get("shares_before", 1))
    match terms["kind"]:
        case "capital_return" | "special_dividend" | "spin_off":
            return 1 - paid_by(terms) / (close - given.get("dividend", 0))
        case "ratio":
            return given["price_factor"]
        case "merger":
            return 1 / (ratio + (given["amount"] / close if "amount" in given else 0))
        case "rights_issue":
            return min((close + (ratio - 1) * given["subscription_price"]) / (ratio * close), 1)
        case "combined":
            first = factor_of(terms["parts"][0], close)
            return first * factor_of(terms["parts"][1], close * first)
    return 1 / ratio


def timeline_of(event, sessions):
    """Each step's day and whether it is in the evening, in order."""
    terms = event.terms

    def session(day, ahead):
        return sessions[sessions.index(day) + ahead]

    on_the_day = terms["timing"] == "on_the_day"
    adjusting = (event.effective_date, False) if on_the_day else (session(terms["ex_date"], -1), True)
    slots = {}
    if event.suspends:
        slots |= dict.fromkeys(("suspend_products", "delete_until_orders"), (terms["ex_date"], False))
    if "wind_down_date" in terms:
        slots["retire_empty_series"] = terms["wind_down_date"], True
    if terms["kind"] != "rename":
        slots["settle_in_cash" if terms["kind"] == "early_expiry" else "adjust_futures_options"] = adjusting
    if "lending" in terms["products"] and terms["kind"] != "bonus_issue":
        slots |= dict.fromkeys(("end_of_month", "introduce_trading_series", "adjust_lending"), adjusting)
    if event.renames:
        slots["change_ticker"] = adjusting
    if "lending" in terms["products"] and terms["kind"] == "bonus_issue":
        record, eve = terms["record_date"], session(terms["new_shares_date"], -1)
        if record < eve:
            slots["end_of_month_on_record_date"] = record, True
        closing = min(session(record, 1), eve), False
        slots |= dict.fromkeys(("introduce_trading_series", "introduce_secondary_series"), closing)
        slots |= {"end_of_month": (eve, True), "adjust_lending": (terms["new_shares_date"], False)}
    if event.suspends:
        slots["resume_trading"] = event.effective_date, False
    return dict(sorted(slots.items(), key=lambda pair: pair[1]))


def figures(books, symbols=None):
    """Everything that is money. A deal's id is not, and may change when it moves."""
    found = Counter()
    for name, book in books.items():
        for row in book.series.values():
            amounts = (row[term] and Decimal(row[term]) for term in ("contract_size", "strike", "fixing_price"))
            found[row["symbol"], "on", name, "modifier", int(row["modifier"]), "size, strike, fixing", *amounts] += 1
        for row in (row for row in book.positions.values() if int(row["long"]) or int(row["short"])):
            found[row["symbol"], "position", row["account"], int(row["long"]), int(row["short"])] += 1
        for row in book.deals.values():
            deal = row["account"], row["side"], int(row["quantity"]), Decimal(row["price"]), row["trade_date"]
            found[row["symbol"], "deal", *deal] += 1
    return Counter({key: count for key, count in found.items() if symbols is None or key[0] in symbols})


def trading(books):
    """Everything that decides what can trade: each series' status, and each order."""
    found = Counter()
    for name, book in books.items():
        found.update((name, row["symbol"], "is", row["status"]) for row in book.series.values())
        found.update((name, row["symbol"], "order", key, row["validity"]) for key, row in book.orders.items())
    return found


def require_same(found, due, what):
    assert found == due, f"a wrong figure: {what} has {list(found - due)[:4]}, where {list(due - found)[:4]} is due"


@dataclass
class Made:
    """One step, as it should be."""

    before: dict
    after: dict
    # The last session before it was made, which is later than its own day if it was late.
    last_close: date
    # Cash by account and symbol.
    postings: dict = field(default_factory=dict)
    # Each retired symbol's new one, or None.
    successors: dict = field(default_factory=dict)
    introduced: list = field(default_factory=list)
    # The event, and the first day that the interest does not cover.
    accrued: tuple | None = None


class Auditor:
    def __init__(self, events, sessions, rules):
        self.events, self.sessions, self.rules = events, sessions, rules
        # The steps that stand, by action and step.
        self.made = {}
        # By ticker and day, and by day and symbol.
        self.closes, self.fixings = defaultdict(dict), {}
        # The symbols that the exchange has halted for a reason of its own.
        self.halted = set()
        # By ticker, a day whose book exdate is sure to have. And by day, the series and orders at its close.
        self.known_on, self._listed = {}, {}

    def note_the_close(self, day, books):
        self.fixings[day] = {
            symbol: row["fixing_price"] for book in books.values() for symbol, row in book.series.items()
        }
        self._listed[day] = set(map(_without_status, trading(books)))
        for name, book in books.items():
            self.closes[name] |= {on: Fraction(row["close"]) for on, row in book.closes.items()}

    def make(self, event, step, books):
        """The books stay as they are."""
        made = Made(*({name: book.copy() for name, book in books.items()} for _ in range(2)), max(self.fixings))
        getattr(_Step(self, event, step, made), step.removesuffix("_on_record_date"))()
        self.made[event.id, step] = made
        return made

    def audit(self, manifest, before, after, posted):
        """A folder of the outbox has turned the books `before` into those `after`."""
        event, step = self.events[manifest["action"]], manifest["step"]
        what = f"{event.id}'s {step}"
        if re.search(r"_(after_load|by_hand)_\d+$", step):
            require_same(figures(after), figures(before), what)
            due = {}
        elif step.startswith("revert_"):
            due = self._audit_reversal(self.made.pop((event.id, step.removeprefix("revert_"))), before, after, what)
        else:
            day, _ = timeline_of(event, self.sessions)[step]
            assert manifest["business_date"] == str(day), f"{what} is on {manifest['business_date']}, not on {day}"
            made = self.make(event, step, before)
            require_same(figures(after), figures(made.after), what)
            self._audit_the_trading(after, made, what)
            due = made.postings
        require_same(Counter(posted.items()), Counter(due.items()), f"the cash of {what}")
        active = {symbol for book in after.values() for symbol, row in book.series.items() if row["status"] == "active"}
        if "by_hand" in step:
            self.halted -= active
        assert not self.halted & active, f"{what} resumes {self.halted & active}, halted for another reason"

    def _audit_the_trading(self, after, made, what):
        """A suspension waits for no book, so it may miss a series or an order that only a later book has."""
        latest = self._listed[max(self._listed)]
        unknown = {key for key in latest if key not in self._listed.get(self.known_on.get(key[0]), latest)}
        found, due = (
            Counter(key for key in trading(books) if _without_status(key) not in unknown)
            for books in (after, made.after)
        )
        require_same(found, due, f"the trading after {what}")

    def _audit_reversal(self, made, before, after, what):
        listed = {symbol for book in before.values() for symbol in book.series}
        # An successor that has expired since brings nothing back.
        returning = {old for old, successor in made.successors.items() if successor is None or successor in listed}
        leaving = {*made.successors.values(), *made.introduced, *returning}
        due = figures(before) - figures(before, leaving) + figures(made.before, returning)
        require_same(figures(after), due, what)
        held_then, held_now = (
            Counter({key: count for key, count in figures(books, leaving & listed).items() if key[1] != "on"})
            for books in (made.after, before)
        )
        require_same(held_now, held_then, f"what {what} takes out")
        self.halted = {old for old, successor in made.successors.items() if successor in self.halted} | (
            self.halted - leaving
        )
        return {key: -amount for key, amount in made.postings.items()}


class _Step:
    """One method a step, which changes `made.after`."""

    def __init__(self, auditor, event, step, made):
        self.auditor, self.event, self.terms, self.made = auditor, event, event.terms, made
        self.day, self.is_evening = timeline_of(event, auditor.sessions)[step]
        self.cum_day = auditor.sessions[auditor.sessions.index(self.terms["ex_date"]) - 1]
        self.name = self._ticker_of(event)
        self.book = made.after.setdefault(self.name, Book())
        self.rules = auditor.rules
        self.multiple = int(1 / self._factor(event)) if "multiply" in self.terms else 1

    def suspend_products(self):
        self._restate("active", "suspended")

    def resume_trading(self):
        suspending = {key for key, step in self.auditor.made if step == "suspend_products" and key != self.event.id}
        others = (self.auditor.events[key] for key in suspending if (key, "resume_trading") not in self.auditor.made)
        if not any(self._ticker_of(other) == self.name for other in others):
            self._restate("suspended", "active")

    def delete_until_orders(self):
        self.book.orders = {key: row for key, row in self.book.orders.items() if row["validity"] == "day"}

    def adjust_futures_options(self):
        held, listed = self.book.held(), self._futures_and_options()
        is_open = {(row["product"], row["expiry"]) for row in listed if row["symbol"] in held}
        moves = self.terms["kind"] in ("merger", "package")
        for row in sorted(listed, key=lambda row: -int(row["modifier"])):
            is_held, is_current = (
                (row["product"], row["expiry"]) in is_open,
                row["expiry"] >= str(self.event.effective_date),
            )
            if is_current and (is_held or self.rules.adjusts_all):
                if moves or self._on_contracts() != (1, 0):
                    self._adjust(row, self.terms["new_underlying"] if moves else self.name, reprices_deals=True)
            elif not is_held and self.terms["kind"] == "merger":
                self._retire(row)
            elif (
                is_current and not (moves or self.event.suspends) and abs(self._on_contracts()[0] - 1) > Fraction(1, 10)
            ):
                orders = self.book.orders.items()
                self.book.orders = {
                    key: one for key, one in orders if one["symbol"] != row["symbol"] or one["validity"] == "day"
                }

    def retire_empty_series(self):
        for row in self._futures_and_options():
            if row["symbol"] not in self.book.held():
                self._retire(row)

    def settle_in_cash(self):
        share = Fraction(self.terms.get("settlement_price") or half_up(self._price(self.event), 8))
        for row in self._futures_and_options():
            if row["expiry"] >= str(self.terms["ex_date"]):
                if row["product"] == "future":
                    gain = share - Fraction(self._cum_fixing(row))
                else:
                    gain = max((share - Fraction(row["strike"])) * (1 if row["option_type"] == "call" else -1), 0)
                self._post(row["symbol"], row["symbol"], gain * Fraction(row["contract_size"]))
                self._retire(row)

    def change_ticker(self):
        new = self.terms["new_underlying"]
        for row in list(self.book.series.values()):
            symbol = re.sub(f"^{self.name}", new, row["symbol"])
            self._replace(row, row | {"symbol": symbol, "underlying": new})
            for fixings in self.auditor.fixings.values():
                fixings[symbol] = fixings.get(row["symbol"])
        self.auditor.closes[new] |= self.auditor.closes[self.name]

    def end_of_month(self):
        paid = [made.accrued for made in self.auditor.made.values() if made.accrued]
        start = max([self.day.replace(day=1), *(end for event, end in paid if self._ticker_of(event) == self.name)])
        end = self.day + timedelta(days=self.is_evening)
        closes = self.auditor.closes[self.name]
        close_day = max(day for day in closes if day < end)
        owed = defaultdict(Fraction)
        for deal in self.book.deals.values():
            if (row := self.book.series[deal["symbol"]])["product"] == "SL":
                days = max((end - max(start, date.fromisoformat(deal["trade_date"]))).days, 0)
                close = closes[close_day] / self._awaited(row["symbol"], close_day)
                lent = int(deal["quantity"]) * Fraction(row["contract_size"]) * close
                interest = lent * Fraction(deal["price"]) / 100 * days / 360
                owed[deal["account"], deal["symbol"]] += interest if deal["side"] == "buy" else -interest
        self.made.postings = {key: cents for key, amount in owed.items() if (cents := half_up(amount, 2))}
        self.made.accrued = self.event, max(start, end)

    def introduce_trading_series(self):
        originals = self._originals(self.event)
        for row in self._newest([row for row in originals if row["modifier"] == "0"]):
            stem, _, letter = _lending_parts(row)
            self._introduce(row | {"symbol": stem + next(new for new in "ABCDEGHIJKLMNOPRSTUVW" if new > letter)})
        for row in originals:
            row["status"] = "closed"
            self.book.orders = {key: one for key, one in self.book.orders.items() if one["symbol"] != row["symbol"]}

    def introduce_secondary_series(self):
        originals = self._originals(self.event)
        for row in self._newest(originals):
            if bonus := int(self._size(row)) * self.multiple - int(Decimal(row["contract_size"])):
                symbol = _lending_parts(row)[0] + "F"
                self._introduce(row | {"symbol": symbol, "contract_size": str(bonus), "modifier": "0"})
                sources = {one["symbol"] for one in originals if one["product"] == row["product"]}
                for (account, source), position in list(self.book.positions.items()):
                    if source in sources:
                        empty = {"account": account, "symbol": symbol, "long": "0", "short": "0"}
                        mirror = self.book.positions.setdefault((account, symbol), empty)
                        mirror |= {side: str(int(mirror[side]) + int(position[side])) for side in ("long", "short")}

    def adjust_lending(self):
        for row in sorted(self._originals(self.event), key=lambda row: -int(row["modifier"])):
            self._adjust(row, self.name, reprices_deals=row["product"] != "SL")
        if (secondaries := (self.event.id, "introduce_secondary_series")) in self.auditor.made:
            for symbol in self._as_called_now(secondaries, self.auditor.made[secondaries].introduced):
                self._retire(self.book.series[symbol])

    def _adjust(self, row, underlying, *, reprices_deals):
        (factor, less), modifier, fixing = self._on_contracts(), int(row["modifier"]), self._cum_fixing(row)
        step = "0.00000001" if factor == 1 else self.rules.price_step
        repriced = partial(_scaled, factor=factor, less=0 if row["strike"] else less, step=step)
        strike = _scaled(row["strike"], factor, less, self.rules.strike_step)
        new = row | {
            "symbol": self._symbol(row, strike),
            "underlying": underlying,
            "modifier": str(modifier + 1),
            "contract_size": str(self._size(row)),
            "strike": strike,
            "fixing_price": repriced(fixing),
        }
        if self.terms.get("equalisation", self.rules.equalises) and row["product"] == "option":
            dropped = Fraction(row["contract_size"]) - Fraction(self._size(row)) * self.multiple * factor
            self._post(row["symbol"], new["symbol"], Fraction(half_up(Fraction(fixing or 0) * dropped, 2)))
        self._replace(row, new, repriced if reprices_deals else str, self.multiple)

    def _symbol(self, row, strike):
        symbol, modifier = row["symbol"], int(row["modifier"])
        if self.rules.symbols == "letters":
            return _unadjusted(row) + "XYZQ"[modifier]
        if self.rules.symbols == "version":
            return f"{symbol.rpartition('.')[0] if modifier else symbol}.{modifier + 1}"
        if not strike or Decimal(strike) == Decimal(row["strike"]):
            return symbol
        # This exchange ends an option's symbol with its strike.
        return symbol.rstrip("0123456789.") + f"{Decimal(strike).normalize():f}"

    def _on_contracts(self, *, is_rounded=True):
        """The factor, and what comes off strikes and futures."""
        if self.rules.subtracts and self.terms["kind"] in ("capital_return", "special_dividend"):
            return 1, paid_by(self.terms)
        factor = self._factor(self.event)
        if self.rules.has_a_theoretical_size:
            factor = 100 / Fraction(half_up(100 / factor, 4))
        decimals = self.rules.factor_decimals
        return Fraction(half_up(factor, decimals)) if decimals and is_rounded else factor, 0

    def _replace(self, old, new, repriced=str, multiple=1):
        book, symbol = self.made.after.setdefault(new["underlying"], Book()), new["symbol"]
        positions = [row for row in self.book.positions.values() if row["symbol"] == old["symbol"]]
        deals = [row for row in self.book.deals.values() if row["symbol"] == old["symbol"]]
        self._retire(old, symbol)
        book.series[symbol] = new
        for row in positions:
            sides = {side: str(int(row[side]) * multiple) for side in ("long", "short")}
            book.positions[row["account"], symbol] = row | sides | {"symbol": symbol}
        for row in deals:
            key = f"{self.name}-{row['deal_id']}" if row["deal_id"] in book.deals else row["deal_id"]
            moved = {"deal_id": key, "symbol": symbol, "quantity": str(int(row["quantity"]) * multiple)}
            book.deals[key] = row | moved | {"price": repriced(row["price"])}

    def _retire(self, row, successor=None):
        self.book.drop_series(row["symbol"])
        self.made.successors[row["symbol"]] = successor
        if row["symbol"] in self.auditor.halted:
            self.auditor.halted = self.auditor.halted - {row["symbol"]} | {successor} - {None}

    def _introduce(self, row):
        self.book.series[row["symbol"]] = row
        self.made.introduced.append(row["symbol"])

    def _restate(self, old, new):
        for row in self.book.series.values():
            has_expired = new == "active" and row["expiry"] and row["expiry"] < str(max(self.day, self.made.last_close))
            if row["status"] == old and row["symbol"] not in self.auditor.halted and not has_expired:
                row["status"] = new

    def _post(self, held, symbol, for_one):
        for row in (row for row in self.book.positions.values() if row["symbol"] == held):
            if amount := half_up((int(row["long"]) - int(row["short"])) * for_one, 2):
                self.made.postings[row["account"], symbol] = amount

    def _futures_and_options(self):
        return [row for row in self.book.series.values() if row["product"] not in LENDING]

    def _factor(self, event):
        return factor_of(event.terms, self._price(event))

    def _price(self, event):
        """Its share's close, less what has been paid, and through the actions that it is said to follow."""
        sessions, events, terms = self.auditor.sessions, self.auditor.events, event.terms
        price = self.auditor.closes[event.priced_share].get(sessions[sessions.index(terms["ex_date"]) - 1])
        share = self._ticker_of(event, event.priced_share)
        beside = [
            other
            for other in events.values()
            if other.terms["ex_date"] == terms["ex_date"]
            and not (other.is_off or other.leaves)
            and self._ticker_of(other) == share
        ]
        made = [events[key] for key, step in self.auditor.made if step == "adjust_futures_options"]
        earlier = [other for other in takewhile(lambda other: other is not event, made) if other in beside]
        follows = bool(terms.get("after"))
        if price is None or not (follows or terms["kind"] in PAYMENTS):
            return price
        counted = [
            other for other in earlier if other.terms["kind"] in PAYMENTS or (follows and self._is_behind(event, other))
        ]
        is_due = terms["kind"] in PAYMENTS and not any(other.terms["kind"] not in PAYMENTS for other in counted)
        givers = [other for other in (beside if is_due else counted) if "dividend" in other.terms]
        # A dividend that is stated for a later share is that action's own to take off.
        for giver in [giver for giver in givers if giver in counted or not giver.terms.get("after")][:1]:
            price += Fraction(terms.get("dividend", 0)) - Fraction(giver.terms["dividend"]) * (
                not giver.terms.get("after")
            )
        for other in counted:
            is_payment = other.terms["kind"] in PAYMENTS
            price = price - paid_by(other.terms) if is_payment else price * self._factor(other)
        return price

    def _is_behind(self, event, other):
        """What comes before a change of ticker comes before all that follows it."""
        named = [self.auditor.events[key] for key in event.terms.get("after", ())]
        return any(one is other or one.renames or self._is_behind(one, other) for one in named)

    def _size(self, row):
        rules, old = self.rules, Decimal(row["contract_size"])
        exact = Fraction(old) / self._on_contracts(is_rounded=not rules.has_a_theoretical_size)[0]
        if self.multiple > 1 or exact == old or (rules.has_a_theoretical_size and old == 100 < exact < 102):
            return old
        step = Decimal(rules.option_size_step if row["strike"] else rules.size_step)
        return step * math.floor(exact / Fraction(step) + (0 if rules.rounds_sizes_down else Fraction(1, 2)))

    def _cum_fixing(self, row):
        """The last cum day's, or what a step has made of it since."""
        for made in reversed(self.auditor.made.values()):
            if made.last_close >= self.cum_day and row["symbol"] in made.successors.values():
                return made.after[row["underlying"]].series[row["symbol"]]["fixing_price"]
        needs_none = row["product"] == "option" and row["symbol"] not in self.book.held()
        return self.auditor.fixings[self.cum_day].get(row["symbol"]) or ("" if needs_none else row["fixing_price"])

    def _originals(self, event):
        """The lending series that it has closed or, until it does, all of them."""
        lending = [row for row in self.book.series.values() if row["product"] in LENDING]
        if (closing := (event.id, "introduce_trading_series")) not in self.auditor.made:
            return lending
        met = (symbol for book in self.auditor.made[closing].before.values() for symbol in book.series)
        closed = self._as_called_now(closing, met)
        return [row for row in lending if row["symbol"] in closed]

    def _awaited(self, symbol, close_day):
        """The factors that the close shows, and the series' size does not."""
        return math.prod(
            self._factor(event)
            for event in self.auditor.events.values()
            if "lending" in event.terms["products"]
            and not event.is_off
            and event.effective_date <= close_day
            and (event.id, "adjust_lending") not in self.auditor.made
            and self._ticker_of(event) == self.name
            and symbol in {row["symbol"] for row in self._originals(event)}
        )

    def _ticker_of(self, event, name=None):
        name = name or event.terms["underlying"]
        for action_id, step in self.auditor.made:
            terms = self.auditor.events[action_id].terms
            if step == "change_ticker" and terms["underlying"] == name:
                name = terms["new_underlying"]
        return name

    def _as_called_now(self, since, symbols):
        steps, symbols = list(self.auditor.made), list(symbols)
        for later in (key for key in steps[steps.index(since) :] if key[1] == "change_ticker"):
            symbols = [self.auditor.made[later].successors.get(symbol, symbol) for symbol in symbols]
        return symbols

    @staticmethod
    def _newest(rows):
        by_age = sorted(rows, key=lambda row: (row["modifier"] == "0", *_lending_parts(row)[1:]))
        return {row["product"]: row for row in by_age}.values()


def _without_status(key):
    return key[:3] if key[2] == "is" else key


def half_up(value, places):
    rounded = math.floor(abs(value) * 10**places + Fraction(1, 2))
    return Decimal(rounded if value > 0 else -rounded).scaleb(-places)


def _scaled(price, factor, less, step):
    if not price or (factor, less) == (1, 0):
        return price
    return str(half_up((Fraction(price) * factor - less) / Fraction(step), 0) * Decimal(step))


def _unadjusted(row):
    return row["symbol"][:-1] if int(row["modifier"]) else row["symbol"]


def _lending_parts(row):
    """The symbol up to its year, the year, and the letter after it."""
    return re.fullmatch(r"(.*(\d\d))([A-Z]?)", _unadjusted(row)).groups()
