"""What every kind beyond the notices has in common with the first seven."""

import json
from dataclasses import replace

import pytest

from exdate import BadInput
from tests.support.books import (
    BONUS,
    COMBINED,
    MERGER,
    PACKAGE,
    PARTS,
    RENAME,
    REVERSE_SPLIT,
    SPIN_OFF,
    SPLIT,
    TAKEOVER,
)
from tests.support.replaying import Mirror

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")

EVENTS = {
    "merger": MERGER,
    "merger with cash, on the day": MERGER | {"shares_after": 3, "amount": "0.30", "timing": "on_the_day"},
    "rename": RENAME | {"new_isin": "GRS000000002"},
    "takeover": TAKEOVER | {"wind_down_date": "2024-06-11"},
    "package": PACKAGE,
    "spin-off": SPIN_OFF,
    "combined": COMBINED,
    "equalised": SPLIT | {"shares_before": 22, "shares_after": 23, "equalisation": True},
    "multiplied": BONUS | {"shares_before": 1, "shares_after": 3, "multiply": "positions"},
    "reverse split and a new ticker": REVERSE_SPLIT | {"new_underlying": "LAMD"},
    "the same after clearing": REVERSE_SPLIT | {"new_underlying": "LAMD", "timing": "after_clearing"},
    "bonus and a new ticker": BONUS | {"new_underlying": "LAMD"},
}
each_event = pytest.mark.parametrize("terms", EVENTS.values(), ids=EVENTS)


def figures(market):
    plan = json.loads(market.command("plan", "alfa", "--json").out)
    return {key: plan[key] for key in ("series", "orders", "postings", "values", "price_factor")}


@each_event
def test_it_does_what_the_plan_said_publishes_that_and_is_taken_back(any_market, terms):
    market = any_market.stage(terms)
    before, planned, mirror = market.book(), figures(market), Mirror(market)
    assert {code for code, doubt in market.doubts().items() if doubt.holds} <= {"products_left_out"}
    assert figures(market.run()) == planned
    assert (mirror.agrees(), market.status().state, market.problems()) == (True, "done", [])
    assert market.command("report", "alfa").status == market.command("status", "alfa").status == 0

    market.revert()
    assert mirror.agrees()
    assert market.book() | {"postings.csv": ""} == before | {"postings.csv": ""}
    assert not any(mirror.clearing.cash.values())


@each_event
@pytest.mark.slow
def test_faithful_books_between_its_steps_load_with_no_break(market, terms):
    market.stage(terms)
    for step in market.steps():
        if step.clearing and step.leads:
            assert set(market.next_book().drop(step.clearing).values()) <= {"loaded"}
        market.run_step(step.id)
    assert set(market.next_book().drop("2024-06-17").values()) == {"loaded"}
    assert (market.breaks(), market.problems()) == ([], [])


@each_event
@pytest.mark.slow
def test_a_later_book_from_before_it_is_held_back(market, terms):
    stale = market.stage(terms).next_book()
    after = market.run().book()
    assert stale.drop("2024-06-17")["ALFA"] == "contradicts"
    assert market.book()["positions.csv"] == after["positions.csv"]


@each_event
@pytest.mark.slow
def test_the_last_cum_day_delivered_again_undoes_nothing(market, terms):
    again = market.stage(terms).next_book().plus("closes", "BETA,2024-06-10,7.4")
    after = market.run().book()
    assert set(again.drop("2024-06-11").values()) == {"loaded"}
    assert (market.book() | {"closes.csv": ""}, market.breaks()) == (after | {"closes.csv": ""}, [])


@each_event
@pytest.mark.slow
def test_a_step_that_is_not_published_is_taken_back_alone(market, terms):
    market.stage(terms)
    for step in market.steps():
        before = market.book() | {"postings.csv": ""}
        market.apply(step.id)
        assert market.command("revert", "alfa", "--unpublished", "--yes").status == 0
        assert market.book() | {"postings.csv": ""} == before
        market.run_step(step.id)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        (MERGER | {"new_underlying": None}, "new_underlying: is missing"),
        (MERGER | {"new_underlying": "alfa"}, "new_underlying: ALFA is the underlying already"),
        (MERGER | {"products": ["futures", "lending"]}, "not for kind merger"),
        (MERGER | {"suspend": True, "new_shares_date": "2024-06-17"}, "suspend: does not apply"),
        (SPIN_OFF | {"cum_price": "0.16"}, "spun_off_price: what one share receives is worth 0.16"),
        (RENAME | {"amount": 1}, "amount: does not apply"),
        (RENAME | {"equalisation": True}, "equalisation: does not apply"),
        (PACKAGE | {"components": {}}, "components: is empty"),
        (PACKAGE | {"components": {"ALFA": 0}}, "components.ALFA: should be greater than 0"),
        (PACKAGE | {"components": {"ALFA": 1, "alfa": 2}}, "components: lists the same name twice"),
        (TAKEOVER | {"final_prices": {"ALFA24F": None}}, "ALFA24F: has no value"),
        (TAKEOVER | {"wind_down_date": "2024-06-12"}, "must be before ex_date"),
        (TAKEOVER | {"wind_down_date": "2024-06-09"}, "wind_down_date: 2024-06-09 .Sunday."),
        (SPLIT | {"wind_down_date": "2024-06-10"}, "wind_down_date: does not apply"),
        (SPLIT | {"shares_before": 2, "shares_after": 3, "multiply": "positions"}, "multiply: positions is for"),
        (COMBINED | {"new_shares_date": None}, "new_shares_date: is missing, and a suspension"),
        (COMBINED | {"products": ["futures", "lending"]}, "not for kind combined"),
        (COMBINED | {"parts": []}, "parts: is empty"),
        (COMBINED | {"parts": [PARTS[0], {"kind": "rename"}]}, "kind rename cannot be a part"),
        (COMBINED | {"parts": [PARTS[0], {"kind": "rights_issue"}]}, "parts: shares_before: is missing"),
    ],
)
def test_terms_that_do_not_fit_are_refused(market, terms, cause):
    with pytest.raises(BadInput, match=cause):
        market.add(terms)


@pytest.mark.parametrize("name", ["merger", "rename", "package", "reverse split and a new ticker"])
def test_a_member_whose_last_cum_day_already_shows_it_verifies_it(market, new_market, name):
    terms = EVENTS[name] | {"timing": "after_clearing", "products": ["futures", "options"]}
    house = new_market().stage(terms).run(stop_before="suspend_products")
    market.configure(authority="clearing")
    market.load("2024-06-10", closes="ALFA,2024-06-10,1.2\nBETA,2024-06-10,7.5")
    market.add(terms)
    replace(house.next_book(), market=market).drop("2024-06-11")
    market.run(stop_before="suspend_products")
    assert {entry.role for entry in market.progress().applied} == {"verified"}
    assert (market.rows("positions"), market.breaks()) == (house.rows("positions"), [])


def test_a_decimal_comma_between_braces_is_refused_and_not_cut_off(market):
    (file := market.folder / "a.yaml").write_text(
        "kind: combined\nparts: [{kind: split, shares_before: 1, shares_after: 2,5}]"
    )
    assert "use a decimal point" in market.command("calc", file).err
