"""Mistakes in the clearing system's files, which stand day after day until somebody mends them."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

# Each, and the fields of which one must then be a break.
MISTAKES = {
    "size": {"contract_size"},
    "strike": {"strike"},
    "deal price": {"price"},
    "position": {"long", "short", "net"},
    "deals rebooked at their old prices": {"price", "deal"},
    "contracts vanish in a suspension": {"long", "short", "net", "deal"},
    # It contradicts nothing that was published. No interest may be paid on it, which the auditor sees to.
    "a loan's deal twice": set(),
}


@dataclass(frozen=True)
class Mistake:
    kind: str
    underlying: str
    symbol: str
    # The action whose result it spoils.
    action_id: str | None = None
    # The deals that it is about, with their prices before that action.
    deals: tuple = ()
    # For a wrong close, which is in one day's files alone.
    day: date | None = None
    # For a member, a position that leaves with its deals is a transfer.
    keeps_deals: bool = False
    # Outside a suspension, contracts that vanish on both sides may have been closed.
    on_both_sides: bool = False

    @property
    def fields(self):
        return {"close"} if self.day else MISTAKES[self.kind]

    def spoil(self, book, day):
        """Returns whether the book had anything to spoil."""
        if self.day:
            for row in book.closes.values() if day == self.day else ():
                row["close"] = str(Decimal(row["close"]) + Decimal("0.4"))
            return day == self.day
        series = book.series.get(self.symbol)
        deals = [(book.deals[key], price) for key, price in self.deals if key in book.deals]
        if not series or not deals or any(deal["symbol"] != self.symbol for deal, _ in deals):
            return False
        (deal, _), *_ = deals
        match self.kind:
            case "size":
                series["contract_size"] = str(Decimal(series["contract_size"]) + 1)
            case "strike":
                series["strike"] = str(Decimal(series["strike"]) + Decimal("0.01"))
            case "deal price":
                deal["price"] = str(Decimal(deal["price"]) + Decimal("0.01"))
            case "position":
                empty = {"account": deal["account"], "symbol": self.symbol, "long": "0", "short": "0"}
                position = book.positions.setdefault((deal["account"], self.symbol), empty)
                position["long"] = str(int(position["long"]) + 1)
            case "deals rebooked at their old prices":
                for row, price in deals:
                    key = f"R{book.deals.pop(row['deal_id'])['deal_id']}"
                    book.deals[key] = row | {"deal_id": key, "price": price}
            case "contracts vanish in a suspension":
                gone = {(row["account"], self.symbol) for row, _ in (deals if self.on_both_sides else deals[:1])}
                if not self.keeps_deals:
                    kept = (
                        (key, row) for key, row in book.deals.items() if (row["account"], row["symbol"]) not in gone
                    )
                    book.deals = dict(kept)
                return bool([book.positions.pop(own) for own in gone & book.positions.keys()])
            case "a loan's deal twice":
                book.deals["TWICE"] = deal | {"deal_id": "TWICE"}
        return True


def possible(kind, books, published, halted):
    """The mistakes of that kind that could be made now. `published` has the steps that stand, by action and step."""
    if kind == "a loan's deal twice":
        symbols = [(None, row, {}) for book in books.values() for row in book.series.values() if row["product"] == "SL"]
    elif kind == "contracts vanish in a suspension":
        symbols = [
            (action_id, row, {})
            for action_id, step in published
            if step == "suspend_products" and (action_id, "resume_trading") not in published
            for book in books.values()
            for row in book.series.values()
            if (row["product"], row["status"]) == ("future", "suspended") and row["symbol"] not in halted
        ]
    else:
        symbols = [
            (action_id, row, {key: deal["price"] for old in made.before.values() for key, deal in _deals(old, source)})
            for (action_id, step), made in published.items()
            if step == "adjust_futures_options"
            for source, successor in made.successors.items()
            for book in books.values()
            if (row := book.series.get(successor)) and bool(row["strike"]) == (kind == "strike")
        ]
    for action_id, row, old_prices in symbols:
        own = dict(_deals(books[row["underlying"]], row["symbol"]))
        deals = old_prices or {key: deal["price"] for key, deal in own.items()}
        is_repriced = any(own[key]["price"] != price for key, price in deals.items() if key in own)
        if own.keys() & deals.keys() and (is_repriced or "rebooked" not in kind):
            yield Mistake(kind, row["underlying"], row["symbol"], action_id, tuple(deals.items()))


def _deals(book, symbol):
    return [(key, row) for key, row in book.deals.items() if row["symbol"] == symbol]
