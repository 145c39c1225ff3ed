"""Lift the suspension."""

from dataclasses import replace

from exdate.domain.change import Change
from exdate.domain.series import Status
from exdate.steps.situation import Situation, counted


def resume_trading(situation: Situation) -> Change:
    if others := sorted(situation.listing.suspended_by - {situation.registration.id}):
        return Change(f"nothing resumed: {', '.join(others)} still suspends the underlying")
    suspended = [series for series in situation.listing.series if series.status is Status.SUSPENDED]
    resumed = tuple(replace(series, status=Status.ACTIVE, resumable=False) for series in suspended if series.resumable)
    return Change(
        f"{counted(len(resumed), 'series')} resumed",
        restated=resumed,
        warnings=tuple(
            f"{series.symbol} stays suspended: it was halted before this action"
            for series in suspended
            if not series.resumable
        ),
    )
