"""The expected results of introducing and adjusting lending series."""

import re
from dataclasses import replace

from exdate.gates.due import Due, adjusted
from exdate.gates.entry import StoredEntry
from exdate.gates.stored_book import LENDING, SeriesRow
from exdate.gates.terms import AnnouncedTerms


def originals(record: StoredEntry, action_id: str) -> list[SeriesRow]:
    """Return the lending series that the action has closed, or will close."""
    closings = record.earlier("introduce_trading_series", action_id)
    before_closing = record.book.series_at(closings[0].id) if closings else record.before
    symbols = {series.symbol for series in before_closing.values() if series.product in LENDING}
    symbols = _as_called_now(record, symbols, closings[0].id) if closings else symbols
    return [series for series in record.before.values() if series.symbol in symbols]


def trading_series(record: StoredEntry, action: AnnouncedTerms) -> Due:
    """Expect the lending series to close, and a new series with the next letter to open for each product."""
    closing = originals(record, action.id)
    newest = {series.product: series for series in sorted(closing, key=_age) if series.modifier == 0}
    successors = []
    for series in newest.values():
        stem, _, letter = _parts(series)
        following = next(new for new in action.rules["successor_letters"] + "?" if new > letter or new == "?")
        new = replace(series, id=0, symbol=stem + following, open_interest=None, origin="successor")
        successors.append(replace(new, source_id=series.id, introduced_by=action.id))
    closed = [replace(series, status="closed", resumable=False) for series in closing]
    return Due(restated=closed, introduced=successors, orders_gone_on=[series.id for series in closing])


def secondary_series(record: StoredEntry, action: AnnouncedTerms) -> Due:
    """Expect a closed series for each lending product, which holds the bonus shares of the closed loans."""
    closed, due = sorted(originals(record, action.id), key=_age), Due()
    for series in {series.product: series for series in closed}.values():
        if (bonus := action.size(series.contract_size) * action.multiple - series.contract_size) > 0:
            symbol = _parts(series)[0] + "F"
            new = SeriesRow(0, symbol, series.underlying, series.product, bonus, status="closed", origin="secondary")
            due.introduced.append(replace(new, source_id=series.id, introduced_by=action.id))
            due.mirrors[symbol] = [other.id for other in closed if other.product == series.product]
    return due


def lending(record: StoredEntry, action: AnnouncedTerms) -> Due:
    """Expect the closed lending series to be replaced by adjusted series, and the secondary series to be withdrawn."""
    closed = originals(record, action.id) if action.factor != 1 else []
    repriced = action.terms.get("reprice_lending", ("SB", "RA"))
    secondaries: set[str] = set()
    for entry in record.earlier("introduce_secondary_series", action.id):
        before, after = (record.book.series_at(entry.id, after=side) for side in (False, True))
        secondaries = _as_called_now(
            record, {series.symbol for key, series in after.items() if key not in before}, entry.id
        )
    return Due(
        successors={series.id: adjusted(series, action, series.fixing_price) for series in closed},
        repriced=[series.id for series in closed if series.product in repriced],
        multiple=action.multiple,
        withdrawn=[series.id for series in record.before.values() if series.symbol in secondaries],
    )


def _as_called_now(record: StoredEntry, symbols: set[str], since: int) -> set[str]:
    """Return what these symbols have become through the changes of ticker after the entry `since`."""
    for entry in (renaming for renaming in record.earlier("change_ticker") if renaming.id > since):
        before, after = (record.book.series_at(entry.id, after=side) for side in (False, True))
        symbols = {
            series.symbol
            for series in after.values()
            if series.source_id in before and before[series.source_id].symbol in symbols
        }
    return symbols


def _parts(series: SeriesRow) -> tuple[str, str, str]:
    """Split a lending symbol into its stem, the two digits that end the stem, and its successor letter."""
    symbol = series.symbol.removesuffix("XYZQ"[series.modifier - 1 : series.modifier])
    found = re.fullmatch(r"(.*(\d\d))(\D?)", symbol)
    return (found[1], found[2], found[3]) if found else (symbol, "", "")


def _age(series: SeriesRow) -> tuple[object, ...]:
    """Return a sort key that puts the newest unadjusted series last, going by its symbol's digits and letter."""
    return series.modifier == 0, *_parts(series)[1:]
