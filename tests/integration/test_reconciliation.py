"""The book of the ex-date, after a 1-for-2 split of ALFA, faithful and otherwise."""

import json

import pytest

from tests.support.books import BONUS, CAPITAL_RETURN, REVERSE_SPLIT, SPLIT

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")

EX, NEXT = "2024-06-12", "2024-06-13"
RELISTED = "ALFA24F,ALFA,future,2024-06-21,,,100,0,0.6,,"


def bought(book, quantity=4, long=34, day=EX):
    deal = f"N{day},0001,ALFA24FX,{'buy' if quantity > 0 else 'sell'},{abs(quantity)},0.61,{day}"
    return book.plus("deals", deal).set("positions", "0001", "ALFA24FX", long=long)


def closed_with_each_other(book):
    """In a file of open deals, contracts that are closed take their deals with them."""
    book = book.set("deals", "D1", quantity=10).set("positions", "0001", "ALFA24FX", long=10)
    return book.minus("deals", "D2").minus("positions", "0002", "ALFA24FX")


def left_on_the_old_symbol(book):
    return (
        book.plus("series", RELISTED)
        .set("positions", "ALFA24FX", symbol="ALFA24F")
        .set("deals", "ALFA24FX", symbol="ALFA24F")
    )


FAITHFUL = {
    "no trade": lambda book: book.set("series", "ALFA24FX", fixing_price="0.7"),
    "a purchase": bought,
    "a sale": lambda book: bought(book, -30, 0),
    "a closing trade that drops the old deal": lambda book: bought(book, -30, 0).minus("deals", "D1"),
    "open deals only": closed_with_each_other,
    "a new account": lambda book: book.plus("deals", f"N,0009,ALFA24FX,sell,2,0.6,{EX}").plus(
        "positions", "0009,ALFA24FX,0,2"
    ),
    "the standard series again": lambda book: book.plus("series", RELISTED),
    "an order id used again": lambda book: book.plus("orders", "O2,0001,ALFA24FX,buy,5,0.55,until_date"),
    "a series that no step touched": lambda book: book.plus("positions", "0003,ALFA24I,7,0").without("ALFA24IC"),
    "a position of zero": lambda book: book.plus("positions", "0003,ALFA24FX,0,0"),
}
# The change, the break, and whether the book is held back.
PLANTED = [
    (
        lambda book: book.set("series", "ALFA24FC1.20X", strike="0.61"),
        "ALFA24FC1.20X: strike: expected 0.6, found 0.61",
        True,
    ),
    (
        lambda book: book.set("series", "ALFA24FX", contract_size=100),
        "ALFA24FX: contract_size: expected 200, found 100",
        True,
    ),
    (
        lambda book: book.set("series", "ALFA24FX", expiry="2024-06-20"),
        "ALFA24FX: expiry: expected 2024-06-21, found 2024-06-20",
        True,
    ),
    (
        lambda book: book.set("series", "ALFA24FX", status="closed"),
        "ALFA24FX: status: expected active, found closed",
        True,
    ),
    (
        lambda book: book.set("series", "ALFA24I", contract_size=200),
        "ALFA24I: contract_size: expected 100, found 200",
        True,
    ),
    (lambda book: book.without("ALFA24FX"), "ALFA24FX: series: expected listed, found not listed", True),
    (lambda book: book.without("ALFA24FP"), "ALFA24FP1.20X: series: expected listed, found not listed", False),
    (
        lambda book: book.set("series", "ALFA24FP1.20X", symbol="ALFA24FP1.20Y", modifier=2, contract_size=400),
        "ALFA24FP1.20X: symbol: expected ALFA24FP1.20X, found ALFA24FP1.20Y",
        True,
    ),
    (left_on_the_old_symbol, "ALFA24FX account 0001: long: expected 30, found 0", False),
    (
        lambda book: book.set("positions", "0002", "ALFA24FX", short=40),
        "ALFA24FX account 0002: short: expected 20, found 40",
        False,
    ),
    (lambda book: bought(book, 4, 35), "ALFA24FX account 0001: net: expected 34, found 35", False),
    (lambda book: bought(book, 4, 30), "ALFA24FX account 0001: net: expected 34, found 30", False),
    (
        lambda book: book.plus("positions", "0003,ALFA24FX,2,2"),
        "ALFA24FX account 0003: long: expected 0, found 2",
        False,
    ),
    (
        lambda book: book.set("deals", "D2", price="1.26"),
        "ALFA24FX account 0002 D2: price: expected 0.63, found 1.26",
        False,
    ),
    (
        lambda book: book.set("deals", "D2", quantity=40),
        "ALFA24FX account 0002 D2: quantity: expected 20, found 40",
        False,
    ),
    (
        lambda book: book.set("deals", "D2", account="2"),
        "ALFA24FX account 0002 D2: account: expected 0002, found 2",
        False,
    ),
    (lambda book: book.minus("deals", "D2"), "ALFA24FX account 0002 D2: deal: expected sell 20, found nothing", False),
    (
        lambda book: book.minus("deals", "D2").minus("positions", "0002", "ALFA24FX"),
        "ALFA24FX account 0002: short: expected 20, found 0",
        False,
    ),
    (
        lambda book: book.plus("orders", "O2,0001,ALFA24FX,buy,5,1.1,until_date"),
        "ALFA24FX account 0001 O2: order: expected deleted, found until_date",
        False,
    ),
]


