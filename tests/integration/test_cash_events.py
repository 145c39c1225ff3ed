"""Early expiries, equalisation, and the events that are entered as one."""

from decimal import Decimal

import pytest

from exdate import Refusal
from tests.support.books import BONUS, BOOK, CAPITAL_RETURN, COMBINED, REVERSE_SPLIT, SPLIT, TAKEOVER

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")

BALANCED = """
    0001,ALFA24F,30,0
    0002,ALFA24F,1,21
    0003,ALFA24F,0,10
    0001,ALFA24FC1.20,5,0
    0002,ALFA24FC1.20,0,5
    0002,ALFA24FP1.20,3,0
    0003,ALFA24FP1.20,0,3
"""


def posted(market):
    return {f"{row['account']} {row['symbol']}": f"{row['amount']} {row['reason']}" for row in market.rows("postings")}


def test_a_takeover_pays_futures_from_their_fixing_and_options_their_final_price(any_market):
    terms = TAKEOVER | {"final_prices": {"alfa24fp1.20": "0.01234"}}
    assert posted(any_market.stage(terms, positions=BALANCED, deals="").run()) == {
        "0001 ALFA24F": "196.50 final settlement",
        "0002 ALFA24F": "-131.00 final settlement",
        "0003 ALFA24F": "-65.50 final settlement",
        "0001 ALFA24FC1.20": "50.00 final settlement",
        "0002 ALFA24FC1.20": "-50.00 final settlement",
        "0002 ALFA24FP1.20": "3.70 final settlement",
        "0003 ALFA24FP1.20": "-3.70 final settlement",
    }
    assert not [symbol for symbol in any_market.by_key("series") if symbol.startswith("ALFA24")]


@pytest.mark.parametrize(("price", "future", "put"), [(None, "-103.50", None), (0, "-3703.50", "360.00")])
def test_the_settlement_price_is_the_close_unless_it_is_given(market, price, future, put):
    market.stage(TAKEOVER | {"settlement_price": price}, positions=BALANCED, deals="")
    if price == 0:
        market.accept("factor_implausible")
    found = posted(market.run())
    assert [found.get(key, "").partition(" ")[0] or None for key in ("0001 ALFA24F", "0002 ALFA24FP1.20")] == [
        future,
        put,
    ]


def test_a_final_price_for_an_unknown_series_is_refused_ahead(market):
    market.stage(TAKEOVER | {"final_prices": {"ALFA24G": 1}})
    assert "final_prices: ALFA24G is not among" in market.doubts()["would_be_refused"].message
    with pytest.raises(Refusal, match="Did you mean"):
        market.run()
    assert market.outbox() == {}


def test_a_settlement_price_in_cents_is_doubted(market):
    assert market.stage(TAKEOVER | {"settlement_price": 130}).doubts()["factor_implausible"].holds


def test_empty_series_retire_on_the_wind_down_date_and_the_expiry_can_still_be_postponed(market):
    terms = TAKEOVER | {"wind_down_date": "2024-06-04", "final_prices": {"ALFA24I": 1}, "ex_date": "2024-06-11"}
    terms["settlement_price"] = None
    market.load("2024-06-04", deals="", closes="ALFA,2024-06-04,1.2")
    market.add(terms)
    market.clear("2024-06-04", "2024-06-11")
    market.run(stop_before="settle_in_cash")
    assert [symbol for symbol in market.by_key("series") if symbol.startswith("ALFA24")] == ["ALFA24F", "ALFA24FC1.20"]
    market.add(terms, ex_date="2024-06-12")
    market.next_book().plus("closes", "ALFA,2024-06-11,1.3").load("2024-06-11")
    assert len(market.run().rows("postings")) == 3


def test_an_underlying_that_nobody_holds_ends_with_its_wind_down(market):
    market.load("2024-06-04", series=BOOK["series"].splitlines()[1], positions="", deals="", orders="", closes="")
    market.add(TAKEOVER, wind_down_date="2024-06-04")
    market.clear("2024-06-04")
    assert (market.run().status().state, market.rows("series")) == ("done", [])


def test_equalisation_is_rounded_for_one_contract_and_nets_to_zero(market):
    market.stage(
        SPLIT | {"shares_before": 22, "shares_after": 23, "equalisation": True}, positions=BALANCED, deals=""
    ).run()
    # 0.07 × (100 − 104 × 22 / 23) is 0.0365.
    assert posted(market)["0001 ALFA24FC1.20X"] == "0.20 equalisation"
    assert (len(posted(market)), sum(Decimal(row["amount"]) for row in market.rows("postings"))) == (4, 0)


def test_multiplied_contracts_keep_their_size_in_lending_too(market):
    market.stage(
        BONUS | {"shares_before": 1, "shares_after": 3, "multiply": "positions"}, series=("1.2345,,", "1.2345,50,")
    )
    assert market.run(stop_before="end_of_month").by_key("series", "contract_size")["ALFASL24F"] == "200"
    series = market.run().by_key("series", "contract_size", "open_interest")
    assert (series["ALFA24FX"], series["ALFASL24X"]) == ("100 150", "100 ")
    assert market.by_key("deals", "quantity", "price")["D1"] == "90 0.4000"


def test_two_actions_on_one_day_stay_two_and_a_note_says_what_one_would_give(market):
    market.stage(CAPITAL_RETURN | {"amount": "0.06"}).add(
        SPLIT, "bonus", kind="bonus_issue", shares_before=22, shares_after=23
    )
    note = market.doubts()["two_adjustments"]
    assert (note.holds, "becomes 109 in two adjustments, and would become 110 in one" in note.message) == (False, True)
    assert market.run().run("bonus").by_key("series", "contract_size")["ALFA24FY"] == "109"


def test_a_part_that_is_also_registered_alone_is_a_duplicate(market):
    market.stage(COMBINED).add(REVERSE_SPLIT, "alone")
    assert market.doubts()["duplicate"].holds
