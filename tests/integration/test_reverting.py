from decimal import Decimal

import pytest

from exdate import Refusal
from tests.support.books import BONUS, BOOK, CAPITAL_RETURN, REVERSE_SPLIT, SPLIT
from tests.support.tampering import tamper

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")

ADJUST = "adjust_futures_options"


def without_postings(book):
    return {name: text for name, text in book.items() if name != "postings.csv"}


@pytest.mark.parametrize(("terms", "stop_before"), [(REVERSE_SPLIT, None), (BONUS, None), (BONUS, "adjust_lending")])
def test_revert_restores_the_book_reverses_the_postings_and_keeps_the_history(any_market, terms, stop_before):
    before = any_market.stage(terms).book()
    published, posted = any_market.run(stop_before=stop_before).outbox(), any_market.rows("postings")
    steps = len(any_market.progress().entries)

    assert any_market.command("revert", "alfa", "--yes").status == 0
    assert without_postings(any_market.book()) == without_postings(before)
    postings = any_market.rows("postings")
    assert (len(postings), sum(Decimal(row["amount"]) for row in postings)) == (2 * len(posted), 0)
    assert len(any_market.progress().entries) == 2 * steps
    outbox = any_market.outbox()
    assert published.items() <= outbox.items()
    assert "ALFA24FX,ALFA24F," in outbox[next(name for name in outbox if f"revert_{ADJUST}/series_replaced" in name)]


def test_a_reverted_action_runs_again_only_when_added_anew(any_market):
    adjusted = any_market.stage().run().book()
    any_market.command("revert", "alfa", "--yes")
    with pytest.raises(Refusal, match="was reverted"):
        any_market.run()
    assert any_market.add() == "added"
    assert without_postings(any_market.run().book()) == without_postings(adjusted)
    assert sum(Decimal(row["amount"]) for row in any_market.rows("postings") if row["account"] == "0001") == 96


def test_revert_asks_first(market):
    book = market.stage(CAPITAL_RETURN).run().book()
    ended = market.command("revert", "alfa")
    assert (ended.status, "--yes" in ended.err, market.book()) == (2, True, book)


def test_revert_refuses_under_a_later_action(market):
    market.stage(CAPITAL_RETURN).run().add(SPLIT, "later")
    book = market.run("later").book()
    ended = market.command("revert", "alfa", "--yes")
    assert (ended.status, "later has changed ALFA24FC1.20X, " in ended.err, market.book()) == (2, True, book)
    assert [market.command("revert", one, "--yes").status for one in ("later", "alfa")] == [0, 0]


def test_revert_refuses_to_lose_a_later_days_trades(any_market):
    folder = any_market.stage(CAPITAL_RETURN).run().export()
    with (folder / "deals.csv").open("a") as deals:
        deals.write("D9,0003,ALFA24FX,buy,1,1.03,2024-06-12\n")
    any_market.load("2024-06-12", folder)
    ended = any_market.command("revert", "alfa", "--yes")
    assert (ended.status, "the book of 2024-06-12 was loaded after" in ended.err) == (2, True)
    assert "D9" in any_market.by_key("deals")


def test_an_action_called_off_in_mid_suspension_lifts_it(market):
    folder = market.stage().run(stop_before=ADJUST).export()
    (folder / "orders.csv").write_text((folder / "orders.csv").read_text().splitlines()[0])
    market.load("2024-06-12", folder)
    assert market.command("revert", "alfa", "--yes").status == 0
    assert set(market.by_key("series", "status").values()) == {"active"}


def test_what_was_never_published_is_not_retracted(market):
    market.stage(CAPITAL_RETURN).apply(ADJUST)
    assert (market.command("revert", "alfa", "--yes").status, market.outbox()) == (0, {})


