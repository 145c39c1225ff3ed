"""What the ledger, the risk system and an auditor are given."""

import re
from datetime import timedelta

import pytest
import typer

from exdate.cli import app
from tests.support import manual
from tests.support.books import REVERSE_SPLIT, SPLIT, TAKEOVER, WITHOUT_LOANS, write_action, write_book
from tests.support.clock import later
from tests.support.market import rows_of, today

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")


def exported(market, table, *options):
    ended = market.command("export", folder := market.new_folder(), *options)
    assert ended.status == 0, ended.err
    return rows_of(folder / f"{table}.csv")


def test_each_posting_is_in_one_days_export_by_its_day_of_publication(any_market):
    market = any_market.stage(TAKEOVER, **WITHOUT_LOANS)
    market.apply("settle_in_cash")
    assert exported(market, "postings", "--from", "2024-06-11") == []
    market.run()
    with later(days=1):
        market.revert()
    days = [today() + timedelta(days=count) for count in range(3)]
    posted, reversed_, none = (exported(market, "postings", "--published", "--from", day, "--to", day) for day in days)
    assert ([row["amount"] for row in posted], [row["amount"] for row in reversed_], none) == (
        ["196.50", "-131.00", "50.00"],
        ["-196.50", "131.00", "-50.00"],
        [],
    )
    every = exported(market, "postings", "--from", "2024-06-11", "--to", "2024-06-11")
    assert sorted(row["posting_id"] for row in every) == sorted({row["posting_id"] for row in posted + reversed_})
    assert {(row["action"], row["currency"]) for row in every} == {("alfa", "EUR")}
    assert exported(market, "postings", "--to", "2024-06-10") == []


def test_a_past_days_book_has_that_evenings_step_and_not_the_next_mornings(market):
    market.load("2024-06-10", **{table: rows.replace("06-11", "06-10") for table, rows in WITHOUT_LOANS.items()})
    market.stage(SPLIT, **WITHOUT_LOANS).add(SPLIT, "beta", underlying="BETA", timing="on_the_day")
    market.run().run("beta").next_book().plus("closes", "ALFA,2024-06-12,0.6").drop("2024-06-12")

    def futures(day):
        return {row["symbol"] for row in exported(market, "positions", "--date", day) if "FC" not in row["symbol"]}

    assert [futures(f"2024-06-{day}") for day in (10, 11, 15)] == [
        {"ALFA24F", "BETA24F"},
        {"ALFA24FX", "BETA24F"},
        {"ALFA24FX", "BETA24FX"},
    ]
    assert max(row["date"] for row in exported(market, "closes", "--date", "2024-06-11")) == "2024-06-11"
    assert "there is no book of 2024-06-07" in market.command("export", market.new_folder(), "--date", "2024-06-07").err


def test_a_book_that_came_late_is_that_days_and_one_that_is_gone_says_so(market):
    market.load()
    book = market.next_book()
    for day, count in (("2024-06-13", 13), ("2024-06-12", 12)):
        book.set("positions", "BETA24F", long=count).drop(day)
    assert exported(market, "positions", "--date", "2024-06-12")[-1]["long"] == "12"
    book.drop("2026-06-11")
    assert exported(market, "positions", "--date", "2024-06-13")[-1]["long"] == "13"
    book.drop("2026-06-16")
    ended = market.command("export", folder := market.new_folder(), "--date", "2024-06-13")
    assert (ended.status, "no longer kept for ALFA, BETA" in ended.err, folder.exists()) == (2, True, False)


def test_the_plan_lists_each_position_before_and_after_and_the_same_once_it_has_run(market):
    forecast = market.stage(SPLIT | {"multiply": "positions"}).as_json("plan", "alfa")["positions"]
    wanted = {"account": "0002", "old_symbol": "ALFA24F", "long": 0, "short": 40, "old_size": "100", "new_size": "100"}
    assert wanted.items() <= forecast[-1].items()
    assert market.run().as_json("plan", "alfa")["positions"] == forecast


def names_in(document):
    if isinstance(document, list):
        return set().union(*map(names_in, document))
    if not isinstance(document, dict):
        return set()
    free = ("terms", "changes", "underlyings", "baskets", "waiting_for_settings")
    return set(document).union(
        *(
            names_in(own)
            for key, own in document.items()
            if key not in free and (key != "rows" or isinstance(own, list))
        )
    )


def test_the_manual_lists_the_fields_of_every_command_that_prints_json(market):
    market.stage(REVERSE_SPLIT).run().next_book().closing("ALFA", "2024-06-17", "12.4").set(
        "positions", "0001", "ALFA24FX", long=31
    ).drop("2024-06-17")
    market.add(SPLIT, "other", underlying="NONE")
    market.next_book().set("series", "ALFA24FX", contract_size=11).drop("2024-06-18")
    market.drop("2024-06-10")
    (sheet := market.folder / "sheet.csv").write_text("id,underlying,kind,ex_date\nz,ZETA,split,2024-07-10")
    commands = [
        *(("plan", "alfa"), ("status", "alfa"), ("check",), ("reconcile",), ("history",), ("verify",), ("inbox",)),
        *(
            ("import", sheet),
            ("report", "alfa"),
            ("export", market.new_folder()),
            ("draft", manual.ROOT / "examples/walk-through/announcement.txt"),
        ),
        ("calc", write_action(market.folder / "a.yaml", SPLIT)),
        (
            "load",
            write_book(
                market.new_folder(),
                series="NU24F,NU,future,2024-06-21,,,100,0,1,,",
                positions="",
                deals="",
                orders="",
                closes="",
            ),
            "--date",
            "2024-06-18",
        ),
    ]
    sections = dict(re.findall(r"^## `exdate (\w+).*?\n(.*?)(?=^## |\Z)", manual.text_of("docs/json.md"), re.M | re.S))
    for name, *arguments in commands:
        assert names_in(market.as_json(name, *arguments)) - set(re.findall(r"`(\w+)`", sections[name])) == set(), name
    known = typer.main.get_command(app).commands
    assert {name for name, own in known.items() if any("--json" in option.opts for option in own.params)} == set(
        sections
    )
    assert (
        market.as_json("rulebook")["currency"],
        "files" in market.as_json("layout", "nse"),
        market.as_json("settings"),
    ) == ("EUR", True, {})
