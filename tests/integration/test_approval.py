import pytest

from exdate import BadInput, Refusal
from exdate.actions.decisions import decide
from exdate.errors import Waiting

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
    assert market.sql("SELECT approver, terms_hash FROM approvals") == [
        ("checker", market.progress().entries[0].terms_hash)
    ]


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
