"""Actions that move contracts to another underlying."""

import json

import pytest

from exdate import BadInput, Refusal
from exdate.errors import Waiting
from tests.support.books import BOOK, MERGER, PACKAGE, REVERSE_SPLIT, SPLIT
from tests.support.replaying import Mirror

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")

ADJUST = "adjust_futures_options"
SAME_IDS = {
    "deals": BOOK["deals"].replace("D7,", "D1,") + "ALFA-D1,0001,ALFA24F,buy,1,1.2,2024-06-03",
    "orders": BOOK["orders"].replace("O6,", "O2,"),
}


def test_open_expiries_move_the_rest_retire_and_lending_stays(market):
    market.stage(MERGER).run()
    series = market.by_key("series", "underlying", "contract_size", "fixing_price")
    assert {symbol: terms for symbol, terms in series.items() if symbol[4] == "2"} == {
        "ALFA24FX": "BETA 16 7.7156",
        "ALFA24FC1.20X": "BETA 16 0.4375",
        "ALFA24FP1.20X": "BETA 16 0.2500",
        "BETA24F": "BETA 100 7.5000",
    }
    assert (series["ALFASL24"], list(market.by_key("orders"))) == ("ALFA 100 ", ["O5", "O6"])
    assert "lending is not adjusted, and ALFASB23" in market.progress().applied[0].notes["warnings"][0]


def test_deals_whose_ids_the_acquirer_has_get_new_ones_and_the_export_loads_again(any_market, new_market):
    market = any_market.stage(MERGER, **SAME_IDS)
    before, mirror = market.book(), Mirror(market)
    deals = market.run().by_key("deals", "symbol", "quantity")
    assert (deals["D1"], deals["ALFA2-D1"], deals["ALFA-D1"], len(deals)) == (
        "BETA24F 9",
        "ALFA24FX 30",
        "ALFA24FX 1",
        8,
    )
    assert market.outbox()[f"alfa/001-{ADJUST}/deals_renumbered.csv"].split()[1:] == ["D1,ALFA2-D1,ALFA24FX"]
    assert mirror.agrees()
    (other := new_market()).load("2024-06-12", market.export())
    assert other.book() == market.book()
    market.next_book().load("2024-06-12")
    assert market.breaks() == []
    assert market.revert().book()["deals.csv"] == before["deals.csv"]
    assert mirror.agrees()


def test_an_id_that_a_later_book_has_used_again_stands_in_the_way_of_a_revert(market):
    book = market.stage(MERGER).run().next_book().plus("deals", "D1,0001,ALFARA24,buy,1,4,2024-06-12")
    book.plus("positions", "0001,ALFARA24,1,0").load("2024-06-12")
    with pytest.raises(BadInput, match="deal id D1: now belongs to another deal on ALFA"):
        market.revert()


def test_it_waits_for_both_books(market):
    market.load("2024-06-10", closes="ALFA,2024-06-10,1.2\nBETA,2024-06-10,7.5")
    market.add(MERGER)
    book = market.next_book().plus("closes", "ALFA,2024-06-11,1.2", "BETA,2024-06-11,7.5")
    book.without("BETA").drop("2024-06-11")
    with pytest.raises(Waiting, match="the clearing of 2024-06-11 for BETA"):
        market.run()
    assert "lacks BETA" in market.doubts()["no_book"].message
    book.drop("2024-06-11")
    assert market.run().status().state == "done"


def test_it_takes_its_turn_on_the_acquirer_whose_later_actions_adjust_what_it_took_over(market):
    market.add(SPLIT, "a-first", underlying="BETA", kind="bonus_issue", shares_before=10, shares_after=11)
    market.stage(MERGER | {"after": ["a-first"]}).add(SPLIT, "z-last", underlying="BETA", after=["alfa"])
    with pytest.raises(Waiting, match="waiting for a-first, an earlier action on BETA"):
        market.run()
    market.run("a-first")
    with pytest.raises(Waiting, match="waiting for alfa, an earlier action on BETA"):
        market.run("z-last")
    assert "ALFA24FY" in market.command("plan", "z-last").out
    assert market.run().run("z-last").by_key("series", "underlying", "contract_size")["ALFA24FY"] == "BETA 32"
    manifest = json.loads(market.outbox()[f"alfa/001-{ADJUST}/manifest.json"])
    assert manifest["sequences"] == {"ALFA": 1, "BETA": 2}
    with pytest.raises(BadInput, match="z-last has changed"):
        market.revert()


