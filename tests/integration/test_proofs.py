"""A book is proved before a step is made from it, and again in the books that follow."""

import json
from random import Random

import pytest

from exdate.errors import Refusal, Waiting
from tests.support.books import BONUS, CAPITAL_RETURN, HEADERS, MERGER, RENAME, REVERSE_SPLIT, SPLIT, TAKEOVER
from tests.support.delivered import Delivered

EARLIER, EVE, CUM, EX, NEXT = "2024-06-07", "2024-06-10", "2024-06-11", "2024-06-12", "2024-06-13"
CASH = CAPITAL_RETURN | {"amount": "0.60"}
LENT = {"products": ["futures", "options", "lending"]}


def holding(book, line, contracts, price):
    """With one more series, of which account 0001 has bought some from 0002."""
    symbol, number = line.split(",")[0], len(book.tables["deals"])
    deals = (
        f"D{number + place},000{place},{symbol},{side},{contracts},{price},2024-06-03"
        for place, side in ((1, "buy"), (2, "sell"))
    )
    positions = f"0001,{symbol},{contracts},0", f"0002,{symbol},0,{contracts}"
    return book.plus("series", line).plus("positions", *positions).plus("deals", *deals)


@pytest.fixture
def book(market):
    """Both sides of a small market, with the closes up to the last cum day."""
    made = Delivered(market, {table: [] for table in HEADERS})
    made = holding(made, "ALFA24F,ALFA,future,2024-06-21,,,100,0,12.02,,", 10, "11.90")
    made = holding(made, "ALFA24I,ALFA,future,2024-09-20,,,100,0,12.10,,", 6, "12.30")
    made = holding(made, "ALFA24IC12,ALFA,option,2024-09-20,call,12,100,0,0.80,,", 4, "0.75")
    return made.plus("closes", f"ALFA,{EARLIER},11.97", f"ALFA,{EVE},11.95", f"ALFA,{CUM},12")


def with_loans(book):
    return holding(book, "ALFASL24,ALFA,SL,,,,100,0,,,", 40, "4.5")


def without_deals(book):
    return book.minus("deals", "2024-06-03")


def traded(book):
    """Account 0001 has bought two more from 0003."""
    deals = f"N1,0001,ALFA24F,buy,2,12,{CUM}", f"N2,0003,ALFA24F,sell,2,12,{CUM}"
    return (
        book.set("positions", "0001", "ALFA24F", long="12").plus("positions", "0003,ALFA24F,0,2").plus("deals", *deals)
    )


def doubled(book):
    return book.times("positions", 2, "long", "short")


def doubts(terms, *days):
    """The doubts that hold, after these books have come for the days up to the last cum day."""
    for day, book in zip((EARLIER, EVE, CUM)[-len(days) :], days, strict=True):
        book.load(day)
    book.market.add(terms)
    book.market.clear_for()
    return {code: doubt.message for code, doubt in book.market.doubts().items() if doubt.holds}


def after(terms, book, *, day_before=True):
    assert doubts(terms, *[book] * (1 + day_before)) == {}
    return book.market.run().next_book()


def not_compared(market):
    listed = json.loads(market.command("reconcile", "--json").out)["not_compared"]
    return {row["what"]: row["why"] for row in listed if row["what"] != "cash"}


# Positions roll forward


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda book: book.set("positions", "0001", "ALFA24F", long=100), "account 0001 is long 100 in ALFA24F"),
        (doubled, "account 0002 is short 20 in ALFA24F"),
        (lambda book: doubled(traded(book)), "account 0001 is net 24 in ALFA24F"),
        (
            lambda book: book.set("deals", "D1", price="1190"),
            "deal D1 in ALFA24F has changed its price from 11.9 to 1190",
        ),
        (
            lambda book: book.plus("deals", "R5,0001,ALFA24IC12,buy,4,0.75,2024-06-03"),
            "account 0001 is net 4 in ALFA24IC12",
        ),
        (lambda book: book.minus("deals", "D3"), "deal D3 in ALFA24I is missing"),
        (lambda book: book.minus("positions", "0002", "ALFA24IC12"), "account 0002 is short 0 in ALFA24IC12"),
        (lambda book: book.without("ALFA24F"), "ALFA24F lost all its positions"),
        (
            lambda book: book.times("positions", "0.5", "long", "short").times("deals", "0.5", "quantity"),
            "every position in ALFA24F, ALFA24I, ALFA24IC12 was multiplied by 1/2",
        ),
        (
            lambda book: holding(book, "ALFA24L,ALFA,future,2024-12-20,,,100,0,12.2,,", 3, "12").minus(
                "deals", "ALFA24L"
            ),
            "account 0001 is long 3 in ALFA24L",
        ),
    ],
)
def test_positions_that_do_not_follow_from_the_day_before_hold_the_step(book, spoil, said):
    assert said in doubts(TAKEOVER | {"settlement_price": "12.5"}, book, spoil(book))["book_inconsistent"]
    with pytest.raises(Waiting, match="book_inconsistent"):
        book.market.run()


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (doubled, "was multiplied by 2"),
        (
            lambda book: (
                book.times("positions", 3, "long", "short")
                .set("positions", "0001", "ALFA24IC12", long=4)
                .set("positions", "0002", "ALFA24IC12", short=4)
            ),
            "ALFA24F, ALFA24I was multiplied by 3",
        ),
        (lambda book: book.set("positions", "0001", "ALFA24F", long=100), "to 100 long and 10 short"),
    ],
)
def test_a_book_with_no_deals_still_shows_a_multiple_and_a_lost_balance(book, spoil, said):
    assert said in doubts(SPLIT, without_deals(book), spoil(without_deals(book)))["book_inconsistent"]


