import json

import pytest

import exdate
from exdate.home import Home
from tests.support.books import BONUS, CAPITAL_RETURN, SPLIT, write_action, write_book


def test_quick_commands_import_neither_airflow_nor_great_expectations(market):
    file = write_action(market.folder / "alfa.yaml", CAPITAL_RETURN | {"cum_price": "1.2"})
    commands = [
        ("load", write_book(market.folder / "book"), "--date", "2024-06-11"),
        ("add", file),
        ("cleared", "2024-06-11"),
        ("plan", "alfa"),
        ("status",),
        ("report", "alfa"),
        ("export", "out"),
        ("calc", file),
        ("revert", "alfa", "--yes"),
    ]
    for command in commands:
        ended = market.process(*command, PYTHONPROFILEIMPORTTIME="1")
        imported = {line.rpartition("|")[2].strip() for line in ended.err.splitlines()}
        assert (ended.status, "typer" in imported) == (0, True), command
        assert not imported & {"airflow", "great_expectations", "pandas"}, command


def test_the_plan_shows_what_would_change_and_what_would_not(market):
    shown = " ".join(market.stage(BONUS).command("plan", "alfa").out.split())
    for part in (
        "factor = shares before 22 / shares after 23",
        "2024-06-13 evening run end of month",
        "ALFA24F ALFA24FX 100 104 1.2345 1.1808",
        "O2 0001 ALFA24F",
        "futures expiring 2024-09-20: no open position",
        "lost to rounding",
    ):
        assert part in shown


def test_the_plan_needs_no_book(market):
    market.add()
    ended = market.command("plan", "alfa")
    assert (ended.status, "No book of ALFA is loaded" in ended.out, "resume trading" in ended.out) == (0, True, True)


def test_status_says_what_each_action_waits_for(market):
    market.load()
    market.add()
    status = json.loads(market.run(stop_before="adjust_futures_options").command("status", "alfa", "--json").out)
    assert status["actions"][0]["detail"] == "adjust futures and options: waiting for the clearing of 2024-06-14"
    assert [step["state"] for step in status["steps"]] == ["published"] * 2 + ["pending"] * 5


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("cleared", "2024-06-11", "2024-06-15"), "2024-06-15 (Saturday) is not an ATHEX session"),
        (("cleared", "yesterday"), "'yesterday' is not a date"),
        (("load", "nowhere", "--date", "2024-06-11"), "nowhere: no such folder"),
        (("add", "nowhere.yaml"), "nowhere.yaml: no such file"),
    ],
)
def test_a_bad_argument_is_named_and_nothing_is_recorded(market, arguments, cause):
    ended = market.command(*arguments)
    assert (ended.status, cause in ended.err, market.sql("SELECT * FROM clearings")) == (2, True, [])


def test_a_folder_that_is_no_home_says_so(market):
    market.home = Home(market.folder / "elsewhere")
    ended = market.command("status")
    assert (ended.status, "run `exdate init`" in ended.err, market.home.root.exists()) == (2, True, False)


def test_a_database_that_is_down_is_one_line(market):
    market.home = Home(market.home.root, f"postgresql:///book?host={market.folder}")
    ended = market.command("status")
    assert (ended.status, ended.err.count("\n"), "the book's database" in ended.err) == (1, 1, True)


def test_the_public_api_is_the_documented_one():
    assert exdate.__all__ == ["Adjustment", "BadInput", "ExdateError", "Refusal", "Terms", "read_terms"]


def test_check_does_not_pass_an_action_that_has_no_book_to_be_checked_against(market):
    market.add(SPLIT)
    assert market.as_json("check")["without_a_book"] == ["alfa"]
    assert "Not checked against a book" in (out := market.command("check").out)
    assert "No doubt" not in out
    market.load()
    assert market.as_json("check")["without_a_book"] == []


@pytest.mark.usefixtures("loans_left_as_they_are")
def test_reconcile_names_a_book_that_is_held_back_with_no_break(market):
    market.stage(SPLIT).run().next_book().set("series", "ALFA24FX", contract_size=201).drop("2024-06-12")
    assert "The tickers that have one: ALFA" in market.command("reconcile", "--accept", "alpha", "--reason", "so").err
    market.revert()
    assert "ALFA of 2024-06-12: it is to be compared again" in market.command("reconcile").out
