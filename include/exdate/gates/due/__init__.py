"""The result that each step is expected to produce from the rows before it, with a file for each group of steps."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

from exdate.gates.rules import GateRule
from exdate.gates.stored_book import LENDING, SeriesRow, amount
from exdate.gates.terms import AnnouncedTerms


@dataclass
class Due:
    """The changes that a step is expected to make. Anything that is not named here must stay unchanged."""

    # The series that stay, but change their status.
    restated: list[SeriesRow] = field(default_factory=list)
    # The new series, by the id of the series that each replaces.
    successors: dict[int, SeriesRow] = field(default_factory=dict)
    # The ids of the series whose deals get a new price.
    repriced: Collection[int] = ()
    # The number of contracts in a successor for each contract in the series that it replaces.
    multiple: int = 1
    introduced: list[SeriesRow] = field(default_factory=list)
    # For an introduced symbol, the ids of the series whose positions it must sum.
    mirrors: dict[str, list[int]] = field(default_factory=dict)
    # The ids of the series that leave with no successor.
    withdrawn: Collection[int] = ()
    # The ids of series that stay but lose their orders of these `validities`. A series that leaves loses all its
    # orders.
    orders_gone_on: Collection[int] = ()
    validities: Collection[str] = ("day", "until_date", "until_expiration")
    # Cents, by account and symbol.
    postings: dict[tuple[str, str], int] = field(default_factory=dict)
    # The reason that the postings state.
    reason: str = ""
    # Further rules that only this kind of step has.
    rules: list[GateRule] = field(default_factory=list)

    def series(self, before: dict[int, SeriesRow]) -> Iterable[SeriesRow]:
        """Yield every series that should exist after the step."""
        staying = before | {series.id: series for series in self.restated}
        yield from (
            series for key, series in staying.items() if key not in self.successors and key not in self.withdrawn
        )
        yield from (*self.successors.values(), *self.introduced)


def adjusted(old: SeriesRow, action: AnnouncedTerms, fixing: int | None) -> SeriesRow:
    """Return the series that should replace `old`, given its fixing price of the last cum day."""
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


def _symbol(old: SeriesRow, naming: str, strike: int | None) -> str:
    """Return the adjusted series' symbol under the rulebook's naming: a letter, a version number or the new strike."""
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
