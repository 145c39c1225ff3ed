"""The record of who did what, and the ways in which a person ends an action."""

import csv
import io
import json

import pytest
import yaml

from exdate import BadInput, Refusal
from exdate.actions import submissions
from exdate.book import history
from exdate.book.database import reading
from exdate.feeds.deliveries import inbox
from exdate.feeds.deliveries.policy import Ruling
from exdate.proofs import reconciliation
from exdate.reports.history import as_csv
from tests.support.books import CAPITAL_RETURN, RENAME, REVERSE_SPLIT, SPLIT, book_of
from tests.support.clock import later
from tests.support.market import ATHENS

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")
ADJUST = "adjust_futures_options"


def told(events):
    return [(event["event"], event["person"], event["revision"], event["reason"]) for event in events]


def test_every_decision_is_there_with_its_person_and_reason(any_market):
    market, huge = any_market, CAPITAL_RETURN | {"amount": "0.9"}
    market.configure(approval=True)
    market.stage(CAPITAL_RETURN)
    market.by("boris", "approve", "alfa", "--reject", "--reason", "the notice says 0.90")
    assert market.status().detail == "rejected by boris: the notice says 0.90"
    market.add(huge)
    market.by("boris", "accept", "alfa", "factor_implausible", "--reason", "it has sold its business")
    market.by("boris", "approve", "alfa")
    market.by("carla", "restart", "alfa")
    market.run().by("carla", "revert", "alfa", "--yes", "--reason", "put off")
    market.add(huge, by="anna")
    market.by("anna", "cancel", "alfa", "--reason", "withdrawn")
    assert told(market.history("alfa")) == [
        ("added", "maker", 1, None),
        ("rejected", "boris", 1, "the notice says 0.90"),
        ("amended", "maker", 2, None),
        ("doubt_accepted", "boris", 2, "it has sold its business"),
        ("approved", "boris", 2, None),
        ("restarted", "carla", 2, None),
        ("reverted", "carla", 2, "put off"),
        ("added", "anna", 3, None),
        ("cancelled", "anna", 3, "withdrawn"),
    ]
    assert market.history(event="amended")[0]["changes"] == {"amount": {"old": "0.2", "new": "0.9"}}
    assert [event["event"] for event in market.history(action=None)] == ["loaded_by_hand", "clearing_recorded"]
    assert [event["event"] for event in market.history("--underlying", "beta")] == ["loaded_by_hand"]
    assert "Amount: from 0.2 to 0.9" in market.command("history", "alfa").out


def test_an_earlier_revision_is_printed_as_an_action_file(market):
    market.add(CAPITAL_RETURN, issuer="Άλφα: #1")
    market.add(CAPITAL_RETURN, amount="0.25")
    first = yaml.safe_load(market.command("history", "alfa", "--revision", 1).out)
    assert (first["amount"], first["issuer"]) == (0.2, "Άλφα: #1")
    assert "has no revision 3" in market.command("history", "alfa", "--revision", 3).err
    assert market.command("history", "nosuch").status == 2


def test_an_underlyings_history_follows_its_ticker_and_no_other_that_starts_alike(market):
    market.load(**book_of("LAMDA"))
    market.stage(CAPITAL_RETURN, "cash").add(RENAME, "named", after=["cash"])
    market.run("cash").run("named")
    assert [event["action"] for event in market.history("--underlying", "LAMD")] == ["cash", "named"]


def test_a_reason_stays_text_in_a_terminal_a_database_and_a_spreadsheet(any_market):
    any_market.add()
    assert any_market.command("cancel", "alfa", "--reason", "x" * 2001).status == 2
    assert any_market.by("@anna", "cancel", "alfa", "--reason", '=HYPERLINK("ά")\x1b[2J\n\0[bold]').status == 0
    assert '=HYPERLINK("ά") [2J [bold]' in any_market.command("history").out
    with reading(any_market.home) as connection:
        text = as_csv(history.everything(connection), ATHENS).decode("utf-8-sig")
    last = list(csv.DictReader(io.StringIO(text)))[-1]
    assert (last["person"], last["reason"]) == ("'@anna", """'=HYPERLINK("ά") [2J [bold]""")


def test_a_cancelled_action_never_runs_and_holds_no_other_up(market):
    market.stage(SPLIT).add(CAPITAL_RETURN, "cash", ex_date="2024-06-13")
    market.command("report", "alfa")
    assert market.command("cancel", "alfa", "--reason", "withdrawn").status == 0
    assert (market.status().state, "Cancelled" in market.bulletin()) == ("cancelled", True)
    with pytest.raises(Refusal, match=r"\(alfa\) was cancelled"):
        market.run()
    assert [
        market.command(*again).status for again in (("cancel", "alfa", "--reason", "x"), ("revert", "alfa", "--yes"))
    ] == [2, 2]
    market.next_book().plus("closes", "ALFA,2024-06-12,1.2").drop("2024-06-12")
    assert market.run("cash").by_key("series", "contract_size")["ALFA24FX"] == "120"