def test_contracts_that_come_to_a_suspended_acquirer_resume_with_it(market):
    market.stage(MERGER, closes=BOOK["closes"] + "BETA,2024-06-10,7.5").add(
        REVERSE_SPLIT, "beta", underlying="BETA", products=["futures", "options"], ex_date="2024-06-11"
    )
    market.clear_for("beta")
    assert market.run("beta", stop_before=ADJUST).run().by_key("series", "status")["ALFA24FX"] == "suspended"
    # The acquirer's last cum day was never delivered.
    assert "BETA24F at 7.5" in market.doubts("beta")["later_fixing"].message
    market.accept("later_fixing", "beta")
    assert market.run("beta").by_key("series", "status")["ALFA24FY"] == "active"


def test_cash_needs_the_acquirers_close(market):
    market.stage(MERGER | {"amount": "0.10"}, closes="ALFA,2024-06-11,1.2")
    assert "no close for BETA on 2024-06-11" in market.doubts()["would_be_refused"].message
    with pytest.raises(Refusal, match="acquirer_price"):
        market.run()
    market.add(MERGER, amount="0.10", acquirer_price="5")
    assert market.run().by_key("series", "contract_size")["ALFA24FX"] == "18"


def test_an_acquirer_that_no_book_knows_is_doubted_and_can_be_accepted(market):
    market.stage(MERGER | {"new_underlying": "BETTA"})
    assert "no book has a series of BETTA. Did you mean BETA?" in market.doubts()["no_book"].message
    assert market.accept("no_book").run().by_key("series", "underlying")["ALFA24FX"] == "BETTA"
    assert set(market.next_book().drop("2024-06-12").values()) == {"loaded"}


@pytest.mark.parametrize(
    ("shares", "far_offer", "code", "holds"),
    [
        ((4, 25), 4, "factor_implausible", True),
        ((3, 1), 4, "factor_implausible", False),
        ((3, 1), None, "factor_implausible", True),
    ],
)
def test_an_offer_far_from_the_close_is_doubted(market, shares, far_offer, code, holds):
    market.configure(doubts={"far_offer": far_offer} if far_offer else {})
    market.stage(MERGER | dict(zip(("shares_before", "shares_after"), shares, strict=True)))
    assert (code in market.doubts()) is holds


def test_a_held_series_that_expires_first_or_is_left_out_keeps_its_positions(market):
    series, positions = (
        BOOK["series"] + "ALFA24E,ALFA,future,2024-06-11,,,100,0,1.2,,",
        BOOK["positions"] + "0001,ALFA24E,1,0",
    )
    market.stage(MERGER | {"products": ["futures"]}, series=series, positions=positions)
    market.accept("products_left_out").run()
    assert {"ALFA24E", "ALFA24FC1.20", "ALFA24FX"} <= {row["symbol"] for row in market.rows("positions")}


def test_a_package_says_what_a_contract_delivers_and_its_old_symbols_may_be_listed_afresh(market):
    market.stage(PACKAGE).run().command("report", "alfa")
    assert "delivers 100 ALFA and 25 NEWC" in (market.home.reports / "alfa" / "bulletin.html").read_text()
    assert json.loads(market.outbox()[f"alfa/001-{ADJUST}/manifest.json"])["components"] == {
        "ALFA": "1",
        "NEWC": "0.25",
    }
    market.next_book().plus("series", "ALFA24F,ALFA,future,2024-06-21,,,100,0,1.1,,").load("2024-06-12")
    series = market.by_key("series", "underlying", "fixing_price")
    assert (series["ALFA24FX"], series["ALFA24I"], market.breaks()) == ("ALFAB 1.2345", "ALFA 1.2500", [])


def test_series_that_were_halted_before_they_moved_are_resumed_by_hand_and_no_others(any_market):
    halted = "\n".join(line.strip() + "suspended" for line in BOOK["series"].strip().splitlines())
    (problem,) = any_market.stage(MERGER, series=halted).run().problems()
    assert "no series that it moved to BETA trades" in problem.message
    assert any_market.command("resume", "alfa", "--reason", "they trade on the acquirer").status == 0
    statuses = any_market.by_key("series", "underlying", "status")
    assert (statuses["ALFA24FX"], statuses["BETA24F"], any_market.problems()) == ("BETA active", "BETA suspended", [])
    assert any_market.revert().by_key("series", "underlying", "status")["ALFA24F"] == "ALFA suspended"


def test_a_later_halt_of_the_acquirer_is_none_of_the_mergers_business(market):
    (book := market.stage(MERGER).run().next_book()).drop("2024-06-12")
    assert book.set("series", "BETA", status="suspended").drop("2024-06-13")["BETA"] == "loaded"
    assert market.problems() == []
