import json
import re

import pytest

from exdate import BadInput
from exdate.errors import Waiting
from tests.support.books import BONUS, BOOK, CAPITAL_RETURN, REVERSE_SPLIT, book_of
from tests.support.books import SPLIT as FUTURES_SPLIT
from tests.support.cases import CASES, case, inputs_of

CUM, BEFORE = "2024-06-11", "2024-06-10"
SPLIT = FUTURES_SPLIT | {"products": ["futures", "options", "lending"]}
RIGHTS = CAPITAL_RETURN | {
    "kind": "rights_issue",
    "amount": None,
    "shares_before": 1,
    "shares_after": 20,
    "subscription_price": 2,
}


def closes(*prices):
    days = ("2024-06-06", "2024-06-07", BEFORE, CUM)[-len(prices) :]
    return {"closes": "\n".join(f"ALFA,{day},{price}" for day, price in zip(days, prices, strict=True))}


def more(table, *rows):
    return {table: BOOK[table] + "\n".join(rows)}


def holding(market, action_id="alfa"):
    return {code: one.message for code, one in market.doubts(action_id).items() if one.holds}


@pytest.mark.parametrize(
    ("code", "terms", "tables", "said"),
    [
        (
            "already_adjusted",
            SPLIT,
            more("series", "ALFA24LX,ALFA,future,2024-12-20,,,200,1,0.6,,"),
            "ALFA24LX (size 200)",
        ),
        ("already_ex", SPLIT, closes("2.38", "1.2"), "from 2.38 on 2024-06-10 to 1.2"),
        ("already_ex", SPLIT, closes("2.4", "1.21", "1.19", "1.2"), "to 1.21 on 2024-06-07"),
        ("already_ex", REVERSE_SPLIT, closes("0.11", "1.2"), "the factor of 10"),
        ("already_ex", CAPITAL_RETURN | {"amount": "0.3"}, closes("1.5", "1.2"), "the factor of 0.8"),
        ("already_ex", SPLIT, {"deals": ("2024-06-10", "2024-06-12")}, "has deals of 2024-06-12"),
        ("close_implausible", CAPITAL_RETURN, closes("1.19", "120"), "120 on 2024-06-11 is far from the futures"),
        (
            "close_implausible",
            CAPITAL_RETURN,
            closes("1.19", "2")
            | {
                "series": re.sub(r"1.2(345|500)", "", BOOK["series"]),
                "positions": "0001,ALFA24FC1.20,5,0",
                "deals": "",
            },
            "2 on 2024-06-11 is far from the close of 1.19",
        ),
        ("close_implausible", CAPITAL_RETURN, closes("120"), "nearest fixing, 1.25"),
        ("close_implausible", CAPITAL_RETURN | {"cum_price": 120}, {}, "the cum_price of 120"),
        ("close_implausible", SPLIT, closes("1.19", "120"), "120 on 2024-06-11"),
        ("factor_implausible", CAPITAL_RETURN | {"amount": "0.61"}, {}, "is 51% of the share's price of 1.2"),
        ("book_inconsistent", SPLIT, {"positions": "0002,BETA24F,9,0"}, "ALFA24F has open deals and no position"),
        ("book_inconsistent", SPLIT, {"positions": ("0002,ALFA24F", "2,ALFA24F")}, "leading zeros: 0002 and 2"),
        (
            "book_inconsistent",
            SPLIT,
            {"series": ("future,2024-06-21", "future,2021-06-24")},
            "positions in ALFA24F, which expired",
        ),
        ("book_inconsistent", SPLIT, {"deals": ("buy,400", "buy,500")}, "buys 500 and sells 300, but longs 400"),
        ("book_inconsistent", SPLIT, {"deals": ""}, "ALFASL24 has buys 0 and sells 0, but longs 400"),
        (
            "book_inconsistent",
            SPLIT,
            more("deals", "D8,0003,ALFASL24,buy,5,9,2024-06-03", "D9,0003,ALFASL24,sell,5,1,2024-06-10"),
            "ALFASL24 has buys 405 and sells 305, but longs 400 and shorts 300",
        ),
        ("products_left_out", SPLIT | {"products": ["futures"]}, {}, "open options and lending"),
        ("no_book", SPLIT | {"underlying": "ALPFA"}, {}, "Did you mean ALFA?"),
        ("would_be_refused", SPLIT, {"series": ("SB23,ALFA,SB,,,,100,0", "SB23,ALFA,SB,,,,100,4")}, "fifth adjustment"),
        ("would_be_refused", REVERSE_SPLIT | {"shares_before": 200}, {}, "rounds to 0"),
        ("would_be_refused", SPLIT, {"series": ("1.2345", "")}, "no fixing price for ALFA24F"),
    ],
)
def test_a_contradiction_is_doubted_with_its_figures(market, code, terms, tables, said):
    found = holding(market.stage(terms, **tables))
    assert (list(found), said in found[code]) == ([code], True), found


