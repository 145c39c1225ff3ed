"""Facts are written once, and kept for as long as something needs them."""

import re
from datetime import date

import pytest
from sqlalchemy import Engine, event

from exdate import Refusal
from exdate.book import breaks, journal
from exdate.book.database import writing
from exdate.book.states import TRANSITIONS, EntryState
from tests.support.books import BONUS, CAPITAL_RETURN, REVERSE_SPLIT, SPLIT, book_of
from tests.support.manual import ROOT

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")

ADJUST = "adjust_futures_options"
FACTS = "parts snapshots editions series closes journal_snapshots transfers renumberings postings events"


def kept_days(market, underlying="ALFA"):
    query = (
        f"SELECT date FROM deliveries WHERE underlying = '{underlying}' AND snapshot IN (SELECT hash FROM snapshots)"
    )
    return sorted({str(day) for (day,) in market.sql(query)})


def another_day(market, day):
    return (
        market.next_book()
        .set("series", "BETA24F", fixing_price=day[-5:].replace("-", "."))
        .plus("closes", f"ALFA,{day},0.6")
        .drop(day)
    )


def test_no_fact_is_changed_by_a_run_a_corrected_folder_an_acceptance_or_a_revert(market):
    changed = []

    def note(_connection, _cursor, statement, *_):
        changed.extend(re.findall(r"^(?:UPDATE|DELETE FROM) (\w+)(?: SET (.*) WHERE)?", statement))

    event.listen(Engine, "before_cursor_execute", note)
    try:
        book = market.stage(BONUS).run().next_book()
        book.set("series", "ALFA24FX", contract_size=1).set("closes", "BETA", close=8).drop("2024-06-17")
        market.command("reconcile", "--accept", "ALFA", "--reason", "it is so")
        book.drop("2024-06-17")
        market.command("revert", "alfa", "--yes")
    finally:
        event.remove(Engine, "before_cursor_execute", note)
    # A snapshot that nothing names is let go, and nothing else.
    assert {
        table for table, cells in changed if table in FACTS.split() and (cells or table not in ("snapshots", "parts"))
    } == set()
    columns = {table: set() for table, _ in changed}
    for table, cells in changed:
        columns[table].update(re.findall(r"(\w+)=", cells))
    assert (columns["journal"], columns["deliveries"]) == ({"state", "published_at"}, {"state", "cause", "recorded_at"})


def test_a_corrected_folder_is_another_delivery_and_the_same_rows_are_stored_once(any_market):
    for price in ("1.1000", "1.1200"):
        any_market.drop(orders=("1.1000", price))
        any_market.take()
    parts = len(any_market.sql("SELECT hash FROM parts"))
    any_market.drop(orders=("1.1000", "1.1500"))
    any_market.take()
    _, first, second = any_market.sql("SELECT snapshot FROM deliveries WHERE underlying = 'ALFA' ORDER BY id")
    assert (first != second, len(any_market.sql("SELECT hash FROM parts"))) == (True, parts + 1)


def test_old_books_go_and_what_an_entry_needs_stays(any_market):
    any_market.configure(keep_books_days=3)
    before = any_market.stage(SPLIT).by_key("deals", "symbol", "price")
    published = any_market.run().outbox()
    for day in ("2024-06-12", "2024-06-13", "2024-06-18", "2024-06-19"):
        assert another_day(any_market, day)["ALFA"] == "loaded"
    assert kept_days(any_market) == ["2024-06-18", "2024-06-19"]
    lists = any_market.sql("SELECT series, positions, deals, orders, closes FROM snapshots")
    named = {part for row in lists for names in row for part in names.split()}
    assert {part for (part,) in any_market.sql("SELECT hash FROM parts")} == named
    assert any_market.revert().by_key("deals", "symbol", "price") == before
    assert published.items() <= any_market.outbox().items()


def test_an_open_break_keeps_its_books_until_it_closes(market):
    market.configure(keep_books_days=1)
    market.stage(SPLIT).run().next_book().set("positions", "0001", "ALFA24FX", long=31).drop("2024-06-12")
    another_day(market, "2024-06-19")
    assert (kept_days(market), len(market.breaks())) == (["2024-06-11", "2024-06-12", "2024-06-19"], 1)
    market.command("reconcile", "--accept", "ALFA", "--reason", "it is so")
    another_day(market, "2024-06-20")
    assert kept_days(market) == ["2024-06-19", "2024-06-20"]


