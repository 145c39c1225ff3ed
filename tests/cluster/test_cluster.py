"""One cluster, upgraded from a set-up that had the simple auth manager."""

import json
import re
import stat

import httpx
import pytest

from exdate.cli.demo import EXAMPLES, stage_example
from tests.support.books import REVERSE_SPLIT, write_action
from tests.support.cases import assert_book_is, final_books
from tests.support.compose import Cluster
from tests.support.server import Api, until

SIMPLE = "airflow.api_fastapi.auth.managers.simple.simple_auth_manager.SimpleAuthManager"
FAB_TABLES = "airflow.providers.fab.auth_manager.models.db.FABDBManager"
OLD_LOGINS = {"logins": ["maria", "nikos"], "viewers": ["vera"]}


@pytest.fixture(scope="module")
def market(new_market, postgres):
    return new_market(postgres.new_database())


@pytest.fixture(scope="module")
def cluster(market, postgres):
    market.configure(**OLD_LOGINS)
    with Cluster(market.home, postgres) as cluster:
        before = cluster.exec("init", AIRFLOW__CORE__AUTH_MANAGER=SIMPLE)
        assert before.returncode == 0, before.stderr
        # That image had no FAB provider, and so the database none of its tables.
        drop = ("airflow", "db-manager", "reset", FAB_TABLES, "--yes", "--skip-init")
        dropped = cluster.exec(*drop, AIRFLOW__DATABASE__EXTERNAL_DB_MANAGERS=FAB_TABLES)
        assert dropped.returncode == 0, dropped.stderr
        file = market.home.airflow / "simple_auth_manager_passwords.json.generated"
        cluster.passwords = json.loads(file.read_text())
        cluster.start()
        for login, role in {"olga": "operator", "anna": "approver"}.items():
            cluster.passwords[login] = password_in(cluster.exec("logins", login, "--role", role))
        yield cluster


@pytest.fixture(scope="module")
def apis(cluster):
    return {login: Api(cluster.address, login, password) for login, password in cluster.passwords.items()}


def password_in(granted):
    assert granted.returncode == 0, granted.stderr
    return re.fullmatch(r"\w+ has the role \w+, and the password (\S{20})\n", granted.stdout)[1]


def logs_in(cluster, login, password):
    sent = {"username": login, "password": password}
    return httpx.post(f"{cluster.address}/auth/token", json=sent, timeout=60).is_success


def at_the_shell(cluster, login, *arguments):
    return cluster.exec(*arguments, typed=f"{cluster.passwords[login.lower()]}\n", EXDATE_LOGIN=login)


def at_the_desk(api, path, **form):
    """A login that only reads is given no form, and so has no token."""
    token = re.search(r'name="token" value="(.+?)"', api.client.get("/exdate/new").text)
    return api.client.post(f"/exdate/{path}", data=form | {"token": token[1] if token else ""}, follow_redirects=True)


def test_an_operator_takes_the_five_actions_through_two_workers(market, cluster, apis):
    for name in EXAMPLES:
        stage_example(market.home, name)
    for name in EXAMPLES:
        apis["olga"].backfill(name)
    assert [apis["olga"].await_end(name) for name in EXAMPLES] == ["success"] * 5
    assert_book_is(market.export(), *final_books(EXAMPLES))
    assert all("ca_" in cluster.log(worker) for worker in cluster.workers)
    services = ("api-server", "dag-processor", "triggerer", "scheduler", "worker")
    assert [service for service in services if not cluster.is_healthy(service)] == []
    published = list((market.home.root / "outbox").rglob("*"))
    assert published
    assert [path for path in published if not path.stat().st_mode & stat.S_IWGRP] == []


def test_the_workers_have_the_gates_preloaded(cluster):
    assert all(any("pandas" in one.path for one in cluster.processes[name].memory_maps()) for name in cluster.workers)


def test_the_old_logins_keep_their_passwords_and_rights(cluster, apis):
    answers = {login: apis[login].client.get("/api/v2/connections").status_code for login in apis}
    assert answers == {"maria": 200, "nikos": 200, "vera": 403, "olga": 403, "anna": 403}
    assert not logs_in(cluster, "admin", "admin")


