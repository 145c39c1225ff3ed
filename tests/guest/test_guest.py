"""exdate in an Airflow that a team already has, behind PgBouncer, as one thing after another fails."""

import json
import re
from contextlib import contextmanager
from datetime import timedelta

import psycopg
import pytest
import yaml

from exdate.home import Home
from tests.support.books import CAPITAL_RETURN, book_of, write_action, write_book
from tests.support.host import Host
from tests.support.market import Market, today
from tests.support.postgres import Postgres
from tests.support.programs import BUCKET, Pooler
from tests.support.receivers import Receivers
from tests.support.server import until

ADJUST = "adjust_futures_options"
# An action on an underlying of its own for each test.
ACTIONS = ("worker", "bucket", "keys", "server", "lock", "paused")


class Guest:
    def __init__(self, host, postgres, direct_url, receivers):
        self.host, self.api, self.postgres, self.direct_url, self.posts = (
            host,
            host.api,
            postgres,
            direct_url,
            receivers.posts,
        )
        self.market = Market(Home.in_database(direct_url), host.folder)

        until(lambda: "add an Airflow connection `exdate`" in self.import_errors(), every=1)
        host.connect()
        until(lambda: "run `exdate init" in self.import_errors(), every=1)
        self.their_versions = self.api("GET", "dags/their_own/dagVersions")
        settings = {
            "approval": False,
            "storage": {name: f"s3://market_s3@{BUCKET}/{name}" for name in ("inbox", "outbox")},
            "alerts": {"webhook": receivers.settings["webhook"], "watch_every_seconds": 20},
            "airflow_url": str(self.api.client.base_url),
        }
        (file := host.folder / "settings.yaml").write_text(yaml.safe_dump(settings))
        host.exdate("init", "--settings", file)
        calendar = self.market.home.calendar()
        ex_date = calendar.session_before(today() - timedelta(days=1))
        self.day = calendar.session_before(ex_date)
        terms = CAPITAL_RETURN | {"ex_date": ex_date}
        host.exdate("add", write_action(host.folder / "worker.yaml", terms | {"underlying": "WORKER"}))
        for name in ACTIONS[1:]:
            self.market.add(terms, name, underlying=name.upper())
        host.start_working()

    def import_errors(self):
        return " ".join(one["stack_trace"] for one in self.api("GET", "importErrors")["import_errors"])

    def runs(self, dag_id):
        return self.api("GET", f"dags/{dag_id}/dagRuns?order_by=id&limit=100")["dag_runs"]

    def announced(self, name):
        """The steps whose manifests the team's own DAG has read."""
        path = "dags/on_publication/dagRuns/{}/taskInstances/read_manifests/xcomEntries/return_value"
        done = (run["dag_run_id"] for run in self.runs("on_publication") if run["state"] == "success")
        manifests = [json.loads(text) for run in done for text in self.api("GET", path.format(run))["value"]]
        return [manifest["step"] for manifest in manifests if manifest["action"] == name]

    def start(self, name):
        self.api.trigger(name)
        self.api.await_task(name, f"wait_for_clearing_before_{ADJUST}", "deferred")

    def drop(self, name):
        tables = {
            table: re.sub(r"\b([DO]\d)", rf"{name}\1", rows) for table, rows in book_of(name.upper(), self.day).items()
        }
        self.host.s3.drop(f"inbox/{self.day}", write_book(self.market.new_folder(), **tables))

    @contextmanager
    def blocking(self, table):
        """Whoever writes to that table waits, so that a fault is sure to meet them at work."""
        obstacle = psycopg.connect(self.direct_url)
        obstacle.execute(f"LOCK TABLE {table} IN SHARE MODE")
        waiting = "SELECT 1 FROM pg_locks WHERE NOT granted AND relation = %s::regclass"
        try:
            yield lambda: until(lambda: obstacle.execute(waiting, [table]).fetchall(), every=0.5)
        finally:
            obstacle.close()

    @contextmanager
    def told(self):
        """Of what is alerted from now on."""
        earlier = len(self.posts)
        yield lambda words: until(lambda: any(words in post["text"] for post in self.posts[earlier:]), every=1)

    def assert_right_and_published_once(self, name):
        assert self.api.await_end(name) == "success"
        assert self.market.by_key("series", "contract_size")[f"{name.upper()}24FX"] == "120"
        assert [entry.step for entry in self.market.progress(name).entries] == [ADJUST]
        assert {key.partition("/")[0] for key in self.host.s3.names(f"outbox/{name}/")} - {""} == {f"001-{ADJUST}"}
        assert until(lambda: self.announced(name), every=1) == [ADJUST]
        assert {key.partition("/")[0] for key in self.host.s3.names("inbox/")} - {""} == {"archive"}


@pytest.fixture(scope="module")
def guest(tmp_path_factory, postgres, s3):
    # exdate's database has a server of its own, which can be stopped while Airflow's runs.
    with (
        Postgres() as own,
        Pooler(url := own.new_database()) as pooler,
        Receivers() as receivers,
        Host(tmp_path_factory.mktemp("host"), postgres, pooler.url, s3) as host,
    ):
        host.start()
        yield Guest(host, own, url, receivers)


