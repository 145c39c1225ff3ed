"""Actions that meet, with figures worked out by hand. ALFA closed at 1.20 and BETA at 7.50."""

import json

import pytest

from exdate import BadInput
from exdate.actions import decisions
from exdate.actions.approval_request import approval_request
from exdate.book.database import reading
from exdate.errors import Waiting
from exdate.reports.outcome import outcome_of
from tests.support.books import (
    BOOK,
    CAPITAL_RETURN,
    EVENT,
    MERGER,
    PACKAGE,
    RENAME,
    REVERSE_SPLIT,
    SPLIT,
    TAKEOVER,
    WITHOUT_LOANS,
)

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")

CASH = CAPITAL_RETURN | {"amount": "0.12"}
SPIN_OFF = EVENT | {"kind": "spin_off", "spun_off_per_share": 1, "spun_off_price": "0.30"}
RIGHTS = EVENT | {"kind": "rights_issue", "shares_before": 1, "shares_after": 2, "subscription_price": "0.60"}
REVERSE = REVERSE_SPLIT | {"timing": "after_clearing"}
ON_BETA = {"underlying": "BETA"}
NO_LOANS = {
    table: "\n".join(
        line for line in rows.splitlines() if not any(f"ALFA{product}" in line for product in ("SL", "SB", "RA"))
    )
    for table, rows in BOOK.items()
}


def factors(market, *ids):
    return [json.loads(market.command("plan", key, "--json").out)["price_factor"].rstrip("0") for key in ids]


def run_all(market, *ids):
    """In whichever order exdate wants them."""
    for key in ids:
        market.clear_for(key)
    for key in ids * len(ids):
        try:
            market.run(key)
        except Waiting as waiting:
            if "an earlier action" not in str(waiting):
                raise
    return market.by_key("series", "underlying", "contract_size", "fixing_price")


def holding(market, key):
    return {code: doubt.message for code, doubt in market.doubts(key).items() if doubt.holds}


@pytest.mark.parametrize(
    ("first", "second", "due"),
    [
        (CASH, SPIN_OFF, ["0.9", "0.722222222222"]),
        (SPIN_OFF, CASH, ["0.75", "0.866666666667"]),
        # The dividend of 0.20 counts once, whichever file gives it: (1 − 0.12) / 1, and (0.88 − 0.30) / 0.88.
        (CASH | {"dividend": "0.20"}, SPIN_OFF, ["0.88", "0.659090909091"]),
        (SPIN_OFF, CASH | {"dividend": "0.20"}, ["0.7", "0.828571428571"]),
        (
            CASH | {"dividend": "0.2"},
            CASH | {"kind": "special_dividend", "amount": "0.44", "dividend": "0.20"},
            ["0.88", "0.5"],
        ),
        # A payment is for one old share, unless it is said to follow the split.
        (SPLIT, CASH, ["0.5", "0.9"]),
        (SPLIT, CASH | {"after": ["a"]}, ["0.5", "0.8"]),
        (SPLIT, CASH | {"after": ["a"], "dividend": "0.12"}, ["0.5", "0.75"]),
        (CASH | {"dividend": "0.08"}, RIGHTS | {"after": "a"}, ["0.892857142857", "0.8"]),
        (RIGHTS, CASH | {"after": ["a"], "amount": "0.09"}, ["0.75", "0.9"]),
        (REVERSE, RIGHTS | {"after": ["a"], "subscription_price": 6}, ["10.", "0.75"]),
        # A given price says where its payment stands.
        (CASH | {"cum_price": "0.90"}, SPIN_OFF, ["0.866666666667", "0.75"]),
        (SPIN_OFF, CASH | {"cum_price": "1.20"}, ["0.722222222222", "0.9"]),
        (RIGHTS | {"cum_price": "1.00"}, CASH, ["0.8", "0.9"]),
    ],
)
@pytest.mark.slow
def test_each_starts_from_the_price_that_those_before_it_leave(market, first, second, due):
    market.stage(first, "a", **NO_LOANS).add(second, "b")
    assert factors(market, "a", "b") == due
    run_all(market, "a", "b")
    assert (factors(market, "a", "b"), market.status("a").state, market.status("b").state) == (due, "done", "done")


def test_a_merger_with_cash_takes_the_acquirers_price_after_its_split(any_market):
    any_market.stage(SPLIT | ON_BETA, "z").add(
        MERGER, "a", shares_before=4, shares_after=1, amount="0.2625", after=["z"]
    )
    assert run_all(any_market, "a", "z")["ALFA24FX"] == "BETA 32 3.8578"


def test_rights_inside_a_suspension_follow_the_reverse_split_when_they_say_so(market):
    market.stage(REVERSE, "a", **NO_LOANS)
    market.add(RIGHTS, "b", ex_date="2024-06-14", subscription_price=6)
    assert "`after: [a]`" in holding(market, "b")["close_in_old_shares"]
    market.add(RIGHTS, "b", ex_date="2024-06-14", subscription_price=6, after=["a"])
    market.run("a", stop_before="resume_trading").next_book().load("2024-06-13")
    assert run_all(market, "b", "a")["ALFA24FY"] == "ALFA 13 9.2588"