@pytest.mark.parametrize(
    "business",
    [
        traded,
        lambda book: book.set("positions", "0001", "ALFA24F", account="0007"),
        lambda book: traded(book).set("positions", "0002", "ALFA24F", account="0007"),
        lambda book: book.set("positions", "0001", "ALFA24IC12", long=1).set(
            "positions", "0002", "ALFA24IC12", short=1
        ),
        lambda book: book.minus("positions", "ALFA24IC12").minus("deals", "ALFA24IC12"),
        # The file lists only the day's deals, and numbers them from 1 each day.
        lambda book: without_deals(traded(book)).set("deals", "N1", deal_id="D1").set("deals", "N2", deal_id="D2"),
    ],
    ids=["trade", "transfer", "trade and transfer", "exercise", "whole exercise", "ids used again"],
)
def test_ordinary_business_needs_no_person(book, business):
    assert doubts(SPLIT, book, business(book)) == {}


def test_trading_is_not_judged_across_missing_sessions_and_that_is_said(book):
    book.load(EARLIER)
    assert doubts(SPLIT, traded(book).minus("deals", CUM)) == {}
    book.market.run()
    assert "sessions are missing between the books of 2024-06-07 and 2024-06-11" in book.market.command("status").out


def test_a_mistake_still_holds_when_the_next_book_repeats_it(book):
    assert (
        "account 0001 is long 20 in ALFA24F on 2024-06-10"
        in doubts(SPLIT, book, doubled(book), doubled(book))["book_inconsistent"]
    )


def test_a_mistake_that_the_next_book_undoes_holds_nothing(book):
    assert doubts(SPLIT, book, doubled(book), traded(book)) == {}


def test_a_mistake_that_was_undone_before_the_eve_holds_nothing(book):
    book.load("2024-06-06")
    assert doubts(SPLIT, doubled(book), book, book) == {}


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        (
            ["9999,ALFA24F,10,10", "9999,ALFA24I,6,6", "9999,ALFA24IC12,4,4"],
            "9999 holds the sum of accounts 0001, 0002",
        ),
        (
            ["0003,ALFA24F,2,0", "0003,ALFA24I,1,0", "M1,ALFA24F,12,0", "M1,ALFA24I,7,0", "M1,ALFA24IC12,4,0"],
            "M1 holds the sum of accounts 0001, 0003",
        ),
        (["0003,ALFA24F,10,0", "0003,ALFA24I,6,0", "0003,ALFA24IC12,4,0"], None),
        (["9999,ALFA24F,10,10", "9999,ALFA24I,6,5", "9999,ALFA24IC12,4,4"], None),
    ],
)
def test_a_subtotal_under_an_accounts_code_is_doubted_in_a_first_book(book, rows, said):
    found = doubts(SPLIT, book.plus("positions", *rows))
    assert said in found["book_inconsistent"] if said else found == {}


def test_a_members_subtotal_is_found_among_other_members_clients(book):
    def rows(account, *quantities):
        return [
            f"{account},{symbol},{own},0"
            for symbol, own in zip(("ALFA24F", "ALFA24I", "ALFA24IC12"), quantities, strict=True)
        ]

    clients = [*rows("A1", 140, 75, 30), *rows("A2", 63, 120, 51), *rows("B1", 20, 31, 7), *rows("M-A", 203, 195, 81)]
    assert (
        "M-A holds the sum of accounts A1, A2" in doubts(SPLIT, book.plus("positions", *clients))["book_inconsistent"]
    )


