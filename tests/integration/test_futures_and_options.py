import json
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exdate import Refusal, Terms, columnar
from exdate.book import changes
from exdate.domain.numbers import Repricing, to_units
from exdate.errors import Waiting
from tests.support.books import BOOK, CAPITAL_RETURN, REVERSE_SPLIT

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")

ADJUST = "adjust_futures_options"


def test_only_open_expiries_change_and_in_them_every_strike(any_market):
    listed = any_market.stage(CAPITAL_RETURN).run().by_key("series", "contract_size", "strike", "fixing_price")
    assert {symbol: terms for symbol, terms in listed.items() if "24F" in symbol or "24I" in symbol} == {
        "ALFA24FX": "120  1.0288",
        "ALFA24FC1.20X": "120 1.0000 0.0583",
        "ALFA24FP1.20X": "120 1.0000 0.0333",
        "ALFA24I": "100  1.2500",
        "ALFA24IC1.40": "100 1.4000 0.0300",
        "BETA24F": "100  7.5000",
    }
    assert any_market.by_key("deals", "symbol", "quantity", "price")["D1"] == "ALFA24FX 30 1.0001"
    assert list(any_market.by_key("orders")) == ["O4", "O5", "O6"]


def test_open_interest_opens_an_expiry_that_the_member_does_not_hold(market):
    market.stage(CAPITAL_RETURN, series=("1.2500,,", "1.2500,40,")).run()
    assert {"ALFA24IX", "ALFA24IC1.40"} <= market.by_key("series").keys()


def test_a_position_of_zero_opens_nothing(market):
    market.stage(CAPITAL_RETURN, positions=BOOK["positions"] + "0003,ALFA24I,0,0").run()
    assert "ALFA24I" in market.by_key("series")


def test_a_held_series_that_expires_first_is_left_with_a_warning(market):
    market.stage(series=("future,2024-06-21", "future,2024-06-14")).run()
    assert market.by_key("series", "contract_size")["ALFA24F"] == "100"
    assert "ALFA24F is held but expires on 2024-06-14" in market.progress().entry(ADJUST).notes["warnings"][0]


def test_a_fifth_adjustment_is_refused_before_any_series_is_replaced(market):
    market.stage(series=("ALFASB23,ALFA,SB,,,,100,0", "ALFASB23,ALFA,SB,,,,100,4"))
    with pytest.raises(Refusal, match=r"ALFASB23 .* fifth adjustment"):
        market.run()
    assert "ALFA24F" in market.by_key("series")


def test_worthless_rights_wait_for_a_person_and_then_adjust_nothing(market):
    rights = {"kind": "rights_issue", "amount": None, "shares_before": 4, "shares_after": 5, "subscription_price": 2}
    book = market.stage(CAPITAL_RETURN | rights).book()
    with pytest.raises(Waiting, match=r"no_effect \(the action would change nothing\): the factor comes to 1"):
        market.run()
    assert market.accept("no_effect").run().book() == book
    assert market.status().state == "done"


def test_a_users_rounding_reaches_series_and_deals(any_market):
    rounding = {"size_step": "0.01", "size_mode": "half_up", "price_step": "0.005", "strike_step": "0.05"}
    any_market.stage(CAPITAL_RETURN | {"amount": "0.13", "rounding": rounding}).run()
    assert (
        any_market.by_key("series", "contract_size", "strike", "fixing_price")["ALFA24FC1.20X"]
        == "112.15 1.0500 0.0600"
    )
    assert any_market.by_key("deals", "price")["D2"] == "1.1250"


def test_the_plan_gives_the_value_that_rounding_drops(market):
    market.stage(CAPITAL_RETURN | {"amount": "0.13", "products": ["futures"]})
    # 30 × 100 × 1.2345 becomes 30 × 112 × 1.1008.
    assert json.loads(market.command("plan", "alfa", "--json").out)["values"][0] == {
        "account": "0001",
        "value_before": "3703.5000",
        "value_after": "3698.6880",
        "lost_to_rounding": "4.8120",
    }


