"""A change is what a step decides to do. It consists mostly of transfers from an old series to a new series.

A real run applies the change to the book. A plan only works out what the result would be.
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
    """What a transfer does to its series."""

    # The old series retires, and the new one takes its positions and deals.
    REPLACE = "replace"
    # The series stays, and only its status changes.
    RESTATE = "restate"
    INTRODUCE = "introduce"
    # The new series gets a copy of the old one's positions, and the old one stays.
    MIRROR = "mirror"
    # The series leaves the live book with its positions and deals.
    RETIRE = "retire"


@dataclass(frozen=True)
class Transfer:
    """One move of a series, with what it does to the positions and deals.

    `old` is None for a series that is introduced, and `new` is None for a series that is retired.
    """

    move: Move
    old: Series | None
    new: Series | None
    # How the deals' prices change, or None if they stay as they are.
    repricing: Repricing | None = None
    # The number of contracts in each position and deal is multiplied by this.
    multiple: int = 1
    # The cash that each long contract receives, and each short contract pays.
    cash: Decimal | None = None
    # The price at which the series is settled, if it is. `cash` is worked out from this price.
    final_price: Decimal | None = None


class Transfers(tuple[Transfer, ...]):
    """All the transfers of one step."""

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
        """The series that leave the book with no successor."""
        return [transfer.old for transfer in self if transfer.move is Move.RETIRE and transfer.old]

    @property
    def created(self) -> list[Series]:
        """Every new series, whether it replaces another or is introduced."""
        return [new for _, new in self.replaced] + self.introduced

    @property
    def retired(self) -> list[Series]:
        """Every series that leaves the book, with or without a successor."""
        return [old for old, _ in self.replaced] + self.withdrawn

    @property
    def series_ids(self) -> set[int]:
        return {side.id for transfer in self for side in (transfer.old, transfer.new) if side}

    def seen_from(self, underlying: str) -> "Transfers":
        """Return the transfers as they affect one underlying.

        A series that moves between two underlyings shows as retired on the first, and as introduced on the second.
        """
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
        """Return the series that are live once these transfers have been made."""
        retired, restated = {listed.id for listed in self.retired}, {new.id: new for _, new in self.restated}
        return [restated.get(listed.id, listed) for listed in series if listed.id not in retired] + self.created

    def by_symbol(self) -> "Transfers":
        """Return the transfers sorted by their new symbols, and then by their old symbols."""
        return Transfers(
            sorted(self, key=lambda transfer: [side.symbol for side in (transfer.new, transfer.old) if side])
        )

    def _pairs(self, move: Move) -> list[tuple[Series, Series]]:
        return [
            (transfer.old, transfer.new) for transfer in self if transfer.move is move and transfer.old and transfer.new
        ]


def restating(pairs: Iterable[tuple[Series, Series]]) -> list[Transfer]:
    """Return a status transfer for each pair of old and new series that differ."""
    return [Transfer(Move.RESTATE, old, new) for old, new in pairs if old != new]


def in_turn(replaced: Iterable[tuple[Series, Series]]) -> list[tuple[Series, Series]]:
    """Sort pairs of old and new series by new symbol, but let a series give up its symbol before another takes it."""
    pairs = {old.symbol: (old, new) for old, new in sorted(replaced, key=lambda pair: pair[1].symbol)}
    waits_for = {symbol: ({new.symbol} & pairs.keys()) - {symbol} for symbol, (_, new) in pairs.items()}
    sorter: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(pairs, ()))
    for symbol, earlier in waits_for.items():
        sorter.add(symbol, *earlier)
    return [pairs[symbol] for symbol in sorter.static_order()]


@dataclass(frozen=True)
class Change:
    """Everything that a step decides: its transfers, the orders to delete, any interest, and notes for people."""

    summary: str
    transfers: Transfers = field(default_factory=Transfers)
    # The series whose orders of these `validities` are deleted. Orders on a retired series are always deleted.
    delete_orders_on: tuple[Series, ...] = ()
    validities: tuple[Validity, ...] = tuple(Validity)
    accrual: Accrual | None = None
    untouched: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    # The baskets that the step creates or changes.
    baskets: Baskets = field(default_factory=dict)