def test_a_step_that_failed_its_gate_is_taken_back_alone_and_made_again(any_market, new_market):
    any_market.stage(BONUS).run(stop_before="adjust_lending").apply("adjust_lending")
    tamper(any_market, "UPDATE deals SET price = 1 WHERE deal_id = 'D6'")
    with pytest.raises(Refusal):
        any_market.run()
    published = any_market.outbox()
    assert any_market.command("revert", "alfa", "--unpublished", "--yes").status == 0
    assert any_market.outbox() == published
    assert any_market.run().book() == new_market().stage(BONUS).run().book()
    assert any_market.status().state == "done"


def test_a_suspension_takes_back_a_failed_step_and_names_the_series_that_others_know(market):
    market.stage(REVERSE_SPLIT | {"timing": "after_clearing"}).apply(ADJUST)
    tamper(market, "UPDATE deals SET price = 1 WHERE deal_id = 'D1'")
    market.run_step("suspend_products")
    (statuses,) = (text for name, text in market.outbox().items() if name.endswith(".csv"))
    assert ("ALFA24F," in statuses, "ALFA24FX" in statuses) == (True, False)
    assert "It was taken back so that the action alfa could suspend" in market.status().detail
    assert market.run().by_key("deals", "symbol", "price")["D1"] == "ALFA24FX 12.0010"


def test_a_step_that_only_lacks_its_gate_is_published_before_the_suspension(market):
    market.stage(REVERSE_SPLIT | {"timing": "after_clearing"}).apply(ADJUST)
    market.apply("suspend_products")
    assert {name.split("/")[1] for name in market.outbox()} == {f"001-{ADJUST}"}


def test_interleaved_actions_conflict_only_where_they_touch_the_same_series(any_market):
    before = any_market.stage(BONUS, "bonus").book()
    any_market.add(CAPITAL_RETURN, "cash")
    any_market.run("bonus", stop_before="end_of_month_on_record_date").run("cash").run("bonus")
    assert [any_market.command("revert", one, "--yes").status for one in ("bonus", "cash", "bonus")] == [2, 0, 0]
    assert without_postings(any_market.book()) == without_postings(before)


def test_a_payment_is_taken_back_from_under_another_actions_suspension(market):
    market.stage(CAPITAL_RETURN, "cash").add()
    market.run("cash").run(stop_before=ADJUST)
    assert market.command("revert", "cash", "--yes").status == 0
    assert market.by_key("series", "contract_size", "status")["ALFA24F"] == "100 suspended"
    assert "O2" not in market.by_key("orders")
    market.clear_for()
    assert market.run().by_key("series", "contract_size", "status")["ALFA24FX"] == "10 active"


def test_later_books_in_which_those_series_did_not_trade_are_no_obstacle(any_market):
    book = any_market.stage(CAPITAL_RETURN).run().next_book().set("series", "ALFA24FX", fixing_price="1.1")
    book = book.plus("deals", "D9,0003,ALFA24I,buy,1,1.1,2024-06-12").plus("positions", "0003,ALFA24I,1,0")
    book = book.plus("series", "ALFA24F,ALFA,future,2024-06-21,,,100,0,1,,")
    book.plus("orders", "O9,0001,ALFA24FX,buy,1,1,until_date").load("2024-06-12")
    assert any_market.command("revert", "alfa", "--yes").status == 0
    deals = any_market.by_key("deals", "symbol", "price")
    assert (deals["D1"], deals["D9"]) == ("ALFA24F 1.2001", "ALFA24I 1.1000")
    assert any_market.by_key("series", "fixing_price")["ALFA24F"] == "1.2345"
    assert "O9" in any_market.outbox()[f"alfa/002-revert_{ADJUST}/orders_deleted.csv"]


def test_an_obstacle_is_named_and_each_way_out_works(market):
    book = market.stage(CAPITAL_RETURN).run().next_book()
    traded = book.plus("deals", "D9,0003,ALFA24FX,buy,1,1.03,2024-06-12").plus("positions", "0003,ALFA24FX,1,0")
    traded.load("2024-06-12")
    said = market.command("revert", "alfa", "--yes").err
    assert all(part in said for part in ("position 0003 ALFA24FX: is now long 1", "deal D9", "--abandon"))
    book.load("2024-06-12")
    assert market.command("revert", "alfa", "--yes").status == 0


