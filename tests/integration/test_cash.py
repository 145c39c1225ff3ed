"""The effective date's cash settlement, and the comparison with what the clearing system paid."""

import pytest

from tests.support.books import CAPITAL_RETURN, MERGER, REVERSE_SPLIT, SPLIT, TAKEOVER, WITHOUT_LOANS

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")
CUM, EX = "2024-06-11", "2024-06-12"
# 30 × 200 × (0.62 − 0.6173), and the same for 20 short.
RIGHT = ["0001,ALFA24FX,16.20", "0002,ALFA24FX,-10.80"]


def deliver(book, day, *cash, header="account,symbol,amount"):
    folder = book.market.drop(day, **book.texts())
    if cash:
        (folder / "cash.csv").write_text("\n".join([header, *cash]))
        (folder / "COMPLETE").touch()
    return book.market.take()


def after_a_split(market):
    return market.stage(SPLIT).run().next_book().closing("ALFA", EX, "0.62")


def settlement(market, action_id="alfa"):
    return [(row["account"], row["symbol"], row["amount"]) for row in market.as_json("plan", action_id)["settlement"]]


def why_not(market):
    return [row["why"] for row in market.as_json("reconcile")["not_compared"] if row["what"] == "cash"]


def test_the_settlement_counts_the_days_deals_and_nothing_until_the_book_is_in(market):
    book = after_a_split(market)
    assert settlement(market) == []
    book = book.plus("deals", f"D8,0001,ALFA24FX,sell,10,0.63,{EX}", f"D9,0003,ALFA24FX,buy,10,0.63,{EX}")
    deliver(book.set("positions", "0001", "ALFA24FX", long=20).plus("positions", "0003,ALFA24FX,10,0"), EX)
    assert settlement(market) == [
        ("0001", "ALFA24FX", "36.20"),
        ("0002", "ALFA24FX", "-10.80"),
        ("0003", "ALFA24FX", "-20.00"),
    ]
    assert why_not(market) == ["no cash table has shown what the clearing system paid"]


def test_a_position_that_changes_with_no_deal_has_no_settlement_and_raises_no_alarm(market):
    market.configure(authority="clearing")
    market.stage(SPLIT, deals="").run()
    book = market.next_book().closing("ALFA", EX, "0.62").set("positions", "0001", "ALFA24FX", long=35)
    deliver(book, EX, "0001,ALFA24FX,99", RIGHT[1])
    assert (settlement(market)[0], market.breaks()) == (("0001", "ALFA24FX", None), [])
    assert why_not(market) == [
        "1 of 2 amounts are left, since the position changed that day, and the book does not have the deals"
    ]


@pytest.mark.parametrize(("paid", "is_break"), [("16.20", False), ("16.50", False), ("16.51", True), ("-16.20", True)])
def test_cash_may_differ_by_a_cent_for_each_contract(any_market, paid, is_break):
    deliver(after_a_split(any_market), EX, f"0001,ALFA24FX,{paid}", RIGHT[1], "0002,BETA24F,999", "0001,,-5")
    assert any_market.breaks() == [f"ALFA24FX account 0001 {EX}: cash: expected 16.20, found {paid}"] * is_break
    assert why_not(any_market) == []


def test_a_cash_break_closes_only_by_a_corrected_table_or_a_person(market):
    book = after_a_split(market)
    deliver(book, EX, "0001,ALFA24FX,-11820", RIGHT[1], "0009,ALFA24FX,5")
    deliver(book.closing("ALFA", "2024-06-13", "0.62"), "2024-06-13", "0001,ALFA24FX,0")
    assert [found.split(":")[0] for found in market.breaks()] == [
        f"ALFA24FX account {name} {EX}" for name in ("0001", "0009")
    ]
    deliver(book, EX, *RIGHT, "0009,ALFA24FX,5")
    assert len(market.breaks()) == 1
    assert market.command("reconcile", "--accept", "ALFA", "--reason", "a fee").status == 0
    deliver(book.closing("ALFA", "2024-06-14", "0.62"), "2024-06-14")
    assert (market.breaks(), market.command("verify").status) == ([], 0)


