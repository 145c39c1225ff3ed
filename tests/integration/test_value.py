"""Value is conserved, and the market has the last word. ALFA closed at 1.20 and BETA at 7.50."""

import json

import pytest

from exdate.errors import Refusal, Waiting
from tests.support.books import BOOK, CAPITAL_RETURN, MERGER, PACKAGE, RENAME, REVERSE_SPLIT, SPLIT, TAKEOVER

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")

FAR = [
    (MERGER | {"shares_after": 7}, {}, "the terms give 2.1 for a share that closed at 1.2"),
    (MERGER | {"amount": 20}, {}, "the terms give 21.2 "),
    (TAKEOVER | {"settlement_price": "0.79"}, {}, "the terms give 0.79 "),
    (TAKEOVER | {"final_prices": {"ALFA24F": 125}}, {}, "ALFA24F would end at 125, and stands at 1.2345"),
    (TAKEOVER | {"final_prices": {"ALFA24FC1.20": "0.68"}}, {}, "ALFA24FC1.20 would end at 0.68, and stands at 0.07"),
    (PACKAGE, {"closes": BOOK["closes"] + "NEWC,2024-06-11,60"}, "the terms give 15 "),
]


@pytest.mark.parametrize(("terms", "tables", "words"), FAR)
def test_a_figure_far_from_the_books_own_waits_and_the_gate_honours_its_acceptance(market, terms, tables, words):
    with pytest.raises(Waiting, match=f"factor_implausible.*{words}"):
        market.stage(terms, **tables).run()
    assert market.accept("factor_implausible").run().status().state == "done"


@pytest.mark.parametrize(("terms", "tables", "_"), FAR)
def test_the_gate_sees_it_too_if_the_doubt_does_not(market, monkeypatch, terms, tables, _):
    monkeypatch.setattr("exdate.domain.steps.value.offers", lambda *_: ())
    with pytest.raises(Refusal, match="every contract is worth what it was"):
        market.stage(terms, **tables).run()
    assert market.outbox() == {}


@pytest.mark.parametrize(
    ("terms", "tables"),
    [
        (MERGER | {"shares_after": 6}, {}),
        (MERGER | {"shares_after": 7, "expected_size": 28}, {}),
        (TAKEOVER | {"final_prices": {"ALFA24FC1.20": "0.67", "ALFA24I": 125}}, {}),
        (PACKAGE, {"closes": BOOK["closes"] + "NEWC,2024-06-11,0.6"}),
    ],
)
def test_a_figure_within_reach_or_confirmed_raises_no_doubt(market, terms, tables):
    assert market.stage(terms, **tables).run().status().state == "done"


def test_a_merger_is_judged_at_the_prices_that_the_days_earlier_actions_leave(market):
    market.stage(SPLIT | {"underlying": "BETA"}, "split").add(MERGER, after=["split"])
    assert "the terms give 0.6 for a share that closed at 1.2" in market.doubts()["factor_implausible"].message
    market.add(CAPITAL_RETURN, "cash", amount="0.55")
    assert "factor_implausible" not in market.doubts()


def after(market, day, **closes):
    book = market.next_book().plus("closes", *(f"{name},{day},{close}" for name, close in closes.items()))
    assert set(book.drop(day).values()) == {"loaded"}
    return market.breaks()


@pytest.mark.parametrize(
    ("terms", "closes", "due"),
    [
        (SPLIT, {"ALFA": "0.75"}, None),
        (SPLIT, {"ALFA": "0.88"}, "expected 0.6, found 0.88"),
        (SPLIT, {"ALFA": "0.39"}, "expected 0.6, found 0.39"),
        (CAPITAL_RETURN, {"ALFA": "1.19"}, "expected 1, found 1.19"),
        (CAPITAL_RETURN, {"ALFA": "1.099"}, None),
        (CAPITAL_RETURN | {"amount": "0.05"}, {"ALFA": "1.35"}, None),
        (CAPITAL_RETURN | {"amount": "0.05", "dividend": "0.15"}, {"ALFA": "1.2"}, "expected 1, found 1.2"),
        (MERGER, {"BETA": "7.4"}, None),
        (MERGER, {"BETA": "4"}, "expected 7.5, found 4"),
        (RENAME, {"LAMD": "1.25"}, None),
        (RENAME, {"LAMD": "12"}, "expected 1.2, found 12"),
        (PACKAGE, {"ALFA": "0.5", "ALFAB": "1.2"}, None),
        (PACKAGE, {"ALFAB": "0.5"}, "expected 1.2, found 0.5"),
        (TAKEOVER, {"ALFA": "9"}, None),
    ],
)
def test_the_first_close_is_compared_with_the_theoretical_price(market, terms, closes, due):
    found = after(market.stage(terms).run(), "2024-06-12", **closes)
    assert found == ([f"ALFA 2024-06-12: market: {due}"] if due else [])


