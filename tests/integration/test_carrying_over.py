"""Series are recognised from one book to the next, with or without modifiers, and their terms carry over."""

from dataclasses import replace

import pytest

from exdate.errors import Waiting
from tests.support.books import (
    BOOK,
    CAPITAL_RETURN,
    MERGER,
    REVERSE_SPLIT,
    SPLIT,
    TAKEOVER,
    book_of,
    table_text,
    write_book,
)
from tests.support.delivered import Delivered
from tests.support.exchange_files import CUM, EVE, EX, NEXT, SERIES, Listed, adjusted, deliver, ladder, on_nse
from tests.support.spellings import write_texts

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")

DIVIDEND = CAPITAL_RETURN | {"kind": "special_dividend", "amount": "6"}
NO_MODIFIER = {"series": BOOK["series"].replace(",100,0,", ",100,,")}
LAST_DAYS = book_of("ALFA", EVE) | BOOK | {"closes": BOOK["closes"].replace(CUM, EVE)}
with_or_without_ids = pytest.mark.parametrize("with_ids", [True, False], ids=["ids", "no ids"])


def without_modifiers(book):
    return Delivered(book.market, book.tables | {"series": [row | {"modifier": ""} for row in book.tables["series"]]})


def fields_of(market):
    return {found.split(": ")[1] for found in market.breaks()}


def modifiers(market):
    return market.by_key("series", "modifier")


def summary(market, action_id="alfa"):
    return market.progress(action_id).entries[-1].notes["summary"]


# A market whose symbols spell the strike


@with_or_without_ids
@pytest.mark.parametrize("authority", ["exdate", "clearing"])
@pytest.mark.parametrize(
    ("terms", "change", "close"),
    [(DIVIDEND, {"less": 6}, "94"), (DIVIDEND | {"amount": "10"}, {"less": 10}, "90"), (SPLIT, {"split": 2}, "50")],
    ids=["dividend", "dividend of one gap", "split"],
)
def test_the_exchanges_next_days_agree(market, authority, terms, change, close, with_ids):
    on_nse(market, authority).add(terms)
    deliver(market, EVE, with_ids=with_ids)
    # A strike is listed on the last cum day, just where a dividend of one gap moves the lowest.
    cum = [*SERIES, *ladder(80, first_id=50)]
    deliver(market, CUM, cum, with_ids=with_ids)
    assert summary(market.run()) == "9 series adjusted"
    for day in (EX, NEXT):
        ex = [*adjusted(cum, **change), *ladder(110, first_id=60)]
        assert (deliver(market, day, ex, close, with_ids=with_ids).status, market.breaks()) == (0, [])
    assert sorted(modifiers(market).values()) == ["0"] * 2 + ["1"] * 9


@with_or_without_ids
@pytest.mark.parametrize(
    ("terms", "change"), [(DIVIDEND, {"less": 6}), (SPLIT, {"split": 2})], ids=["dividend", "split"]
)
def test_an_adjustment_that_nobody_registered_is_a_break_until_it_is_verified(market, terms, change, with_ids):
    deliver(on_nse(market), CUM, with_ids=with_ids)
    ex = [*adjusted(SERIES, **change), *ladder(100, first_id=60)]
    deliver(market, EX, ex, "94" if "less" in change else "50", with_ids=with_ids)
    assert fields_of(market) == {"unexplained"}
    market.add(terms)
    assert summary(market.run()) == "done by the clearing house: 7 series adjusted"
    assert market.breaks() == []
    deliver(market, NEXT, ex, "94", with_ids=with_ids)
    assert (market.breaks(), modifiers(market)["ALFA24JUNFUT"]) == ([], "1")


def test_ids_show_a_dividend_of_one_gap_that_nobody_registered(market):
    deliver(on_nse(market), CUM)
    deliver(market, EX, [*adjusted(SERIES, less=10), *ladder(110, first_id=60)], "90")
    assert (len(market.breaks()), fields_of(market)) == (6, {"unexplained"})
    market.add(DIVIDEND, amount="10")
    assert (summary(market.run()).startswith("done by the clearing house"), market.breaks()) == (True, [])