def test_a_table_that_lacks_a_row_or_a_column_is_not_said_to_agree(market):
    book = after_a_split(market)
    deliver(book, EX, "0001,5000", header="account,amount")
    assert why_not(market) == ["no cash table has shown what the clearing system paid"]
    deliver(book, EX, RIGHT[0])
    assert why_not(market) == ["1 of 2 amounts are left, since no cash table shows them as paid"]
    assert deliver(book, EX, "0001,ALFA24FX,sixteen")["ALFA"] == "unreadable"


def test_a_back_offices_own_cash_file_is_read(market):
    market.configure(columns={"cash": {"account": "Client", "amount": "Paid"}})
    rows = ["0001;alfa24fx;10,00", "0001;ALFA24FX;6,20", "0002;ALFA24FX;(10,80)", "Total;;5,40", "Page 1 of 1"]
    deliver(after_a_split(market), EX, *rows, header="Daily cash\nClient;Symbol;Paid")
    assert (market.breaks(), why_not(market)) == ([], [])


FINAL = ["0001,ALFA24F,196.50", "0002,ALFA24F,-131.00", "0001,ALFA24FC1.20,50.00"]
NOTHING = [f"{row.rpartition(',')[0]},0" for row in FINAL]


@pytest.mark.parametrize(
    ("that_evening", "next_day", "wrong", "is_compared"),
    [
        (FINAL, NOTHING, 0, True),
        (NOTHING, FINAL, 0, True),
        ([], FINAL, 0, True),
        (FINAL, FINAL, 3, True),
        (NOTHING, NOTHING, 3, True),
        ([], NOTHING, 0, False),
    ],
    ids=["that evening", "the next day", "the next day, with no table before", "twice", "never", "not known"],
)
def test_an_evening_steps_postings_are_paid_once_on_either_day(market, that_evening, next_day, wrong, is_compared):
    market.load("2024-06-10", **{table: rows.replace("06-11", "06-10") for table, rows in WITHOUT_LOANS.items()})
    market.add(TAKEOVER)
    deliver(market.next_book().plus("closes", f"ALFA,{CUM},1.2"), CUM, *that_evening)
    deliver(market.run().next_book(), EX, *next_day)
    assert (len(market.breaks()), why_not(market) == []) == (wrong, is_compared)


def test_two_actions_of_one_day_are_settled_once_from_the_last_adjusted_price(market):
    market.stage(CAPITAL_RETURN).add(SPLIT, "split")
    book = market.run().run("split").next_book().closing("ALFA", EX, "0.52")
    # 30 × 240 × (0.52 − 0.5144)
    deliver(book, EX, "0001,ALFA24FY,40.32", "0002,ALFA24FY,-26.88")
    assert (settlement(market), settlement(market, "split")[0], market.breaks()) == (
        [],
        ("0001", "ALFA24FY", "40.32"),
        [],
    )
    assert why_not(market) == []


def test_a_merger_is_settled_on_the_acquirers_book(market):
    book = market.stage(MERGER, **WITHOUT_LOANS).run().next_book().set("series", "ALFA24FX", fixing_price="7.72")
    # 30 × 16 × (7.72 − 7.7156)
    deliver(book, EX, "0001,ALFA24FX,2.11", "0002,ALFA24FX,9")
    assert market.breaks() == [f"ALFA24FX account 0002 {EX}: cash: expected -1.41, found 9.00"]


def test_after_a_suspension_the_new_shares_first_day_is_settled_and_its_interest_compared(market):
    book = market.stage(REVERSE_SPLIT).run().next_book().closing("ALFA", "2024-06-17", "12.40")
    deliver(book, "2024-06-17", "0001,ALFA24FX,16.50", "0002,ALFA24FX,-11", "0002,ALFASL24X,-50.20")
    assert market.breaks() == ["ALFASL24X account 0002 2024-06-17: cash: expected -43.20, found -50.20"]


def test_a_step_that_is_verified_after_the_ex_dates_book_is_settled_from_the_adjusted_price(new_market):
    book = after_a_split(new_market())
    (member := new_market()).configure(authority="clearing")
    member.stage(SPLIT)
    deliver(book.to(member), EX, "0001,ALFA24FX,0", RIGHT[1])
    member.run()
    assert member.breaks() == [f"ALFA24FX account 0001 {EX}: cash: expected 16.20, found 0.00"]
