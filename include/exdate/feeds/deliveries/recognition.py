"""Recognises each delivered series as a known series, as an adjusted form of a known series, or as new.

A known series keeps its id and its history. A series' modifier is the number of times that it has been adjusted. If the
delivered book states no modifier, this module works it out.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

from exdate.domain.ladders import moved_strikes
from exdate.domain.rulebook import Naming
from exdate.domain.series import TERMS, Origin, Product, Series, Status
from exdate.domain.symbols import as_it_looks, follows_its_strike, lineage_of


@dataclass(frozen=True)
class Known:
    """What the book knows of an underlying's series."""

    # If two series have the same symbol, the later in this list counts.
    series: Sequence[Series]
    # Gives any series that the book has ever had, by its id.
    by_id: Callable[[int], Series]
    # Gives the last series to have had each of some symbols, for a series that comes back after an absence.
    former: Callable[[Collection[str]], Mapping[str, Series]] = lambda _: {}
    # The ids of the series that a step has created and no delivered book has confirmed. If such a series comes with
    # other terms, that is a mistake and not an adjustment.
    unconfirmed: Collection[int] = ()

    @cached_property
    def by_symbol(self) -> dict[str, Series]:
        return {series.symbol: series for series in self.series}


@dataclass(frozen=True)
class Matched:
    """The result of recognising one underlying's delivered series."""

    # The delivered series, each with its id and history.
    series: list[Series]
    new: list[Series]
    # Pairs of a known and a delivered series whose symbol or terms differ, though the series was not adjusted.
    changed: list[tuple[Series, Series]]

    @property
    def sources(self) -> set[int]:
        """The ids of the known series that the new series replace. Somebody other than exdate replaced them."""
        return {series.source_id for series in self.new if series.source_id}


class _Found(NamedTuple):
    """What a delivered series was recognised as: the `same` known series, or the successor of a `source` series."""

    modifier: int
    same: Series | None = None
    source: Series | None = None


def match(
    delivered: Iterable[Series],
    with_status: Collection[str],
    known: Known,
    day: date,
    ids: Iterator[int],
    naming: Naming,
    *,
    in_suspension: bool = False,
) -> Matched:
    """Give each delivered series its id, modifier and history. New series take their ids from `ids`.

    `with_status` holds the symbols whose status the delivery states. `in_suspension` says that an action has suspended
    the underlying. A series that first shows as suspended then belongs to that suspension, and resumes with it.
    """
    # New series get their ids in the order of the file's rows.
    rows, matched = sorted(delivered, key=lambda series: series.id), Matched([], [], [])
    found = _Recognition(rows, known, day, naming).of_each() if known.series else {}
    former = known.former([series.symbol for series in rows if series.is_counted and series.symbol not in found])
    for series in rows:
        modifier, same, source = found.get(series.symbol) or _Found(series.modifier)
        if (returning := former.get(series.symbol)) and returning.terms == series.terms:
            modifier = returning.modifier
        if same:
            status = series.status if series.symbol in with_status else same.status
            now = _as_known(series, same, modifier, status, in_suspension)
        else:
            is_followed = source and source.modifier == modifier and series.symbol not in with_status
            status = source.status if source and is_followed else series.status
            now = replace(
                series,
                id=next(ids),
                modifier=modifier,
                status=status,
                resumable=in_suspension and status is Status.SUSPENDED,
                source_id=source.id if source else None,
                listed_on=day,
            )
            matched.new.append(now)
        matched.series.append(now)
        if (old := same or source) and old.modifier == modifier and (old.symbol, old.terms) != (now.symbol, now.terms):
            matched.changed.append((old, now))
    return matched


def unchanged_series(delivered: str, known: str) -> str:
    """Return SQL that does the work of `match` for unchanged series, and gives every other series a NULL `id`.

    Most underlyings list the same series as the day before, and this keeps those out of Python.
    """
    same = [f"d.{name} IS NOT DISTINCT FROM k.{name}" for name in TERMS]
    same += ["(d.is_counted OR d.modifier = k.modifier)", "coalesce(d.system_id = k.system_id, true)"]
    status = "coalesce(d.status, k.status)"
    cells = {name: f"k.{name}" for name in ("modifier", "origin", "source_id", "introduced_by", "listed_on")} | {
        "status": status,
        "resumable": f"{status} = '{Status.SUSPENDED}' AND k.resumable",
        "system_id": "coalesce(d.system_id, k.system_id)",
        "is_counted": "d.is_counted AND k.is_counted",
    }
    cells["id"] = f"if({' AND '.join(same)}, k.id, NULL)"
    replaced = ", ".join(f"{cell} AS {name}" for name, cell in cells.items())
    return f"SELECT d.* REPLACE ({replaced}) FROM {delivered} d LEFT JOIN {known} k USING (underlying, symbol)"


def _as_known(series: Series, old: Series, modifier: int, status: Status, in_suspension: bool) -> Series:
    """Return the delivered series with the id and the history of the known series `old`."""
    return replace(
        series,
        id=old.id,
        modifier=modifier,
        status=status,
        resumable=status is Status.SUSPENDED and (old.resumable or (in_suspension and old.status is not status)),
        origin=old.origin,
        source_id=old.source_id,
        introduced_by=old.introduced_by,
        listed_on=old.listed_on,
        system_id=series.system_id or old.system_id,
        is_counted=series.is_counted and old.is_counted,
    )