@with_or_without_ids
@pytest.mark.parametrize("is_verified", [False, True], ids=["predicted", "verified"])
@pytest.mark.parametrize("amount", ["5", "16"])
def test_a_wrong_amount_is_a_break(market, amount, is_verified, with_ids):
    deliver(on_nse(market), CUM, with_ids=with_ids)
    if not is_verified:
        market.add(DIVIDEND, amount=amount)
        market.run()
    deliver(market, EX, adjusted(SERIES, less=6), "94", with_ids=with_ids)
    if is_verified:
        market.add(DIVIDEND, amount=amount)
        market.run()
    assert fields_of(market) - {"market"}


@with_or_without_ids
def test_a_book_that_lacks_the_adjustment_is_a_break(market, with_ids):
    on_nse(market).add(DIVIDEND)
    deliver(market, CUM, with_ids=with_ids)
    deliver(market.run(), EX, close="94", with_ids=with_ids)
    assert len(market.breaks()) == 6
    deliver(market, NEXT, adjusted(SERIES, less=6), "94", with_ids=with_ids)
    assert (market.breaks(), set(modifiers(market).values())) == ([], {"1"})


@pytest.mark.parametrize(("series", "amount"), [(SERIES, "10"), (SERIES[:2], "6")], ids=["one gap", "one strike"])
def test_with_no_ids_a_ladder_that_may_be_adjusted_already_makes_the_action_wait(market, series, amount):
    on_nse(market).add(DIVIDEND, amount=amount)
    deliver(market, EVE, series, with_ids=False)
    deliver(market, CUM, adjusted(series, less=amount), with_ids=False)
    with pytest.raises(Waiting, match="already_adjusted"):
        market.run()


def test_an_ex_dates_book_that_waited_for_the_step_shows_it(market):
    on_nse(market, "exdate").add(DIVIDEND)
    deliver(market, CUM, SERIES[:1])
    market.apply("adjust_futures_options")
    deliver(market, EX, SERIES[:1], "94.5")
    assert (market.run().take(), market.breaks()) == ({"ALFA": "loaded"}, [])
    assert market.by_key("series", "modifier", "fixing_price") == {"ALFA24JUNFUT": "1 94.5000"}


@with_or_without_ids
def test_the_last_cum_days_file_again_does_not_undo_the_step(market, with_ids):
    on_nse(market).add(DIVIDEND, amount="10")
    deliver(market, CUM, with_ids=with_ids)
    book = market.run().book()
    assert "ALFA: 7 series" in deliver(market, CUM, SERIES[::-1], with_ids=with_ids).out
    assert (market.book(), market.breaks()) == (book, [])


def test_a_strike_that_is_dropped_and_listed_again_keeps_its_count(market):
    on_nse(market).add(DIVIDEND)
    deliver(market, CUM)
    deliver(market.run(), EX, adjusted(SERIES[:5], less=6), "94")
    deliver(market, NEXT, adjusted(SERIES, less=6), "94")
    assert (market.breaks(), set(modifiers(market).values())) == ([], {"1"})


def test_a_wrong_lot_is_a_break_until_it_is_mended_and_an_id_may_be_used_again(market):
    deliver(on_nse(market), "2024-06-26")
    deliver(market, "2024-06-27", [replace(SERIES[0], lot=50), *SERIES[1:]])
    assert market.breaks() == [
        "ALFA24JUNFUT ALFA24JUNFUT: unexplained: expected ALFA24JUNFUT of size 500, found ALFA24JUNFUT of size 50"
    ]
    deliver(market, "2024-06-27")
    assert (market.breaks(), modifiers(market)["ALFA24JUNFUT"]) == ([], "0")
    # The ids are used again after the expiry, for other terms.
    deliver(market, "2024-06-28", [replace(one, expiry="2024-07-25", lot=400) for one in SERIES])
    assert (market.breaks(), set(modifiers(market).values())) == ([], {"0"})


def test_contracts_end_early_and_are_listed_afresh_but_not_with_their_open_interest(market):
    on_nse(market).add(TAKEOVER, settlement_price=None)
    deliver(market, CUM, [replace(one, ends=CUM) for one in SERIES])
    assert market.by_key("series", "fixing_price")["ALFA24JUN90CE"] == ""
    deliver(market.run(), EX, [Listed(70, contracts=1), *SERIES[1:3]])
    assert market.breaks() == []
    deliver(market, NEXT)
    assert "ALFA24JUN110CE: series: expected not listed, found listed with its old positions" in market.breaks()


# A market whose symbols end in a letter


