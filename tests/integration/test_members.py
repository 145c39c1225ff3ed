"""`authority: clearing`: the clearing house adjusts, and exdate predicts and verifies."""

import json

import pytest

from tests.support.books import BONUS, BOOK, SPLIT

CUM, EX = "2024-06-11", "2024-06-12"
WITH_LENDING = SPLIT | {"products": ["futures", "options", "lending"]}


@pytest.fixture
def member(any_market):
    any_market.configure(authority="clearing")
    return any_market


def theirs(new_market, member, terms=SPLIT, stop_before=None, **tables):
    """The clearing house's book, once it has made the action."""
    book = new_market().stage(terms, **tables).run(stop_before=stop_before).next_book()
    return type(book)(member, book.tables)


def test_a_book_that_differs_is_taken_and_stays_a_break_until_it_agrees(member):
    book = member.stage(SPLIT).run().next_book()
    for day in (EX, "2024-06-13"):
        assert book.set("series", "ALFA24FX", contract_size=201).drop(day)["ALFA"] == "loaded"
        assert member.breaks() == ["ALFA24FX: contract_size: expected 200, found 201"]
    assert member.by_key("series", "contract_size")["ALFA24FX"] == "201"
    assert (book.drop("2024-06-14")["ALFA"], member.breaks()) == ("loaded", [])


def test_a_clearing_house_that_adjusts_a_day_late_closes_its_breaks(member):
    book = member.stage(SPLIT).run().next_book()
    member.load(EX)
    assert "ALFA24FX: series: expected listed, found ALFA24F in its place" in member.breaks()
    assert (book.drop("2024-06-13")["ALFA"], member.breaks()) == ("loaded", [])


@pytest.mark.parametrize("terms", [SPLIT, WITH_LENDING], ids=["futures", "lending"])
def test_a_last_cum_days_file_that_comes_adjusted_is_verified(member, new_market, terms):
    member.load("2024-06-10")
    # That day's trading opened an expiry.
    day = {
        "positions": BOOK["positions"] + "0003,ALFA24I,2,0",
        "deals": BOOK["deals"] + f"D8,0003,ALFA24I,buy,2,1.2,{CUM}",
    }
    (book := theirs(new_market, member, terms, **day)).drop(CUM)
    member.add(terms)
    assert (member.run().status().state, member.next_book(), member.breaks()) == ("done", book, [])
    assert {json.loads(text)["done_by"] for text in member.outbox().values()} == {"clearing"}
    assert (book.drop(EX)["ALFA"], member.breaks()) == ("loaded", [])
    assert "ALFA24F ALFA24FX 100 200" in " ".join(member.command("plan", "alfa").out.split())


def test_what_the_clearing_house_made_otherwise_is_a_break(member, new_market):
    member.load("2024-06-10")
    member.add(SPLIT)
    book = theirs(new_market, member).set("series", "ALFA24FP1.20X", strike="0.59").set("deals", "D2", price="1.26")
    book.drop(CUM)
    assert member.run().breaks() == [
        "ALFA24FP1.20X: strike: expected 0.6, found 0.59",
        "ALFA24FX account 0002 D2: price: expected 0.63, found 1.26",
    ]


def test_mistyped_terms_are_reverted_and_verified_again(member, new_market):
    member.load("2024-06-10")
    (book := theirs(new_market, member)).drop(CUM)
    member.add(SPLIT, shares_after=3)
    assert "ALFA24FX: contract_size: expected 300, found 200" in member.run().breaks()
    assert (member.command("revert", "alfa", "--yes").status, member.next_book()) == (0, book)
    member.add(SPLIT)
    assert (member.run().breaks(), member.next_book()) == ([], book)


def test_two_generations_that_move_together_are_told_apart(member, new_market):
    older = {"series": BOOK["series"] + "ALFA24FX,ALFA,future,2024-06-21,,,103,1,1.2,,"}
    member.load("2024-06-10", **older)
    (book := theirs(new_market, member, **older)).drop(CUM)
    member.add(SPLIT)
    assert (member.run().breaks(), member.next_book()) == ([], book)


def test_books_that_overtake_a_bonus_get_no_second_trading_series(member, new_market):
    member.stage(BONUS).run(stop_before="introduce_trading_series")
    (book := theirs(new_market, member, BONUS, "end_of_month")).load("2024-06-14")
    assert member.run(stop_before="end_of_month").next_book() == book
    sizes = member.run().by_key("series", "contract_size")
    assert {symbol: size for symbol, size in sizes.items() if "SL" in symbol} == {
        "ALFASL24A": "100",
        "ALFASL24X": "104",
    }


@pytest.mark.parametrize(("multiply", "found"), [("sizes", 0), ("positions", 1)])
def test_an_option_that_only_falls_is_exercised_unless_the_step_multiplied_it(market, multiply, found):
    market.configure(authority="clearing")
    market.stage(SPLIT | {"multiply": multiply}).run().next_book().set("positions", "ALFA24FC1.20X", long=4).drop(EX)
    assert len(market.breaks()) == found


def test_a_size_that_is_wrong_after_a_book_has_agreed_stays_a_break_against_the_published_one(member):
    (book := member.stage(SPLIT).run().next_book()).drop(EX)
    for day, size in (("2024-06-13", 100), ("2024-06-14", 100), ("2024-06-17", 150)):
        book.set("series", "ALFA24FX", contract_size=size).drop(day)
        assert member.breaks() == [f"ALFA24FX: contract_size: expected 200, found {size}"]
    assert (book.drop("2024-06-18")["ALFA"], member.breaks()) == ("loaded", [])
