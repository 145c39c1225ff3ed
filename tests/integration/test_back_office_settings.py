"""A system's own names, what the commands say of its files, and orders with no price."""

import pytest

from exdate import BadInput
from exdate.book.states import DeliveryState
from tests.support.books import BOOK, LAST_CUM_DAY, REVERSE_SPLIT, table_text
from tests.support.spellings import write_texts

POSITIONS = table_text("positions")
OWN_NAMES = """
columns: {positions: {account: Λογαριασμός, long: [Bought, Θέση αγοράς]}}
files: {positions: ["POS_*.dat", "POS_*.xlsx"]}
"""


def drop(market, texts, **how):
    (write_texts(market.home.inbox / LAST_CUM_DAY, texts, **how) / "COMPLETE").touch()


@pytest.mark.parametrize("excel", [False, True])
def test_own_names_are_read_by_load_and_by_the_inbox_and_both_say_what_was_skipped(market, excel):
    market.home.settings_file.write_text(OWN_NAMES, encoding="utf-8")
    market.load()
    clean = market.book()
    text = POSITIONS.replace("account", "ΛΟΓΑΡΙΑΣΜΟΣ").replace("long", "Θέση αγοράς") + "Σύνολο,,453,321\n"
    texts = {"positions": None, "pos_0611" if excel else "pos_0611.dat": text}
    drop(market, texts, excel=excel)
    by_hand = "load", write_texts(market.new_folder(), texts, excel=excel), "--date", LAST_CUM_DAY
    for command in (("inbox",), by_hand):
        ended = market.command(*command)
        assert (ended.status, market.book()) == (0, clean)
        assert "skipped 1 total: row 10 'Σύνολο 453 321'" in ended.out


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("columns: {position: {account: A}}", "position is not one of series"),
        ("columns: {positions: {Client: account}}", "positions has no column client"),
        ("columns: {positions: {long: Qty, short: qty}}", "is given for both long and short"),
        ("files: {trades: 'T*'}", "trades is not one of series"),
    ],
)
def test_a_slip_in_the_names_is_refused(market, text, cause):
    market.home.settings_file.write_text(text)
    with pytest.raises(BadInput, match=cause):
        market.load()


def test_the_settings_vouch_for_an_account_that_looks_like_a_subtotal(market):
    market.home.settings_file.write_text("real_accounts: TOTAL")
    market.load(positions=BOOK["positions"] + "TOTAL,ALFA24F,30,20")
    assert "TOTAL,ALFA24F,30,20" in market.book()["positions.csv"]


@pytest.mark.parametrize("lines", ["Subtotal,BETA24F,19,0\n", "0003,BETA24F,x,0\nTotal,,460,321\n"])
def test_a_wrong_subtotal_or_a_flawed_row_under_a_total_holds_back_only_its_underlying(market, lines):
    drop(market, {"positions": POSITIONS + lines})
    assert market.take() == {"ALFA": DeliveryState.LOADED, "BETA": DeliveryState.UNREADABLE}


@pytest.mark.parametrize(("order", "expiry"), [("year-first", "2025-03-26"), ("day-first", "2026-03-25")])
def test_the_option_settles_a_year_of_two_digits(market, order, expiry):
    folder = write_texts(market.new_folder(), {"series": table_text("series").replace("2024-09-20", "25/03/26")})
    assert market.command("load", folder, "--date", LAST_CUM_DAY, "--dates", order).status == 0
    assert market.by_key("series", "expiry")["ALFA24I"] == expiry


@pytest.mark.parametrize("price", ["", "0", "MKT"])
def test_an_order_with_no_price_is_exported_deleted_and_restored_with_none(any_market, price):
    any_market.load(orders=("5,1.1000,", f"5,{price},"))
    order, book = "O2,0001,ALFA24F,buy,5,,until_date", any_market.book()
    assert order in book["orders.csv"]
    any_market.add(REVERSE_SPLIT)
    assert any_market.command("plan", "alfa").status == 0
    any_market.command("cleared", LAST_CUM_DAY, "2024-06-14")
    any_market.run(stop_before="resume_trading").revert()
    published = {name.rpartition("/")[2] for name, text in any_market.outbox().items() if order in text}
    assert published == {"orders_deleted.csv", "orders_restored.csv"}
    assert any_market.book()["orders.csv"] == book["orders.csv"]
