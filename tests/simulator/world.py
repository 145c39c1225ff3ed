"""A few days of a small market, in which anything may be done at any time. Each public method is one move.

A move that makes no sense just now does nothing, so that any part of a list of moves is such a list too.
"""

import shutil
from collections import Counter
from contextlib import ExitStack
from dataclasses import replace
from datetime import date, time
from decimal import Decimal
from functools import wraps
from random import Random

from tests.simulator import checks, reports
from tests.simulator.auditor import Auditor, timeline_of
from tests.simulator.clearing import ClearingSystem, write_folder
from tests.simulator.faults import Killer
from tests.simulator.issuers import Event, usual_terms
from tests.simulator.markets import RULES
from tests.simulator.operator import Operator
from tests.simulator.remedies import Remedies
from tests.simulator.reports import Mistake
from tests.simulator.trading import Exchange

SHARES = {"KAPA": "12.00", "BETA": "7.50"}
_SESSIONS_TO_RECOVER = 12


def move(deed):
    @wraps(deed)
    def then_work_and_check(world, *arguments, **options):
        deed(world, *arguments, **options)
        world.work()
        checks.check(world)
        return world

    return then_work_and_check


class World(ExitStack):
    def __init__(self, market, authority="exdate", chance_of_a_kill=0.0):
        super().__init__()
        self.market, self.is_member, self.counts = market, authority == "clearing", Counter()
        self.settings = {"authority": authority, "calendar": {"closed": []}, "inbox": {"dates": "day-first"}}
        self.days, self.number = market.home.calendar().sessions(date(2024, 7, 3), date(2025, 6, 1)), 0
        self.events, self.is_evening, self.is_airflow_up = {}, False, True
        self.rules = RULES[market.rulebook]
        self.auditor = Auditor(self.events, self.days, self.rules)
        self.clearing, self.killer = ClearingSystem(self.auditor), Killer(Random(0), chance_of_a_kill)
        self.operator, self.exchange = (
            Operator(market, self.killer),
            Exchange(Random(0), self.clearing.books, self.rules, jumps=False),
        )
        self.auditor.known_on = self.operator.book_days
        # By day: the true books, and the mistakes in the files as they were last sent.
        self.cuts, self.sent = {}, {}
        self.late, self.mistakes, self.zeros, self.published, self.backup = [], [], set(), {}, None
        # The underlyings on which a break or a doubt is fair: until a book agrees, or for good.
        self.excused, self.disowned = set(), set()
        # Those with a step that no book has been cut after yet.
        self.just_changed = set()
        self.is_greek, self.book_days = False, {}

    def __enter__(self):
        self.operator.set_the_clock(self.today, time(8, 30))
        self.enter_context(self.killer.watching())
        self.enter_context(self.operator.on_its_own_clock())
        self.market.configure(**self.settings)
        for name, spot in SHARES.items():
            self.exchange.open_a_share(name, Decimal(spot), self.today)
        return self.evening()

    @property
    def today(self):
        return self.days[self.number]

    @property
    def books(self):
        return self.clearing.books

    # Time, and the market's ordinary business.

    @move
    def morning(self):
        if self.is_evening:
            self.number, self.is_evening, self.backup = self.number + 1, False, None
            self.operator.set_the_clock(self.today, time(8, 30))
            self._let_the_clearing_house_act()

    @move
    def evening(self, business="none", *, is_late=False, comes_adjusted=False):
        if self.is_evening:
            self.morning()
        self._session(business)
        self.is_evening = True
        self.operator.set_the_clock(self.today, time(19))
        self.auditor.note_the_close(self.today, self.books)
        # An early expiry is settled on the positions of that very book.
        if comes_adjusted and not any(step == "settle_in_cash" for _, step in self.steps_due()):
            if business == "a transfer":
                self.excused |= {name for event, _ in self.steps_due() if self.is_member for name in event.underlyings}
            self._let_the_clearing_house_act()
        self.cuts[self.today], self.just_changed = {name: book.copy() for name, book in self.books.items()}, set()
        self._let_the_clearing_house_act()
        self.late.append(self.today)
        self.counts["fault: late folder"] += is_late
        if not is_late:
            self.backup = self.operator.back_up() if len(self.late) == 1 and self.is_airflow_up else None
            self._send_what_is_late()

    @move
    def announce(self, kind, share="KAPA", timing="after_clearing", sessions_ahead=2):
        """Actions that meet are left to the long years."""
        other = next(name for name in SHARES if name != share)
        days = self.days[self.number + sessions_ahead :]
        terms = usual_terms(kind, share, other, self.exchange.spots, days, timing)
        event = Event(f"e{len(self.events)}", self.rules.fitted(terms))
        if all(map(self._is_free, event.underlyings & SHARES.keys())) and not (event.underlyings - SHARES.keys()) & set(
            self.books
        ):
            self.events[event.id] = event
            self.operator.add(event)
            self.counts[f"actions: {kind}"] += 1

    @move
    def halt(self, share="KAPA"):
        """For a reason of the exchange's own, before the day's trading."""
        is_begun = any(share in self.events[action_id].underlyings for action_id, _ in self.auditor.made)
        if not (is_begun or self.is_evening or self._has_a_step_this_morning(share)):
            self.books[share].orders.clear()
            for row in self.books[share].series.values():
                row["status"] = "suspended"
                self.auditor.halted.add(row["symbol"])
            self.evening()

    @move
    def shut_the_market_tomorrow(self):
        if not self.is_evening:
            return
        closed, self.backup = self.days[self.number + 1], None
        coming = [event for event in self.events.values() if event.last_day >= closed]
        for terms in (event.terms for event in coming if closed in event.terms.values()):
            later = {key: day for key, day in terms.items() if isinstance(day, date) and day >= closed}
            terms |= {key: self.days[self.days.index(day) + 1] for key, day in later.items()}
        self.days.remove(closed)
        self.settings["calendar"]["closed"].append(closed)
        self.market.configure(**self.settings)
        self.counts["fault: closure"] += 1
        for event in (event for event in coming if not event.is_off and not event.underlyings & self.disowned):
            refusal = self.operator.add(event, may_be_refused=True)
            assert not refusal, f"no way on: the market is shut, and the new dates are refused: {refusal}"

    # What goes wrong.

    @move
    def misreport(self, kind, on_both_sides=False):
        """From the next files on."""
        standing = {key: made for key, made in self.published.items() if not self.events[key[0]].is_off}
        for mistake in reports.possible(kind, self.books, standing, self.auditor.halted):
            if not (self.mistakes or self.late or mistake.underlying in self.excused | self.disowned):
                self.mistakes.append(replace(mistake, keeps_deals=self.is_member, on_both_sides=on_both_sides))
                self.counts[f"fault: {kind}"] += 1

    @move
    def change_the_style(self):
        """Of the files, from the plain one to a back office's own or back."""
        self.is_greek = not self.is_greek

    @move
    def mend(self):
        self.mistakes.clear()

    @move
    def send_again(self, sessions_ago=0, difference="none"):
        sent = sorted(self.sent)
        day = sent[max(len(sent) - 1 - sessions_ago, 0)]
        self.counts["fault: old folder"] += 1
        wrong = [mistake for mistake in self.sent[day] if mistake in self.mistakes]
        if difference == "close":
            wrong += self._closes_behind_a_factor(day)
        lacks_fixings = difference == "no fixings" and day != sent[-1]
        if lacks_fixings:
            self.disowned |= {name for event in self._priced_on(day) for name in event.underlyings}
        self.send(day, wrong, reverses=difference == "order", has_fixings=not lacks_fixings)

    @move
    def stop_airflow(self):
        self.is_airflow_up, self.backup = False, None
        self.counts["fault: outage"] += 1

    @move
    def start_airflow(self):
        self.is_airflow_up = True

    @move
    def restore(self, *, with_other_terms=False):
        """The book goes back to before this evening's folder came, and the outbox stays."""
        if not self.backup or self.mistakes or self.excused or self.is_member:
            return
        known, self.backup, self.book_days = self.operator.restore(self.backup), None, {}
        self.counts["fault: restored backup"] += 1
        for event in (event for event in self.events.values() if not event.is_off):
            is_lost = timeline_of(event, self.days).get("adjust_futures_options") == (self.today, True)
            if with_other_terms and is_lost and (event.id, "adjust_futures_options") in self.published:
                self.operator.add(event.mistyped(), may_be_refused=True)
            elif event.id not in known:
                self.operator.add(event)
        self.send(self.today, [])

    # What an operator may do unasked.

    @move
    def revert(self, *, abandons=False):
        """The latest action. Nobody does so on a book that the market has left behind."""
        event = next(reversed(self.events.values()), None)
        if not event or event.is_off or self.late or not self.is_airflow_up or event.underlyings & self.excused:
            return
        self.backup = None
        if self.operator.revert(event.id, abandons=abandons):
            self.counts["reverts refused"] += 1
            return
        self.counts["abandonments" if abandons else "reverts"] += 1
        self.mistakes = [mistake for mistake in self.mistakes if mistake.action_id != event.id]
        if self.is_member and any(action_id == event.id for action_id, _ in self.auditor.made):
            # The clearing house goes on with it all the same.
            self.disowned |= event.underlyings
        else:
            event.is_off, event.is_abandoned = True, abandons

    @move
    def add_again(self):
        """An abandoned action at any time, by mistake. A reverted one while its last cum day has not closed."""
        event = next(reversed(self.events.values()), None)
        if not event or not event.is_off or self.is_member:
            return
        if any(action_id == event.id and "adjust" in step for action_id, step in self.auditor.made):
            if event.is_abandoned and not event.suspends:
                self.operator.add(event, may_be_refused=True)
                self.disowned |= event.underlyings
        elif min(timeline_of(event, self.days).values()) > (self.today, self.is_evening):
            event.is_off = False
            self.operator.add(event)

    @move
    def accept_the_breaks(self):
        """The files were right after all, so the market is as they say."""
        if not (self.mistakes and self.is_evening and self.is_airflow_up and not self.late):
            return
        (mistake,), (_, held, breaks) = self.mistakes, self.operator.view()
        is_waiting = any(delivery.state == "waiting" for delivery in held)
        if mistake.fields and mistake in self.sent[self.today] and breaks and not is_waiting:
            ended = self.market.command("reconcile", "--accept", mistake.underlying, "--reason", "the files are right")
            assert ended.status == 0, f"no way on: the breaks cannot be accepted: {ended.err}"
            for books in (self.books, self.cuts[self.today]):
                mistake.spoil(books[mistake.underlying], self.today)
            self.sent[self.today].remove(mistake)
            self.mistakes, self.backup = [], None
            # What the auditor has of that action is no longer what stands.
            self.published = {key: made for key, made in self.published.items() if key[0] != mistake.action_id}
            self.disowned.add(mistake.underlying)

    def recover(self):
        """The faults end, and an operator who does what the messages say must get everything moving."""
        self.mistakes, self.is_airflow_up, remedies = [], True, Remedies(self)
        self._send_what_is_late()
        self.work()
        for day in [day for day, mistakes in self.sent.items() if any(mistake.day for mistake in mistakes)]:
            self.send(day, [])
            self.work()
        for _ in range(_SESSIONS_TO_RECOVER):
            remedies.follow()
            if not checks.what_is_stuck(self):
                checks.audit_the_reports(self)
                return self.counts + Counter({"fault: kill": self.killer.kills})
            self.morning()
            self._lift_the_halts()
            self.evening()
        raise AssertionError(f"no way on: {checks.what_is_stuck(self)}. exdate says {remedies.messages()}")

    # How the moves are made.

    def work(self):
        if self.is_airflow_up:
            self.operator.work()
            self._answer_the_questions_about_loans()
        if self.is_member:
            manifests = checks.audit_the_predictions(self)
        else:
            manifests = [manifest for manifest, _ in self.clearing.apply_outbox(self.market.home.outbox)]
        for manifest in manifests:
            event, step = self.events[manifest["action"]], manifest["step"]
            self.counts["folders published"] += 1
            self.just_changed |= event.underlyings
            self.published.pop((event.id, step.removeprefix("revert_")), None)
            if (event.id, step) in self.auditor.made:
                self.published[event.id, step] = self.auditor.made[event.id, step]

    def send(self, day, mistakes, *, reverses=False, has_fixings=True):
        books = {name: book.copy() for name, book in self.cuts[day].items()}
        self.sent[day] = [mistake for mistake in mistakes if mistake.spoil(books[mistake.underlying], day)]
        self.excused |= {mistake.underlying for mistake in self.sent[day]}
        for book in books.values():
            for symbol in sorted(self.zeros & book.series.keys()):
                book.positions["0005", symbol] = {"account": "0005", "symbol": symbol, "long": "0", "short": "0"}
            for row in () if has_fixings else book.series.values():
                row["fixing_price"] = ""
        shutil.rmtree(folder := self.market.home.inbox / str(day), ignore_errors=True)
        write_folder(folder, dict(reversed(books.items())) if reverses else books, is_greek=self.is_greek)

    def _answer_the_questions_about_loans(self):
        may_ask = (key for key in list(self.operator.open) if self.rules.is_athex and not self.events[key].is_off)
        for doubt in (doubt for key in may_ask for doubt in self.market.doubts(key).values() if doubt.holds):
            if checks.is_a_fair_question_about_loans(doubt, self.events[doubt.action_id], self.books):
                self.market.accept(doubt.code, doubt.action_id)
                self.counts[f"answered by a person: {doubt.code}"] += 1
                self.operator.work()

    def _send_what_is_late(self):
        for day in self.late:
            self.send(day, self.mistakes)
        self.late = []

    def _session(self, business):
        self.exchange.random.seed(self.number)
        for event in self.events.values():
            if not (event.is_off or event.has_gone_ex) and event.effective_date <= self.today:
                cum_day = self.days[self.days.index(event.terms["ex_date"]) - 1]
                event.close = self.auditor.closes[event.priced_share][cum_day]
                self.exchange.go_ex(event)
        overdue = {name for event, _ in self.steps_due() for name in event.underlyings}
        # A book cut before an overdue step cannot show it.
        self.excused |= overdue
        for name, book in self.books.items():
            # A new ticker, or a basket, is named for its share.
            self.exchange.spots.setdefault(name, self.exchange.spots.get(name[1:]))
            is_halted = name in overdue and not self.is_member
            trades = 2 * (business in ("trades", "reused ids"))
            self.exchange.reuses_ids = business == "reused ids"
            self.exchange.session(name, book, self.today, is_halted=is_halted, trades=trades)
            suspended = [row for row in book.series.values() if row["status"] == "suspended"]
            # Margins go on, at prices that no adjustment may use.
            for row in (row for row in suspended if row["fixing_price"] and not is_halted):
                row["fixing_price"] = str(Decimal(row["fixing_price"]) + Decimal("0.01"))
            # Nor can it show the deletion of an order that only a late book will tell exdate of.
            if suspended and any(order["validity"] != "day" for order in book.orders.values()):
                self.excused.add(name)
            if is_halted or suspended:
                continue
            if business == "rows of zeros":
                self.zeros |= book.held()
            elif business == "a trade in each series":
                self.exchange.trade_in_each(name, book, self.today)
            elif business in ("an exercise", "a whole exercise") and not self.mistakes:
                self.exchange.exercise(book, is_whole=business == "a whole exercise")
                # A member cannot tell that from contracts that were not multiplied.
                if self.is_member and any("multiply" in event.terms for event in self.events.values()):
                    self.excused.add(name)
            # In the first book after a step, it cannot be told from a position moved to the wrong account.
            elif business == "a transfer" and name not in self.just_changed | self.excused and not self.mistakes:
                self.exchange.transfer(book)

    def steps_due(self):
        """Those that should have been published by now, and are not."""
        return [
            (event, step)
            for event in self.events.values()
            if not event.is_off
            for step, slot in timeline_of(event, self.days).items()
            if slot <= (self.today, self.is_evening) and (event.id, step) not in self.published
        ]

    def _let_the_clearing_house_act(self):
        for event, step in self.steps_due() if self.is_member else ():
            if (event.id, step) not in self.auditor.made:
                made = self.auditor.make(event, step, self.books)
                self.books.update({name: book.copy() for name, book in made.after.items()})
                self.just_changed |= event.underlyings

    def _is_free(self, share):
        recent = self.days[max(self.number - 6, 0)]
        own = [event for event in self.events.values() if share in event.underlyings]
        is_busy = any(event.last_day >= recent or event.ends_the_share for event in own)
        return len(own) < 3 and not is_busy and share not in self.excused | self.disowned

    def _has_a_step_this_morning(self, share):
        return any(share in event.underlyings for event, _ in self.steps_due())

    def _priced_on(self, day):
        ex_date = self.days[self.days.index(day) + 1]
        return [event for event in self.events.values() if event.terms["ex_date"] == ex_date and not event.is_off]

    def _closes_behind_a_factor(self, day):
        return [
            Mistake("close", event.priced_share, event.priced_share, event.id, day=day)
            for event in self._priced_on(day)
            if event.terms["kind"] in ("spin_off", "combined", *([] if self.rules.subtracts else ["capital_return"]))
            and (event.id, "adjust_futures_options") in self.published
        ]

    def _lift_the_halts(self):
        """The exchange lifts its own, on the share that it halted, once no action is under way."""
        for name, book in self.books.items():
            if (
                not any(name in self.events[key].underlyings for key in self.operator.open)
                and name not in self.just_changed
            ):
                for row in (row for row in book.series.values() if row["symbol"] in self.auditor.halted):
                    if self.is_member or name[-4:] in row["symbol"]:
                        row["status"] = "active" if row["status"] == "suspended" else row["status"]
                        self.auditor.halted.remove(row["symbol"])
