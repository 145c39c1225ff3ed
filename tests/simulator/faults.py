"""What goes wrong: a process that dies at any statement or file operation, and books that differ."""

import os
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from unittest import mock

from sqlalchemy import Engine, event


class Killed(BaseException):
    pass


class Killer:
    def __init__(self, random, chance=0.7):
        self.random, self.chance, self.kills, self._left, self._engine = random, chance, 0, None, None

    @contextmanager
    def watching(self):
        def fatal(name):
            sound = getattr(os, name)
            return mock.patch.object(os, name, lambda *given: (self._tick(), sound(*given), self._tick())[1])

        with ExitStack() as stack:
            for name in ("before_cursor_execute", "commit"):
                event.listen(Engine, name, self._tick)
                stack.callback(event.remove, Engine, name, self._tick)
            for name in ("rename", "replace"):
                stack.enter_context(fatal(name))
            yield

    def survive(self, work, span):
        """As Airflow does, try again until the work ends by itself. `span` is about how many points it has."""
        while True:
            self._left = self.random.randint(1, span) if self.random.random() < self.chance else None
            try:
                return work()
            except Killed:
                self.kills += 1
                # A dead process has no connections.
                self._engine.dispose()
            finally:
                self._left = None

    def _tick(self, connection=None, *_):
        self._engine = connection.engine if connection else self._engine
        if self._left is not None:
            self._left -= 1
            if self._left == 0:
                raise Killed


def plant_a_difference(random, book, news, day):
    """Spoil a book that should show what was just published. Returns the field of the break that must follow."""

    def current(symbols):
        rows = (book.series[symbol] for symbol in sorted(symbols) if symbol in book.series)
        return [row for row in rows if not row["expiry"] or row["expiry"] > str(day)]

    successors = current(new["symbol"] for _, new in news)
    symbols = {row["symbol"] for row in successors}
    positions = [row for row in book.positions.values() if row["symbol"] in symbols]
    deals = [row for row in book.deals.values() if row["symbol"] in symbols and row["trade_date"] < str(day)]
    choices = {
        "contract_size": successors,
        "strike": [row for row in successors if row["strike"]],
        "status": [row for row in successors if row["status"] != "active"],
        "price": deals,
        "position": positions,
        "series": [
            row
            for row in successors
            if row["symbol"] in book.held() and row["symbol"] not in {old["symbol"] for old, _ in news}
        ],
    }
    if not successors:
        return None
    field = random.choice([name for name, rows in choices.items() if rows])
    row = random.choice(choices[field])
    if field == "status":
        row["status"] = "active"
    elif field == "position":
        row["long"] = str(int(row["long"]) + 1)
    elif field == "series":
        book.drop_series(row["symbol"])
    else:
        row[field] = str(Decimal(row[field]) + Decimal("0.01"))
    return {"position": {"long", "net"}, "series": {"series", "symbol"}}.get(field, {field})


def spoil_a_row(random, book):
    table = random.choice([rows for rows in (book.series, book.positions, book.deals, book.orders) if rows])
    row = table[random.choice(list(table))]
    row[random.choice([name for name in ("contract_size", "long", "quantity", "side", "product") if name in row])] = (
        "1O"
    )
