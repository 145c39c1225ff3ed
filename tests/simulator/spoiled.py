"""One action on a day of ordinary business, and perhaps one spoiled book: the last cum day's, or the next."""

from collections import Counter
from datetime import time
from decimal import Decimal
from fractions import Fraction
from random import Random

from tests.simulator import meetings
from tests.simulator.auditor import Auditor, timeline_of
from tests.simulator.clearing import write_folder
from tests.simulator.day import TARGET, Day, draw_prices, notices_of
from tests.simulator.trading import price

_COLUMNS = (
    ("series", "contract_size"), ("series", "strike"), ("series", "fixing_price"), ("closes", "close"),
    ("positions", "long"), ("positions", "short"), ("positions", "long", "short"),
    ("deals", "quantity"), ("deals", "price"),
)  # fmt: skip
_SCALES = ("100", "0.01", "10", "0.1", "2", "0.5", "1.03", "0.97")
_COUNTS = ("long", "short", "quantity")


class Stop(Exception):
    """The spoiled book has met its fate."""


class BusyDay(Day):
    """With trades, exercises and transfers before the ex-date, and trades after it."""

    def __init__(self, market, random, spoiling):
        super().__init__(market, random, draw_prices(random), jumps=not spoiling)
        self.spoiling, self.size, self.is_caught, self.is_a_delisting = spoiling, None, False, False
        for name, book in self.clearing.books.items():
            for _ in range(random.randint(0, 6)):
                self.exchange.trade(name, book, self.days[0])

    @property
    def event(self):
        return self.events["a"]

    def session(self, name, book, day, move):
        self.exchange.session(name, book, day, is_halted=False, move=move)
        if day < self.event.terms["ex_date"] and self.random.random() < 0.2:
            self.exchange.exercise(book, is_whole=self.random.random() < 0.3)
        elif day < self.event.terms["ex_date"] and self.random.random() < 0.2:
            self.exchange.transfer(book)

    def deliver(self, day, books):
        how, sessions_before = self.spoiling or (None, None)
        if not how or day != self.days[self.days.index(self.event.terms["ex_date"]) - sessions_before]:
            return super().deliver(day, books)
        is_before = day < self.event.terms["ex_date"]
        name = TARGET if is_before else self.event.terms.get("new_underlying", TARGET)
        if name not in books:
            raise Stop
        spoiled = books | {name: books[name].copy()}
        self.event.close = self.clearing.auditor.closes[self.event.priced_share][max(self._days_before_the_ex_date())]
        how(self.random, spoiled[name], Decimal(self.event.factor.numerator) / self.event.factor.denominator)
        self.size = (
            self._size(day, books, spoiled) if is_before else _apart(*map(self._published_rows, (books, spoiled)))
        )
        gone = books[name].series.keys() - spoiled[name].series.keys()
        self.is_a_delisting = bool(gone) and gone.isdisjoint(books[name].held())
        write_folder(self.market.home.inbox / str(day), spoiled)
        self.operator.work()
        self.is_caught = self._is_held() if is_before else self._has_an_alarm()
        raise Stop

    def _days_before_the_ex_date(self):
        return [day for day in self.days if day < self.event.terms["ex_date"]]

    def _is_held(self):
        """On the morning of the effective date, with every clearing that it needs, nothing has been adjusted."""
        self.operator.set_the_clock(self.event.effective_date, time(8, 30))
        self.market.clear_for("a")
        self.operator.work()
        published = {folder.name.partition("-")[2] for folder in self.market.home.outbox.glob("a/*")}
        return published <= {"suspend_products", "delete_until_orders"} and self._has_an_alarm()

    def _has_an_alarm(self):
        _, held, breaks = self.operator.view()
        has_failed = self.operator.statuses()["a"].state == "failed"
        is_set_aside = any(self.market.home.inbox.glob("set-aside/*"))
        return bool(held or breaks or has_failed or is_set_aside or self.operator.holding_doubts())

    def _size(self, day, true, spoiled):
        """By how much the spoiled book would change a figure. None if no figure could be worked out from it."""
        try:
            return _apart(*(self._would_publish(day, books) for books in (true, spoiled)))
        except (TypeError, KeyError, ZeroDivisionError):
            return None

    def _would_publish(self, day, books):
        auditor, found = Auditor(self.events, self.days, self.rules), Counter()
        books = {name: book.copy() for name, book in books.items()}
        for book in books.values():
            book.series = {row["symbol"]: row for row in book.series.values()}
        auditor.note_the_close(day, books)
        for step in timeline_of(self.event, self.days):
            made = auditor.make(self.event, step, books)
            books = made.after
            found.update({("cash", *key): amount for key, amount in made.postings.items()})
            found.update(_rows(books, {new: old for old, new in made.successors.items() if new}))
        return found

    def _published_rows(self, books):
        """Those that a step has published, or that one is still to be made from. A suspended share has no prices."""
        auditor = self.clearing.auditor
        symbols = {new for made in auditor.made.values() for new in made.successors.values()}
        if is_pending := not symbols:
            symbols = {symbol for book in books.values() for symbol in book.held() if symbol.startswith(TARGET)}
        rows = _rows(books, dict(zip(symbols, symbols, strict=True)))
        return {
            key: figure
            for key, figure in rows.items()
            if not ((is_pending or self.event.suspends) and "fixing_price" in key)
        }


