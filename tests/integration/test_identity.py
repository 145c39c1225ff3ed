"""What became of a ticker, the baskets that hold it, and the names that the exchange announces."""

import json

import pytest

from exdate.errors import Refusal
from tests.support.books import BOOK, CAPITAL_RETURN, MERGER, PACKAGE, RENAME, REVERSE_SPLIT, SPLIT, TAKEOVER

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")

LATER = {"ex_date": "2024-06-19"}
GAMA = {"series": BOOK["series"] + "GAMA24I,GAMA,future,2024-09-20,,,100,0,7.5,,"}


def holding(market, key="later"):
    return {code: doubt.message for code, doubt in market.doubts(key).items() if doubt.holds}


def a_week_after(market, first, later, *closes):
    book = market.stage(first).run().next_book()
    for ticker, close in map(str.split, closes):
        book = book.closing(ticker, "2024-06-18", close)
    book.load("2024-06-18")
    market.add(later | LATER, "later")
    market.clear_for("later")
    return market


def baskets(market):
    manifests = (json.loads(text) for name, text in market.outbox().items() if name.endswith("manifest.json"))
    return [manifest["baskets"] for manifest in manifests if "baskets" in manifest]


@pytest.mark.parametrize("is_applied", [False, True])
@pytest.mark.parametrize(
    ("first", "later", "words"),
    [
        (RENAME, SPLIT, "ALFA became LAMD on 2024-06-11, through the ALFA new ticker (alfa)"),
        (MERGER, SPLIT, "ALFA merged into BETA"),
        (TAKEOVER, CAPITAL_RETURN, "ALFA was settled in cash"),
        (RENAME | {"underlying": "BETA"}, MERGER, "BETA became LAMD"),
        (MERGER, PACKAGE | {"underlying": "GAMA", "components": {"GAMA": 1, "ALFA": 1}}, "ALFA merged into BETA"),
    ],
)
def test_a_ticker_that_is_given_up_is_the_wrong_share(market, first, later, words, is_applied):
    market.stage(first, **GAMA).add(later | LATER, "later")
    if is_applied:
        market.run()
    assert words in holding(market)["wrong_share"]
    assert "wrong_share" not in holding(market.revert())


def test_a_ticker_that_is_freed_may_be_taken_and_one_that_is_not_may_not(market):
    market.stage(RENAME | {"underlying": "GAMA", "new_underlying": "BETA"} | LATER, "later", **GAMA)
    assert "BETA is another company's ticker: it has BETA24F" in holding(market)["wrong_share"]
    market.add(RENAME, underlying="BETA")
    assert "wrong_share" not in holding(market)


def test_a_company_with_no_derivatives_has_its_ticker_too(market):
    market.stage(RENAME, closes=BOOK["closes"] + "LAMD,2024-06-11,3")
    assert "it closed at 3 on 2024-06-11, and ALFA at 1.2" in holding(market, "alfa")["wrong_share"]


def test_a_ticker_that_a_new_company_lists_series_on_is_live_again(market):
    market.stage(RENAME).run().next_book().load("2024-06-12")
    market.next_book().plus("series", "ALFA24L,ALFA,future,2024-12-20,,,100,0,3,,").closing(
        "ALFA", "2024-06-18", 3
    ).load("2024-06-18")
    market.add(SPLIT | LATER, "later")
    assert holding(market) == {}


@pytest.mark.parametrize(
    ("later", "parts"),
    [
        (SPLIT, {"ALFA": "2", "NEWC": "0.25"}),
        (
            SPLIT | {"new_underlying": "LAMD", "shares_before": 3, "shares_after": 4},
            {"LAMD": "1.33333333", "NEWC": "0.25"},
        ),
        (RENAME, {"LAMD": "1", "NEWC": "0.25"}),
        # No book has a series of NEWC.
        (
            REVERSE_SPLIT | {"underlying": "NEWC", "products": ["futures"], "new_shares_date": "2024-06-20"},
            {"ALFA": "1", "NEWC": "0.025"},
        ),
        (RENAME | {"underlying": "NEWC"}, {"ALFA": "1", "LAMD": "0.25"}),
    ],
)
def test_a_basket_follows_its_components_and_goes_back_with_a_revert(any_market, later, parts):
    market = a_week_after(any_market, PACKAGE, later, "ALFA 1.05")
    words = " and ".join(f"{count} {share}" for share, count in parts.items())
    assert json.loads(market.command("plan", "later", "--json").out)["baskets"] == {"ALFAB": parts}
    assert baskets(market.run("later"))[-1] == {"ALFAB": parts}
    assert market.command("report", "later", "--out", folder := market.new_folder()).status == 0
    assert any(f"ALFAB then delivers {words}" in page.read_text() for page in folder.glob("*.html"))
    assert baskets(market.revert("later"))[-1] == {"ALFAB": {"ALFA": "1", "NEWC": "0.25"}}


@pytest.mark.parametrize("later", [CAPITAL_RETURN, TAKEOVER, CAPITAL_RETURN | {"underlying": "NEWC", "cum_price": 1}])
def test_any_other_action_on_a_component_waits(market, later):
    a_week_after(market, PACKAGE, later, "ALFA 1.05")
    assert "is in the basket ALFAB" in holding(market)["in_a_basket"]
    assert baskets(market.accept("in_a_basket", "later").run("later")) == []


def test_a_component_with_no_series_is_split_however_late(market):
    market.stage(PACKAGE).run().next_book().load("2024-06-20")
    market.add(SPLIT | LATER, "later", underlying="NEWC")
    assert baskets(market.run("later")) == [{"ALFAB": {"ALFA": "1", "NEWC": "0.5"}}]


def test_a_basket_whose_series_have_gone_concerns_nobody(market):
    market.stage(PACKAGE).run().next_book().load("2024-06-12")
    book = market.next_book().without("ALFA24F").plus("series", "ALFAB24L,ALFAB,future,2024-12-20,,,100,0,1.2,,")
    book.plus("closes", "ALFA,2024-06-25,1.05").load("2024-06-25")
    market.add(CAPITAL_RETURN, "later", ex_date="2024-06-26")
    assert "in_a_basket" not in holding(market)


@pytest.mark.parametrize(
    ("terms", "symbols", "due"),
    [
        (SPLIT, {"alfa24f": "alfa24fz"}, {"ALFA24FZ", "ALFA24FC1.20X"}),
        (RENAME, {"ALFA24F": "LMD24F"}, {"LMD24F", "LAMD24FC1.20"}),
        (
            SPLIT | {"new_underlying": "ALFAN"},
            {"ALFA24F": "ALFAN24FZ", "ALFA24I": "AN24I"},
            {"ALFAN24FZ", "AN24I", "ALFAN24FC1.20X"},
        ),
        (
            SPLIT | {"products": ["futures", "options", "lending"]},
            {"ALFASL24": "ALFASL24Z"},
            {"ALFASL24Z", "ALFASB24X"},
        ),
    ],
)
def test_announced_symbols_take_the_place_of_the_usual_ones(market, terms, symbols, due):
    assert due <= market.stage(terms | {"symbols": symbols}).run().by_key("series").keys()
    assert set(market.next_book().drop("2024-06-12").values()) == {"loaded"}
    assert market.breaks() == []


def test_an_announced_symbol_of_no_series_is_refused(market):
    with pytest.raises(Refusal, match=r"symbols: ALFA42F is not among .* Did you mean ALFA24"):
        market.stage(SPLIT | {"symbols": {"ALFA42F": "ALFA24FY"}}).run()
