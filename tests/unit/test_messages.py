"""What an event means. Every rule holds for both formats."""

import pytest

from exdate.drafting.draft import DraftOutcome
from tests.support.messages import (
    BETA,
    BONUS,
    COMMON,
    DRAFTED,
    KAPA,
    MERGER,
    PAYMENT,
    REFUSED,
    REVERSE_SPLIT,
    SPIN_OFF,
    WRITERS,
    drafted,
    event,
    mt564,
    option,
    seev,
    shares,
    values,
)


@pytest.fixture(params=WRITERS)
def read(request, tmp_path):
    return lambda *events, **told: drafted(tmp_path, "".join(map(WRITERS[request.param], events)), **told)


@pytest.mark.parametrize("name", DRAFTED)
def test_an_event_gives_its_terms_and_no_others(read, name):
    events, wanted = DRAFTED[name]
    draft = read(*events)
    assert (draft.sense, draft.problems) == (DraftOutcome.ACTION, [])
    terms = values(draft)
    assert {key: value for key, value in terms.items() if key not in COMMON} == wanted
    assert [terms[key] for key in COMMON[:5]] == ["KAPA", "KAPA FOODS SA", KAPA, "CA2024000417", "2024-06-12"]


@pytest.mark.parametrize("name", REFUSED)
def test_a_doubtful_event_is_refused_with_its_cause(read, name):
    events, start = REFUSED[name]
    problems = read(*events).problems
    assert any(problem.startswith(start) for problem in problems), problems


@pytest.mark.parametrize(
    "one",
    [
        PAYMENT.but(code="DVCA"),
        PAYMENT.but(code="DVCA", DIVI="INTE"),
        PAYMENT.but(code="INTR"),
        event("DECR"),
    ],
)
def test_what_adjusts_nothing_is_understood_and_not_drafted(read, one):
    draft = read(one)
    assert (draft.sense, draft.terms) == (DraftOutcome.NO_ADJUSTMENT, {})
    assert "nothing is adjusted" in draft.problems[0]


def test_each_missing_term_has_one_problem_and_the_others_are_kept(read):
    draft = read(event("SPLR"), underlying=None)
    missing = ["new_shares_date", "shares_after", "shares_before", "underlying"]
    assert sorted(problem.partition(":")[0] for problem in draft.problems) == missing
    assert values(draft).items() >= {"kind": "reverse_split", "ex_date": "2024-06-12"}.items()


def test_products_are_assumed_aloud_unless_they_are_told(read):
    assumed, told = read(BONUS), read(BONUS, products=("futures", "lending"))
    assert (values(assumed)["products"], values(told)["products"]) == (["futures", "options"], ["futures", "lending"])
    assert ["assumed" in " ".join(one.warnings) for one in (assumed, told)] == [True, False]


def test_an_unknown_date_stops_only_the_action_that_needs_it(read):
    unknown = BONUS.but(RDTE="UKWN")
    assert not read(unknown).problems
    assert "record_date" not in read(unknown).terms
    assert read(unknown, products=("lending",)).problems[0].startswith("record_date: is not known")


@pytest.mark.parametrize(
    ("one", "words"),
    [
        (REVERSE_SPLIT, "new_shares_date is the payment date"),
        (MERGER, "ex_date is the effective date"),
        (BONUS.but(linked="CA9"), "another event is linked"),
        (BONUS.but(option("SECU", shares(NEWO="2/1"))), "whole new holding"),
        (SPIN_OFF.but(option("SECU", shares(BETA, ADEX="1/3", INDC="EUR2"))), "is 1/3, rounded"),
    ],
)
def test_an_assumption_comes_with_a_warning(read, one, words):
    draft = read(one)
    assert (draft.problems, values(draft)["event_id"]) == ([], "CA2024000417")
    assert words in " ".join(draft.warnings)


def test_the_isin_picks_one_share_and_refuses_any_other(read):
    both = BONUS, PAYMENT.but(isin=BETA, id="CA3")
    assert "--isin" in read(*both).problems[0]
    assert values(read(*both, isin=BETA))["kind"] == "capital_return"
    wrong = read(BONUS, isin=BETA)
    assert (wrong.terms, wrong.problems[0][:5]) == ({}, "isin:")


def test_a_copy_is_the_same_message(read):
    assert read(BONUS, BONUS) == read(BONUS)


@pytest.mark.parametrize(
    ("function", "sense"),
    [("REPL", DraftOutcome.REPLACEMENT), ("CANC", DraftOutcome.CANCELLATION), ("WITH", DraftOutcome.CANCELLATION)],
)
def test_a_later_message_names_its_event_with_no_home(read, function, sense):
    draft = read(BONUS.but(function=function))
    assert (draft.sense, bool(draft.problems), draft.concerns) == (sense, sense is DraftOutcome.CANCELLATION, None)
    assert "CA2024000417" in (draft.problems + draft.warnings)[0]


def test_a_term_quotes_its_line_or_its_path(tmp_path):
    line = mt564(BONUS).splitlines().index(":92D::ADEX//1,/22,") + 1
    assert drafted(tmp_path, mt564(BONUS)).terms["shares_after"].source == f'line {line}: ":92D::ADEX//1,/22,"'
    source = drafted(tmp_path, seev(REVERSE_SPLIT)).terms["shares_after"].source
    assert source == 'CorpActnOptnDtls/SctiesMvmntDtls[2]/RateDtls/NewToOd: "1 16.5"'
