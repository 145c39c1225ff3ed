"""An event's later messages find the action that was registered for it."""

import pytest

from exdate.drafting.draft import DraftOutcome
from exdate.home import Home
from tests.support.messages import (
    BETA,
    BONUS,
    DISTRIBUTION,
    EXERCISE,
    PAYMENT,
    drafted,
    mt564,
    option,
    seev,
    shares,
    values,
)

REPLACED = BONUS.but(option("SECU", shares(ADEX="1/20")), function="REPL")


def command(market, text, *options):
    (file := market.folder / "message.txt").write_text(text)
    return market.command("draft", file, *options)


def add(market, text):
    (file := market.folder / "kapa.yaml").write_text(text)
    ended = market.command("add", file)
    assert ended.status == 0, ended.err
    return ended.out


def register(market, text=None, more="", products="futures,options"):
    return add(market, command(market, text or mt564(BONUS), "--underlying", "KAPA", "--products", products).out + more)


@pytest.mark.parametrize("write", [mt564, seev])
def test_a_replacement_amends_and_keeps_what_a_person_chose(market, write):
    register(market, more="timing: on_the_day\nexpected_size: 104\n", products="futures,lending")
    draft = drafted(market.folder, write(REPLACED), market.home, underlying=None)
    assert (draft.sense, draft.concerns) == (DraftOutcome.REPLACEMENT, "kapa")
    assert values(draft).items() >= {"products": ["futures", "lending"], "timing": "on_the_day"}.items()
    ended = command(market, write(REPLACED))
    for words in ("CA2024000417", "kapa.yaml", "shares_before from 22 to 20", "expected_size from 104 to none"):
        assert words in ended.err
    assert "kapa amended" in add(market, ended.out)


@pytest.mark.parametrize("write", [mt564, seev])
@pytest.mark.parametrize("function", ["CANC", "WITH"])
def test_a_cancellation_is_refused_and_says_what_to_revert(market, write, function):
    register(market)
    ended = command(market, write(BONUS.but(function=function)))
    assert (ended.status, ended.out) == (2, "")
    assert "CA2024000417" in ended.err
    assert "`exdate revert kapa`" in ended.err


@pytest.mark.parametrize(
    ("message", "concerns", "words"),
    [
        (BONUS, "kapa", "nothing to add"),
        (BONUS.but(function="RMDR"), "kapa", "nothing to add"),
        (REPLACED.but(function="NEWM"), "kapa", "make sure that it is the latest"),
        (REPLACED.but(function="REPE", status="PREU"), "kapa", "shares_after from 23 to 21"),
        (REPLACED.but(id="OTHER"), "kapa", "is probably the KAPA bonus issue (kapa)"),
        (BONUS.but(id="OTHER", function="WITH"), "kapa", "is probably the KAPA bonus issue (kapa)"),
        (BONUS.but(id="OTHER", function="WITH", XDTE="2024-06-11"), None, "no registered action"),
        (BONUS.but(isin=BETA, function="WITH"), None, "no registered action"),
        (BONUS.but(function="CANC", ADDB="CAPA"), "kapa", "Leave it as it is"),
        (PAYMENT.but(code="DVCA", function="REPL"), "kapa", "`exdate revert kapa`"),
    ],
)
def test_a_message_says_what_it_means_for_the_registered_action(market, message, concerns, words):
    register(market)
    draft = drafted(market.folder, mt564(message), market.home)
    assert draft.concerns == concerns
    assert words in " ".join(draft.problems or draft.warnings)


def test_an_id_of_digits_keeps_its_zeros(market):
    register(market, mt564(BONUS.but(id="000417")))
    assert (
        "is registered as the KAPA bonus issue (kapa)"
        in command(market, mt564(BONUS.but(id="000417", function="WITH"))).err
    )


def test_a_reverted_action_is_not_reverted_again(market):
    register(market)
    market.revert("kapa")
    assert "reverted already" in command(market, mt564(BONUS.but(function="WITH"))).err


def test_a_withdrawn_exercise_points_to_its_rights_issue(market):
    register(market, mt564(DISTRIBUTION) + mt564(EXERCISE))
    withdrawn = EXERCISE.but(function="WITH", linked=DISTRIBUTION.id)
    assert drafted(market.folder, mt564(withdrawn), market.home).concerns == "kapa"


def test_half_of_a_combined_action_does_not_replace_it(market):
    parts = "[{kind: bonus_issue, shares_before: 22, shares_after: 23}, {kind: capital_return, amount: 1}]"
    terms = f"kind: combined\nparts: {parts}\nunderlying: KAPA\nex_date: 2024-06-12\nproducts: [futures]\n"
    add(market, f"{terms}event_id: {BONUS.id}")
    ended = command(market, mt564(REPLACED))
    assert (ended.status, "by hand" in ended.err) == (2, True)


def test_a_home_that_is_not_set_up_is_left_alone(tmp_path):
    (home := Home(tmp_path / "home")).actions.mkdir(parents=True)
    assert not drafted(tmp_path, mt564(BONUS), home).problems
    assert not home.book_file.exists()
    home.book_file.write_text("not a database, but long enough to be taken for one" * 9)
    assert "were not searched" in drafted(tmp_path, mt564(BONUS), home).warnings[-1]
