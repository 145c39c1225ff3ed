"""The outbox, applied by the simulator's stand-in clearing system."""

from tests.simulator.clearing import COLUMNS, Book, ClearingSystem, comparable, read_rows

KEYS = {"positions": ("account", "symbol"), "deals": ("deal_id",), "orders": ("order_id",)}


def books_of(market):
    """Its export, by underlying. A row can have only one: its series'."""
    folder, books, owners = market.export(), {}, {}
    for row in read_rows(folder / "series.csv"):
        owners[row["symbol"]] = book = books.setdefault(row["underlying"], Book())
        book.series[row["symbol"]] = row
    for table, key in KEYS.items():
        for row in read_rows(folder / f"{table}.csv"):
            cells = tuple(row[name] for name in key)
            getattr(owners[row["symbol"]], table)[cells if len(key) > 1 else cells[0]] = row
    return books


class Mirror:
    """Starts from the market's book as it is now."""

    def __init__(self, market):
        self.market, self.clearing = market, ClearingSystem()
        self.clearing.books = books_of(market)

    def agrees(self):
        self.clearing.apply_outbox(self.market.home.outbox)
        for table in COLUMNS.keys() - {"closes"}:
            rows = (row for book in self.clearing.books.values() for row in getattr(book, table).values())
            assert comparable(table, rows) == comparable(table, self.market.rows(table)), table
        return True