def _rows(books, names):
    """The figures of these series, and of their positions and deals, each under the series' name in `names`."""
    found = Counter()
    for book in books.values():
        for table, key, columns in (
            ("series", "symbol", ("contract_size", "strike", "fixing_price")),
            ("positions", "account", ("long", "short")),
            ("deals", "deal_id", ("quantity", "price")),
        ):
            # A series that stands twice is still one series, but a position or a deal that does is counted twice.
            rows = {row["symbol"]: row for row in book.series.values()} if table == "series" else getattr(book, table)
            for row in (row for row in rows.values() if row["symbol"] in names):
                who = "" if table == "series" else row[key]
                found.update({(names[row["symbol"]], who, name): Decimal(row[name] or 0) for name in columns})
    return found


def _apart(true, spoiled):
    """The greatest change of any figure, as a share of the true one. A figure that comes or goes has changed wholly."""
    changes = (
        abs(Fraction(spoiled.get(key, 0)) / Fraction(true[key]) - 1) if true.get(key) else bool(spoiled.get(key))
        for key in true.keys() | spoiled.keys()
    )
    return max(changes, default=0)


def scale_a_column(random, book, _):
    _multiply(book, random.choice(_COLUMNS), Decimal(random.choice(_SCALES)))


def restate_a_column(random, book, factor):
    """As if the action had been applied to that column alone, or taken back."""
    _multiply(book, random.choice(_COLUMNS), random.choice((factor, 1 / factor)))


def drop_rows(random, book, _):
    table, keys = _some_rows(random, book)
    for key in keys:
        if table is book.series and random.random() < 0.5:
            book.drop_series(key)
        else:
            del table[key]


def repeat_rows(random, book, _):
    """Word for word, or as a system does that gives each deal a new id and adds up an account's positions."""
    (table, keys), is_word_for_word = _some_rows(random, book), random.random() < 0.5
    for key in keys:
        row = table[key]
        if is_word_for_word or table not in (book.deals, book.positions):
            table[key, "again"] = dict(row)
        elif table is book.deals:
            table[f"R{key}"] = row | {"deal_id": f"R{key}"}
        else:
            row |= {side: str(2 * int(row[side])) for side in ("long", "short")}


def _some_rows(random, book):
    table = random.choice([rows for rows in (book.series, book.positions, book.deals, book.closes) if rows])
    return table, random.sample(list(table), random.randint(1, min(3, len(table))))


def _multiply(book, columns, by):
    table, *names = columns
    for row in getattr(book, table).values():
        for name in (name for name in names if row[name] and Decimal(row[name])):
            scaled = Decimal(row[name]) * by
            row[name] = str(max(round(scaled), 1)) if name in (*_COUNTS, "contract_size") else price(scaled)


SPOILS = (scale_a_column, restate_a_column, drop_rows, repeat_rows)


def trial(market, seed):
    """One day, with a spoiled book or with none. Returns its counts."""
    random, alarms = Random(seed), []
    spoiling = (random.choice(SPOILS), random.choice((0, 1))) if random.random() < 0.7 else None
    with BusyDay(market, random, spoiling) as day:
        day.announce(notices_of([random.choice(meetings.KINDS)]), ["a"])
        day.event.terms["timing"] = random.choice(("after_clearing", "on_the_day"))
        try:
            day.play(lambda alarm: not alarms.append(alarm))
        except Stop:
            return _counted(day, seed, is_sound=not alarms)
        day.audit_the_end()
        if alarms:
            print(f"{market.rulebook} {seed}: a sound action waits: {alarms[0]}", flush=True)
        return Counter({"busy days": 1, "busy days, with an alarm": bool(alarms)})


def _counted(day, seed, *, is_sound):
    if not (day.size and is_sound):
        return Counter({"spoiled books that change no figure": 1})
    # No program could tell these from a book in which the exchange has delisted them.
    if day.is_a_delisting:
        return Counter({"spoiled books that lack only series which nobody holds": 1})
    how, sessions_before = day.spoiling
    when = "on the cum day" if sessions_before else "on the day after"
    name = f"spoiled books {'above' if day.size > Fraction(1, 4) else 'up to'} a quarter {when}"
    if day.size > Fraction(1, 4) and not day.is_caught:
        print(f"{day.market.rulebook} {seed}: missed {how.__name__} {when} of a {day.event.terms['kind']}", flush=True)
    return Counter({name: 1, f"{name}, caught": day.is_caught, f"fault: {how.__name__.replace('_', ' ')}": 1})