def test_exdate_counts_modifiers_through_two_actions(any_market):
    market = any_market.stage(SPLIT, **NO_MODIFIER).run()
    without_modifiers(market.next_book()).plus("closes", f"ALFA,{EX},0.6").drop(EX)
    market.add(SPLIT, "again", ex_date=NEXT, after=["alfa"])
    without_modifiers(market.run("again").next_book()).plus("closes", f"ALFA,{NEXT},0.3").drop(NEXT)
    assert (market.by_key("series", "modifier", "contract_size")["ALFA24FY"], market.breaks()) == ("2 400", [])


def test_a_suspension_finds_the_last_cum_days_fixing_of_a_counted_series(market):
    market.add(CAPITAL_RETURN, "first", ex_date="2024-06-05")
    market.clear("2024-06-04", "2024-06-14")
    market.load("2024-06-04", **NO_MODIFIER | {"closes": "ALFA,2024-06-04,1.2\nBETA,2024-06-04,7", "deals": ""})
    market.run("first").add(REVERSE_SPLIT, products=["futures", "options"])
    book = without_modifiers(market.next_book()).plus("closes", f"ALFA,{CUM},1")
    book.set("series", "ALFA24FX", fixing_price="1.01").drop(CUM)
    market.run(stop_before="adjust_futures_options")
    without_modifiers(market.next_book()).set("series", "ALFA24FX", fixing_price=9).drop("2024-06-14")
    assert market.run().by_key("series", "fixing_price")["ALFA24FY"] == "10.1000"


@pytest.mark.parametrize(
    ("rulebook", "symbol", "size", "waits"),
    [
        ("athex", "ALFA24LX", 104, True),
        ("athex", "ALFA24IX", 100, True),
        ("athex", "ALFA24X", 100, False),
        ("athex", "ALFA24L", 1000, False),
        ("eurex", "ALFA24L.1", 104, True),
    ],
)
def test_a_series_that_looks_adjusted_waits_for_its_announced_symbol(market, rulebook, symbol, size, waits):
    series = NO_MODIFIER["series"] + f"{symbol},ALFA,future,2024-12-20,,,{size},,1.2,,"
    market.under(rulebook).stage(SPLIT, series=series, positions=BOOK["positions"] + f"0001,{symbol},1,0")
    # An export does not turn the count into a stated modifier.
    market.load(source=market.export())
    assert ("unknown_modifier" in market.doubts()) == waits
    market.add(SPLIT, symbols={symbol: "ALFA24LY"})
    assert market.run().by_key("series", "contract_size")["ALFA24LY"] == str(2 * size)


@pytest.mark.parametrize("terms", [SPLIT, MERGER], ids=["split", "merger"])
def test_a_members_file_with_no_modifier_that_comes_adjusted_is_verified(market, new_market, terms):
    made = without_modifiers(new_market().stage(terms).run().next_book()).to(market)
    market.configure(authority="clearing")
    market.load(EVE, **LAST_DAYS | NO_MODIFIER)
    made.drop(CUM)
    assert fields_of(market) == {"unexplained"}
    market.add(terms)
    assert summary(market.run()).startswith("done by the clearing house")
    assert (market.breaks(), modifiers(market)["ALFA24FX"]) == ([], "1")


def test_an_id_follows_a_series_across_a_change_of_symbol(market):
    def with_ids(book, day, old="", new=""):
        texts = {name: path.read_text().replace(old, new) for name in BOOK if (path := book / f"{name}.csv")}
        header, *rows = texts["series"].replace(",200,1,", ",200,,").splitlines()
        ids = (f"{row},{row.split(',')[0].replace(new, old).removesuffix('X')}" for row in rows)
        market.load(day, write_texts(market.new_folder(), texts | {"series": "\n".join([f"{header},series_id", *ids])}))

    with_ids(market.stage(SPLIT).export(), CUM)
    with_ids(book := market.run().export(), EX)
    with_ids(book, NEXT, "ALFA24FX", "ALFA-JUN24")
    assert (market.breaks(), modifiers(market)["ALFA-JUN24"]) == ([], "1")


# Terms carry over


@pytest.mark.parametrize(
    ("symbol", "term", "right", "wrong"),
    [
        ("ALFA24F", "contract_size", "100", "125"),
        ("ALFA24FC1.20", "strike", "1.2", "1.1"),
        ("ALFA24FC1.20", "option_type", "call", "put"),
        ("BETA24F", "expiry", "2024-06-21", "2024-06-20"),
    ],
)
def test_a_change_with_no_action_is_a_break_until_the_terms_are_back(market, symbol, term, right, wrong):
    market.load(EVE, **LAST_DAYS)
    book = market.next_book()
    for day in (CUM, EX):
        assert set(book.set("series", symbol, **{term: wrong}).drop(day).values()) == {"loaded"}
        assert market.breaks() == [f"{symbol} {term}: unexplained: expected {right}, found {wrong}"]
    book.drop(NEXT)
    assert market.breaks() == []


