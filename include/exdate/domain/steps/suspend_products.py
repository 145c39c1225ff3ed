"""The step that suspends every active series of the underlying, whatever its product."""

from dataclasses import replace

from exdate.domain.change import Change, Transfers, restating
from exdate.domain.series import Status
from exdate.domain.spelling import counted
from exdate.domain.steps.situation import Situation


def suspend_products(situation: Situation) -> Change:
    listing = situation.listing
    is_repeat = situation.registration.id in listing.suspended_by
    # A book dated on or after the ex-date already shows this suspension, so exdate may lift it later.
    inside = not is_repeat and listing.book_date is not None and listing.book_date >= situation.action.ex_date
    statuses = (Status.ACTIVE, Status.SUSPENDED) if inside else (Status.ACTIVE,)
    suspended = restating(
        (series, replace(series, status=Status.SUSPENDED, resumable=True))
        for series in listing.series
        if series.status in statuses
    )
    return Change(f"{counted(len(suspended), 'series')} suspended", Transfers(suspended))