def test_a_viewer_reads_the_desk_and_finds_its_link_but_changes_nothing(apis):
    vera = apis["vera"]
    assert vera.client.get("/exdate/").status_code == 200
    assert "Desk" in [view["name"] for one in vera("GET", "plugins")["plugins"] for view in one["external_views"]]
    until(lambda: vera.client.get("/api/v2/dags/exdate_inbox").is_success)
    assert vera.client.post("/api/v2/dags/exdate_inbox/dagRuns", json={"logical_date": None}).status_code == 403
    assert 'method="post"' not in vera.client.get("/exdate/new").text
    refused = vera.client.get("/exdate/actions/new/amend")
    assert (refused.status_code, "may not edit the DAG ca_new" in refused.text) == (403, True)
    # An operator gets as far as the missing plan.
    assert "Not done: the plan is more than a week old" in at_the_desk(apis["olga"], "actions").text
    apis["olga"]("POST", "dags/exdate_inbox/dagRuns", logical_date=None)


def test_only_an_approver_who_is_not_the_author_approves(market, cluster, apis):
    market.configure(approval=True, **OLD_LOGINS)
    market.load()
    file = write_action(market.new_folder() / "alfa.yaml", REVERSE_SPLIT)
    refusals = {
        "needs your Airflow login": cluster.exec("add", file),
        "password is wrong": cluster.exec("add", file, typed="guess\n", EXDATE_LOGIN="anna"),
        "vera may not edit": at_the_shell(cluster, "vera", "add", file),
    }
    added = at_the_shell(cluster, "ANNA", "add", file)
    assert added.returncode == 0, added.stderr
    assert market.progress().registration.author == "anna"
    refusals["olga may not approve"] = at_the_shell(cluster, "olga", "approve", "alfa")
    refusals["somebody else must approve"] = at_the_shell(cluster, "anna", "approve", "alfa")
    assert {why: (one.returncode, why in one.stderr) for why, one in refusals.items()} == dict.fromkeys(
        refusals, (2, True)
    )
    answers = {
        login: at_the_desk(apis[login], "actions/alfa/approve", answer="approve", revision="1")
        for login in ("vera", "olga", "anna")
    }
    assert (answers["vera"].status_code, answers["olga"].status_code) == (403, 403)
    assert re.search(r"Not done: anna set the terms .* somebody else must approve", answers["anna"].text)

    market.clear_for()
    olga = apis["olga"]
    olga.trigger("alfa")
    olga.await_task("alfa", "request_approval", "awaiting_input")
    run_id = olga.runs("alfa")[-1]["dag_run_id"]
    request = f"dags/ca_alfa/dagRuns/{run_id}/taskInstances/request_approval/-1/hitlDetails"
    assert olga.client.patch(f"/api/v2/{request}", json={"chosen_options": ["Approve"]}).status_code == 403
    other = Api(cluster.address, "petros", password_in(cluster.exec("logins", "petros", "--role", "approver")))
    other("PATCH", request, chosen_options=["Approve"])
    assert olga.await_end("alfa") == "success"
    assert market.sql("SELECT person FROM events WHERE decision = 'approved'") == [("petros",)]
    olga("POST", "dags/ca_alfa/clearTaskInstances", dag_run_id=run_id, only_failed=False, dry_run=False)


def test_a_second_init_undoes_no_change_to_the_logins(cluster):
    assert cluster.exec("logins", "nikos", "--remove").returncode == 0
    assert cluster.exec("logins", "maria", "--role", "operator").stdout == "maria has the role operator.\n"
    cluster.init()
    listed = dict(re.findall(r"(\w+) +(\w+)", cluster.exec("logins").stdout))
    assert [listed.get(login) for login in ("maria", "nikos", "vera")] == ["operator", None, "viewer"]
    assert [logs_in(cluster, login, cluster.passwords[login]) for login in ("maria", "nikos")] == [True, False]
    assert logs_in(cluster, "nikos", password_in(cluster.exec("logins", "nikos", "--role", "viewer")))


def test_a_login_that_is_demoted_or_removed_loses_its_rights_at_once(cluster):
    api = Api(cluster.address, "sofia", password_in(cluster.exec("logins", "sofia", "--role", "admin")))
    assert api.client.get("/api/v2/connections").status_code == 200
    cluster.exec("logins", "sofia", "--role", "viewer")
    assert [api.client.get(f"/api/v2/{path}").status_code for path in ("connections", "dags")] == [403, 200]
    cluster.exec("logins", "sofia", "--remove")
    assert api.client.get("/api/v2/dags").status_code == 403