class _Recognition:
    """Pairs one underlying's delivered series with its known series."""

    def __init__(self, delivered: Sequence[Series], known: Known, day: date, naming: Naming) -> None:
        self._delivered, self._known, self._day, self._naming = delivered, known, day, naming
        # A system uses an id again once its series has expired.
        self._by_system_id: dict[str | None, list[Series]] = defaultdict(list)
        for series in known.series:
            if series.system_id and not series.has_expired_by(day):
                self._by_system_id[series.system_id].append(series)

    def of_each(self) -> dict[str, _Found]:
        """Map each delivered symbol to what it was recognised as. A wholly new series is left out."""
        restruck = {s.symbol: s for s in self._delivered if s.is_counted and follows_its_strike(s, self._naming)}
        others = [series for series in self._delivered if series.symbol not in restruck]
        return self._by_symbols(others) | self._by_strikes(list(restruck.values()))

    def _namesake(self, series: Series) -> Series | None:
        """Return the known series with the same symbol, unless it has expired and a later expiry reuses the symbol."""
        old = self._known.by_symbol.get(series.symbol)
        return None if old and old.has_expired_by(self._day) and old.expiry != series.expiry else old

    def _with_its_id(self, series: Series) -> Series | None:
        """Return the known series that has the same id in the clearing system, preferring the same symbol."""
        olds = self._by_system_id.get(series.system_id, [])[::-1]
        return next((old for old in olds if old.symbol == series.symbol), next(iter(olds), None))

    @cached_property
    def _lineages(self) -> dict[tuple[object, ...], list[Series]]:
        """The known series, grouped so that a series and its adjusted forms are together, lowest modifier first."""
        found = defaultdict(list)
        for series in sorted(self._known.by_symbol.values(), key=lambda series: (series.modifier, series.strike or 0)):
            found[lineage_of(series, self._naming)].append(series)
        return found

    def _by_symbols(self, delivered: Sequence[Series]) -> dict[str, _Found]:
        """Recognise series in a market where an adjustment marks the symbol, as KAPA24F becomes KAPA24FX."""
        found, taken = {}, set[int]()
        looked = [as_it_looks(series, self._naming) for series in delivered]
        # Take the highest modifier first: once X has become Y, a delivered X may come from the standard series.
        for series in sorted(looked, key=lambda series: (-series.modifier, -(series.strike or 0))):
            old = self._namesake(series)
            is_corrected = old and old.is_counted and old.terms == series.terms
            modifier = old.modifier if old and series.is_counted else series.modifier
            is_same = old and (is_corrected or old.modifier >= modifier)
            has_moved_on = old and old.id in taken and old.contract_size != series.contract_size
            if series.modifier and (has_moved_on or not is_same) and (source := self._source_of(series, taken)):
                found[series.symbol] = _Found(series.modifier, source=source)
                taken.add(source.id)
            elif old and (is_corrected or old.modifier == modifier):
                found[series.symbol] = _Found(modifier, same=old)
            elif not old and (source := self._with_its_id(series)):
                counted = source.modifier + (source.figures != series.figures and self._is_firm(source))
                found[series.symbol] = _Found(counted if series.is_counted else modifier, source=source)
        return found

    def _source_of(self, series: Series, taken: Collection[int]) -> Series | None:
        """Return the unclaimed known series that this series was most likely adjusted from."""
        lineage = self._lineages.get(lineage_of(series, self._naming), [])
        return next((old for old in lineage[::-1] if old.modifier < series.modifier and old.id not in taken), None)

    def _by_strikes(self, delivered: Sequence[Series]) -> dict[str, _Found]:
        """Recognise series in a market where a symbol spells out the strike.

        There an adjusted series may take over the symbol of another series.
        """
        olds = {series.symbol: old for series in delivered if (old := self._with_its_id(series))}
        if not olds:
            listed = [old for old in self._known.by_symbol.values() if not old.has_expired_by(self._day)]
            olds = {new.symbol: old for old, new in moved_strikes(listed, delivered)}
        claimed = {old.id for old in olds.values()}
        for series in (series for series in delivered if series.symbol not in olds):
            if (old := self._namesake(series)) and old.id not in claimed:
                olds[series.symbol] = old
        pairs = [(olds[series.symbol], series) for series in delivered if series.symbol in olds]
        found = {new.symbol: self._compared(old, new) for old, new in pairs}
        # A payment that is subtracted from strikes changes no term of a future. So a future counts as adjusted when
        # most of the options are.
        options = (pair for pair in pairs if pair[0].product is Product.OPTION)
        steps = sorted(found[new.symbol].modifier - old.modifier for old, new in options) or [0]
        if step := min(steps[len(steps) // 2], steps[(len(steps) - 1) // 2], key=abs):
            for old, new in pairs:
                if old.product is Product.FUTURE and found[new.symbol].same and old.id not in self._known.unconfirmed:
                    found[new.symbol] = _Found(max(old.modifier + step, 0), source=old if step > 0 else None)
        return found

    def _compared(self, old: Series, new: Series) -> _Found:
        """Decide whether `new` is the same series as `old`, an adjustment of it, or the undoing of an adjustment."""
        if old.figures != new.figures:
            source = self._known.by_id(old.source_id) if old.origin is Origin.LISTED and old.source_id else None
            # An earlier book was wrong, and the series is back on its former terms.
            if source and source.figures == new.figures:
                return _Found(source.modifier)
            if self._is_firm(old):
                return _Found(old.modifier + 1, source=old)
        return _Found(old.modifier, same=old) if old.symbol == new.symbol else _Found(old.modifier, source=old)

    def _is_firm(self, old: Series) -> bool:
        """Whether a known series is confirmed, and was listed before this day.

        Only then do different figures mean an adjustment. Otherwise they are a mistake, or the correction of a mistake.
        """
        return old.id not in self._known.unconfirmed and (old.listed_on or date.min) < self._day
