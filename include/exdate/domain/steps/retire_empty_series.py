"""The wind-down step, which delists the series that nobody holds before an early expiry."""

from exdate.domain.change import Change, Move, Transfer, Transfers
from exdate.domain.spelling import counted
from exdate.domain.steps.situation import Situation


def retire_empty_series(situation: Situation) -> Change:
    empty = [series for series in situation.in_scope() if not situation.is_open(series)]
    return Change(
        f"{counted(len(empty), 'series')} retired", Transfers(Transfer(Move.RETIRE, series, None) for series in empty)
    )
