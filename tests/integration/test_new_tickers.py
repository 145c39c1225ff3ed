"""A share changes its ticker, alone or in the middle of another action."""

import json
import re

import pytest

from exdate import BadInput, Refusal
from exdate.book.database import reading
from exdate.errors import Waiting
from exdate.reports.lineage import lineages
from tests.support.books import BONUS, BOOK, CAPITAL_RETURN, RENAME, REVERSE_SPLIT, SPLIT
from tests.support.replaying import Mirror

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")


def renamed(book):
    """A posting's id is made from its symbol and its step's number, which the change of ticker alters."""
    tables = {name: re.sub(r",P[0-9A-F]{19},", ",,", text) for name, text in book.items() if name != "closes.csv"}
    return {name: sorted(text.replace("ALFA", "LAMD").splitlines()) for name, text in tables.items()}


def in_time(market, *action_ids):
    """Each step in its slot, after a faithful book of the day that it needs."""
    steps, mirror = [(step, name) for name in action_ids for step in market.steps(name)], Mirror(market)
    for step, name in sorted(steps, key=lambda pair: pair[0].slot):
        if step.clearing and step.leads:
            assert set(market.next_book().drop(step.clearing).values()) <= {"loaded"}
        market.run_step(step.id, name)
    assert mirror.agrees()
    assert (market.breaks(), market.problems()) == ([], [])
    return market


@pytest.mark.parametrize("terms", [REVERSE_SPLIT, REVERSE_SPLIT | {"timing": "after_clearing"}, BONUS])
@pytest.mark.parametrize("day", ["2024-06-13", "2024-06-14", "2024-06-18"])
@pytest.mark.slow
def test_an_action_under_way_follows_its_share_to_the_new_ticker(market, new_market, terms, day):
    terms = terms | {"new_shares_date": "2024-06-19"}
    market.stage(terms, orders="").add(RENAME, "ticker", ex_date=day)
    plain = new_market().stage(terms, orders="").run()
    assert renamed(in_time(market, "alfa", "ticker").book()) == renamed(plain.book())
    assert not [row for row in market.rows("series") if row["underlying"] == "ALFA"]


def test_a_rename_is_added_in_mid_suspension_and_the_suspension_can_still_be_lifted(market):
    market.stage(REVERSE_SPLIT).run(stop_before="adjust_futures_options").add(RENAME, "ticker")
    market.clear_for("ticker")
    market.run("ticker").revert()
    assert set(market.by_key("series", "status").values()) == {"active"}


def test_a_book_that_brings_the_new_ticker_unannounced_is_mended_by_adding_the_rename(market, new_market):
    other = new_market().stage(REVERSE_SPLIT).run(stop_before="adjust_futures_options")
    other.add(RENAME, "ticker")
    other.clear_for("ticker")
    market.stage(REVERSE_SPLIT).run(stop_before="adjust_futures_options")
    market.load("2024-06-14", other.run("ticker").export())
    assert "add an action of kind rename" in market.doubts()["no_book"].message
    market.add(RENAME, "ticker", ex_date="2024-06-14")
    market.run("ticker").run()
    assert (market.rows("positions"), market.breaks()) == (other.run().rows("positions"), [])


@pytest.mark.parametrize(("named", "name"), [("LAMD", "a-cash"), ("LAMD", "z-cash"), ("ALFA", "z-cash")])
def test_a_payment_on_the_same_day_finds_the_close_under_either_ticker(market, named, name):
    market.load("2024-06-10", closes="ALFA,2024-06-10,1.2")
    market.add(RENAME)
    market.add(CAPITAL_RETURN, name, underlying=named)
    assert not [doubt for doubt in market.doubts(name).values() if doubt.holds]
    market.next_book().plus("closes", "ALFA,2024-06-11,1.2").drop("2024-06-11")
    first, second = ("alfa", name) if named == "LAMD" else (name, "alfa")
    with pytest.raises(Waiting):
        market.run(second)
    assert market.run(first).run(second).by_key("series", "contract_size")["LAMD24FX"] == "120"


def test_a_later_action_that_names_the_old_ticker_waits(market):
    market.stage(RENAME).run().add(SPLIT, "later", ex_date="2024-06-19")
    assert "Its ticker has changed to LAMD" in market.doubts("later")["no_book"].message


def test_the_next_owner_of_the_old_ticker_gives_the_share_neither_its_close_nor_its_clearing(market):
    book = market.stage(RENAME).run().next_book()
    newcomer = book.only("BETA").plus("series", "ALFA25C,ALFA,future,2025-03-21,,,100,0,1.4,,")
    newcomer.plus("closes", "ALFA,2024-06-18,1.4000").drop("2024-06-18")
    assert market.is_cleared("ALFA", "2024-06-18")
    assert not market.is_cleared("LAMD", "2024-06-18")
    book.only("LAMD").plus("closes", "LAMD,2024-06-18,1.2000").drop("2024-06-18")
    market.add(CAPITAL_RETURN, "payment", underlying="LAMD", ex_date="2024-06-19")
    assert market.run("payment").by_key("series", "contract_size")["LAMD24FX"] == "120"


def test_a_symbol_that_the_new_ticker_has_is_refused(market):
    market.stage(RENAME, series=BOOK["series"] + "LAMD24F,LAMD,future,2024-06-21,,,100,0,3,,")
    with pytest.raises(Refusal, match="symbol clash: LAMD24F"):
        market.accept("wrong_share").run()


def test_it_cannot_be_reverted_from_under_a_suspension_of_the_new_ticker(market):
    market.stage(RENAME).run().add(REVERSE_SPLIT, "later", underlying="LAMD")
    market.run("later", stop_before="adjust_futures_options")
    with pytest.raises(BadInput, match="later has changed"):
        market.revert()
    assert market.revert("later").revert().by_key("series", "status")["ALFA24F"] == "active"


def test_the_history_follows_a_series_across_tickers_and_the_new_isin_is_published(market):
    market.stage(SPLIT | {"new_underlying": "LAMD", "new_isin": "GRS000000002"}).run()
    with reading(market.home) as connection:
        for symbol in ("ALFA24F", "LAMD24FX"):
            [line] = lineages(connection, symbol)
            assert [(one.series.symbol, one.is_renamed) for one in line] == [
                ("ALFA24F", False),
                ("ALFA24FX", False),
                ("LAMD24FX", True),
            ]
    assert json.loads(market.outbox()["alfa/002-change_ticker/manifest.json"])["new_isin"] == "GRS000000002"
