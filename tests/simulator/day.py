"""One ex-date in a small market: actions that meet, an operator who orders them, and perhaps one mistyped term."""

import math
import re
from collections import Counter
from contextlib import ExitStack
from datetime import date, time
from decimal import Decimal
from fractions import Fraction
from random import Random

from tests.simulator import meetings
from tests.simulator.auditor import Auditor, figures, require_same
from tests.simulator.clearing import LENDING, ClearingSystem, write_folder
from tests.simulator.faults import Killer
from tests.simulator.issuers import Event
from tests.simulator.markets import RULES
from tests.simulator.meetings import ADJUSTMENTS, KINDS, SLIPS, Notice
from tests.simulator.operator import Operator
from tests.simulator.trading import Exchange
from tests.support.replaying import books_of

TARGET, ACQUIRER, BYSTANDER = "KAPA", "BETA", "GAMA"
_EX_DATE = 3


class Day(ExitStack):
    def __init__(self, market, random, prices, *, jumps=True):
        super().__init__()
        self.market, self.random, self.counts = market, random, Counter()
        self.days, self.number = market.home.calendar().sessions(date(2024, 7, 3), date(2024, 8, 1)), _EX_DATE - 2
        # As they are typed, and as they are meant, both in the order that is meant.
        self.events, self.true, self._ex_prices = {}, {}, {}
        self.rules = RULES[market.rulebook]
        self.clearing, self.operator = (
            ClearingSystem(Auditor(self.events, self.days, self.rules)),
            Operator(market, Killer(random, 0)),
        )
        self.exchange = Exchange(random, self.clearing.books, self.rules, jumps=jumps)
        for name, price in prices.items():
            self.exchange.open_a_share(name, Decimal(price), self.days[0])
            book = self.clearing.books[name]
            for symbol in [symbol for symbol, row in book.series.items() if row["product"] in LENDING]:
                book.drop_series(symbol)

    def __enter__(self):
        self.operator.set_the_clock(self.days[self.number], time(19))
        self.enter_context(self.operator.on_its_own_clock())
        return self

    @property
    def prices(self):
        return {name: Fraction(spot) for name, spot in self.exchange.spots.items()}

    def announce(self, notices, ids):
        """A notice names its shares as they are called when the day begins."""
        prices, called = self.prices, {}
        for notice, action_id in zip(meetings.as_the_rules_order(notices), ids, strict=True):
            named = Notice(notice.kind, *(called.get(name, name) for name in (notice.share, notice.other)))
            is_possible = None not in (named.share, named.other if notice.kind == "merger" else "")
            meant = Notice(notice.kind, named.share, named.other if notice.kind == "merger" else notice.other)
            terms = meetings.terms_of(meant if is_possible else notice, prices, self.days[_EX_DATE:], self.random)
            terms = self.rules.fitted(terms, keeps_a_suspension=False)
            as_announced = {"underlying": notice.share} | ({"new_underlying": notice.other} if notice.other else {})
            self.events[action_id] = Event(action_id, terms | as_announced)
            if is_possible:
                self.true[action_id] = terms
                meetings.go_ex(terms, prices)
                if notice.kind in ("rename", "merger", "early_expiry"):
                    called[notice.share] = notice.other if notice.kind == "rename" else None
        return self

    def mistype(self, slip):
        """One term of one action. Returns the size of the slip, or None if no action has such a term."""
        action_id, prices = self.random.choice(list(self.true)), self.prices
        for earlier in list(self.true)[: list(self.true).index(action_id)]:
            meetings.go_ex(self.true[earlier], prices)
        true = self.true[action_id]
        if not (typed := meetings.mistype(true, slip, BYSTANDER, self.days[_EX_DATE - 1 :], self.random)):
            return None
        self.events[action_id].terms, self.clearing.auditor = typed, None
        return meetings.size_of_the_slip(true, typed, prices)

    def play(self, answer):
        """`answer` is given each alarm that is no question, and says whether to go on. Returns whether it did so."""
        for event in list(self.events.values()):
            if refusal := self.operator.add(event, may_be_refused=True):
                if not answer(refusal):
                    return False
                del self.events[event.id]
                self.true.pop(event.id, None)
        while self.number <= _EX_DATE + 4:
            self._evening()
            if not self._attend(answer):
                return False
            if (
                self.number >= max(self.days.index(event.effective_date) for event in self.events.values())
                and not self.operator.open
            ):
                return True
            self.number += 1
            self.operator.set_the_clock(self.days[self.number], time(8, 30))
            self._work()
        raise AssertionError(f"a deadlock: {self.operator.statuses()}")

    def audit_the_end(self):
        """Each action that can be made is, and exdate's book is the market's."""
        done = {key for key, status in self.operator.statuses().items() if status.state == "done"}
        assert done == self.true.keys(), f"done are {done}, and not {list(self.true)}"
        require_same(figures(books_of(self.market)), figures(self.clearing.books), "exdate's book")

    def _evening(self):
        day, spots = self.days[self.number], self.exchange.spots
        if self.number == _EX_DATE:
            prices = self.prices
            for terms in self.true.values():
                meetings.go_ex(terms, prices)
            self._ex_prices = {name: Decimal(price.numerator) / price.denominator for name, price in prices.items()}
        suspended = {terms["underlying"] for terms in self.true.values() if terms.get("new_shares_date", day) > day}
        for name in [name for name in self._ex_prices if not {name, self._renamed_from(name)} & suspended]:
            spots[name] = self._ex_prices.pop(name)
        moves = {name: self.exchange.draw_a_move() for name in self.clearing.books}
        # A share that is bought trades at what is offered for it.
        for terms in reversed(self.true.values()) if self.number < _EX_DATE else ():
            if terms["kind"] in ("merger", "early_expiry"):
                moves[self._first_name(terms["underlying"])] = moves.get(
                    self._first_name(terms.get("new_underlying")), 1
                )
        listed = {name: book for name, book in self.clearing.books.items() if book.series}
        for name, book in listed.items():
            self.session(name, book, day, moves[name])
        if self.clearing.auditor:
            self.clearing.auditor.note_the_close(day, listed)
        self.operator.set_the_clock(day, time(19))
        self.deliver(day, listed)

    def session(self, name, book, day, move):
        self.exchange.session(name, book, day, is_halted=False, trades=0, move=move)

    def deliver(self, day, books):
        write_folder(self.market.home.inbox / str(day), books)
        self._work()

    def _first_name(self, ticker):
        return ticker if ticker in self.clearing.books else self._renamed_from(ticker)

    def _renamed_from(self, ticker):
        renames = (terms for terms in self.true.values() if terms["kind"] == "rename")
        return next((terms["underlying"] for terms in renames if terms["new_underlying"] == ticker), ticker)

    def _work(self):
        self.operator.work()
        for _, replaced in self.clearing.apply_outbox(self.market.home.outbox):
            self.counts["folders published"] += 1
            for old, new in replaced:
                self.exchange.spots.setdefault(new["underlying"], self.exchange.spots[old["underlying"]])

    def _attend(self, answer):
        """The questions first, since the other doubts may rest on an order that is not meant."""
        for _ in range(4 * len(self.events) + 1):
            ids = list(self.events)
            doubts = sorted(
                self.operator.holding_doubts(), key=lambda doubt: (doubt.code != "overlap", ids.index(doubt.action_id))
            )
            if not doubts:
                break
            if not (self._follow(doubts[0]) or (answer(str(doubts[0])) and self._accept(doubts[0]))):
                return False
            self._work()
        _, held, breaks = self.operator.view()
        failed = [status.detail for status in self.operator.statuses().values() if status.state == "failed"]
        for alarm in (*(str(found.difference) for found in breaks), *(one.cause for one in held), *failed):
            if not answer(alarm):
                return False
        for underlying in {found.underlying for found in breaks}:
            self.market.command("reconcile", "--accept", underlying, "--reason", "the share has jumped")
        return True

    def _follow(self, doubt):
        """Do what the message offers, as one who knows what was meant. Returns whether it offers that."""
        event, ids = self.events[doubt.action_id], list(self.events)
        lines = re.findall(r"With `after: \[(.*?)\]` in (\w+), (\w+) comes first", doubt.message)
        meant = [(after, second) for after, second, first in lines if ids.index(first) < ids.index(second)]
        if doubt.code == "overlap" and meant:
            after, second = meant[0]
            event = self.events[second]
            event.terms = event.terms | {"after": after.split(", ")}
        elif doubt.code == "wrong_share" and (renamed := re.match(r"(\w+) became (\w+)", doubt.message)):
            named = (name for name in ("underlying", "new_underlying") if event.terms.get(name) == renamed[1])
            event.terms = event.terms | dict.fromkeys(named, renamed[2])
        elif doubt.code == "wrong_share" and event.id not in self.true:
            event.is_off = True
            return not self.operator.revert(event.id)
        else:
            return doubt.code == "in_a_basket" and self._accept(doubt)
        self.counts[f"answered by a person: {doubt.code}"] += 1
        return not self.operator.add(event, may_be_refused=True)

    def _accept(self, doubt):
        self.market.accept(doubt.code, doubt.action_id)
        self.counts[f"answered by a person: {doubt.code}"] += 1
        return True


