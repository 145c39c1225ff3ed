"""One year: the days, the faults, and what must hold after each."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date, time
from decimal import Decimal
from fractions import Fraction
from random import Random
from string import ascii_uppercase

from exdate.book.states import DeliveryState
from exdate.domain.timeline import Slot
from tests.simulator.auditor import Auditor, factor_of
from tests.simulator.checks import is_a_fair_question_about_loans
from tests.simulator.clearing import Book, ClearingSystem, comparable, read_rows, write_folder
from tests.simulator.faults import Killer, plant_a_difference, spoil_a_row
from tests.simulator.issuers import Event, announce, announce_beyond_the_notices
from tests.simulator.markets import RULES
from tests.simulator.operator import Operator
from tests.simulator.trading import Exchange, price

SHARES = {"ALFA": "4.20", "ALFAC": "18.00", "BETA": "9.50"}


@dataclass(eq=False)
class Cut:
    """A day's true books."""

    day: date
    books: dict
    # The underlyings for which something has been published since that this day should have shown.
    outdated: set = field(default_factory=set)


class Year:
    def __init__(self, seed, market, sessions=250):
        self.random, self.market, self.counts = Random(seed), market, Counter()
        self.days = market.home.calendar().sessions(date(2024, 1, 3), date(2025, 6, 1))
        self.sessions, self.killer = sessions, Killer(Random(-seed))
        self.events, self.cuts, self.late, self.missing = {}, {}, [], set()
        self.rules = RULES[market.rulebook]
        self.clearing = ClearingSystem(Auditor(self.events, self.days, self.rules))
        self.operator = Operator(market, self.killer)
        self.clearing.auditor.known_on = self.operator.book_days
        self.exchange = Exchange(self.random, self.clearing.books, self.rules)
        for name, spot in SHARES.items():
            self.clearing.books[name], self.exchange.spots[name] = Book(), Decimal(spot)
        self.has_published, self.agreeing, self.agreed_on = False, set(), {}
        # By underlying: the series replaced since its last book, and the days whose books were spoilt.
        self.news, self.spoilt, self.excused = {}, {}, set()

    def run(self):
        with self.killer.watching(), self.operator.on_its_own_clock():
            for self.number, self.day in enumerate(self.days[: self.sessions + 25]):  # noqa: B020
                self._morning()
                self._session()
                self._evening()
        unfinished = [one for one in self.operator.statuses().values() if one.state not in ("done", "reverted")]
        assert not unfinished, f"still open after a quiet month: {unfinished}"
        exported = Counter()
        for row in self.market.rows("postings"):
            exported[row["account"], row["symbol"]] += Decimal(row["amount"])
        assert exported == self.clearing.cash, "the outbox's postings are not the book's"
        return self.counts + Counter({"fault: kill": self.killer.kills})

    def _happens(self, chance, fault=None):
        if happens := self.number < self.sessions and self.random.random() < chance:
            self.counts[f"fault: {fault}"] += bool(fault)
        return happens

    def _morning(self):
        self.operator.set_the_clock(self.day, time(8, 30))
        if self.late and not self._happens(0.4):
            self._deliver(*self.late)
            self.late = []
        self._work()
        if self.number > 3 and self._happens(0.16):
            self._announce()
        if self.events and self._happens(0.1):
            self._change_a_plan(self.random.choice(list(self.events.values())[-3:]))
        self._work()

    def _announce(self):
        ended = {one.terms["underlying"] for one in self.events.values() if one.ends_the_share and not one.is_off}
        shares = sorted(name for name, book in self.clearing.books.items() if book.series and name not in ended)
        if len(shares) < len(SHARES):
            name = self._new_name()
            self.clearing.books[name], self.exchange.spots[name] = Book(), Decimal(self.random.randint(3, 20))
            self.agreed_on[name] = self.number
            return
        underlying = self.random.choice(shares)
        recent = self._recent(underlying)
        modifiers = [int(row["modifier"]) for row in self.clearing.books[underlying].series.values()]
        is_plain = len(recent) == 1 and len(recent[0].underlyings) == 1 and "wind_down_date" not in recent[0].terms
        beside = recent[0] if is_plain and recent[0].terms["ex_date"] > self.day else None
        if (
            max(modifiers) + len(recent) >= 4
            or (recent and not beside)
            or (beside and beside.effective_date != beside.terms["ex_date"])
        ):
            return
        if beside:
            # Rights beside a payment rightly wait for their order, which only the single days' operator gives.
            least = int(beside.terms["kind"] == "combined")
            first = self.days.index(beside.terms["ex_date"]) + max(self.random.randint(0, 2), least)
        else:
            first = self.number + self.random.randint(2, 9)
        if not beside and self.random.random() < 0.45:
            acquirers = [name for name in shares if name != underlying and not self._recent(name)]
            terms = announce_beyond_the_notices(
                self.random, underlying, self.exchange.spots, self.days[first:], acquirers, self._new_name()
            )
        else:
            terms = announce(self.random, underlying, self.exchange.spots[underlying], self.days[first:], beside)
        event = Event(f"e{len(self.events):03d}", self.rules.fitted(terms))
        self.events[event.id] = event
        self.operator.add(event)
        self.counts["overlapping actions"] += bool(beside)
        self.counts[f"actions: {terms['kind']}"] += 1

    def _recent(self, name):
        since = self.days[max(self.number - 6, 0)]
        return [one for one in self.events.values() if name in one.underlyings and one.last_day >= since]

    def _new_name(self):
        return f"N{ascii_uppercase[self.number // 26]}{ascii_uppercase[self.number % 26]}"

    def _change_a_plan(self, event):
        terms = event.terms
        if event.is_off or self.late or self.missing or event.underlyings & (self.spoilt.keys() | self.excused):
            return
        if terms.get("new_shares_date", self.day) > self.days[self.number + 1] and self.random.random() < 0.6:
            terms["new_shares_date"] = self.days[self.days.index(terms["new_shares_date"]) + self.random.randint(1, 3)]
            if "record_date" in terms and self.days.index(terms["record_date"]) <= self.number + 1:
                terms["new_shares_date"] = self.market.progress(event.id).registration.action.new_shares_date
            self.operator.add(event)
            self.counts["amendments"] += 1
        elif refusal := self.operator.revert(event.id):
            assert "What you can do" in refusal or "Revert that first" in refusal, refusal
            self.counts["reverts refused"] += 1
        else:
            event.is_off = True
            self.counts["reverts"] += 1

    def _session(self):
        overdue = {
            name
            for one, step in self.operator.steps_to_come()
            if step.slot <= Slot(self.day)
            for name in self.events[one.id].underlyings
        }
        busy = self.news.keys() | {name for one in self.operator.open for name in self.events[one].underlyings}
        for event in self.events.values():
            if not (event.is_off or event.has_gone_ex) and event.effective_date <= self.day:
                self.exchange.go_ex(event)
            elif not event.is_off and event.terms["ex_date"] == self.days[self.number + 1]:
                self.exchange.meet_the_offer(event)
        for name, book in self.clearing.books.items():
            is_settled = name in self.agreeing - busy
            self.exchange.session(
                name,
                book,
                self.day,
                is_halted=name in overdue,
                is_settled=is_settled,
                may_list=name not in self._delisted(),
            )
        for event in self.events.values():
            if event.terms["ex_date"] == self.days[self.number + 1]:
                event.close = Decimal(price(self.exchange.spots[event.priced_share]))
        self.clearing.auditor.note_the_close(self.day, self.clearing.books)
        self.cuts[self.day] = Cut(self.day, {name: book.copy() for name, book in self.clearing.books.items()})

    def _delisted(self):
        """The tickers that are on their way out, or that an event which was called off would have brought."""
        names = set()
        for event in self.events.values():
            terms = event.terms
            if event.is_off and terms["kind"] != "merger":
                names.add(terms.get("new_underlying"))
            elif (
                not event.is_off
                and event.ends_the_share
                and self.day >= terms.get("wind_down_date", (event.close and self.day) or date.max)
            ):
                names.add(terms["underlying"])
        return names

    def _evening(self):
        self.operator.set_the_clock(self.day, time(19))
        cut, news = self.cuts[self.day], self.news
        self.news = {}
        if self._happens(0.05, "late folder"):
            self.late.append(cut)
        elif self._happens(0.03, "missing folder"):
            self.missing.add(self.day)
        elif not self._deliver_spoilt(cut, news):
            self._deliver(cut)
            self._work()
        if cut not in self.late and self.day not in self.missing and self._happens(0.06, "repeated folder"):
            # Half of them differ in their bytes and in nothing else.
            self._deliver(cut, shuffled=self.random.random() < 0.5)
        self._work()
        self._check_the_books()
        self._ask_again_for_what_is_awaited()

    def _deliver_spoilt(self, cut, news):
        name = self.random.choice(sorted(news or (name for name, book in cut.books.items() if book.series)))
        days, held, breaks = self.operator.view()
        is_quiet = not (self.late or self.missing or held or breaks) and days.get(name) == self.days[self.number - 1]
        book = cut.books[name].copy()
        if (
            is_quiet
            and name in news
            and self._happens(0.7)
            and (fields := plant_a_difference(self.random, book, news[name], self.day))
        ):
            self.counts["fault: planted difference"] += 1
        elif is_quiet and book.series and self._happens(0.06, "bad row"):
            fields = spoil_a_row(self.random, book)
        else:
            return False
        self.spoilt.setdefault(name, set()).add(self.day)
        write_folder(self.market.home.inbox / str(self.day), cut.books | {name: book})
        self._work()
        _, held, breaks = self.operator.view()
        if fields:
            assert fields & {one.difference.field for one in breaks if one.underlying == name}, (
                f"no break of {fields} on {name}"
            )
        else:
            assert (name, DeliveryState.UNREADABLE) in {(one.underlying, one.state) for one in held}
        if self._happens(0.5, "corrected folder"):
            self._deliver(cut)
            self._work()
        return True

    def _deliver(self, *cuts, shuffled=False):
        for cut in cuts:
            write_folder(
                self.market.home.inbox / str(cut.day), dict(reversed(cut.books.items())) if shuffled else cut.books
            )
            self.excused |= cut.outdated
            for days in self.spoilt.values():
                days.discard(cut.day)

    def _ask_again_for_what_is_awaited(self):
        """An operator who reads that a step waits for a day's clearing has that day sent again."""
        days, held, _ = self.operator.view()
        for one, step in self.operator.steps_to_come():
            names = self.events[one.id].underlyings
            for day in (step.clearing, one.timeline.last_cum_day):
                is_lost = day in self.missing or any(day in self.spoilt.get(name, ()) for name in names)
                is_lost |= any(
                    (other.underlying, other.date) in {(name, day) for name in names}
                    and other.state is not DeliveryState.WAITING
                    for other in held
                )
                if is_lost and day < self.day and self.cuts[day] not in self.late:
                    self.missing.discard(day)
                    self.late.append(self.cuts[day])
        if all(days.get(name) == self.day for name, book in self.clearing.books.items() if book.series):
            wanted = {
                day for one, step in self.operator.steps_to_come() for day in (step.clearing, one.timeline.last_cum_day)
            }
            self.missing &= wanted

    def _work(self):
        self.operator.work()
        for manifest, replaced in self.clearing.apply_outbox(self.market.home.outbox):
            event, is_reversal = self.events[manifest["action"]], manifest["step"].startswith("revert_")
            self.counts["folders published"] += 1
            self.has_published = True
            for cut in self.cuts.values():
                is_on_its_way = cut in self.late or cut.day in self.missing
                if is_on_its_way and (is_reversal or manifest["business_date"] <= str(cut.day)):
                    cut.outdated |= event.underlyings
            for old, new in replaced:
                self.news.setdefault(new["underlying"], []).append((old, new))
                if new["underlying"] != old["underlying"]:
                    self.exchange.spots.setdefault(new["underlying"], self.exchange.spots[old["underlying"]])
                    self.agreed_on[new["underlying"]] = max(self.agreed_on.get(name, 0) for name in event.underlyings)
                    self.excused |= event.underlyings if self.excused & event.underlyings else set()

    def _check_the_books(self):
        assert abs(sum(self.clearing.cash.values())) <= Decimal("0.01") * len(self.clearing.cash), (
            "cash was made or lost"
        )
        self._accept_what_a_jump_explains()
        days, held, breaks = self.operator.view()
        statuses = self.operator.statuses() if self.operator.open else {}
        for status in map(statuses.get, self.operator.open):
            is_sound = status.state in ("scheduled", "waiting", "done", "reverted")
            registration = status.registration
            assert is_sound or self._lacks_its_cum_book(registration, status.detail), (
                f"{registration.id}: {status.detail}"
            )
        for doubt in self.operator.holding_doubts():
            if self._is_a_fair_question(doubt):
                self.market.accept(doubt.code, doubt.action_id)
                self.counts["answered by a person: accept"] += 1
                continue
            is_sound = doubt.underlying not in self.spoilt.keys() | self.excused
            if doubt.code == "would_be_refused":
                is_sound &= not self._lacks_its_cum_book(statuses[doubt.action_id].registration, doubt.message)
            assert not is_sound, f"a sound action is doubted: {doubt.action_id}: {doubt}"
        self.agreeing = agreeing = set()
        for name, book in self.clearing.books.items():
            is_in = days.get(name) == self.day and self.day not in self.spoilt.get(name, ())
            if is_in and not any(one.underlying == name for one in breaks):
                agreeing.add(name)
                self.agreed_on[name] = self.number
                self.excused.discard(name)
                awaited = {
                    step.clearing
                    for one, step in self.operator.steps_to_come()
                    if name in self.events[one.id].underlyings
                }
                if not self.spoilt.get(name, set()) & awaited:
                    self.spoilt.pop(name, None)
            elif name not in self.spoilt and name not in self.excused:
                assert not [one for one in breaks if one.underlying == name], f"a faithful day has breaks: {breaks}"
                assert self.late or self.missing or not book.series, f"{name} is delayed: {held}"
            if not book.series:
                # It has nothing to deliver until it lists again.
                self.agreed_on[name] = self.number
            is_stuck = self.number - self.agreed_on.get(name, 0) > 15
            assert not is_stuck, f"{name} finds no way back: {held[:3]} {breaks[:3]}"
        if self.has_published or self.number % 20 == 0:
            self.has_published = False
            self._compare_with_the_outbox_replayed(agreeing)

    def _lacks_its_cum_book(self, registration, message):
        """A step after a suspension waits for a later clearing, so its gate is the first to miss that day's folder."""
        day = registration.timeline.last_cum_day
        is_spoilt = day in self.spoilt.get(registration.underlying, ())
        return str(day) in message and (day in self.missing or self.cuts[day] in self.late or is_spoilt)

    def _accept_what_a_jump_explains(self):
        """Accepting would close the underlying's other breaks too, so that waits until a sound book has."""
        breaks = self.operator.view()[2]
        for name in {found.underlying for found in breaks} - self.spoilt.keys() - self.excused:
            own = [found.difference for found in breaks if found.underlying == name]
            if all(one.field == "market" and self._has_jumped(self.events[one.action_id]) for one in own):
                self.market.command("reconcile", "--accept", name, "--reason", "the share has jumped")
                self.counts["answered by a person: market"] += 1

    def _has_jumped(self, event):
        """From a few sessions before its ex-date on."""
        since = self.days[max(self.days.index(event.terms["ex_date"]) - 16, 0)]
        return any(self.exchange.jumped.get(name, date.min) >= since for name in event.underlyings)

    def _is_a_fair_question(self, doubt):
        """A share may be in a basket. By chance it may jump by about the factor, or two events may have the same."""
        own = self.events[doubt.action_id]
        if doubt.code == "in_a_basket":
            return any(event.terms["kind"] == "package" and not event.is_off for event in self.events.values())
        if is_a_fair_question_about_loans(doubt, own, self.clearing.books):
            return True
        if doubt.code == "already_ex":
            return self._has_jumped(own)
        spot = Fraction(price(self.exchange.spots[own.priced_share]))
        closes = {spot, *self.clearing.auditor.closes[own.priced_share].values()} if doubt.code == "duplicate" else ()
        others = [event for event in self._recent(own.terms["underlying"]) if event is not own and not event.is_off]
        return any(
            abs(factor_of(own.terms, close) / factor_of(other.terms, close) - 1) < Fraction(1, 9000)
            for close in closes
            for other in others
        )

    def _compare_with_the_outbox_replayed(self, names):
        folder = self.market.export()
        symbols = {row["symbol"] for row in read_rows(folder / "series.csv") if row["underlying"] in names}
        for table in ("series", "positions", "deals", "orders"):
            exported = comparable(
                table, (row for row in read_rows(folder / f"{table}.csv") if row["symbol"] in symbols)
            )
            replayed = comparable(
                table, (row for name in names for row in getattr(self.clearing.books[name], table).values())
            )
            assert exported == replayed, (
                f"{table}: only exdate has {exported - replayed}, and it lacks {replayed - exported}"
            )
        self.counts["books compared"] += len(names)
