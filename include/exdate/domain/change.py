"""What a step decides: a change, which is mostly transfers from a series to a series.

The book applies a change, and a plan only imagines it.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum
from graphlib import TopologicalSorter

from exdate.domain.baskets import Baskets
from exdate.domain.interest import Accrual
from exdate.domain.numbers import Repricing
from exdate.domain.series import Series, Validity


class Move(StrEnum):
    # The old series retires, and the new one takes its positions and deals.
    REPLACE = "replace"
    # One series, with a new status.
    RESTATE = "restate"
    INTRODUCE = "introduce"
    # The new series gets a copy of the old one's positions, and the old one stays.
    MIRROR = "mirror"
    # The series leaves the live book with its positions and deals.
    RETIRE = "retire"


@dataclass(frozen=True)
class Transfer:
    move: Move
    old: Series | None
    new: Series | None
    # Of the deals.
    repricing: Repricing | None = None
    # On the contracts of the positions and deals.
    multiple: int = 1
    # What each long contract receives, and each short one pays.
    cash: Decimal | None = None
    # For a series that is settled: the price that the cash is made from.
    final_price: Decimal | None = None


class Transfers(tuple[Transfer, ...]):
    """What one step does, or did."""

    __slots__ = ()

    @property
    def replaced(self) -> list[tuple[Series, Series]]:
        return self._pairs(Move.REPLACE)

    @property
    def restated(self) -> list[tuple[Series, Series]]:
        return self._pairs(Move.RESTATE)

    @property
    def mirrored(self) -> list[tuple[Series, Series]]:
        return self._pairs(Move.MIRROR)

    @property
    def introduced(self) -> list[Series]:
        return [transfer.new for transfer in self if transfer.move is Move.INTRODUCE and transfer.new]

    @property
    def withdrawn(self) -> list[Series]:
        return [transfer.old for transfer in self if transfer.move is Move.RETIRE and transfer.old]

    @property
    def created(self) -> list[Series]:
        return [new for _, new in self.replaced] + self.introduced

    @property
    def retired(self) -> list[Series]:
        return [old for old, _ in self.replaced] + self.withdrawn

    @property
    def series_ids(self) -> set[int]:
        return {side.id for transfer in self for side in (transfer.old, transfer.new) if side}

    def seen_from(self, underlying: str) -> "Transfers":
        """A series that goes to another underlying retires from the one, and is introduced on the other."""
        seen = []
        for transfer in self:
            old, new = (
                side if side and side.underlying == underlying else None for side in (transfer.old, transfer.new)
            )
            if (old, new) == (transfer.old, transfer.new):
                seen.append(transfer)
            elif old or new:
                seen.append(Transfer(Move.RETIRE if old else Move.INTRODUCE, old, new))
        return Transfers(seen)

    def applied_to(self, series: Iterable[Series]) -> list[Series]:
        retired, restated = {listed.id for listed in self.retired}, {new.id: new for _, new in self.restated}
        return [restated.get(listed.id, listed) for listed in series if listed.id not in retired] + self.created

    def by_symbol(self) -> "Transfers":
        return Transfers(
            sorted(self, key=lambda transfer: [side.symbol for side in (transfer.new, transfer.old) if side])
        )

    def _pairs(self, move: Move) -> list[tuple[Series, Series]]:
        return [
            (transfer.old, transfer.new) for transfer in self if transfer.move is move and transfer.old and transfer.new
        ]


def restating(pairs: Iterable[tuple[Series, Series]]) -> list[Transfer]:
    return [Transfer(Move.RESTATE, old, new) for old, new in pairs if old != new]


def in_turn(replaced: Iterable[tuple[Series, Series]]) -> list[tuple[Series, Series]]:
    """By new symbol, except that a series gives up its symbol before another takes it."""
    pairs = {old.symbol: (old, new) for old, new in sorted(replaced, key=lambda pair: pair[1].symbol)}
    waits_for = {symbol: ({new.symbol} & pairs.keys()) - {symbol} for symbol, (_, new) in pairs.items()}
    sorter: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(pairs, ()))
    for symbol, earlier in waits_for.items():
        sorter.add(symbol, *earlier)
    return [pairs[symbol] for symbol in sorter.static_order()]


@dataclass(frozen=True)
class Change:
    summary: str
    transfers: Transfers = field(default_factory=Transfers)
    # Beside the orders on retired series, which always go.
    delete_orders_on: tuple[Series, ...] = ()
    validities: tuple[Validity, ...] = tuple(Validity)
    accrual: Accrual | None = None
    untouched: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    # Those that it makes or changes.
    baskets: Baskets = field(default_factory=dict)