def test_an_abandoned_action_leaves_the_book_and_takes_the_next_as_it_comes(market):
    market.stage(REVERSE_SPLIT | {"timing": "after_clearing"}).run(stop_before="resume_trading")
    assert market.command("revert", "alfa", "--yes", "--abandon", "the exchange mends it by hand").status == 0
    assert market.by_key("series", "contract_size", "status")["ALFA24FX"] == "10 active"
    assert (market.status().state, len(market.rows("postings"))) == ("abandoned", 2)
    market.next_book().set("series", "ALFA24FX", contract_size=20).load("2024-06-13")
    assert market.breaks() == []


def test_a_book_that_still_shows_a_reverted_action_is_held_back(market):
    book = market.stage(CAPITAL_RETURN).run().next_book()
    market.command("revert", "alfa", "--yes")
    assert book.drop("2024-06-12")["ALFA"] == "contradicts"
    assert "ALFA24FX: series: expected not listed, found listed" in market.breaks()


def test_a_reversal_can_be_applied_row_by_row(market):
    series, positions = "ALFA24FX,ALFA,future,2024-06-21,,,103,1,1.2,,", "0001,ALFA24FX,1,0"
    market.stage(SPLIT, series=BOOK["series"] + series, positions=BOOK["positions"] + positions).run()
    market.command("revert", "alfa", "--yes")
    for folder, first, second in (
        (f"001-{ADJUST}", "X,ALFA24FY", ",ALFA24FX"),
        (f"002-revert_{ADJUST}", "X,ALFA24F", "Y,ALFA24FX"),
    ):
        for file in ("series_replaced", "positions_moved"):
            text = market.outbox()[f"alfa/{folder}/{file}.csv"]
            assert text.index(f"ALFA24F{first},") < text.index(f"ALFA24F{second},")


@pytest.mark.parametrize(
    ("action_id", "ex_date"), [("alfa", "2024-06-12"), ("again", "2024-06-12"), ("alfa", "2024-07-10")]
)
def test_what_was_abandoned_is_not_made_again_under_any_id(market, action_id, ex_date):
    market.stage(CAPITAL_RETURN).run().command("revert", "alfa", "--yes", "--abandon", "the date was wrong")
    market.add(CAPITAL_RETURN, action_id, ex_date=ex_date)
    doubt = market.doubts(action_id)["duplicate"]
    assert (doubt.holds, "abandoned and is still in the book" in doubt.message) == (True, True)


@pytest.mark.parametrize("first_book", ["", "0003,ALFA24F,0,0"])
@pytest.mark.parametrize("later_book", [(), ("0004,ALFA24FX,0,0",)])
def test_a_position_of_zero_that_comes_or_goes_stops_no_revert(market, first_book, later_book):
    book = market.stage(CAPITAL_RETURN, positions=BOOK["positions"] + first_book).run().next_book()
    (book.minus("positions", "0003") if first_book else book).plus("positions", *later_book).drop("2024-06-12")
    assert (market.command("revert", "alfa", "--yes").status, market.problems()) == (0, [])
    assert "0001,ALFA24FX,ALFA24F,30,0" in market.outbox()[f"alfa/002-revert_{ADJUST}/positions_moved.csv"]


def test_a_reversal_whose_files_would_be_wrong_does_not_commit(market, monkeypatch):
    book, published = market.stage(CAPITAL_RETURN).run().book(), market.outbox()
    monkeypatch.setattr("exdate.reports.outbox._positions", lambda _: "SELECT 1 WHERE false")
    ended = market.command("revert", "alfa", "--yes")
    assert (ended.status, "nothing has changed" in ended.err) == (1, True)
    assert (market.book(), market.outbox(), market.status().state) == (book, published, "done")
