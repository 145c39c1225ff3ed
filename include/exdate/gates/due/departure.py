"""What is due from the steps that take series off their underlying with no adjustment."""

from dataclasses import replace
from fractions import Fraction

from exdate.gates.due import Due
from exdate.gates.due.adjustment import cum_fixings
from exdate.gates.entry import Record
from exdate.gates.stored_book import ONE, Row
from exdate.gates.terms import AnnouncedTerms, half_up


def new_ticker(record: Record, action: AnnouncedTerms) -> Due:
    old, new = action.underlying, action.new_underlying or ""
    announced = action.terms.get("symbols", {})

    def renamed(one: Row) -> Row:
        symbol = new + one.symbol[len(old) :] if one.symbol[: len(old)] == old else one.symbol
        if (one.origin, one.introduced_by) != ("adjusted", action.id):
            symbol = announced.get(one.symbol.upper(), symbol)
        elif one.symbol in announced.values() and one.symbol.startswith(new):
            symbol = one.symbol
        return replace(one, id=0, symbol=symbol, underlying=new, source_id=one.id)

    return Due(heirs={one.id: renamed(one) for one in record.own})


def wind_down(record: Record, action: AnnouncedTerms) -> Due:
    named = (one for one in record.own if one.product in action.products)
    return Due(withdrawn=[one.id for one in named if one.id not in record.held and not one.open_interest])


def settlement(record: Record, action: AnnouncedTerms) -> Due:
    ending = [
        one for one in record.own if one.product in action.products and one.expiry and one.expiry >= action.ex_date
    ]
    fixings = cum_fixings(ending, record.listed_on, action, record.book_date)
    cash = {}
    for one in ending:
        gain = final_price(one, action)
        if one.product == "future":
            gain -= Fraction(fixings[one.id] or 0, ONE)
        cash[one.id] = one.symbol, 100 * gain * one.contract_size / ONE
    return Due(withdrawn=cash.keys(), postings=record.postings(cash), reason="final settlement")


def final_price(one: Row, action: AnnouncedTerms) -> Fraction:
    if (announced := action.terms.get("final_prices", {}).get(one.symbol.upper())) is not None:
        return Fraction(announced)
    share, strike = Fraction(half_up((action.close or Fraction(0)) * ONE), ONE), Fraction(one.strike or 0, ONE)
    return {None: share, "call": max(share, strike) - strike, "put": strike - min(share, strike)}[one.option_type]
