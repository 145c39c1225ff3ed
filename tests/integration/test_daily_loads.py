import pytest

from exdate import BadInput, Refusal
from exdate.actions.problems import note_failure
from exdate.book.failures import Failure
from exdate.errors import Waiting
from exdate.feeds.deliveries import inbox
from exdate.home.settings import now
from tests.support.books import BONUS, BOOK, CAPITAL_RETURN, REVERSE_SPLIT, write_book

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")

ADJUST = "adjust_futures_options"


def edited_export(market, table, old, new):
    file = (folder := market.export()) / f"{table}.csv"
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))
    return folder


def take(market):
    return [(taken.folder.name, not taken.needs_a_person) for taken in inbox.take_ready(market.home)]


def test_daily_loads_between_the_steps_keep_the_journal_and_the_interest_periods(any_market, new_market):
    any_market.stage(BONUS)
    for step in any_market.steps():
        any_market.load(step.clearing, any_market.export())
        any_market.run_step(step.id)
    clean = new_market().stage(BONUS).run()
    assert (any_market.book(), any_market.outbox()) == (clean.book(), clean.outbox())


def test_a_deal_in_the_new_trading_series_accrues_that_evening(market):
    book = market.stage(BONUS).run(stop_before="end_of_month").next_book()
    book = book.plus("deals", "D9,0003,ALFASL24A,buy,100,3.6,2024-06-14").plus("positions", "0003,ALFASL24A,100,0")
    book.load("2024-06-14")
    posted = {"date": "2024-06-14", "account": "0003", "symbol": "ALFASL24A", "amount": "1.20", "reason": "interest"}
    assert any(posted.items() <= row.items() for row in market.run().rows("postings"))


def test_a_load_replaces_only_the_underlyings_that_it_holds(any_market):
    any_market.load()
    series = "BETA24I,BETA,future,2024-09-20,,,100,0,7.6,,"
    any_market.load("2024-06-12", series=series, positions="0009,BETA24I,1,0", deals="", orders="", closes="")
    symbols = any_market.by_key("series").keys()
    assert ("ALFA24F" in symbols, "BETA24F" in symbols, "BETA24I" in symbols) == (True, False, True)
    assert list(any_market.by_key("deals")) == ["D1", "D2", "D3", "D4", "D5", "D6"]


def test_an_older_book_is_refused(any_market):
    any_market.load()
    with pytest.raises(BadInput, match="2024-06-10 is older than the book, which holds ALFA as of 2024-06-11"):
        any_market.load("2024-06-10")


@pytest.mark.parametrize("day", ["2024-06-11", "2024-06-13"])
def test_the_unadjusted_book_cannot_come_back(any_market, day):
    book = any_market.stage(CAPITAL_RETURN).run().book()
    with pytest.raises(
        BadInput, match="would undo the action alfa: ALFA24FX: series: expected listed, found ALFA24F in its place"
    ):
        any_market.load(day)
    assert any_market.book() == book


@pytest.mark.parametrize(
    ("stop_before", "table", "old", "new", "cause"),
    [
        (ADJUST, "series", "suspended", "active", "ALFA24F: status: expected suspended, found active"),
        (ADJUST, "orders", "day", "until_date", "ALFA24F account 0001 O1: order: expected deleted, found until_date"),
        ("end_of_month", "series", ",10,1,", ",100,1,", "ALFA24FX: contract_size: expected 10, found 100"),
        (None, "series", "closed", "active", "ALFASL24X: status: expected closed, found active"),
    ],
)
def test_a_load_that_would_undo_a_step_is_refused(market, stop_before, table, old, new, cause):
    market.stage().run(stop_before=stop_before)
    with pytest.raises(BadInput, match=f"would undo the action alfa: {cause}"):
        market.load("2024-06-14", edited_export(market, table, old, new))


def test_a_standard_series_may_be_listed_again_beside_its_heir(market):
    market.stage(CAPITAL_RETURN).run()
    market.load(
        "2024-06-12",
        edited_export(market, "series", "BETA24F,", "ALFA24F,ALFA,future,2024-06-21,,,100,0,1,,\nBETA24F,"),
    )
    assert {"ALFA24F", "ALFA24FX"} <= market.by_key("series").keys()


def test_a_book_that_comes_after_the_suspension_is_suspended_too(any_market):
    any_market.load("2024-06-10", closes="ALFA,2024-06-10,1.19")
    any_market.add()
    any_market.run(stop_before=ADJUST)
    any_market.drop(orders=BOOK["orders"] + "LATE,0001,ALFA24F,buy,1,1,until_date")
    assert take(any_market) == [("2024-06-11", True)]
    assert any_market.by_key("series", "status")["ALFA24F"] == "suspended"
    assert any("LATE" in text for name, text in any_market.outbox().items() if "orders_deleted" in name)
    any_market.clear_for()
    assert any_market.run().by_key("series", "status")["ALFA24FX"] == "active"