def test_a_payment_that_is_added_late_starts_from_what_the_applied_one_left(market):
    market.stage(SPIN_OFF, "z").run("z").add(CASH, "a")
    assert run_all(market, "a")["ALFA24FY"] == "ALFA 153 0.8024"
    with pytest.raises(BadInput, match=r"\(a\) was applied .* Revert that first"):
        market.revert("z")


def test_a_payment_is_not_reverted_under_one_that_started_from_its_price(market):
    market.stage(SPIN_OFF | {"products": ["futures"]}, "a").accept("products_left_out", "a").run("a")
    market.add(CASH, "b", products=["options"])
    with pytest.raises(BadInput, match=r"\(b\) was applied at a share price that depends on it"):
        market.accept("products_left_out", "b").run("b").revert("a")


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        (SPIN_OFF | {"after": ["b"]}, "after: is circular"),
        (SPIN_OFF | {"after": ["cashh"]}, "no action is registered as cashh. Did you mean cash"),
        (RIGHTS | {"after": ["late"]}, "late adjusts on 2024-06-17 morning.*`timing`.*combined"),
        (CASH | {"kind": "special_dividend", "dividend": "0.06"}, r"dividend: the .* \(cash\) gives .* as 0.05"),
        (SPIN_OFF | {"spun_off_price": "1.05"}, "must be below its price of 1.03"),
        (SPLIT | {"symbols": {"ALFA24F": "X1", "ALFA24I": "x1"}}, "X1 is the new name of 2 series"),
        (TAKEOVER | {"symbols": {"ALFA24F": "X1"}}, "symbols: does not apply"),
    ],
)
def test_what_cannot_be_meant_is_refused(market, terms, cause):
    market.stage(CASH | {"dividend": "0.05"}, "cash").add(REVERSE_SPLIT, "late")
    with pytest.raises(BadInput, match=cause):
        market.add(terms, "z" if "price" in cause else "b")


def test_a_circle_of_two_is_refused(market):
    market.stage(CASH, "a").add(RIGHTS, "b", after=["a"])
    with pytest.raises(BadInput, match="circular, since b comes after a"):
        market.add(CASH, "a", after=["b"])


def test_a_dividend_cannot_be_brought_under_a_payment_that_is_applied(market):
    market.stage(SPIN_OFF, "a").run("a")
    with pytest.raises(
        BadInput, match=r"dividend: these terms change the price from which the .* \(a\) has been applied"
    ):
        market.add(CASH, "b", dividend="0.05")


def test_an_overlap_shows_both_orders_days_ahead_and_nobody_can_accept_it(market):
    market.add(MERGER, "merger")
    market.add(SPLIT | ON_BETA, "split")
    assert "overlap" in holding(market, "merger")
    market.load("2024-06-05", closes="ALFA,2024-06-05,1.2\nBETA,2024-06-05,7.5", deals="", positions="0001,ALFA24F,1,0")
    message = holding(market, "split")["overlap"]
    assert (
        "`after: [merger]` in split, merger comes first: ALFA24F becomes ALFA24FY on BETA, size 32 at 3.8578" in message
    )
    assert (
        "`after: [split]` in merger, split comes first: ALFA24F becomes ALFA24FX on BETA, size 16 at 7.7156" in message
    )
    assert {problem.action_id for problem in market.problems() if "overlap" in problem.message} == {"merger", "split"}
    with pytest.raises(BadInput, match="no person can accept overlap"):
        market.accept("overlap", "split")


@pytest.mark.parametrize(
    ("first", "second", "results"),
    [
        (MERGER, RENAME | ON_BETA, ["becomes ALFA24FX on LAMD", "a would find that BETA became LAMD"]),
        (PACKAGE | {"components": {"BETA": "0.16"}}, SPLIT | ON_BETA, ["holds 0.32 BETA", "holds 0.16 BETA"]),
        (RENAME, RENAME | ON_BETA | {"new_underlying": "ALFA"}, ["becomes ALFA24F on ALFA", "b would be refused"]),
    ],
)
def test_an_overlap_is_the_only_doubt_about_an_order_that_nobody_has_chosen(market, first, second, results):
    market.stage(first, "a", **WITHOUT_LOANS).add(second, "b")
    assert list(holding(market, "a")) == list(holding(market, "b")) == ["overlap"]
    _, *orders = holding(market, "a")["overlap"].split("With `after")
    assert all(result in order for result, order in zip(results, orders, strict=True)), orders


def test_an_overlap_delays_no_suspension(market):
    market.stage(REVERSE_SPLIT).add(RIGHTS, "rights")
    with pytest.raises(Waiting):
        market.run()
    assert market.by_key("series", "status")["ALFA24F"] == "suspended"