def test_an_action_that_has_changed_something_cannot_be_cancelled(market):
    market.stage(REVERSE_SPLIT).run_step("suspend_products")
    ended = market.command("cancel", "alfa", "--reason", "withdrawn")
    assert (ended.status, "`exdate revert alfa`" in ended.err, market.history(event="cancelled")) == (2, True, [])


def test_an_abandoned_action_shows_what_it_left_and_a_reverted_one_is_withdrawn(market):
    market.stage(REVERSE_SPLIT).run(stop_before="end_of_month").run_step(ADJUST)
    market.command("report", "alfa")
    market.command("revert", "alfa", "--yes", "--abandon", "it has traded")
    steps = {
        step["step"]: step["state"] for step in json.loads(market.command("status", "alfa", "--json").out)["steps"]
    }
    assert [steps[name] for name in ("suspend_products", ADJUST, "resume_trading")] == [
        "reverted",
        "left in the book",
        "not run",
    ]
    assert [word in market.bulletin() for word in ("Abandoned", "ALFA24FX", "Withdrawn", "Forecast")] == [
        True,
        True,
        False,
        False,
    ]

    market.stage(SPLIT | {"underlying": "GAMA"}, "gama", **book_of("GAMA")).run("gama").command("report", "gama")
    market.command("revert", "gama", "--yes")
    assert "Withdrawn: this action was reverted" in market.bulletin("gama")


def test_an_amendment_corrects_a_mistyped_ticker_and_moves_no_action_to_another_company(market):
    market.load()
    market.add(SPLIT, underlying="ALFFA")
    assert market.add(SPLIT) == "amended"
    for other in ("BETA", "GAMA"):
        with pytest.raises(BadInput, match=f"an amendment cannot move it to {other}"):
            market.add(SPLIT, underlying=other)
    market.add(SPLIT, "early", underlying="ONE", isin="GRS000000001")
    with pytest.raises(BadInput, match="an amendment cannot move it to TWO"):
        market.add(SPLIT, "early", underlying="TWO", isin="GRS000000002")


@pytest.mark.parametrize("meanwhile", ["amended", "cancelled"])
def test_an_amendment_is_bound_to_the_terms_that_its_author_saw(market, meanwhile):
    def amend(version):
        text = yaml.safe_dump(SPLIT | {"shares_after": 4})
        submissions.register(market.home, submissions.Submission("alfa", text, "anna", market.folder, version))

    market.add(SPLIT)
    with reading(market.home) as connection:
        seen = history.version_of(connection, "alfa")
    with pytest.raises(BadInput, match="alfa is taken by the ALFA split"):
        amend(0)
    if meanwhile == "amended":
        market.add(SPLIT, shares_after=3, by="boris")
    else:
        market.by("boris", "cancel", "alfa", "--reason", "withdrawn")
    with pytest.raises(BadInput, match=f"boris {meanwhile} alfa after you opened this form"):
        amend(seen)


@pytest.mark.parametrize(
    ("table", "key", "cells"), [("series", "ALFA24FX", {"contract_size": 1250}), ("closes", "ALFA", {"close": "1.21"})]
)
def test_accepting_a_book_is_bound_to_the_one_that_was_shown(market, table, key, cells):
    wrong = market.stage(SPLIT).run().next_book().set("series", "ALFA24FX", contract_size=100)
    wrong.drop("2024-06-12")
    with reading(market.home) as connection:
        shown = reconciliation.at_stake(connection, "ALFA")
    wrong.set(table, key, **cells).drop("2024-06-12")
    with pytest.raises(BadInput, match="have changed since they were shown"):
        inbox.accept(market.home, "ALFA", Ruling("anna", "it is so"), shown)
    assert market.by_key("series", "contract_size")["ALFA24FX"] == "200"


def test_an_accepted_figure_is_never_given_as_the_published_one(market):
    true = market.stage(SPLIT).run().next_book()
    market.command("report", "alfa")
    true.set("series", "ALFA24FX", contract_size=199).drop("2024-06-12")
    market.by("anna", "reconcile", "--accept", "ALFA", "--reason", "confirmed by phone")
    [event] = market.history("alfa", event="break_accepted")
    assert (event["person"], event["changes"]) == ("anna", {"ALFA24FX contract_size": {"old": "200", "new": "199"}})
    assert "ALFA24FX contract size is 199, not 200" in market.bulletin()

    true.drop("2024-06-13")
    [problem] = (problem for problem in market.problems() if problem.kind == "break")
    assert "differs from the book that was accepted after the action alfa" in problem.message
    assert "expected 199 (accepted by anna in place of the published 200), found 200" in problem.message


def test_a_step_that_is_under_way_is_no_problem_until_it_stays_unpublished(market):
    market.stage(SPLIT).apply(ADJUST)
    assert (market.status().state, market.problems()) == ("running", [])
    with later(minutes=4):
        assert market.status().state == "applied, not published"