def test_many_small_accounts_do_not_pass_for_a_subtotal(market, book):
    market.add(SPLIT)
    for seed in range(15):
        random, symbols = Random(seed), ("ALFA24F", "ALFA24I", "ALFA24IC12")
        held = ((account, symbol) for account in range(100, 160) for symbol in symbols if random.random() < 0.6)
        rows = [f"{account},{symbol},{random.choice((1, 1, 2, 2, 3, 5, 10))},0" for account, symbol in held]
        without_deals(book).plus("positions", *rows).load(CUM)
        assert "book_inconsistent" not in market.doubts(), seed


def test_a_multiple_after_the_step_stays_a_break_until_it_is_undone(book):
    right = after(SPLIT, without_deals(book))
    doubled(right).drop(EX)
    assert "ALFA24FX: contracts: expected 20, found 40" in book.market.breaks()
    doubled(right).set("positions", "0001", "ALFA24FX", long=21).set("positions", "0002", "ALFA24FX", short=21).drop(
        NEXT
    )
    assert "ALFA24FX: contracts: expected 20, found 42" in book.market.breaks()
    right.drop("2024-06-14")
    assert book.market.breaks() == []


# Prices agree


@pytest.mark.parametrize(
    ("terms", "spoil", "code", "said"),
    [
        (SPLIT, lambda book: book.times("series", 100, "fixing_price"), "close_implausible", "nearest fixing, 1202"),
        (RENAME, lambda book: book.times("series", 100, "fixing_price"), "close_implausible", "nearest fixing, 1202"),
        (
            CASH,
            lambda book: book.set("closes", CUM, close=17),
            "close_implausible",
            "the close of 17 on 2024-06-11 is far",
        ),
        (CASH | {"cum_price": 17}, lambda book: book, "close_implausible", "the cum_price of 17 is far"),
        (CASH, lambda book: book.times("series", "0.95", "fixing_price"), "already_ex", "only the fixing prices are"),
        (CASH, lambda book: book.set("closes", CUM, close="11.4"), "already_ex", "only the close is"),
        (SPLIT, lambda book: book.set("series", "ALFA24I", fixing_price=1210), "already_ex", "ALFA24I went from 12.1"),
    ],
)
def test_prices_that_disagree_hold_the_step(book, terms, spoil, code, said):
    found = doubts(terms, book, spoil(book))
    assert (list(found), said in found[code]) == ([code], True), found


def test_strikes_in_cents_are_doubted(book):
    assert (
        "factor of ten from the nearest strike, 1200"
        in doubts(SPLIT, book.times("series", 100, "strike"))["close_implausible"]
    )


def test_options_alone_show_fixings_in_cents(book):
    options = book.only("ALFA24IC").plus("closes", f"ALFA,{CUM},12")
    assert "is far above its strike" in doubts(SPLIT, options.times("series", 100, "fixing_price"))["close_implausible"]


def test_a_mergers_cash_needs_an_acquirers_close_that_its_futures_bear_out(book):
    both = book.plus("series", "BETA24I,BETA,future,2024-09-20,,,100,0,7.5,,").plus("closes", f"BETA,{CUM},9")
    terms = MERGER | {"shares_before": 1, "shares_after": 1, "amount": "4.5"}
    assert "nearest fixing, 7.5 in BETA24I" in doubts(terms, both)["close_implausible"]


def test_a_dividend_future_and_a_fall_of_the_whole_market_are_ordinary(book):
    book = holding(book, "ALFAD24L,ALFA,future,2024-12-20,,,1000,0,0.47,,", 2, "0.45")
    fallen = book.times("series", "0.95", "fixing_price", only="ALFA24").set("closes", CUM, close="11.36")
    assert doubts(CASH, book, fallen) == {}


@pytest.mark.parametrize(
    ("terms", "close", "fixings", "is_a_break"),
    [
        (SPLIT, "6", ("12.02", "12.10"), True),
        (SPLIT, "6", ("3.005", "3.025"), True),
        (SPLIT, "6.5", ("6.52", "6.55"), False),
        (SPLIT, None, ("12.3", "12.4"), True),
        (CASH, "11.2", ("11.80", "11.88"), True),
        (CASH, "11.9", ("12.02", "12.10"), True),
        (CASH, "11.2", ("11.25", "11.30"), False),
        (CASH, "11.2", ("1125", "1130"), True),
        (CASH | {"dividend": "0.8"}, "10.6", ("10.62", "10.69"), False),
    ],
)
def test_the_first_book_after_a_step_has_the_adjusted_prices(book, terms, close, fixings, is_a_break):
    right = after(terms, book)
    delivered = right.set("series", "ALFA24FX", fixing_price=fixings[0]).set(
        "series", "ALFA24IX", fixing_price=fixings[1]
    )
    assert delivered.plus("closes", *([f"ALFA,{EX},{close}"] if close else [])).drop(EX) == {"ALFA": "loaded"}
    assert [found.partition(": expected")[0] for found in book.market.breaks()] == [
        "ALFA24FX adjusted: fixing_price",
        "ALFA24IX adjusted: fixing_price",
    ] * is_a_break


