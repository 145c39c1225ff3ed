"""One underlying at a time."""

import shutil

import pytest

from exdate.errors import Waiting
from tests.support.books import BOOK, CAPITAL_RETURN, REVERSE_SPLIT, SPLIT

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")

ADJUST = "adjust_futures_options"
CUM, EX = "2024-06-11", "2024-06-12"


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"series": ("100,0,1.2345", "1OO,0,1.2345")}, "row 2, column contract_size"),
        ({"series": ("ALFA24F,ALFA,", "ALFA24F,AL FA,")}, "is not a ticker"),
        ({"series": ("call,1.20", "call,")}, "product option needs it"),
        ({"series": BOOK["series"] + "ALFA24F,ALFA,future,2024-06-21,,,100,0,1,,"}, "duplicate of row 2"),
        ({"positions": ("0001,ALFA24F,30", "0001,ALFA24Z,30")}, "'ALFA24Z' is not in the series table"),
        ({"positions": ("30,0", ",")}, "long and short are both empty"),
        ({"deals": ("1.2001", "1,2001")}, "more cells than the header"),
        ({"deals": ("D1,0001", "D1,00,01")}, "more cells than the header"),
        ({"deals": ("D2,", "D1,")}, "duplicate of row 2"),
        (
            {"deals": "".join(f"D{n},0001,ALFA24F,buy,x,1,{CUM}\n" for n in range(90))},
            "'x' is not a number (the same in 90 rows)",
        ),
        ({"orders": ("until_expiration", "for ever")}, "column validity"),
        ({"closes": ("1.2000", "n.a.x")}, "column close"),
    ],
)
def test_a_bad_row_holds_back_its_own_underlying_alone(market, tables, cause):
    market.drop(**tables)
    assert market.command("inbox").status == 1
    assert (market.is_cleared("ALFA"), market.is_cleared("BETA"), list(market.by_key("series"))) == (
        False,
        True,
        ["BETA24F"],
    )
    assert [row["underlying"] for row in market.rows("closes")] == ["BETA"]
    (problem,) = market.problems()
    assert (problem.kind, cause in problem.message) == ("held back", True)
    market.drop()
    assert (market.command("inbox").status, market.is_cleared("ALFA"), market.problems()) == (0, True, [])


def test_postgresql_goes_on_after_a_duplicate_key(new_market, postgres):
    market = new_market(postgres.new_database())
    market.drop(deals=("D2,", "D1,"))
    assert (market.take(), list(market.by_key("deals"))) == ({"ALFA": "unreadable", "BETA": "loaded"}, ["D7"])


@pytest.mark.parametrize("tables", [{"deals": ("D1,0001", 'D1,"0001')}, {"positions": None}])
def test_what_may_hide_any_underlyings_rows_sets_the_day_aside(market, tables):
    market.drop(**tables)
    assert (market.command("inbox").status, market.by_key("series")) == (1, {})
    assert (market.home.inbox / "set-aside" / CUM / "REASON.txt").exists()


def test_a_bad_close_of_a_share_with_no_series_holds_back_nobody(market):
    market.drop(closes=BOOK["closes"] + f"GAMA,{CUM},x")
    ended = market.command("inbox")
    assert (ended.status, "a close of GAMA was left out" in ended.out) == (0, True)


def test_a_folder_clears_only_the_underlyings_that_it_has(market):
    market.load()
    market.add(CAPITAL_RETURN)
    assert market.next_book().without("ALFA").drop(CUM) == {"BETA": "loaded"}
    with pytest.raises(Waiting, match="clearing"):
        market.run()
    market.clear(CUM)
    assert market.run().status().state == "done"


def test_a_book_waits_for_its_own_step_and_then_loads_by_itself(any_market):
    market = any_market.stage()
    market.run_step("suspend_products")
    market.configure(approval=True)
    book = market.next_book().minus("orders", "O2").minus("orders", "O3")
    assert [book.drop(day) for day in (EX, "2024-06-13")] == [{"ALFA": "waiting", "BETA": "loaded"}] * 2
    held_back = "ALFA of 2024-06-12 is held back: it waits for the ALFA reverse split (alfa) to delete"
    assert held_back in market.command("status").out
    assert (market.command("inbox").status, market.take()) == (1, {})
    market.configure(approval=False)
    market.run_step("delete_until_orders")
    assert (market.take(), market.is_cleared("ALFA", EX), market.breaks()) == ({"ALFA": "loaded"}, True, [])


