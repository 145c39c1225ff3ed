"""A book on its way to exdate. Each method returns a changed copy."""

from dataclasses import dataclass
from decimal import Decimal

from tests.support.books import HEADERS, write_book


@dataclass(frozen=True)
class Delivered:
    market: object
    tables: dict

    def plus(self, table, *lines):
        rows = [dict(zip(HEADERS[table].split(","), line.split(","), strict=True)) for line in lines]
        return self._with(table, self.tables[table] + rows)

    def closing(self, ticker, day, close):
        """With that day's close, and with the share's futures fixed at it."""
        is_future = {"underlying": ticker, "product": "future"}.items()
        series = [row | {"fixing_price": close} if is_future <= row.items() else row for row in self.tables["series"]]
        return self._with("series", series).plus("closes", f"{ticker},{day},{close}")

    def times(self, table, factor, *columns, only="ALFA"):
        """With those columns multiplied, in the rows whose symbol or ticker starts with `only`."""

        def scaled(row):
            names = (
                name for name in columns if row[name] and (row.get("symbol") or row["underlying"]).startswith(only)
            )
            return row | {name: f"{(Decimal(row[name]) * Decimal(factor)).normalize():f}" for name in names}

        return self._with(table, list(map(scaled, self.tables[table])))

    def set(self, table, *keys, **cells):
        """Change the rows that have all of `keys` among their cells."""
        assert any(_has(row, keys) for row in self.tables[table]), keys
        return self._with(table, [row | cells if _has(row, keys) else row for row in self.tables[table]])

    def minus(self, table, *keys):
        assert any(_has(row, keys) for row in self.tables[table]), keys
        return self._with(table, [row for row in self.tables[table] if not _has(row, keys)])

    def without(self, start):
        """Without the rows whose symbol or ticker starts so."""
        return self._where(lambda name: not name.startswith(start))

    def only(self, start):
        return self._where(lambda name: name.startswith(start))

    def to(self, market):
        return Delivered(market, self.tables)

    def write(self):
        return write_book(self.market.new_folder(), **self.texts())

    def load(self, day):
        return self.market.load(day, self.write())

    def drop(self, day):
        """Returns the state of each underlying's delivery."""
        self.market.drop(day, **self.texts())
        return self.market.take()

    def _where(self, keeps):
        kept = {
            table: [row for row in rows if keeps(row.get("symbol") or row["underlying"])]
            for table, rows in self.tables.items()
        }
        return Delivered(self.market, kept)

    def texts(self):
        return {
            table: "\n".join(",".join(str(row[name]) for name in HEADERS[table].split(",")) for row in rows)
            for table, rows in self.tables.items()
        }

    def _with(self, table, rows):
        return Delivered(self.market, self.tables | {table: rows})


def _has(row, keys):
    return set(keys) <= set(row.values())
