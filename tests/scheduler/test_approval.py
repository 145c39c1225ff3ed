"""Approvals and doubts under a real scheduler."""

import pytest

from tests.support.books import CAPITAL_RETURN, REVERSE_SPLIT, book_of
from tests.support.server import Up, until

ADJUST = "adjust_futures_options"


@pytest.fixture(scope="module")
def up(new_market):
    market = new_market()
    market.configure(approval=True, logins=["checker"])
    with Up(market) as running:
        yield running


def open_request(up, action_id):
    api = up.api
    path = f"dags/ca_{action_id}/dagRuns/~/hitlDetails?response_received=false"
    api.await_task(action_id, "request_approval", "awaiting_input")
    (request,) = api("GET", path)["hitl_details"]
    # Airflow asks again if the answer comes before its scheduler has heard that the task paused. No person is so quick.
    heard = f"dag_id='ca_{action_id}', task_id='request_approval', run_id='{request['task_instance']['dag_run_id']}'"
    until(
        lambda: (
            f"with state success for task instance TaskInstanceKey({heard}"
            in (up.market.home.logs / "scheduler.log").read_text()
        )
    )
    return request


def answer(api, request, option, **params):
    task = request["task_instance"]
    path = f"dags/{task['dag_id']}/dagRuns/{task['dag_run_id']}/taskInstances/request_approval/-1/hitlDetails"
    return api.client.patch(f"/api/v2/{path}", json={"chosen_options": [option], "params_input": params})


def test_an_answer_counts_only_for_the_revision_that_its_request_shows(up):
    market, api = up.market.stage(REVERSE_SPLIT), up.api
    api.trigger("alfa")
    first = open_request(up, "alfa")
    assert (first["subject"][-10:], answer(api, first, "Reject", reason="the notice says 5").status_code) == (
        "revision 1",
        200,
    )
    assert api.await_end("alfa") == "failed"

    market.add(shares_before=5)
    run_id = first["task_instance"]["dag_run_id"]
    api("POST", "dags/ca_alfa/clearTaskInstances", dag_run_id=run_id, task_ids=["request_approval"], dry_run=False)
    until(lambda: "This run's request shows revision 1" in market.status().detail)
    assert not answer(api, first, "Approve").is_success
    assert not market.progress().approval.is_given

    api.await_end("alfa")
    api.trigger("alfa")
    second = open_request(up, "alfa")
    assert (second["subject"][-10:], "| Shares before | 5 |" in second["body"]) == ("revision 2", True)
    answer(api, second, "Approve")
    assert api.await_end("alfa") == "success"
    assert [
        (event["revision"], event["event"], event["reason"]) for event in market.history("alfa", person="checker")
    ] == [
        (1, "rejected", "the notice says 5"),
        (2, "approved", None),
    ]
    assert (market.by_key("series", "contract_size")["ALFA24FX"], market.status().state) == ("20", "done")


def test_a_doubt_is_in_the_request_and_defers_the_run_until_it_is_accepted(up):
    terms = CAPITAL_RETURN | {"underlying": "HUGE", "amount": "0.9"}
    market, api = up.market.stage(terms, "huge", **book_of("HUGE")), up.api
    api.trigger("huge")
    request = open_request(up, "huge")
    assert "the payment of 0.9 is 75% of the share's price" in request["body"]
    answer(api, request, "Approve")
    api.await_task("huge", f"check_before_{ADJUST}", "deferred")
    market.accept("factor_implausible", "huge")
    assert api.await_end("huge") == "success"
    assert market.by_key("series", "contract_size")["HUGE24FX"] == "400"


def test_a_login_that_is_demoted_or_removed_loses_its_rights_at_once(up):
    terms = CAPITAL_RETURN | {"underlying": "LATE"}
    market, api = up.market.stage(terms, "late", **book_of("LATE")), up.api
    api.trigger("late")
    request, page = open_request(up, "late"), "/exdate/actions/late"
    assert "/late/approve" in api.client.get(page).text
    try:
        market.configure(approval=True, logins=["other"], viewers=["checker"])
        seen = api.client.get(page)
        assert (seen.status_code, "/late/approve" in seen.text) == (200, False)
        assert answer(api, request, "Approve").status_code == 403

        market.configure(approval=True, logins=["other"])
        assert (api.client.get(page).is_success, answer(api, request, "Approve").status_code) == (False, 403)
        log_in = {"username": "checker", "password": up.passwords["checker"]}
        assert api.client.post("/auth/token", json=log_in).status_code == 401

        market.home.settings_file.write_text("logins: [")
        assert answer(api, request, "Approve").status_code == 403
    finally:
        market.configure(approval=True, logins=["checker"])
    assert not market.progress("late").approval.is_given
    assert answer(api, request, "Approve").status_code == 200
    until(lambda: market.progress("late").approval.is_given)