@pytest.mark.parametrize(
    ("terms", "tables"),
    [
        (BONUS, closes("1.255", "1.2")),
        (SPLIT, closes("1.7", "1.2")),
        (CAPITAL_RETURN | {"amount": "0.01"}, closes("1.7", "1.2")),
        (CAPITAL_RETURN | {"amount": "0.9", "expected_size": 400}, {}),
        (BONUS, more("series", "ALFA24LX,ALFA,future,2024-12-20,,,103,1,1.2,,")),
        (SPLIT, more("deals", f"D8,0003,ALFA24I,sell,2,1.2,{CUM}")),
        (SPLIT, more("deals", "D8,0003,ALFA24I,sell,2,1.2,2024-06-03", "D9,0003,ALFA24I,buy,2,1.2,2024-06-04")),
        (SPLIT, {"deals": "", "positions": "0001,ALFA24F,30,0\n0001,ALFASB24,7,0"}),
        (SPLIT, {"positions": ("0001,ALFASL24", "0003,ALFASL24")}),
        (CAPITAL_RETURN | {"products": ["futures"]}, {"positions": ("C1.20,5", "C1.20,0"), "deals": ""}),
    ],
)
def test_an_unusual_but_sound_day_is_not(market, terms, tables):
    assert holding(market.stage(terms, **tables)) == {}


@pytest.mark.parametrize("name", CASES)
def test_no_worked_case_is_doubted(market, name):
    market.load(case(name)["book_date"], inputs_of(name) / "book")
    for file in inputs_of(name).glob("*.yaml"):
        market.command("add", file)
    assert market.command("check").status == 0


def test_positions_that_went_since_yesterday_need_a_deal(any_market):
    any_market.load(BEFORE)
    book = any_market.next_book().minus("positions", "0002", "ALFA24F").minus("positions", "ALFASB23")
    any_market.add(SPLIT)
    book.load(CUM)
    assert holding(any_market)["book_inconsistent"].startswith(
        "account 0002 is short 0 in ALFA24F on 2024-06-11, where the book of 2024-06-10 and the deals since give 20."
    )
    book.plus("deals", f"D8,0002,ALFA24F,buy,20,1.2,{CUM}").load(CUM)
    assert holding(any_market) == {}


def test_a_book_with_an_open_break_is_not_adjusted_again(market):
    book = market.stage(SPLIT).run().next_book().plus("closes", "ALFA,2024-06-12,0.6")
    book.set("positions", "0001", "ALFA24FX", long=60).drop("2024-06-12")
    market.add(CAPITAL_RETURN, "cash", amount="0.05", ex_date="2024-06-13")
    assert "breaks are open on ALFA24FX" in holding(market, "cash")["book_inconsistent"]
    assert market.command("reconcile", "--accept", "ALFA", "--reason", "a transfer from another member").status == 0
    assert market.run("cash").status("cash").state == "done"


def test_a_day_that_lacks_the_underlying_is_doubted_even_if_the_market_is_cleared(market):
    market.stage(REVERSE_SPLIT).run(stop_before="adjust_futures_options").next_book().without("ALFA").drop("2024-06-14")
    with pytest.raises(Waiting, match="the book of 2024-06-14 lacks ALFA"):
        market.run()


@pytest.mark.parametrize(
    ("other", "is_doubted"),
    [
        (SPLIT | {"ex_date": "2024-06-19"}, True),
        (SPLIT | {"ex_date": "2024-06-20"}, False),
        (BONUS | {"shares_before": 1, "shares_after": 2}, True),
        (BONUS, False),
        (CAPITAL_RETURN | {"kind": "ratio", "amount": None, "price_factor": "0.5", "ex_date": "2024-06-13"}, True),
    ],
)
def test_a_duplicate_has_the_same_kind_or_factor_and_only_what_is_not_applied_waits(market, other, is_doubted):
    market.stage(SPLIT).add(other, "other")
    assert ("duplicate" in holding(market), "duplicate" in holding(market, "other")) == (is_doubted, is_doubted)
    if is_doubted:
        market.accept("duplicate").run()
        assert (holding(market), "duplicate" in holding(market, "other")) == ({}, True)


def test_a_close_from_inside_a_suspension_is_in_old_shares_until_cum_price_says_otherwise(market):
    market.stage(REVERSE_SPLIT).add(RIGHTS, "rights", ex_date="2024-06-17")
    assert all(word in holding(market, "rights")["close_in_old_shares"] for word in ("cum_price", "combined"))
    market.add(RIGHTS, "rights", ex_date="2024-06-17", cum_price=12)
    assert holding(market, "rights") == {}


@pytest.mark.parametrize(
    ("terms", "code", "said"),
    [
        (CAPITAL_RETURN | {"amount": "0.12"}, "orders_at_old_prices", "orders rest on ALFA24I"),
        (REVERSE_SPLIT | {"shares_before": 905444444, "shares_after": 90544444}, "rounding_loss", "rounded to 9"),
        (SPLIT | {"rounding": {"price_step": "0.1"}}, "rounding_loss", "ALFA24FC1.20, ALFA24FP1.20 rounds to 0"),
    ],
)
def test_a_note_is_shown_and_stops_nothing(market, terms, code, said):
    assert said in market.stage(terms).doubts()[code].message
    assert market.run().status().state == "done"


