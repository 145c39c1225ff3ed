"""Stores and reads the transfers of a journal entry."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from sqlalchemy import Connection, select

from exdate.book import seals
from exdate.book.tables import transfers
from exdate.domain.change import Move, Transfer, Transfers
from exdate.domain.numbers import Repricing
from exdate.domain.series import Series


def store(connection: Connection, entry_id: int, made: Transfers) -> None:
    rows = [
        {
            "entry_id": entry_id,
            "place": place,
            "move": transfer.move,
            "old_id": transfer.old and transfer.old.id,
            "new_id": transfer.new and transfer.new.id,
            "old_fixing": transfer.old and transfer.old.fixing_price,
            "price_factor": transfer.repricing and str(transfer.repricing.factor),
            "price_step": transfer.repricing and transfer.repricing.step,
            "price_less": str(transfer.repricing.less) if transfer.repricing and transfer.repricing.less else None,
            "price_mode": transfer.repricing and transfer.repricing.mode,
            "multiple": transfer.multiple,
            "cash": None if transfer.cash is None else f"{transfer.cash:f}",
            "final_price": transfer.final_price,
        }
        for place, transfer in enumerate(made)
    ]
    seals.add(connection, transfers, rows)


def read(connection: Connection, entry_id: int, before: Mapping[int, Series], after: Mapping[int, Series]) -> Transfers:
    """Return an entry's transfers, sorted by symbol. `before` and `after` are the entry's series, by id."""
    seals.require(connection, transfers, [entry_id])
    stored = []
    for row in connection.execute(select(transfers).where(transfers.c.entry_id == entry_id)):
        old = before.get(row.old_id)
        if old and old.fixing_price != row.old_fixing:
            old = replace(old, fixing_price=row.old_fixing)
        factor, less = (Fraction(text or 0) for text in (row.price_factor, row.price_less))
        repricing = Repricing(factor, row.price_step, less, row.price_mode or "half_up") if factor else None
        figures = repricing, row.multiple, row.cash and Decimal(row.cash), row.final_price
        stored.append(Transfer(Move(row.move), old, after.get(row.new_id), *figures))
    return Transfers(stored).by_symbol()