def test_two_companies_merge_into_a_third_in_any_order(market):
    series = BOOK["series"] + "GAMA24F,GAMA,future,2024-06-21,,,100,0,15,,"
    market.stage(
        MERGER,
        series=series,
        positions=BOOK["positions"] + "0001,GAMA24F,1,0",
        closes=BOOK["closes"] + "GAMA,2024-06-11,15",
    )
    market.add(MERGER, "gama", underlying="GAMA", shares_before=1, shares_after=2)
    assert run_all(market, "gama", "alfa")["GAMA24FX"] == "BETA 200 7.5000"


def test_terms_in_the_shares_of_a_split_that_is_reverted_wait(market):
    market.stage(SPLIT, "a").add(CASH, "b", after=["a"])
    assert "that is reverted" in holding(market.revert("a"), "b")["overlap"]
    market.add(CASH, "b")
    assert holding(market, "b") == {}


def test_a_payment_beside_one_that_was_abandoned_waits_for_its_price(market):
    market.stage(CASH, "a").run("a").add(SPIN_OFF, "b")
    assert market.command("revert", "a", "--abandon", "it is in dispute", "--yes").status == 0
    assert "cum_price" in holding(market, "b")["overlap"]
    market.add(SPIN_OFF, "b", cum_price="1.08")
    assert run_all(market, "b")["ALFA24FY"] == "ALFA 153 0.8025"


def test_a_change_to_one_voids_the_approval_of_those_whose_figures_it_moves(market):
    def approve(key):
        decisions.decide(
            market.home, key, market.progress(key).registration.revision, "checker", "terminal", approved=True
        )

    def approved():
        return [key for key in ("a", "b") if market.progress(key).approval.is_given]

    market.configure(approval=True)
    market.stage(CASH, "a").add(SPIN_OFF, "b")
    approve("a")
    approve("b")
    market.add(CASH, "a", issuer="Alfa Holdings")
    assert approved() == ["b"]
    approve("a")
    market.add(SPIN_OFF, "b", spun_off_price="0.31")
    assert approved() == ["a"]
    approve("b")
    market.add(CASH, "a", amount="0.13")
    assert approved() == []
    approve("b")
    with pytest.raises(Waiting, match="approval"):
        market.revert("a").run("b")
    assert (factors(market, "b"), market.progress("b").registration.author) == (["0.741666666667"], "maker")


def test_the_plan_and_the_request_for_approval_show_the_whole_day(market):
    market.stage(CASH, "a")
    assert json.loads(market.command("plan", "a", "--json").out)["day"] == []
    market.add(SPIN_OFF, "b")
    rows = json.loads(market.command("plan", "a", "--json").out)["day"]
    assert [list(row.values()) for row in rows] == [
        [1, "a", "ALFA capital return", "1.2", "0.9", "ALFA24F (100) becomes ALFA24FX (111)"],
        [2, "b", "ALFA spin-off", "1.08", "0.722222222222", "ALFA24FX (111) becomes ALFA24FY (153)"],
    ]
    with reading(market.home) as connection:
        assert "ALFA24FY (153)" in approval_request(outcome_of(connection, market.progress("a").registration), [])


def test_a_member_verifies_two_actions_that_came_made_in_one_book(market, new_market):
    series = NO_LOANS["series"] + "\nALFA24FX,ALFA,future,2024-06-21,,,110,1,1.2345,,"
    book = NO_LOANS | {"series": series, "positions": NO_LOANS["positions"] + "\n0003,ALFA24FX,4,0"}
    house = new_market().stage(CASH, "a", **book)
    house.add(SPIN_OFF, "b")
    made = run_all(house, "a", "b")
    market.configure(authority="clearing")
    market.drop("2024-06-10", **book | {"closes": "ALFA,2024-06-10,1.2"})
    market.take()
    market.add(CASH, "a")
    market.add(SPIN_OFF, "b")
    house.next_book().to(market).drop("2024-06-11")
    assert (run_all(market, "a", "b"), market.breaks()) == (made, [])
    assert [entry.role for key in "ab" for entry in market.progress(key).applied] == ["verified", "verified"]


def test_the_acquirer_that_takes_the_targets_ticker_brings_its_own_past(market):
    market.stage(MERGER, "a", **NO_LOANS).add(RENAME | ON_BETA, "b", new_underlying="ALFA", after=["a"])
    market.add(CASH, "c", amount="0.75", after=["b"])
    made = run_all(market, "c", "b", "a")
    assert (made["ALFA24FX"], made["ALFA24FY"]) == ("ALFA 111 6.7500", "ALFA 17 6.9440")
    book = market.next_book().plus("series", "ALFA24I,ALFA,future,2024-09-20,,,100,0,6.8,,")
    assert book.plus("closes", "ALFA,2024-06-12,6.75").drop("2024-06-12") == {"ALFA": "loaded"}
    assert market.breaks() == []