def test_a_doubt_holds_the_adjustment_and_not_the_suspension_until_a_corrected_book_comes(any_market):
    with pytest.raises(Waiting, match="exdate accept alfa book_inconsistent"):
        any_market.stage(positions="").run()
    assert any_market.by_key("series", "status")["ALFA24F"] == "suspended"
    assert [(one.kind, one.action_id) for one in any_market.problems()] == [("doubt", "alfa")]
    any_market.load()
    assert (any_market.run().by_key("series", "contract_size")["ALFA24FX"], any_market.breaks()) == ("10", [])


def test_an_acceptance_covers_only_the_facts_and_the_terms_that_were_shown(any_market):
    huge = CAPITAL_RETURN | {"amount": "0.9"}
    any_market.stage(huge).accept("factor_implausible")
    assert holding(any_market) == {}
    any_market.load(closes=("1.2000", "1.21"))
    assert list(holding(any_market)) == ["factor_implausible"]
    any_market.accept("factor_implausible").add(huge, dividend="0.01")
    assert list(holding(any_market)) == ["factor_implausible"]
    assert any_market.sql("SELECT person, reason FROM acceptances")[0] == ("checker", "it is as the notice says")


def test_with_approval_on_the_author_cannot_accept_and_could_not_have(market):
    market.stage(CAPITAL_RETURN | {"amount": "0.9"}).accept("factor_implausible", by="maker").configure(approval=True)
    with pytest.raises(BadInput, match="somebody else must accept"):
        market.accept("factor_implausible", by="Maker")
    assert holding(market.accept("factor_implausible")) == {}


@pytest.mark.parametrize(
    ("code", "cause"), [("duplicate", "held only by would_be_refused"), ("would_be_refused", "no person can")]
)
def test_only_a_doubt_that_holds_can_be_accepted(market, code, cause):
    ended = market.stage(REVERSE_SPLIT | {"shares_before": 200}).command("accept", "alfa", code, "--reason", "why not")
    assert (ended.status, cause in ended.err) == (2, True)


def test_a_threshold_is_a_setting(market):
    market.stage(CAPITAL_RETURN).configure(doubts={"large_payment": "0.1"})
    assert list(holding(market)) == ["factor_implausible"]


def test_what_would_stop_a_coming_action_is_told_days_ahead_everywhere(market):
    last, ex_date = market.last_session(), market.coming_ex_dates()[2]
    market.configure(approval=True, alerts={"approval_days_ahead": 14})
    market.load(last, **book_of("ALFA", last))
    market.add(FUTURES_SPLIT, ex_date=ex_date)
    assert [one.kind for one in market.problems()] == ["doubt", "waiting for approval"]
    for command in (
        ("add", market.home.action_file("alfa")),
        ("plan", "alfa"),
        ("status",),
        ("check",),
        ("load", market.export(), "--date", last),
    ):
        assert (
            "products_left_out (some open products would not be adjusted): the book has open lending"
            in market.command(*command).out
        ), command
    checked = market.command("check", "alfa", "--json")
    assert (checked.status, json.loads(checked.out)["awaiting_approval"]) == (3, ["alfa"])
    assert json.loads(checked.out)["doubts"][0].keys() >= {"code", "action", "underlying", "holds", "message"}


@pytest.mark.parametrize("authority", ["exdate", "clearing"])
@pytest.mark.parametrize(
    ("symbol", "cells", "said"),
    [
        ("ALFA24F", {"contract_size": 10}, "ALFA24F has gone from size 100 to 10"),
        ("ALFA24FC1.20", {"strike": 12}, "ALFA24FC1.20 has gone from strike 1.2 to 12"),
    ],
)
def test_terms_that_change_inside_a_suspension_are_not_adjusted_again(market, authority, symbol, cells, said):
    market.configure(authority=authority)
    book = market.stage(REVERSE_SPLIT).run(stop_before="adjust_futures_options").next_book()
    book.set("series", symbol, **cells).drop("2024-06-13")
    with pytest.raises(Waiting, match=rf"already_adjusted \(the series may be adjusted already\): {said}"):
        market.run()
    book.drop("2024-06-14")
    assert market.run().by_key("series", "strike", "contract_size")["ALFA24FC1.20X"] == "12.0000 10"


def test_a_size_that_changes_on_the_last_cum_day_is_doubted_and_one_that_is_mended_is_not(market):
    wrong = {"series": ("2024-06-21,,,100,0,1.2345", "2024-06-21,,,200,0,1.2345")}
    market.load("2024-06-07")
    market.load("2024-06-10", **wrong)
    assert holding(market.stage(SPLIT)) == {}
    market.load(series=("2024-06-21,,,100,0,1.2345", "2024-06-21,,,400,0,1.2345"))
    assert list(holding(market)) == ["already_adjusted"]