def test_a_waiting_book_needs_its_folder_no_more(market):
    market.stage().run_step("suspend_products")
    market.next_book().drop(EX)
    shutil.rmtree(market.home.inbox / "archive" / EX)
    market.run_step("delete_until_orders")
    assert (market.take(), market.breaks(), market.is_cleared("ALFA", EX)) == ({"ALFA": "loaded"}, [], True)


def test_a_folder_that_corrects_one_underlying_does_not_undo_anothers_step(any_market):
    any_market.drop(series=("7.5000", "x"))
    any_market.take()
    any_market.add(SPLIT)
    adjusted = any_market.run().next_book()
    any_market.drop()
    assert (any_market.take(), any_market.breaks()) == ({"ALFA": "loaded", "BETA": "loaded"}, [])
    assert any_market.next_book().without("BETA") == adjusted


@pytest.mark.parametrize(
    ("tables", "found"),
    [
        ({"series": ("1.2345", "1.2346")}, "ALFA24F: fixing_price: expected 1.2345, found 1.2346"),
        ({"positions": ("30,0", "31,0")}, f"position: expected long 30, short 0, as when {ADJUST} ran, found long 31"),
    ],
)
def test_a_correction_of_the_rows_that_a_step_was_made_from_waits_for_a_revert(market, tables, found):
    market.stage(SPLIT).run().drop(**tables)
    assert market.take()["ALFA"] == "contradicts"
    assert found in market.breaks()[0]
    market.command("revert", "alfa", "--yes")
    assert (market.take(), market.breaks()) == ({"ALFA": "loaded"}, [])


def test_a_day_that_comes_after_a_later_one_gives_its_clearing_and_its_fixings(market):
    market.load("2024-06-10", series=("1.2345", "1.1"))
    market.add()
    market.run(stop_before=ADJUST).next_book().drop("2024-06-14")
    market.drop()
    assert (market.take(), market.is_cleared("ALFA")) == ({"ALFA": "late", "BETA": "late"}, True)
    assert market.run().by_key("series", "fixing_price")["ALFA24FX"] == "12.3450"


def test_a_later_days_fixings_wait_for_the_last_cum_days_book(market):
    market.load("2024-06-14", series=("1.2345", "1.3"))
    market.add()
    market.clear_for()
    with pytest.raises(Waiting, match=r"no book of the last cum day, 2024-06-11, has priced .* ALFA24F at 1\.3\b"):
        market.run()
    market.drop()
    market.take()
    assert market.run().by_key("series", "fixing_price")["ALFA24FX"] == "12.3450"


def test_a_person_may_accept_a_later_days_fixings(market):
    market.load("2024-06-14")
    market.add()
    market.clear_for()
    market.accept("later_fixing")
    assert "2024-06-11 was never loaded" in market.run().progress().entry(ADJUST).notes["warnings"][0]


@pytest.mark.parametrize("status", ["", "active"])
def test_a_series_that_a_load_suspends_is_published_and_resumes(market, status):
    book = market.stage().run(stop_before=ADJUST).next_book()
    book.plus("series", f"ALFA24L,ALFA,future,2024-12-20,,,100,0,1.3,,{status}").drop(EX)
    published = market.outbox()["alfa/003-suspend_products_after_load_3/series_status.csv"]
    assert published.splitlines()[1:] == ["ALFA24L,ALFA,active,suspended"]
    assert market.run().by_key("series", "status")["ALFA24L"] == "active"


def test_an_expired_series_does_not_resume(market):
    statuses = market.stage(REVERSE_SPLIT | {"new_shares_date": "2024-06-25"}).run().by_key("series", "status")
    assert (statuses["ALFA24F"], statuses["ALFA24I"]) == ("suspended", "active")
