"""What a step must have made of the rows before it, with a file for each group of steps.

Whatever `Due` does not name must be unchanged.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

from exdate.gates.rules import Rule
from exdate.gates.stored_book import LENDING, Row, amount
from exdate.gates.terms import AnnouncedTerms


@dataclass
class Due:
    restated: list[Row] = field(default_factory=list)
    # By the id of the series that each replaces.
    successors: dict[int, Row] = field(default_factory=dict)
    repriced: Collection[int] = ()
    # On the contracts that go to successors.
    multiple: int = 1
    introduced: list[Row] = field(default_factory=list)
    # For an introduced symbol, the series whose positions it sums.
    mirrors: dict[str, list[int]] = field(default_factory=dict)
    withdrawn: Collection[int] = ()
    # Beside the orders on series that leave.
    orders_gone_on: Collection[int] = ()
    validities: Collection[str] = ("day", "until_date", "until_expiration")
    # Cents, by account and symbol.
    postings: dict[tuple[str, str], int] = field(default_factory=dict)
    reason: str = ""
    rules: list[Rule] = field(default_factory=list)

    def series(self, before: dict[int, Row]) -> Iterable[Row]:
        staying = before | {series.id: series for series in self.restated}
        yield from (
            series for key, series in staying.items() if key not in self.successors and key not in self.withdrawn
        )
        yield from (*self.successors.values(), *self.introduced)


def adjusted(old: Row, action: AnnouncedTerms, fixing: int | None) -> Row:
    strike = action.strike(old.strike)
    usual = _symbol(old, "letters" if old.product in LENDING else action.rules["symbols"], strike)
    return replace(
        old,
        id=0,
        symbol=action.terms.get("symbols", {}).get(old.symbol.upper(), usual),
        modifier=old.modifier + 1,
        contract_size=action.size(old.contract_size, old.product),
        strike=strike,
        fixing_price=action.price(fixing, old.product),
        open_interest=None if old.open_interest is None else old.open_interest * action.multiple,
        origin="adjusted",
        source_id=old.id,
        introduced_by=action.id,
    )


def _symbol(old: Row, naming: str, strike: int | None) -> str:
    if naming == "letters":
        letters = ["", "X", "Y", "Z", "Q", "(no fifth adjustment)"]
        return old.symbol.removesuffix(letters[min(old.modifier, 4)]) + letters[min(old.modifier, 4) + 1]
    if naming == "version":
        stem, _, version = old.symbol.rpartition(".")
        return f"{stem if version == str(old.modifier) else old.symbol}.{old.modifier + 1}"
    if strike == old.strike or amount(old.strike) not in old.symbol:
        return old.symbol
    head, spelt, tail = old.symbol.rpartition(amount(old.strike))
    if "." in spelt or tail.startswith(".0"):
        tail = (tail if "." in spelt else tail[1:]).lstrip("0")
    return head + amount(strike) + tail