def test_only_that_close_corrected_or_a_revert_or_a_person_ends_the_markets_break(any_market):
    market = any_market.stage(SPLIT).run()
    assert len(after(market, "2024-06-12", ALFA="1.2")) == len(after(market, "2024-06-13", ALFA="0.6")) == 1
    assert "was postponed" in next(problem.message for problem in market.problems() if problem.kind == "break")
    market.next_book().set("closes", "ALFA", "2024-06-12", close="0.61").drop("2024-06-14")
    assert market.breaks() == []
    market.next_book().set("closes", "ALFA", "2024-06-12", close="1.21").drop("2024-06-17")
    assert (len(market.breaks()), market.revert().breaks()) == (1, [])


def test_the_market_judges_a_suspended_shares_actions_together_when_it_trades_again(market):
    market.stage(REVERSE_SPLIT | {"timing": "after_clearing"}).add(CAPITAL_RETURN, "cash")
    market.run("cash").run(stop_before="resume_trading")
    assert after(market, "2024-06-12", ALFA="1.2") == []
    assert after(market.run(), "2024-06-17", ALFA="1") == ["ALFA 2024-06-17: market: expected 10, found 1"]


@pytest.mark.parametrize(("close", "is_break"), [("1.25", False), ("12", False), ("12.3", True)])
def test_a_close_inside_a_suspension_is_a_break_only_if_the_new_shares_trade(market, close, is_break):
    market.stage(REVERSE_SPLIT).run(stop_before="adjust_futures_options")
    assert after(market, "2024-06-12", ALFA=close) == ["ALFA 2024-06-12: market: expected 1.2, found 12.3"] * is_break
    market.next_book().set("closes", "ALFA", "2024-06-12", close="1.2").drop("2024-06-13")
    assert market.breaks() == []


@pytest.mark.parametrize("terms", [SPLIT, MERGER])
def test_adjusted_series_that_no_action_explains_are_a_break_until_one_is_verified(market, new_market, terms):
    made = new_market().stage(terms).run().next_book()
    market.configure(authority="clearing")
    market.drop("2024-06-10", closes="ALFA,2024-06-10,1.2")
    market.take()
    assert set(made.to(market).drop("2024-06-11").values()) == {"loaded"}
    first = min(json.loads(market.command("reconcile", "--json").out)["breaks"], key=lambda row: row["row"])
    assert (first["action"], first["field"], first["expected"]) == (None, "unexplained", "ALFA24F of size 100")
    assert "no action explains" in market.problems()[0].message
    market.add(terms)
    assert market.run().breaks() == []


def test_a_book_that_has_the_old_series_again_ends_such_a_break_and_another_wrong_one_does_not(market, new_market):
    made = new_market().stage(SPLIT).run().next_book().to(market)
    market.load("2024-06-10", closes="ALFA,2024-06-10,1.2")
    for day in ("2024-06-11", "2024-06-12"):
        made.drop(day)
        assert len(market.breaks()) == 3
    market.load("2024-06-13")
    assert market.breaks() == []


def test_a_first_book_and_a_new_strike_of_an_adjusted_class_need_no_action(market):
    market.load(series=BOOK["series"] + "ALFA24FX,ALFA,future,2024-06-21,,,104,1,1.2,,")
    market.next_book().plus("series", "ALFA24FC1.30X,ALFA,option,2024-06-21,call,1.3,104,1,0.01,,").drop("2024-06-12")
    assert market.breaks() == []