def test_the_inbox_loads_complete_days_in_order_with_their_clearing(any_market):
    any_market.drop("2024-06-12")
    (any_market.drop("2024-06-11") / "COMPLETE").unlink()
    assert take(any_market) == []
    (any_market.home.inbox / "2024-06-11" / "COMPLETE").touch()
    assert take(any_market) == [("2024-06-11", True), ("2024-06-12", True)]
    assert all(any_market.is_cleared(name, day) for name in ("ALFA", "BETA") for day in ("2024-06-11", "2024-06-12"))
    assert sorted(path.name for path in (any_market.home.inbox / "archive").iterdir()) == ["2024-06-11", "2024-06-12"]


def test_a_bad_folder_is_set_aside_with_its_reason_and_clears_nothing(any_market):
    any_market.drop(positions="0001,NOSUCH,1,0")
    assert take(any_market) == [("2024-06-11", False)]
    assert (
        "'NOSUCH' is not in the series table" in (any_market.home.inbox / "set-aside/2024-06-11/REASON.txt").read_text()
    )
    assert (any_market.is_cleared("BETA"), any_market.sql("SELECT * FROM series")) == (False, [])
    assert "NOSUCH" in any_market.command("status").out
    any_market.drop()
    assert take(any_market) == [("2024-06-11", True)]
    assert "NOSUCH" not in any_market.command("status").out


def test_a_folder_that_was_loaded_before_a_crash_is_only_archived(market):
    market.drop()
    take(market)
    market.add(CAPITAL_RETURN)
    book = market.run().book()
    market.drop()
    assert (take(market), market.book()) == ([("2024-06-11~2", True)], book)


def test_a_day_does_not_overtake_the_steps_before_its_close(market):
    market.stage().run(stop_before="delete_until_orders").drop("2024-06-12")
    assert market.take() == {"ALFA": "waiting", "BETA": "loaded"}


def test_the_heir_of_a_relisted_series_may_be_closed_out_and_dropped(market):
    market.stage(CAPITAL_RETURN | {"products": ["futures"]}).accept("products_left_out").run()
    relisted = "ALFA24F,ALFA,future,2024-06-21,,,100,0,1,,\n"
    market.load("2024-06-12", edited_export(market, "series", "BETA24F,", f"{relisted}BETA24F,"))
    market.load("2024-06-13", positions="", deals="", orders="")
    assert "ALFA24FX" not in market.by_key("series")


@pytest.mark.parametrize("products", [["futures"], ["lending"]])
def test_a_later_book_that_already_shows_the_action_is_not_adjusted_again(market, new_market, products):
    terms = REVERSE_SPLIT | {"timing": "after_clearing", "products": products}
    market.load("2024-06-13", new_market().stage(terms).accept("products_left_out").run().export())
    market.add(terms)
    market.clear_for()
    book = market.book()
    with pytest.raises(Waiting, match="already_adjusted"):
        market.run()
    assert market.book() == book


def test_a_step_that_was_overtaken_runs_after_a_rewind(market):
    market.stage(CAPITAL_RETURN).load("2024-06-12")
    with pytest.raises(Refusal, match="still cum"):
        market.run()
    rewind = ("load", write_book(market.new_folder()), "--date", "2024-06-11", "--rewind")
    assert market.command(*rewind).status == 0
    assert "ALFA24FX" in market.run().by_key("series")
    assert "would undo the action alfa" in market.command(*rewind).err


def test_overlapping_actions_do_not_lock_the_inbox(market):
    market.stage(BONUS).add(BONUS, "split", kind="split", shares_before=1, shares_after=2, ex_date="2024-06-13")
    market.clear_for("split")
    market.run(stop_before="end_of_month_on_record_date")
    market.load("2024-06-12", edited_export(market, "closes", "ALFA,2024-06-11", "ALFA,2024-06-12"))
    market.run("split", stop_before="end_of_month")
    (market.export().rename(market.home.inbox / "2024-06-13") / "COMPLETE").touch()
    assert take(market) == [("2024-06-13", True)]


def test_another_actions_failure_does_not_let_a_day_overtake_a_sound_one(market):
    market.stage().run(stop_before="delete_until_orders").add(CAPITAL_RETURN, "later", ex_date="2024-09-10")
    note_failure(market.home, Failure("later", ADJUST, ADJUST, "refused", now(), "test"))
    market.drop("2024-06-12")
    assert (market.status("later").state, market.take()["ALFA"]) == ("failed", "waiting")
