import pytest

from exdate import BadInput, Refusal
from exdate.actions.approval_request import approval_request, changes_to_approve
from exdate.actions.decisions import decide
from exdate.book.database import reading
from exdate.errors import Waiting
from exdate.reports.outcome import outcome_of
from tests.support.books import CAPITAL_RETURN

ADJUST = "adjust_futures_options"


@pytest.fixture
def market(any_market):
    any_market.configure(approval=True)
    return any_market.stage()


def answer(market, approver, *, approved=True, revision=None):
    revision = revision or market.progress().registration.revision
    decide(market.home, "alfa", revision, approver, "terminal", approved=approved)


def test_no_step_writes_until_a_second_person_approves(market):
    with pytest.raises(Waiting, match="approval"):
        market.step("suspend_products").apply()
    with pytest.raises(BadInput, match="somebody else must approve"):
        answer(market, "Maker")
    answer(market, "checker")
    assert market.run().status().state == "done"
    assert [(event["person"], event["revision"]) for event in market.history(event="approved")] == [("checker", 1)]


def test_an_amendment_asks_again_and_an_answer_to_the_old_terms_does_not_count(market):
    answer(market, "checker")
    market.run(stop_before=ADJUST).add(shares_before=5, by="checker")
    with pytest.raises(Waiting, match="approval"):
        market.run()
    with pytest.raises(BadInput, match="was amended after maker was shown its terms"):
        answer(market, "maker", revision=1)
    answer(market, "maker")
    assert market.run().by_key("series", "contract_size")["ALFA24FX"] == "20"


def test_a_rejection_fails_and_outlasts_the_setting(market):
    answer(market, "checker", approved=False)
    market.configure(approval=False)
    with pytest.raises(Refusal, match="rejected by checker"):
        market.run()
    assert market.status().state == "failed"


def is_approved(market):
    return market.progress().approval.is_given


def test_a_small_amendment_does_not_let_the_author_approve_their_own_figures(market):
    market.add(issuer="Alfa Foods", by="boris")
    answer(market, "maker")
    with pytest.raises(Waiting, match="approval"):
        market.run()
    with pytest.raises(BadInput, match="somebody else must approve"):
        answer(market, "maker")
    answer(market, "boris")
    assert (market.progress().approval.approvers, market.run().status().state) == ("maker and boris", "done")


def test_taking_a_term_out_is_setting_it(market):
    market.add(cum_price="1.20")
    answer(market, "checker")
    market.add(by="checker")
    with pytest.raises(BadInput, match="somebody else must approve"):
        answer(market, "checker")


def test_an_approval_that_was_taken_back_or_given_before_a_cancellation_covers_nothing(market):
    answer(market, "checker")
    answer(market, "checker", approved=False)
    market.add(issuer="Alfa Foods", by="boris")
    answer(market, "maker")
    assert not is_approved(market)
    answer(market, "checker")
    assert market.command("cancel", "alfa", "--reason", "withdrawn").status == 0
    market.add(issuer="Alfa Foods", by="checker")
    assert not is_approved(market)
    with pytest.raises(BadInput, match="somebody else must approve"):
        answer(market, "checker")


def test_an_approver_is_shown_what_has_changed_since_their_own_approval(market):
    answer(market, "checker")
    market.add(shares_before=5)
    answer(market, "boris")
    market.add(shares_before=5, issuer="Alfa Foods", by="carla")
    issuer, ratio = ("Issuer", "none", "Alfa Foods", "carla"), ("Shares before", "10", "5", "maker")
    with reading(market.home) as connection:
        outcome = outcome_of(connection, market.progress().registration)
        assert changes_to_approve(outcome, "Checker") == (1, [ratio, issuer])
        assert changes_to_approve(outcome, "boris") == (2, [issuer])
        assert "| Issuer | none | Alfa Foods | carla |" in approval_request(outcome, [])


def test_a_doubt_is_accepted_by_one_who_set_no_figure_or_by_two_who_did(new_market):
    market, huge = new_market(), CAPITAL_RETURN | {"amount": "0.9"}
    market.configure(approval=True)
    market.stage(huge).add(huge, issuer="Alfa Foods", by="boris")
    with pytest.raises(BadInput, match="somebody else must accept"):
        market.accept("factor_implausible", by="maker")
    assert not market.accept("factor_implausible", by="boris").doubts()["factor_implausible"].holds
    market.add(huge, amount="0.8", by="boris")
    assert market.accept("factor_implausible", by="boris").doubts()["factor_implausible"].holds
    assert not market.accept("factor_implausible", by="maker").doubts()["factor_implausible"].holds


@pytest.mark.parametrize("approved", [True, False])
def test_a_finished_actions_bulletin_changes_only_with_an_approval(market, approved):
    answer(market, "checker")
    market.run().command("report", "alfa")
    before = market.bulletin()
    market.add(issuer="Wrong Name")
    market.command("report", "alfa")
    assert (market.bulletin(), market.progress().approval.approvers) == (before, "checker")
    assert [problem.kind for problem in market.problems()] == ["waiting for approval"]
    answer(market, "checker", approved=approved)
    assert ("Wrong Name" in market.bulletin(), market.problems(), market.status().state) == (approved, [], "done")


def test_abandoning_an_action_does_not_bring_out_its_unapproved_amendment(market):
    answer(market, "checker")
    market.run().command("report", "alfa")
    market.add(issuer="Wrong Name")
    market.command("revert", "alfa", "--yes", "--abandon", "it has traded")
    assert ("Abandoned" in market.bulletin(), "Wrong Name" in market.bulletin()) == (True, False)


def test_a_forecast_says_that_it_is_not_approved(market):
    market.command("report", "alfa")
    assert "have not been approved" in market.bulletin()
    answer(market, "checker")
    assert "approv" not in market.bulletin()