def test_a_break_in_prices_marks_the_bulletin_holds_the_next_action_and_closes_only_when_compared_again(market, book):
    right = after(CASH, book)
    right.closing("ALFA", EX, "11.4").times("series", "1.053", "fixing_price").drop(EX)
    market.command("report", "alfa", "--out", folder := market.new_folder())
    assert "In dispute" in (folder / "bulletin.html").read_text()
    market.add(SPLIT, "split", ex_date=NEXT)
    assert "breaks are open on ALFA24FX, ALFA24IX" in market.doubts("split")["book_inconsistent"].message
    market.revert("split")
    right.times("series", "1.01", "fixing_price").drop(NEXT)
    assert len(market.breaks()) == 2
    right.closing("ALFA", "2024-06-14", "11.5").drop("2024-06-14")
    assert market.breaks() == []


@pytest.mark.parametrize(("by", "breaks"), [("1.01", 0), ("100", 2)])
def test_prices_are_compared_after_a_change_of_ticker(market, book, by, breaks):
    after(RENAME, book).times("series", by, "fixing_price", only="LAMD").plus("closes", f"LAMD,{EX},12.1").drop(EX)
    assert (len(market.breaks()), not_compared(market)) == (breaks, {})


def test_sizes_that_change_on_the_last_cum_day_hold_a_takeover_where_symbols_follow_strikes(market, book):
    market.under({"based_on": "asx", "calendar": "ASEX"})
    found = doubts(TAKEOVER | {"settlement_price": "12.5"}, book, book.set("series", "ALFA", contract_size=1))
    assert "ALFA24F (size 1)" in found["already_adjusted"]


def test_prices_are_compared_once_a_suspension_ends(market, book):
    assert doubts(REVERSE_SPLIT | {"timing": "after_clearing", "products": ["futures", "options"]}, book, book) == {}
    market.run(stop_before="resume_trading").next_book().set("series", "future", fixing_price=12).drop(EX)
    assert (market.breaks(), not_compared(market)) == ([], {"prices": "after the step, the share is suspended"})
    market.run().next_book().plus("closes", "ALFA,2024-06-17,121").drop("2024-06-17")
    assert (len(market.breaks()), not_compared(market)) == (2, {})


def test_a_strike_that_is_listed_inside_a_suspension_gets_no_price_and_a_future_waits(market, book):
    assert doubts(REVERSE_SPLIT | {"products": ["futures", "options"]}, book) == {}
    inside = market.run(stop_before="adjust_futures_options").next_book()
    inside = inside.plus("series", "ALFA24IC14,ALFA,option,2024-09-20,call,14,100,0,3,,suspended")
    inside.plus("series", "ALFA24IW,ALFA,future,2024-09-20,,,100,0,121,,suspended").drop(EX)
    assert "ALFA24IW at 121" in market.doubts()["later_fixing"].message
    inside.drop(NEXT)
    assert market.run().by_key("series", "strike", "fixing_price")["ALFA24IC14X"] == "140.0000 "


@pytest.mark.parametrize(("terms", "factor"), [(SPLIT, "0.5"), (CASH, "0.95")])
def test_restated_closes_are_no_break_and_the_originals_stay(market, book, terms, factor):
    restated = after(terms, book).plus("closes", "ALFA,2024-06-06,11.9").times("closes", factor, "close")
    restated.set("closes", EVE, close=round(11.95 * float(factor), 2)).drop(EX)
    assert market.breaks() == []
    assert [row["close"] for row in market.rows("closes")] == ["11.9700", "11.9500", "12.0000"]


def test_a_corrected_close_is_still_a_break(market, book):
    after(CASH, book).set("closes", CUM, close="11.6").drop(EX)
    assert market.breaks() == ["ALFA 2024-06-11: close: expected 12, found 11.6"]


# The result adds up


def test_interest_that_would_create_money_holds_the_loans_and_not_the_futures(market, book):
    assert (
        "would not sum to zero"
        in doubts(SPLIT | LENT, with_loans(book).set("deals", "D7", price=45))["book_inconsistent"]
    )
    with pytest.raises(Waiting, match="book_inconsistent"):
        market.run()
    assert [entry.step for entry in market.progress().applied] == ["adjust_futures_options"]
    with_loans(book).load(CUM)
    assert (market.run().status().state, market.by_key("series", "contract_size")["ALFA24FX"]) == ("done", "200")


