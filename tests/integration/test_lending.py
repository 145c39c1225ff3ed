import pytest

from tests.support.books import BONUS, BOOK, REVERSE_SPLIT

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")


def postings(market):
    rows = market.rows("postings")
    assert {row["reason"] for row in rows} <= {"interest"}
    return [" ".join(row[column] for column in ("date", "account", "symbol", "amount")) for row in rows]


def lending(market, *columns):
    series = market.by_key("series", *columns)
    return {symbol: terms for symbol, terms in series.items() if symbol[4:6] in ("SL", "SB", "RA")}


def test_interest_runs_from_the_first_of_the_month_or_the_trade_at_the_old_size(any_market):
    # 400 × 100 × 1.20 × 4.5% × 16 / 360, and 300 × 100 × 1.20 × 3.6% × 12 / 360.
    assert postings(any_market.stage().run()) == ["2024-06-17 0001 ALFASL24 96.00", "2024-06-17 0002 ALFASL24 -43.20"]


def test_a_second_procedure_starts_where_the_first_ended(any_market):
    any_market.stage(BONUS, closes=BOOK["closes"] + "ALFA,2024-06-14,2.4000").run()
    assert postings(any_market) == [
        "2024-06-13 0001 ALFASL24 78.00",
        "2024-06-13 0002 ALFASL24 -32.40",
        # The close of 2.40 is ex, and these contracts are still of 100 old shares: 2.40 × 23 / 22.
        "2024-06-14 0001 ALFASL24 12.55",
        "2024-06-14 0002 ALFASL24 -7.53",
    ]


def test_deals_that_cancel_out_get_no_posting(market):
    positions = ("0002,ALFASL24,0,300", "0002,ALFASL24,300,300")
    market.stage(deals=BOOK["deals"] + "D8,0002,ALFASL24,buy,300,3.6000,2024-06-05", positions=positions).run()
    assert postings(market) == ["2024-06-17 0001 ALFASL24 96.00"]


def test_interest_is_exact_past_64_bits(any_market):
    deal = "D1,0001,ALFASL24,buy,900000000,900000.00000001,2024-06-01"
    any_market.stage(deals=deal, positions="0001,ALFASL24,900000000,0").run()
    assert postings(any_market) == ["2024-06-17 0001 ALFASL24 43200000000000.48"]


def test_originals_are_adjusted_and_closed_and_the_newest_get_successors(any_market):
    assert lending(any_market.stage().run(), "contract_size", "status") == {
        **dict.fromkeys(("ALFASL24X", "ALFASB24X", "ALFASB23X", "ALFARA24X"), "10 closed"),
        **dict.fromkeys(("ALFASL24A", "ALFASB24A", "ALFARA24A"), "100 active"),
    }


def test_only_the_named_products_are_repriced(any_market):
    prices = any_market.stage(REVERSE_SPLIT | {"reprice_lending": ["SL"]}).run().by_key("deals", "price")
    assert (prices["D4"], prices["D6"]) == ("45.0000", "4.0000")


def test_a_secondary_series_mirrors_every_year_and_then_retires(any_market):
    any_market.stage(BONUS).run(stop_before="adjust_lending")
    assert lending(any_market, "contract_size", "status")["ALFASB24F"] == "4 closed"
    assert {"account": "0001", "symbol": "ALFASB24F", "long": "9", "short": "1"} in any_market.rows("positions")
    assert "ALFASB24F" not in "".join(any_market.run().book().values())


def test_a_second_action_in_the_year_lists_b_after_a(market):
    market.stage().run()
    later = {"kind": "split", "shares_before": 1, "shares_after": 2, "ex_date": "2024-07-02", "new_shares_date": None}
    market.next_book().closing("ALFA", "2024-07-01", 12).load("2024-07-01")
    market.add(REVERSE_SPLIT | later, "later")
    market.clear_for("later")
    series = lending(market.run("later"), "contract_size")
    assert {symbol: size for symbol, size in series.items() if "SL" in symbol} == {
        "ALFASL24Y": "20",
        "ALFASL24AX": "200",
        "ALFASL24B": "100",
    }


def test_the_originals_close_on_the_session_after_the_record_date(market):
    market.add(BONUS, new_shares_date="2024-06-21")
    market.add(BONUS, "tight", underlying="BETA", new_shares_date="2024-06-14")
    closings = (
        market.progress(one).registration.timeline.step("introduce_trading_series") for one in ("alfa", "tight")
    )
    assert [str(step.slot) for step in closings] == ["2024-06-14 morning", "2024-06-13 morning"]


def test_a_series_listed_after_the_closing_is_neither_adjusted_nor_accrued_at_the_cum_close(market):
    book = market.stage(BONUS).run(stop_before="end_of_month").next_book()
    book = book.plus("series", "ALFASL25,ALFA,SL,,,,100,0,,,active").plus("closes", "ALFA,2024-06-14,1.2")
    book.plus("deals", "D9,0003,ALFASL25,buy,100,3.6,2024-06-14").plus("positions", "0003,ALFASL25,100,0").load(
        "2024-06-14"
    )
    assert lending(market.run(), "contract_size", "status")["ALFASL25"] == "100 active"
    assert "2024-06-14 0003 ALFASL25 1.20" in postings(market)


def test_a_close_from_inside_a_suspension_is_not_ex(market):
    market.stage(closes=BOOK["closes"] + "ALFA,2024-06-14,1.2000").run()
    assert postings(market)[0] == "2024-06-17 0001 ALFASL24 96.00"
