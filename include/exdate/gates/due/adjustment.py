"""The expected result of adjusting futures and options."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from datetime import date
from fractions import Fraction

from exdate.gates.due import Due, adjusted
from exdate.gates.due.suspension import suspenders
from exdate.gates.entry import StoredEntry
from exdate.gates.stored_book import FUTURES_AND_OPTIONS, ONE, SeriesRow, day
from exdate.gates.terms import AnnouncedTerms, half_up

_LAST_ID = 2**31 - 1


def futures_and_options(record: StoredEntry, action: AnnouncedTerms) -> Due:
    """Return the expected new series, deleted orders and equalisation payments."""
    destination = action.destination(record.entry.verb)
    # Where every series is adjusted, each counts as held.
    opening = record.before.keys() if action.rules["series"] == "all" else record.held
    moving = in_open_expiries(record.source_series, opening, action) if action.adjusts or destination else []
    fixings = cum_fixings(moving, record.held, record.listed_on, action, record.book_date)
    successors = {series.id: adjusted(series, action, fixings[series.id]) for series in moving}
    due = Due(
        successors=successors,
        repriced=[series.id for series in moving if action.reprices(series.product)],
        multiple=action.multiple,
    )
    if _deletes_resting_orders(action) and not destination:
        listed = [series for series in record.source_series if series.product in FUTURES_AND_OPTIONS]
        due.orders_gone_on = [
            series.id for series in listed if series.expiry and series.expiry >= action.effective_date
        ]
        due.validities = ("until_date", "until_expiration")
    if destination:
        is_suspended = bool(suspenders(record.book.history(destination, record.id))[0])
        for key, series in successors.items():
            joined = (
                replace(series, status="suspended", resumable=True)
                if is_suspended and series.status == "active"
                else series
            )
            successors[key] = replace(joined, underlying=destination)
    if action.kind == "merger":
        listed = [series for series in record.source_series if series.product in FUTURES_AND_OPTIONS]
        is_open = {
            (series.product, series.expiry) for series in listed if series.id in record.held or series.open_interest
        }
        due.withdrawn = [
            series.id
            for series in listed
            if (series.product, series.expiry) not in is_open and series.id not in successors
        ]
    if action.terms.get("equalisation"):
        options = (series for series in moving if series.product == "option")
        cents = {
            series.id: _equalisation(series, successors[series.id], fixings[series.id] or 0, action)
            for series in options
        }
        due.postings = record.postings({key: (successors[key].symbol, Fraction(owed)) for key, owed in cents.items()})
        due.reason = "equalisation"
    return due


def _deletes_resting_orders(action: AnnouncedTerms) -> bool:
    """Whether the price moves far enough for the rulebook to delete resting orders, although nothing is suspended."""
    limit = action.rules.get("delete_orders_above")
    paid = action.subtracted / action.close if action.subtracted and action.close else 0
    return limit is not None and not action.suspends and abs(action.factor - paid - 1) > Fraction(limit)


def _equalisation(old: SeriesRow, new: SeriesRow, fixing: int, action: AnnouncedTerms) -> int:
    """Return the equalisation payment for one contract, in cents.

    It is the contract's value before, less the value of what it has become at the unrounded price.
    """
    after = new.contract_size * action.multiple * fixing * action.factor
    return half_up((old.contract_size * fixing - after) * 100 / ONE**2)


def in_open_expiries(series: Iterable[SeriesRow], held: Collection[int], action: AnnouncedTerms) -> list[SeriesRow]:
    """Return the action's unexpired futures and options whose expiry has any position or open interest."""
    products = action.products & {"future", "option"}
    current = [
        listed
        for listed in series
        if listed.product in products and listed.expiry and listed.expiry >= action.effective_date
    ]
    is_open = {(listed.product, listed.expiry) for listed in current if listed.id in held or listed.open_interest}
    return [listed for listed in current if (listed.product, listed.expiry) in is_open]


def cum_fixings(
    series: Iterable[SeriesRow],
    held: Collection[int],
    listed_on: Mapping[int, date],
    action: AnnouncedTerms,
    book_date: date | None,
) -> dict[int, int | None]:
    """Return each series' fixing price of the last cum day, by id, or None where it has none.

    A price from a later book is used only if no book of the last cum day can have priced that series.
    """
    book, on = action.book, action.last_cum_day
    delivered = None if book_date == on else book.delivered_fixings(action.underlying, on)

    def later(listed: SeriesRow) -> int | None:
        return (
            None
            if listed.product == "option" and not (listed.id in held or listed.open_interest)
            else listed.fixing_price
        )

    if delivered is None:
        return {listed.id: later(listed) if book_date and book_date > on else listed.fixing_price for listed in series}
    # Look at the series that steps have created since the last cum day. An adjusted series has the price that its step
    # gave it, and a renamed series has the price of the series that it was before.
    priced: dict[int, int | None] = {}
    renamed_from: dict[int, SeriesRow] = {}
    for entry in book.history(action.underlying, int(min(action.as_of, _LAST_ID))):
        if (
            entry.verb in ("adjust_futures_options", "change_ticker")
            and day(entry.book_date) >= on
            and not entry.reverses
        ):
            before, after = book.series_at(entry.id), book.series_at(entry.id, after=True)
            for successor in (listed for key, listed in after.items() if key not in before):
                if entry.verb == "change_ticker":
                    renamed_from[successor.id] = before[successor.source_id or 0]
                else:
                    priced[successor.id] = successor.fixing_price

    def price_of(listed: SeriesRow) -> int | None:
        if listed.id in priced:
            return priced[listed.id]
        earlier = price_of(renamed_from[listed.id]) if listed.id in renamed_from else None
        as_delivered = delivered.get((listed.symbol, listed.modifier), delivered.get((listed.symbol, None)))
        return as_delivered if earlier is None else earlier

    prices = {listed.id: (price_of(listed), listed) for listed in series}
    return {
        key: later(listed) if price is None and listed_on.get(key, on) > on else price
        for key, (price, listed) in prices.items()
    }