@pytest.fixture
def book(prepared):
    return prepared("split", lambda market: market.stage(SPLIT).run()).next_book()


@pytest.mark.parametrize("day", FAITHFUL)
def test_a_faithful_day_has_no_break(book, day):
    assert (FAITHFUL[day](book).drop(EX), book.market.breaks()) == ({"ALFA": "loaded", "BETA": "loaded"}, [])


@pytest.mark.parametrize(("change", "found", "is_held"), PLANTED, ids=[found for _, found, _ in PLANTED])
def test_a_difference_is_a_break_until_a_later_book_agrees(book, change, found, is_held):
    assert change(book).drop(EX) == {"ALFA": "contradicts" if is_held else "loaded", "BETA": "loaded"}
    assert found in book.market.breaks()
    assert (book.drop(NEXT)["ALFA"], book.market.breaks()) == ("loaded", [])


def test_postgresql_finds_the_same_breaks(new_market, postgres, book):
    def breaks_in(book):
        bought(book, 4, 35).set("deals", "D2", price="1.26").plus(
            "orders", "O2,0001,ALFA24FX,buy,5,1.1,until_date"
        ).drop(EX)
        return book.market.breaks()

    found = breaks_in(new_market(postgres.new_database()).stage(SPLIT).run().next_book())
    assert (len(found), found) == (3, breaks_in(book))


def test_a_wrong_position_that_comes_again_is_the_same_break_and_one_alert(book):
    wrong = book.set("positions", "0001", "ALFA24FX", long=29)
    wrong.drop(EX)
    (problem,) = book.market.problems()
    bought(wrong, 4, 33, NEXT).drop(NEXT)
    assert "ALFA24FX account 0001: net: expected 34, found 33" in book.market.breaks()
    assert [one.key for one in book.market.problems()] == [problem.key]


def test_an_adjusted_price_is_watched_after_the_first_day_and_an_exercise_is_no_break(book):
    book.drop(EX)
    book.set("deals", "D2", price="1.26").set("positions", "ALFA24FC1.20X", long=1).drop(NEXT)
    assert book.market.breaks() == ["ALFA24FX account 0002 D2: price: expected 0.63, found 1.26"]


def test_expired_series_may_go(book):
    assert (book.without("ALFA24F").drop("2024-06-21")["ALFA"], book.market.breaks()) == ("loaded", [])