def test_two_actions_on_one_day_apply_in_order_of_id(any_market):
    split = {"kind": "split", "amount": None, "shares_before": 1, "shares_after": 2}
    any_market.stage(CAPITAL_RETURN | split, "b-split").add(CAPITAL_RETURN, "a-return")
    with pytest.raises(Waiting, match="waiting for a-return"):
        any_market.run("b-split")
    any_market.run("a-return").run("b-split")
    assert any_market.by_key("series", "contract_size", "modifier", "fixing_price")["ALFA24FY"] == "240 2 0.5144"


def test_a_suspension_takes_every_series_and_only_the_resting_orders(any_market):
    any_market.stage(REVERSE_SPLIT | {"products": ["futures"]}).run(stop_before=ADJUST)
    statuses = any_market.by_key("series", "status")
    assert (statuses.pop("BETA24F"), set(statuses.values())) == ("active", {"suspended"})
    assert list(any_market.by_key("orders")) == ["O1", "O4", "O5", "O6"]


def test_late_clearing_does_not_leave_a_product_trading(market):
    market.load("2024-06-10", closes="ALFA,2024-06-10,1.19")
    market.add()
    market.run(stop_before=ADJUST)
    assert market.by_key("series", "status")["ALFA24F"] == "suspended"


def test_a_series_halted_for_another_reason_is_not_resumed(market):
    statuses = market.stage(series=("1.2500,,", "1.2500,,suspended")).run().by_key("series", "status")
    assert (statuses["ALFA24I"], statuses["ALFA24FX"]) == ("suspended", "active")


def test_sql_prices_as_python_does_at_any_size():
    @settings(max_examples=150)
    @given(st.decimals(0, 10**7, places=8), st.decimals("0.01", 50, places=12), st.sampled_from(["0.0001", "0.005"]))
    def agree(price, factor, step):
        adjustment = Terms(kind="ratio", price_factor=factor, rounding={"price_step": step}).adjustment()
        if adjustment.factor != 1:
            prices = changes._new_prices(
                f"(SELECT {to_units(price)} AS price)", Repricing(adjustment.factor, Decimal(step))
            )
            found = columnar.value(f"SELECT new_price FROM {prices}")
            assert (type(found), found) == (int, to_units(adjustment.price(Decimal(price))))

    agree()


def test_a_deals_price_that_would_pass_the_limit_is_refused(market):
    market.stage(deals=("1.2001", "100000000")).run(stop_before=ADJUST)
    with pytest.raises(Refusal, match="price of 100000000 becomes 1000000000, and the limit"):
        market.run()


def test_a_fixing_that_the_last_cum_day_lacks_is_not_taken_from_inside_the_suspension(any_market):
    inside = any_market.stage().run(stop_before=ADJUST).next_book().set("series", "ALFA24F", fixing_price="1.3")
    inside.drop("2024-06-14")
    any_market.drop(series=("1.2345", ""))
    assert any_market.take()["ALFA"] == "late"
    assert "no fixing price for ALFA24F" in any_market.doubts()["would_be_refused"].message
    with pytest.raises(Refusal, match="ALFA24F: found nothing, expected a fixing price in the book of 2024-06-11"):
        any_market.run()
    any_market.drop()
    any_market.take()
    assert any_market.run().by_key("series", "fixing_price")["ALFA24FX"] == "12.3450"


def test_a_future_first_listed_inside_the_suspension_uses_its_own_fixing_once_a_person_accepts_that(market):
    inside = market.stage().run(stop_before=ADJUST).next_book()
    inside.plus("series", "ALFA24FW,ALFA,future,2024-06-21,,,100,0,1.21,,suspended").drop("2024-06-14")
    assert market.accept("later_fixing").run().by_key("series", "fixing_price")["ALFA24FWX"] == "12.1000"
    assert "ALFA24FW: first listed after 2024-06-11" in market.progress().entry(ADJUST).notes["warnings"][0]


def test_a_second_adjustment_takes_the_first_ones_price_when_the_last_cum_day_comes_again(market):
    market.stage(CAPITAL_RETURN, "cash").run("cash").add(REVERSE_SPLIT)
    market.run(stop_before=ADJUST).next_book().set("series", "ALFA24FX", fixing_price="9").drop("2024-06-14")
    market.drop()
    assert market.take()["ALFA"] == "late"
    assert market.run().by_key("series", "fixing_price")["ALFA24FY"] == "10.2880"