def test_one_acceptance_lasts_through_the_futures_and_the_loans(market, book):
    spoilt = doubled(with_loans(book))
    assert list(doubts(SPLIT | LENT, with_loans(book), spoilt)) == ["book_inconsistent"]
    assert market.accept("book_inconsistent").run().status().state == "done"


def test_loans_with_an_open_interest_and_no_deals_are_doubted(book):
    found = doubts(SPLIT | LENT, book.plus("series", "ALFASL24,ALFA,SL,,,,100,0,,40,"))
    assert "ALFASL24 has an open interest of 40, and no deals" in found["book_inconsistent"]


def test_sizes_that_are_not_the_notices_are_doubted(book):
    found = doubts(SPLIT | {"expected_size": 200}, book.set("series", "ALFA", contract_size=1))
    assert "the book gives ALFA24F, ALFA24I, ALFA24IC12 a size of 1" in found["book_inconsistent"]


def test_loans_of_two_sizes_wait_for_a_person_and_the_futures_do_not(market, book):
    two = holding(with_loans(book), "ALFASL23X,ALFA,SL,,,,200,1,,,", 5, "3")
    assert "ALFASL24F counts 4 shares, but ALFASL23X gains 9" in doubts(BONUS, two)["out_of_reach"]
    with pytest.raises(Waiting, match="out_of_reach"):
        market.run()
    assert "ALFA24FX" in market.by_key("series")


def test_a_low_strike_option_waits(market, book):
    market.under("eurex")
    found = doubts(SPLIT, book.plus("series", "ALFA24IC0.01,ALFA,option,2024-09-20,call,0.01,100,0,11.99,,"))
    assert "ALFA24IC0.01 looks like a low-strike option" in found["out_of_reach"]


@pytest.mark.parametrize("terms", [MERGER | {"new_underlying": "ALFB"}, TAKEOVER | {"settlement_price": "12.5"}])
def test_loans_on_a_share_that_ends_wait(book, terms):
    assert "loans are open in ALFASL24" in doubts(terms, with_loans(book))["products_left_out"]


@pytest.mark.parametrize(("terms", "left"), [(SPLIT, ["O2"]), (CASH, ["O1", "O2"])])
def test_a_large_move_deletes_the_resting_orders_that_it_would_leave_at_old_prices(market, book, terms, left):
    book = book.plus("series", "ALFA24L,ALFA,future,2024-12-20,,,100,0,12.2,,")
    after(terms, book.plus("orders", "O1,0001,ALFA24L,buy,5,12,until_date", "O2,0001,ALFA24L,buy,5,12,day"))
    assert list(market.by_key("orders")) == left
    assert list(market.revert().by_key("orders")) == ["O1", "O2"]


@pytest.mark.parametrize("terms", [SPLIT, SPLIT | LENT, TAKEOVER | {"settlement_price": None}])
def test_the_rehearsal_says_what_the_gate_will(market, book, terms):
    assert "2024-06-11" in doubts(terms, book.minus("closes", CUM))["would_be_refused"]
    with pytest.raises(Refusal, match="close"):
        market.run()


def test_a_first_book_may_hold_series_that_were_adjusted_long_ago(book):
    old = holding(book, "ALFA24LX,ALFA,future,2024-12-20,,,200,1,12.15,,", 2, "9")
    assert doubts(SPLIT, old) == {}


# What was not compared


def test_what_lacks_its_evidence_is_listed_everywhere(market, book):
    assert doubts(SPLIT, without_deals(book)) == {}
    run = market.step("adjust_futures_options")
    run.check_before()
    assert "not compared: terms, positions and prices (before the step, there was no earlier book" in run.apply()
    market.run().next_book().drop(EX)
    market.command("report", "alfa", "--out", folder := market.new_folder())
    said = "after the step, the books have no deals"
    assert said in (folder / "bulletin.html").read_text()
    for command in (("reconcile",), ("status",), ("status", "alfa"), ("status", "--json")):
        assert said in market.command(*command).out, command


def test_a_step_is_not_compared_until_a_book_shows_it(market, book):
    right = after(SPLIT, book)
    assert set(not_compared(market).items()) == {
        (what, "after the step, no book that shows the step has come") for what in ("terms", "positions", "prices")
    }
    book.drop(CUM)
    assert len(not_compared(market)) == 3
    right.closing("ALFA", EX, "6.1").drop(EX)
    assert (not_compared(market), market.breaks()) == ({}, [])