def test_accepting_loads_the_held_book_and_makes_it_the_one_to_compare_with(book):
    market, theirs = book.market, book.set("series", "ALFA24FC1.20X", strike="0.61").set("deals", "D2", price="0.64")
    theirs.drop(EX)
    listed = market.command("reconcile", "--json")
    assert (listed.status, json.loads(listed.out)["breaks"][0]) == (
        1,
        {"action": "alfa", "underlying": "ALFA", "date": EX, "symbol": "ALFA24FC1.20X", "account": None, "row": None}
        | {"field": "strike", "expected": "0.6", "found": "0.61", "note": None},
    )
    assert market.command("reconcile", "--accept", "alfa").status == 2
    assert market.command("reconcile", "--accept", "alfa", "--reason", "confirmed").status == 0
    assert (market.by_key("series", "strike")["ALFA24FC1.20X"], market.is_cleared("ALFA", EX)) == ("0.6100", True)
    assert set(market.sql("SELECT reason FROM breaks")) == {("confirmed",)}
    assert (theirs.drop(NEXT)["ALFA"], market.command("reconcile").status) == ("loaded", 0)


def test_a_load_by_hand_is_all_or_nothing_unless_it_is_accepted(book):
    market, before = book.market, book.market.book()
    load = (
        "load",
        book.set("series", "ALFA24FX", contract_size=201).set("series", "BETA24F", fixing_price=8).write(),
        "--date",
        EX,
    )
    assert (market.command(*load).status, market.book(), market.breaks()) == (2, before, [])
    assert market.command(*load, "--accept", "confirmed").status == 0
    assert (market.by_key("series", "contract_size")["ALFA24FX"], market.breaks()) == ("201", [])


def test_a_close_that_is_corrected_after_its_use_is_a_break(market):
    market.stage(CAPITAL_RETURN).run().next_book().set("closes", "ALFA", close="1.21").drop(EX)
    assert market.breaks() == ["ALFA 2024-06-11: close: expected 1.2, found 1.21"]


def test_a_retired_secondary_series_may_stay_listed_only_while_it_is_empty(market):
    book = market.stage(BONUS).run().next_book().plus("series", "ALFASL24F,ALFA,SL,,,,4,0,,,closed")
    assert book.drop("2024-06-17")["ALFA"] == "loaded"
    assert book.plus("positions", "0001,ALFASL24F,400,0").drop("2024-06-18")["ALFA"] == "contradicts"
    assert market.breaks() == ["ALFASL24F account 0001: long: expected 0, found 400"]


def test_books_without_deals_show_only_positions_that_went_back(market):
    book = market.stage(SPLIT, deals="").run().next_book().plus("series", RELISTED)
    book.set("positions", "0002", "ALFA24FX", short=25).set("positions", "0001", "ALFA24FX", symbol="ALFA24F").drop(EX)
    assert market.breaks() == ["ALFA24FX account 0001: long: expected 30, found 0"]


def test_books_with_only_the_days_deals_raise_no_break(market):
    book = market.stage(SPLIT, deals="D1,0001,ALFA24F,buy,3,1.2,2024-06-11").run().next_book()
    assert (bought(book.minus("deals", "D1")).drop(EX)["ALFA"], market.breaks()) == ("loaded", [])


def test_a_book_from_before_a_step_does_not_bear_it_out(market):
    market.stage(REVERSE_SPLIT).run(stop_before="adjust_futures_options")
    assert market.next_book().only("ALFA").drop("2024-06-17") == {"ALFA": "waiting"}
    assert market.run().take() == {"ALFA": "loaded"}
    book = market.next_book().only("ALFA")
    for name in ("series", "positions", "deals"):
        book.tables[name] = [row for row in book.tables[name] if row["symbol"] != "ALFA24FX"]
    assert book.drop("2024-06-18") == {"ALFA": "contradicts"}


def test_a_corrected_close_is_a_break_however_late_until_it_agrees_or_is_accepted(market):
    book = market.stage(CAPITAL_RETURN).run().next_book()
    corrected = book.set("closes", "ALFA", close="1.21")
    book.drop(EX)
    corrected.drop(NEXT)
    assert market.breaks() == ["ALFA 2024-06-11: close: expected 1.2, found 1.21"]
    market.drop()
    assert (market.take()["ALFA"], len(market.breaks())) == ("late", 1)
    assert (book.drop("2024-06-14")["ALFA"], market.breaks()) == ("loaded", [])
    corrected.drop("2024-06-17")
    assert market.command("reconcile", "--accept", "ALFA", "--reason", "the factor stands").status == 0
    assert (corrected.drop("2024-06-18")["ALFA"], market.breaks()) == ("loaded", [])


