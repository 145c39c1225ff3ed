"""The step that lifts a suspension, unless another action still suspends the underlying."""

from dataclasses import replace
from datetime import date

from exdate.domain.change import Change, Transfers, restating
from exdate.domain.series import Status
from exdate.domain.spelling import counted
from exdate.domain.steps.situation import Situation


def resume_trading(situation: Situation) -> Change:
    if others := sorted(situation.listing.suspended_by - {situation.registration.id}):
        return Change(f"nothing resumed: {', '.join(others)} still suspends the underlying")
    day = max(situation.step.slot.day, situation.listing.book_date or date.min)
    suspended = [
        series
        for series in situation.listing.series
        if series.status is Status.SUSPENDED
        and not series.has_expired_by(day)
        # A merger resumes only the series that it created, and not the acquirer's other series.
        and (not situation.action.moves or series.introduced_by == situation.registration.id)
    ]
    resumed = restating(
        (series, replace(series, status=Status.ACTIVE, resumable=False))
        for series in suspended
        if series.resumable or situation.by_hand
    )
    return Change(
        f"{counted(len(resumed), 'series')} resumed",
        Transfers(resumed),
        warnings=tuple(
            f"{series.symbol} stays suspended: it was halted before this action"
            for series in suspended
            if not (series.resumable or situation.by_hand)
        ),
    )
