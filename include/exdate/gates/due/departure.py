"""The expected results of the steps that take series off their underlying without adjusting them."""

from dataclasses import replace
from fractions import Fraction

from exdate.gates.due import Due
from exdate.gates.due.adjustment import cum_fixings
from exdate.gates.entry import StoredEntry
from exdate.gates.stored_book import ONE, SeriesRow
from exdate.gates.terms import AnnouncedTerms, half_up


def new_ticker(record: StoredEntry, action: AnnouncedTerms) -> Due:
    """Expect every series to move to the new ticker, with the same terms and a renamed symbol."""
    old, new = action.underlying, action.new_underlying or ""
    announced = action.terms.get("symbols", {})

    def renamed(series: SeriesRow) -> SeriesRow:
        symbol = new + series.symbol[len(old) :] if series.symbol[: len(old)] == old else series.symbol
        if (series.origin, series.introduced_by) != ("adjusted", action.id):
            symbol = announced.get(series.symbol.upper(), symbol)
        elif series.symbol in announced.values() and series.symbol.startswith(new):
            symbol = series.symbol
        return replace(series, id=0, symbol=symbol, underlying=new, source_id=series.id)

    return Due(successors={series.id: renamed(series) for series in record.source_series})


def wind_down(record: StoredEntry, action: AnnouncedTerms) -> Due:
    """Expect the series that have no positions and no open interest to be withdrawn."""
    named = (series for series in record.source_series if series.product in action.products)
    return Due(withdrawn=[series.id for series in named if series.id not in record.held and not series.open_interest])


def settlement(record: StoredEntry, action: AnnouncedTerms) -> Due:
    """Expect every unexpired series to be withdrawn, and its holders to be paid at its final price."""
    ending = [
        series
        for series in record.source_series
        if series.product in action.products and series.expiry and series.expiry >= action.ex_date
    ]
    fixings = cum_fixings(ending, record.held, record.listed_on, action, record.book_date)
    cash = {}
    for series in ending:
        gain = final_price(series, action)
        if series.product == "future":
            gain -= Fraction(fixings[series.id] or 0, ONE)
        cash[series.id] = series.symbol, 100 * gain * series.contract_size / ONE
    return Due(withdrawn=cash.keys(), postings=record.postings(cash), reason="final settlement")


def final_price(series: SeriesRow, action: AnnouncedTerms) -> Fraction:
    """Return a series' final price: the announced price, or else the share's price or an option's intrinsic value."""
    if (announced := action.terms.get("final_prices", {}).get(series.symbol.upper())) is not None:
        return Fraction(announced)
    share, strike = Fraction(half_up((action.close or Fraction(0)) * ONE), ONE), Fraction(series.strike or 0, ONE)
    return {None: share, "call": max(share, strike) - strike, "put": strike - min(share, strike)}[series.option_type]