def test_an_expiry_closes_no_break(book):
    book.set("series", "ALFA24FX", contract_size=201).drop(EX)
    assert book.without("ALFA24F").drop("2024-06-25")["ALFA"] == "loaded"
    assert book.market.breaks() == ["ALFA24FX: contract_size: expected 200, found 201"]


def test_a_held_adjusted_future_may_not_go_before_its_expiry(book):
    book.drop(EX)
    assert book.without("ALFA24FX").drop(NEXT)["ALFA"] == "loaded"
    assert book.without("ALFA24FX").drop("2024-06-14")["ALFA"] == "loaded"
    assert book.market.breaks() == ["ALFA24FX: series: expected listed, found not listed"]


def test_a_transfer_is_a_break_only_in_the_first_book_after_the_step(book):
    moved = book.set("positions", "0001", "ALFA24FX", account="0003")
    moved.drop(EX)
    assert "ALFA24FX account 0003: long: expected 0, found 30" in book.market.breaks()
    book.drop(NEXT)
    assert (moved.drop("2024-06-14")["ALFA"], book.market.breaks()) == ("loaded", [])


def test_a_second_wrong_position_does_not_pass_for_the_other_half_of_a_transfer(book):
    book.drop(EX)
    (wrong := book.set("positions", "0001", "ALFA24FX", long=29)).drop(NEXT)
    wrong.plus("positions", "0003,ALFA24FX,1,0").drop("2024-06-14")
    assert "ALFA24FX account 0001: long: expected 30, found 29" in book.market.breaks()


@pytest.mark.parametrize(
    ("price", "found"), [("0.63", []), ("1.26", ["ALFA24FX account 0002 R2: price: expected 0.63, found 1.26"])]
)
def test_a_deal_may_come_under_a_new_id_but_not_at_its_old_price(book, price, found):
    book.drop(EX)
    book.set("deals", "D2", deal_id="R2", price=price).drop(NEXT)
    assert book.market.breaks() == found


def test_nothing_trades_inside_a_suspension(market):
    book = market.stage(REVERSE_SPLIT).run(stop_before="adjust_futures_options").next_book()
    book.plus("deals", f"N,0001,ALFA24F,buy,4,1.2,{EX}").set("positions", "0001", "ALFA24F", long=34).drop(EX)
    assert market.breaks() == ["ALFA24F account 0001: long: expected 30, found 34"]


BOTH_SIDES = {
    "positions": "0001,ALFA24F,30,0\n0002,ALFA24F,0,30\n0001,ALFA24FC1.20,5,0\n0002,ALFA24FC1.20,0,5",
    "deals": "D1,0001,ALFA24F,buy,30,1.2,2024-06-03\nD2,0002,ALFA24F,sell,30,1.2,2024-06-03",
}


def exercised(book, long, short):
    book = book.set("positions", "0001", "ALFA24FC1.20X", long=long)
    return book.set("positions", "0002", "ALFA24FC1.20X", short=short)


def left_with_its_deal(book, account, deal):
    return book.minus("positions", account, "ALFA24FX").minus("deals", deal)


@pytest.mark.parametrize("authority", ["exdate", "clearing"])
@pytest.mark.parametrize(
    ("change", "found"),
    [
        (lambda book: exercised(book, 2, 2), []),
        (lambda book: exercised(book, 2, 5), ["ALFA24FC1.20X account 0001: long: expected 5, found 2"]),
        (lambda book: left_with_its_deal(left_with_its_deal(book, "0001", "D1"), "0002", "D2"), []),
        (lambda book: left_with_its_deal(book, "0002", "D2"), ["ALFA24FX account 0002: short: expected 30, found 0"]),
    ],
    ids=["an exercise", "half an exercise", "both sides close", "one side leaves"],
)
def test_only_a_member_may_see_one_side_fall_alone(market, authority, change, found):
    market.configure(authority=authority)
    (book := market.stage(SPLIT, **BOTH_SIDES).run().next_book()).drop(EX)
    change(book).drop(NEXT)
    assert market.breaks() == (found if authority == "exdate" else [])
