"""The recipes of docs/runbook.md, as an operator types them. Those that need a scheduler are in tests/scheduler."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from exdate import Refusal
from exdate.cli.setup import set_up
from exdate.errors import Waiting
from exdate.home import Home
from tests.support.books import BONUS, BOOK, CAPITAL_RETURN, REVERSE_SPLIT, SPLIT, write_book
from tests.support.tampering import tamper

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")

ADJUST = "adjust_futures_options"
CUM, EX, NEXT = "2024-06-11", "2024-06-12", "2024-06-13"
UNPRICED = {"series": ("1.2345", "")}


def do(market, *arguments):
    ended = market.command(*arguments)
    assert ended.status == 0, ended.err


def test_late_clearing_by_hand(market):
    market.add(SPLIT)
    with pytest.raises(Waiting):
        market.run()
    do(market, "load", write_book(market.new_folder()), "--date", CUM)
    do(market, "cleared", CUM)
    assert market.run().status().state == "done"


def test_a_day_that_is_lost_for_good(market):
    market.load()
    market.add(BONUS)
    market.clear(CUM)
    book = market.run(stop_before="end_of_month_on_record_date").next_book()
    assert book.set("positions", "ALFASL24", long="x").drop(NEXT)["ALFA"] == "unreadable"
    assert book.drop("2024-06-14")["ALFA"] == "waiting"
    do(market, "cleared", NEXT)
    market.run(stop_before="end_of_month")
    do(market, "inbox")
    assert (market.run().status().state, market.problems()) == ("done", [])


def test_a_failed_gate_before_a_step_with_later_days_waiting(market):
    terms = REVERSE_SPLIT | {"timing": "after_clearing"}
    market.stage(terms, **UNPRICED)
    with pytest.raises(Refusal, match="fixing price"):
        market.run()
    for step in ("suspend_products", "delete_until_orders"):
        market.run_step(step)
    assert market.next_book().drop(EX) == {"ALFA": "waiting", "BETA": "loaded"}
    market.drop()
    assert market.take() == {"ALFA": "loaded", "BETA": "late"}
    market.run(stop_before="resume_trading")
    do(market, "inbox")
    assert (market.is_cleared("ALFA", EX), market.breaks()) == (True, [])
    assert market.run().by_key("series", "contract_size", "status")["ALFA24FX"] == "10 active"


def test_a_step_that_later_days_have_overtaken(any_market):
    later = write_book(any_market.new_folder(), series=("7.5000", "7.6"))
    any_market.stage(SPLIT).load(EX, later)
    with pytest.raises(Refusal):
        any_market.run()
    do(any_market, "load", write_book(any_market.new_folder()), "--date", CUM, "--rewind")
    any_market.run()
    do(any_market, "load", later, "--date", EX)
    fixings = any_market.by_key("series", "fixing_price")
    assert (fixings["ALFA24FX"], fixings["BETA24F"], any_market.breaks()) == ("0.6173", "7.6000", [])


def test_later_days_that_traded_on_the_old_terms_need_a_book_with_the_outbox_applied(market):
    later = write_book(market.new_folder(), deals=BOOK["deals"] + f"D9,0003,ALFA24F,buy,1,0.6,{EX}")
    market.stage(SPLIT).load(EX, later)
    do(market, "load", write_book(market.new_folder()), "--date", CUM, "--rewind")
    refused = market.run().command("load", later, "--date", EX)
    assert (refused.status, "ALFA24F account 0003 D9: deal: expected nothing" in refused.err) == (2, True)
    assert market.next_book().drop(NEXT)["ALFA"] == "loaded"


def test_a_failed_gate_after_a_step(market):
    market.stage(SPLIT).apply(ADJUST)
    tamper(market, "UPDATE deals SET price = 1 WHERE deal_id = 'D1'")
    with pytest.raises(Refusal):
        market.run()
    assert "is not published" in market.command("load", write_book(market.new_folder()), "--date", CUM).err
    do(market, "revert", "alfa", "--unpublished", "--yes")
    assert market.run().by_key("deals", "price")["D1"] == "0.6001"


def test_a_wrong_ratio_after_the_ex_date(market):
    market.stage(SPLIT).run().next_book().drop(EX)
    do(market, "revert", "alfa", "--yes")
    market.add(SPLIT, shares_after=4)
    do(market, "load", write_book(market.new_folder()), "--date", CUM, "--rewind")
    assert market.run().by_key("series", "contract_size")["ALFA24FX"] == "400"
    assert (market.next_book().drop(NEXT)["ALFA"], market.breaks()) == ("loaded", [])


def test_a_wrong_figure_is_corrected_by_a_ratio(market):
    market.stage(SPLIT).run().next_book().plus("closes", f"ALFA,{EX},0.6").drop(EX)
    market.add(CAPITAL_RETURN, "correction", kind="ratio", amount=None, price_factor="0.5", ex_date=NEXT)
    assert (
        market.accept("duplicate", "correction").run("correction").by_key("series", "contract_size")["ALFA24FY"]
        == "400"
    )


def test_an_action_that_ends_with_everything_suspended(any_market):
    halted = "\n".join(line.strip() + "suspended" for line in BOOK["series"].strip().splitlines())
    (problem,) = any_market.stage(REVERSE_SPLIT | {"products": ["futures", "options"]}, series=halted).run().problems()
    assert (problem.kind, "`exdate resume alfa --reason TEXT`" in problem.message) == ("still suspended", True)
    do(any_market, "resume", "alfa", "--reason", "the book showed this very suspension a day early")
    assert (
        "ALFA24FX,ALFA,suspended,active" in any_market.outbox()["alfa/005-resume_trading_by_hand_5/series_status.csv"]
    )
    assert (any_market.problems(), any_market.command("resume", "alfa", "--reason", "again").status) == ([], 2)


def test_an_edited_copy_is_put_back_and_a_changed_calendar_is_accepted(market):
    file = market.stage(REVERSE_SPLIT).run(stop_before=ADJUST).home.action_file("alfa")
    market.configure(calendar={"closed": ["2024-06-14"]})
    with pytest.raises(Refusal, match="Add it again"):
        market.run()
    do(market, "add", shutil.copy(file, market.folder))
    market.clear(NEXT)
    assert market.run().status().state == "done"


def test_a_backup_restored_with_its_archived_folders_gives_the_same_book(market, tmp_path):
    market.add(SPLIT)
    backup = shutil.copytree(market.home.root, tmp_path / "home", ignore=shutil.ignore_patterns("book.db*"))
    with closing(sqlite3.connect(market.home.book_file)) as book, closing(sqlite3.connect(backup / "book.db")) as copy:
        book.backup(copy)
    market.drop()
    market.take()
    wanted = market.run().book(), market.outbox()

    shutil.copytree(market.home.inbox / "archive" / CUM, backup / "inbox" / CUM)
    market.home = Home(backup)
    set_up(market.home)
    do(market, "inbox")
    assert (market.run().book(), market.outbox()) == wanted
