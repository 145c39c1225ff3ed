"""`exdate run --all`, through Airflow."""

import json

import pytest

from tests.support.books import CAPITAL_RETURN, REVERSE_SPLIT, WITHOUT_LOANS

pytestmark = pytest.mark.slow


def test_a_suspension_keeps_its_days_and_a_doubt_holds_only_its_own_shares_books(new_market):
    twin, market = new_market(), new_market()
    reverse, huge = (
        REVERSE_SPLIT | {"products": ["futures", "options"]},
        CAPITAL_RETURN | {"underlying": "BETA", "amount": "6"},
    )
    for side in (twin, market):
        side.add(reverse)
    market.add(huge, "beta")
    days = {
        "2024-06-10": {table: rows.replace("06-11", "06-10") for table, rows in WITHOUT_LOANS.items()},
        "2024-06-11": WITHOUT_LOANS,
    }
    twin.load(**WITHOUT_LOANS)
    twin.clear_for()
    suspended = twin.run(stop_before="adjust_futures_options").next_book().texts()
    days |= dict.fromkeys(("2024-06-12", "2024-06-13", "2024-06-14"), suspended)
    days["2024-06-17"] = twin.run().next_book().closing("ALFA", "2024-06-17", "12.3").texts()
    for day, tables in days.items():
        market.drop(day, **tables)

    ended = market.process("run", "--all", "--json")
    report = json.loads(ended.out)
    assert (ended.status, {own["id"]: own["state"] for own in report["actions"]}) == (
        3,
        {"alfa": "done", "beta": "waiting"},
    )
    assert [str(entry.book_date) for entry in market.progress().entries] == ["2024-06-11"] * 2 + ["2024-06-14"] * 2
    assert ({own["underlying"] for own in report["held_back"]}, market.breaks()) == ({"BETA"}, [])
    assert market.take() == {}

    assert market.command("cancel", "beta", "--reason", "mistyped").status == 0
    ended = market.process("run", "--all")
    assert (ended.status, market.is_cleared("BETA", "2024-06-17")) == (0, True)


def test_it_needs_either_an_id_or_all(market):
    assert [market.command("run", *arguments).status for arguments in ((), ("alfa", "--all"))] == [2, 2]


def test_the_members_demo_ends_with_statements_and_no_break(market):
    market.home.settings_file.unlink()
    ended = market.process("demo", "--member")
    assert (ended.status, "3 of 3 unfinished actions are now done" in ended.out, "Open breaks: 0" in ended.out) == (
        0,
        True,
        True,
    )
    assert len(list(market.home.reports.glob("*/statements/*-final.html"))) == 5
