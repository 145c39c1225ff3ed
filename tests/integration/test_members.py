"""`authority: clearing`: the clearing house adjusts, and exdate predicts and verifies."""

import json

import pytest

from tests.support.books import BONUS, BOOK, CAPITAL_RETURN, MERGER, PACKAGE, RENAME, SPLIT, WITHOUT_LOANS

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")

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


CASH, ON_BETA, AFTER_A = CAPITAL_RETURN | {"amount": "0.06"}, {"underlying": "BETA"}, {"after": ["a"]}
DAYS = {
    "a merger": [MERGER],
    "a payment and a merger": [CASH, MERGER],
    "a split and a rename": [SPLIT, RENAME],
    "a payment, a split and a rename": [CASH, SPLIT, RENAME],
    "a payment and a split that renames": [CASH, SPLIT | {"new_underlying": "LAMD"}],
    "a split that renames": [SPLIT | {"new_underlying": "LAMD"}],
    "a rename and a split of the new ticker": [RENAME, SPLIT | {"underlying": "LAMD"} | AFTER_A],
    "a merger and a split of the acquirer": [MERGER, SPLIT | ON_BETA | AFTER_A],
    "a split of the acquirer and a merger": [SPLIT | ON_BETA, MERGER | {"shares_after": 8} | AFTER_A],
    "a merger and a rename of the acquirer": [MERGER, RENAME | ON_BETA | AFTER_A],
    "a payment and a package": [CASH, PACKAGE | AFTER_A],
}


def a_day_that_came_adjusted(market, new_market, day, spoil=lambda book: book):
    """The member has the day before, and a last cum day's book in which the clearing house has made every action."""
    house, actions = new_market(), dict(zip("abc", DAYS[day], strict=False))
    # That day's trading opened an expiry.
    traded = {"positions": "0003,ALFA24I,2,0", "deals": f"D8,0003,ALFA24I,buy,2,1.2,{CUM}"}
    house.load(**WITHOUT_LOANS | {table: WITHOUT_LOANS[table] + row for table, row in traded.items()})
    market.configure(authority="clearing")
    market.load("2024-06-10", **WITHOUT_LOANS | {"closes": BOOK["closes"].replace(CUM, "2024-06-10")})
    for key, terms in actions.items():
        house.add(terms, key)
        market.add(terms, key)
    house.clear(CUM)
    for key in actions:
        house.run(key)
    (book := spoil(house.next_book().to(market))).drop(CUM)
    assert market.command("check").status == 0, market.command("check").out
    for key in actions:
        market.run(key)
    return book


@pytest.mark.parametrize("day", DAYS)
def test_every_action_of_a_day_that_comes_adjusted_is_verified(market, new_market, day):
    book = a_day_that_came_adjusted(market, new_market, day)
    assert (market.breaks(), market.problems()) == ([], [])
    assert [market.rows(table) for table in ("series", "positions")] == [
        book.tables["series"],
        book.tables["positions"],
    ]
    manifests = [json.loads(text) for name, text in market.outbox().items() if name.endswith("manifest.json")]
    assert {manifest.get("done_by") for manifest in manifests} == {"clearing"}
    assert (set(book.drop(EX).values()), market.breaks()) == ({"loaded"}, [])


@pytest.mark.parametrize("day", DAYS)
def test_a_wrong_size_in_such_a_day_is_a_break(market, new_market, day):
    a_day_that_came_adjusted(
        market, new_market, day, lambda book: book.set("series", "future", "2024-09-20", contract_size=7)
    )
    assert [found.split(": ")[1] for found in market.breaks()] == ["contract_size"], market.breaks()


@pytest.mark.parametrize("day", DAYS)
def test_wrong_prices_in_such_a_day_are_a_break_and_are_not_published(market, new_market, day):
    def with_other_prices(book):
        return book.set("series", "future", "2024-06-21", fixing_price=99).set(
            "series", "future", "2024-09-20", fixing_price=99
        )

    a_day_that_came_adjusted(market, new_market, day, with_other_prices)
    assert {found.split(": ")[1] for found in market.breaks()} == {"fixing_price"}
    assert not [
        name for name, text in market.outbox().items() if name.endswith("series_replaced.csv") and ",99.0000," in text
    ]