def test_a_book_loads_while_a_whole_market_has_open_breaks(market):
    market.configure(keep_books_days=1)
    market.load()
    with writing(market.home) as connection:
        for number in range(1100):
            found = breaks.Difference("", f"U{number}X", "unexplained", "a series", "another")
            breaks.record(connection, f"U{number}", date(2024, 6, 11), [found])
    assert (another_day(market, "2024-06-19")["ALFA"], kept_days(market)) == ("loaded", ["2024-06-19"])


def test_a_long_suspension_keeps_its_last_cum_day(market):
    market.configure(keep_books_days=1)
    market.stage(REVERSE_SPLIT | {"new_shares_date": "2024-06-20"}).run(stop_before=ADJUST)
    market.next_book().set("series", "ALFA24F", fixing_price=9).drop("2024-06-19")
    market.take()
    assert market.run().by_key("series", "fixing_price")["ALFA24FX"] == "12.3450"


def test_a_last_cum_day_that_was_let_go_is_asked_for_and_no_later_price_stands_in(market):
    market.configure(keep_books_days=1)
    market.load()
    market.next_book().set("series", "ALFA24F", fixing_price=9).load("2024-06-14")
    market.add()
    market.clear_for()
    with pytest.raises(Refusal, match="a fixing price in the book of 2024-06-11"):
        market.run()
    market.drop()
    market.take()
    assert market.run().by_key("series", "fixing_price")["ALFA24FX"] == "12.3450"


def test_yesterdays_book_again_on_the_last_cum_day_is_a_doubt(market):
    book = book_of("ALFA", "2024-06-10")
    market.load("2024-06-10", **book)
    market.stage(SPLIT, **book)
    assert "is that of 2024-06-10 again, with no close of its own" in market.doubts()["book_inconsistent"].message
    market.load(**book_of("ALFA"))
    assert "book_inconsistent" not in market.doubts()


def test_a_damaged_part_is_named(market):
    market.stage(CAPITAL_RETURN).sql("UPDATE parts SET content = x'00' WHERE hash IN (SELECT deals FROM snapshots)")
    ended = market.command("export", market.new_folder())
    assert (ended.status, "is gone or changed. `exdate verify` lists" in ended.err) == (1, True)


def test_a_position_in_dispute_is_in_dispute_again_when_the_step_that_moved_it_is_reverted(market):
    wrong = market.stage(CAPITAL_RETURN).run().next_book().set("positions", "0001", "ALFA24FX", long=31)
    wrong.plus("closes", "ALFA,2024-06-12,1").drop("2024-06-12")
    market.add(SPLIT, "split", ex_date="2024-06-13")
    market.accept("book_inconsistent", "split").run("split").revert("split")
    market.next_book().drop("2024-06-13")
    assert market.breaks() == ["ALFA24FX account 0001: long: expected 30, found 31"]


def test_more_wrong_deals_do_not_push_an_open_break_off_the_list(market):
    deals = "".join(f"N{number:02},0001,ALFA24F,buy,1,1.2,2024-06-03\n" for number in range(40))
    book = market.stage(SPLIT, deals=deals).run().next_book()
    book.set("deals", "N39", price=1).drop("2024-06-12")
    book.set("deals", "0001", price=1).drop("2024-06-13")
    assert "ALFA24FX account 0001 N39: price: expected 0.6, found 1" in market.breaks()


def test_an_entry_cannot_go_back_to_an_earlier_state(market):
    (entry,) = market.stage(CAPITAL_RETURN).run().progress().entries
    with writing(market.home) as connection, pytest.raises(RuntimeError, match="from published to withdrawn"):
        journal.move(connection, entry, EntryState.WITHDRAWN)


def test_the_manual_shows_every_transition():
    rows = re.findall(
        r"^\| (Delivery|Entry|Break) \| `(\w+)` \| `(\w+)` \|", (ROOT / "docs/architecture.md").read_text(), re.M
    )
    assert set(rows) == {
        (kind.__name__.removesuffix("State"), old, new)
        for kind, ways in TRANSITIONS.items()
        for old, states in ways.items()
        for new in states
    }