def test_a_first_book_may_be_corrected_and_a_later_one_is_compared_with_the_day_before(market):
    market.load(EVE, series=("100,0,1.2345", "10,0,1.2345"))
    market.load(EVE)
    market.load(CUM)
    assert market.breaks() == []
    market.load(CUM, series=("100,0,1.2345", "10,0,1.2345"))
    assert market.breaks() == ["ALFA24F contract_size: unexplained: expected 100, found 10"]


def test_an_expiry_that_a_closure_moves_is_no_change(market):
    market.stage(SPLIT).run().configure(calendar={"closed": ["2024-06-21"]})
    book = market.next_book().set("series", "2024-06-21", expiry="2024-06-20")
    assert (set(book.drop(EX).values()), market.breaks()) == ({"loaded"}, [])
    assert book.set("series", "2024-06-20", expiry="2024-06-19").drop(NEXT)["ALFA"] == "contradicts"


def test_settled_symbols_may_be_listed_afresh_but_not_with_the_settled_positions(market):
    old = market.stage(TAKEOVER).next_book()
    assert old.to(market.run()).drop(EX)["ALFA"] == "contradicts"
    afresh = market.next_book().plus("series", "ALFA24F,ALFA,future,2024-06-21,,,100,0,1,,")
    afresh = afresh.plus("positions", "0001,ALFA24F,30,0").plus("deals", f"N1,0001,ALFA24F,buy,30,1,{EX}")
    assert (afresh.drop(EX)["ALFA"], market.breaks()) == ("loaded", [])


# What a book leaves out


def test_a_members_missing_series_is_judged_as_positions_of_zero(market):
    market.configure(authority="clearing")
    book = market.stage(SPLIT).run().next_book().without("ALFA24FP1.20X")
    sold = book.minus("series", "ALFA24FX").minus("positions", "ALFA24FX").minus("deals", "ALFA24FX")
    sold.drop(EX)
    assert "ALFA24FX account 0001: long: expected 30, found 0" in market.breaks()
    assert "series" not in fields_of(market)
    book.drop(EX)
    assert market.breaks() == []
    # Once a book has agreed, a position may leave with its deals.
    sold.drop(NEXT)
    assert market.breaks() == []


def test_after_a_rewind_the_later_day_is_asked_for_and_its_identical_folder_loads(market):
    market.load(EVE, **LAST_DAYS)
    book = market.next_book()
    book.drop(CUM)
    assert market.command("load", write_book(market.new_folder(), **LAST_DAYS), "--date", EVE, "--rewind").status == 0
    [problem] = market.problems()
    assert f"has gone back to {EVE}" in problem.message
    assert f"each later day up to {CUM}" in problem.message
    book.drop(CUM)
    assert market.problems() == []


def test_an_underlying_that_stops_coming_is_stale_while_it_has_open_positions(any_market):
    any_market.load(EVE, **LAST_DAYS)
    book = any_market.next_book()
    book.without("BETA").drop(CUM)
    [problem] = any_market.problems()
    assert (problem.kind, "lacks BETA, so the open positions of 2024-06-10" in problem.message) == ("stale book", True)
    book.minus("positions", "BETA24F").drop(EX)
    book.without("BETA").drop(NEXT)
    assert any_market.problems() == []


def test_a_whole_book_leaves_nothing_in_an_underlying_that_it_lacks(any_market):
    any_market.configure(whole_book=True)
    any_market.load(EVE, **LAST_DAYS)
    book = any_market.next_book()
    # A flawed row does not make its underlying one that the book lacks.
    assert book.set("series", "BETA24F", contract_size="x").drop(CUM) == {"ALFA": "loaded", "BETA": "unreadable"}
    assert book.without("BETA").drop(EX) == {"ALFA": "loaded", "BETA": "loaded"}
    assert ("BETA" in "".join(any_market.book()[f"{name}.csv"] for name in list(BOOK)[:4]), any_market.problems()) == (
        False,
        [],
    )
    book.without("").drop(NEXT)
    assert any_market.book()["positions.csv"] == table_text("positions", "")