def notices_of(kinds, *, across_a_merger=False, merges_first=True, frees_the_ticker=True):
    """Two kinds on one share, or one on each side of a merger."""

    def notice(kind, share, place):
        takes_the_ticker = TARGET if across_a_merger and merges_first and place and frees_the_ticker else None
        other = {"merger": BYSTANDER if across_a_merger or place else ACQUIRER, "package": f"PACK{place}"}
        return Notice(kind, share, (other | {"rename": takes_the_ticker or f"NEW{place}"}).get(kind))

    if not across_a_merger:
        return [notice(kind, TARGET, place) for place, kind in enumerate(kinds)]
    merger, second = Notice("merger", TARGET, ACQUIRER), notice(kinds[1], ACQUIRER, 1)
    return [notice(kinds[0], TARGET, 0), *((merger, second) if merges_first else (second, merger))]


def draw(random, rules):
    """The notices of a day that can happen: most often one, and otherwise two of different kinds, or a merger's."""
    first = random.choice(ADJUSTMENTS)
    second = random.choice([kind for kind in KINDS if kind != first and "combined" not in (first, kind)] or ["rename"])
    match random.choices(("one", "two", "a merger"), (6, 3, 1))[0]:
        case "one":
            return notices_of([random.choice(KINDS)])
        case "two":
            return [*notices_of([first]), *notices_of([second])]
    kinds = random.choice(meetings.PAYMENTS), random.choice((*ADJUSTMENTS, "rename"))
    # Where the target's futures keep their symbols, only names that the exchange announces can free its ticker.
    is_free = rules.symbols != "restrike"
    return notices_of(kinds, across_a_merger=True, merges_first=random.random() < 0.5, frees_the_ticker=is_free)


def draw_prices(random):
    return {name: f"{math.exp(random.uniform(0.5, 3.5)):.2f}" for name in (TARGET, ACQUIRER, BYSTANDER)}


def trial(market, seed):
    """One day, with a slip or with none. Returns its counts."""
    random, alarms = Random(seed), []
    with Day(market, random, draw_prices(random)) as day:
        notices = draw(random, day.rules)
        day.announce(notices, random.sample(("a", "b", "c"), len(notices)))
        slip = random.choice(SLIPS) if random.random() < 0.7 else None
        if (size := slip and day.mistype(slip)) is None:
            day.play(lambda alarm: not alarms.append(alarm))
            day.audit_the_end()
            false = {"sound actions": len(notices), "sound actions doubted": min(len(alarms), len(notices))}
            return day.counts + Counter(false | {"days with actions that meet": len(notices) > 1})
        name = "slips above a quarter" if size > Fraction(1, 4) else "slips up to a quarter"
        is_caught = not day.play(lambda _: False)
        return day.counts + Counter({name: 1, f"{name}, caught": is_caught, f"fault: {slip}": 1})
