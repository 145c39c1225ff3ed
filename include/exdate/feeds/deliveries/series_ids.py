"""Which of the book's series each delivered one is. A series that the book knows keeps its id and its history."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date

from exdate.book.snapshots import Snapshot
from exdate.domain.rulebook import Naming
from exdate.domain.series import Series, Status
from exdate.domain.symbols import lineage_of


@dataclass(frozen=True)
class Matched:
    # The delivered one, with each series' id and history.
    snapshot: Snapshot
    new: list[Series]

    @property
    def sources(self) -> set[int]:
        """The series that somebody else has adjusted since the book before."""
        return {series.source_id for series in self.new if series.source_id}


def match(
    delivered: Snapshot,
    known: Mapping[str, Series],
    day: date,
    ids: Iterator[int],
    naming: Naming,
    *,
    in_suspension: bool,
) -> Matched:
    """A series that first shows as suspended inside an action's suspension is part of it."""
    sources, kept, new = _sources(delivered.by_symbol, known, naming), [], []
    # In the order of the file's rows.
    for series in sorted(delivered.series, key=lambda series: series.id):
        old, source = known.get(series.symbol), sources.get(series.symbol)
        if old and old.modifier == series.modifier and not source:
            kept.append(_as_known(series, old, series.symbol in delivered.without_status, in_suspension))
        else:
            resumable = in_suspension and series.status is Status.SUSPENDED
            new.append(
                replace(
                    series, id=next(ids), resumable=resumable, listed_on=day, source_id=source.id if source else None
                )
            )
    return Matched(delivered.with_series(kept + new), new)


def _sources(delivered: Mapping[str, Series], known: Mapping[str, Series], naming: Naming) -> dict[str, Series]:
    """For each delivered series that looks like a known one adjusted, that one."""
    if all(
        symbol in known and known[symbol].modifier >= series.modifier
        for symbol, series in delivered.items()
        if series.modifier
    ):
        return {}
    lineages: dict[object, list[Series]] = {}
    # Where a lineage is a whole ladder, its series keep the order of their strikes.
    for series in sorted(known.values(), key=lambda series: (series.modifier, series.strike or 0)):
        lineages.setdefault(lineage_of(series, naming), []).append(series)
    sources: dict[str, Series] = {}
    taken: set[int] = set()
    # The highest modifier first: once X has become Y, the X that is delivered may be the heir of the standard series.
    for series in sorted(delivered.values(), key=lambda series: (-series.modifier, -(series.strike or 0))):
        namesake = known.get(series.symbol)
        if series.modifier and (
            namesake is None
            or namesake.modifier < series.modifier
            or (namesake.id in taken and namesake.contract_size != series.contract_size)
        ):
            older = [
                old
                for old in lineages.get(lineage_of(series, naming), [])
                if old.modifier < series.modifier and old.id not in taken
            ]
            if older:
                sources[series.symbol] = older[-1]
                taken.add(older[-1].id)
    return sources


def _as_known(series: Series, old: Series, keeps_status: bool, in_suspension: bool) -> Series:
    status = old.status if keeps_status else series.status
    return replace(
        series,
        id=old.id,
        status=status,
        resumable=status is Status.SUSPENDED and (old.resumable or (in_suspension and old.status is not status)),
        origin=old.origin,
        source_id=old.source_id,
        introduced_by=old.introduced_by,
        listed_on=old.listed_on,
    )