def test_an_action_runs_from_a_dropped_folder_to_the_teams_own_dag_through_a_killed_worker(guest):
    api, host = guest.api, guest.host
    guest.start("worker")
    assert guest.import_errors() == ""
    with guest.blocking("verdicts") as await_a_writer:
        guest.drop("worker")
        await_a_writer()
        [busy] = [name for name in host.workers if list(host.folder.glob(f"{name}/logs/*/*/*=check_before*"))]
        host.kill(busy)
    host.start_worker(busy)
    guest.assert_right_and_published_once("worker")
    assert api.tasks("worker", "try_number")[f"check_before_{ADJUST}"] == 2
    assert "WORKER24FX" in api.client.get(f"/exdate/actions/worker/outbox/001-{ADJUST}/series_replaced.csv").text

    form = api.client.get("/exdate/actions/worker/revert").text
    token, shown = (re.search(rf'name="{name}" value="(.*?)"', form)[1] for name in ("token", "shown"))
    reverting = {"token": token, "confirmation": "worker", "shown": shown, "way": "revert", "reason": "a trial"}
    answer = api.client.post("/exdate/actions/worker/revert", data=reverting, follow_redirects=True)
    assert "worker is reverted" in answer.text
    until(lambda: f"revert_{ADJUST}" in guest.announced("worker"), every=1)


def test_the_bucket_goes_in_mid_action_and_comes_back(guest):
    guest.start("bucket")
    with guest.told() as await_alert:
        with guest.blocking("journal") as await_a_writer:
            guest.drop("bucket")
            await_a_writer()
            bring_back = guest.host.s3.take_the_bucket_away()
        await_alert("there is no such bucket")
        guest.api.await_task("bucket", f"publish_{ADJUST}", "up_for_retry")
    overview = guest.api.client.get("/exdate/")
    assert (overview.status_code, "there is no such bucket" in overview.text) == (200, True)
    bring_back()
    guest.assert_right_and_published_once("bucket")


def test_the_keys_are_rotated(guest):
    guest.start("keys")
    with guest.told() as await_alert:
        guest.host.s3.rotate_keys()
        guest.drop("keys")
        await_alert("access key")
    assert not guest.market.is_cleared("KEYS", guest.day)
    guest.api("PATCH", "connections/market_s3", connection_id="market_s3", **guest.host.s3.connection)
    guest.assert_right_and_published_once("keys")


def test_postgresql_stops_during_a_step_and_starts_again(guest):
    guest.start("server")
    with guest.told() as await_alert, guest.blocking("journal") as await_a_writer:
        guest.drop("server")
        await_a_writer()
        guest.postgres.stop()
        try:
            await_alert("exdate's database does not answer")
        finally:
            guest.postgres.start()
    guest.api.await_dag("server")
    guest.assert_right_and_published_once("server")


def test_the_backend_that_holds_the_inboxs_lock_is_ended_during_a_load(guest):
    guest.start("lock")
    with guest.blocking("deliveries") as await_a_writer, psycopg.connect(guest.direct_url) as administrator:
        guest.drop("lock")
        await_a_writer()
        idle_holders = (
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE state = 'idle in transaction'"
            " AND pid IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory')"
        )
        assert administrator.execute(idle_holders).fetchall() == [(True,)]
    guest.assert_right_and_published_once("lock")
    logs = guest.host.folder.glob("worker-*/logs/dag_id=exdate_inbox/*/*/*.log")
    assert any("the database has ended the lock 'inbox'" in log.read_text() for log in logs)
    assert guest.market.sql("SELECT count(*) FROM deliveries WHERE underlying = 'LOCK'") == [(1,)]


def test_one_command_starts_an_action_that_was_paused_in_mid_wait(guest):
    guest.start("paused")
    with guest.told() as await_alert:
        guest.api("PATCH", "dags/ca_paused", is_paused=True)
        await_alert("exdate restart paused")
    guest.drop("paused")
    token = guest.api.client.headers["Authorization"].removeprefix("Bearer ")
    assert "unpause" not in guest.host.exdate("restart", "paused", AIRFLOW_CLI_TOKEN=token)
    until(lambda: len(guest.api.states("paused")) == 2, every=1)
    guest.assert_right_and_published_once("paused")
    assert guest.api.states("paused") == ["failed", "success"]


def test_every_link_of_the_desk_keeps_the_prefix_of_the_base_url(guest):
    prefix = "/teams/airflow"
    with guest.host.serve_below(prefix) as client:
        [own] = [one for one in client.get(f"{prefix}/api/v2/plugins").json()["plugins"] if one["name"] == "exdate"]
        unseen, seen = {view["href"] for view in own["external_views"]}, set()
        while unseen:
            seen.add(link := unseen.pop())
            assert link.startswith(f"{prefix}/")
            page = client.get(link)
            assert page.status_code == 200, link
            if link.startswith(f"{prefix}/exdate/") and "html" in page.headers["content-type"]:
                assert all(form.startswith(prefix) for form in re.findall(r'action="(/.*?)"', page.text))
                links = re.findall(r'(?:href|src)="(/[^"?#]*(?:\?name=[^"&#]*)?)', page.text)
                unseen |= {one for one in links if not re.search("/series/|/(?:keys|server|lock|paused)", one)} - seen
    guest.host.kill("prefixed")
    assert {f"{prefix}/exdate/actions/bucket/journal", f"{prefix}/dags/ca_bucket"} <= seen


def test_the_teams_own_dag_is_untouched(guest):
    guest.api("POST", "dags/their_own/dagRuns", logical_date=None)
    until(lambda: guest.runs("their_own")[0]["state"] in ("success", "failed"), every=1)
    assert guest.runs("their_own")[0]["state"] == "success"
    assert guest.api("GET", "dags/their_own/dagVersions") == guest.their_versions
    assert not list(guest.host.folder.glob("*/.exdate"))
