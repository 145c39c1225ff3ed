import os
import shutil
import tempfile
import uuid
from pathlib import Path

import fsspec
import pytest
import yaml
from hypothesis import settings

from exdate.book.database import url_of
from exdate.cli.setup import set_up
from exdate.flow.embedded import airflow_home
from exdate.home import Home
from exdate.home.engines import engine_for
from tests.support.many_homes import share_among_homes
from tests.support.market import Market
from tests.support.postgres import HOW_TO_GET_IT, Postgres, programs

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

_ABOUT_THE_DATABASE = ("crashes_and_races", "exactly_once", "schema", "shared_home", "snapshots")
# These files play many days for each test, so `make test` leaves them to `make test-slow`.
_MANY_DAYS = (
    "back_office", "carrying_over", "changes_of_plan", "daily_loads", "identity", "members", "restored_book", "runbook",
    "scale", "value",
)  # fmt: skip


def pytest_addoption(parser):
    parser.addoption("--require-postgresql", action="store_true", help="fail, rather than leave its tests out")


def pytest_configure(config):
    """A developer's own home, book and Airflow must be out of reach, even while Airflow is imported."""
    if config.getoption("--require-postgresql") and not programs():
        raise pytest.UsageError(HOW_TO_GET_IT)
    for name in [name for name in os.environ if name.startswith(("EXDATE_", "AIRFLOW"))]:
        del os.environ[name]
    home = Home(Path(tempfile.mkdtemp(prefix="exdate-tests-")))
    config.add_cleanup(lambda: shutil.rmtree(home.root))
    airflow_home.configure(home)
    os.environ.update(airflow_home.environment(home))
    share_among_homes({})


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the longest files as slow, and each test's repeat on PostgreSQL unless it is about the database.

    A test that is slow for both reasons is left to `make test-long`.
    """
    for item in items:
        is_a_twin = hasattr(item, "callspec") and item.callspec.params.get("any_market") == "postgresql"
        subject = item.path.stem.removeprefix("test_")
        if subject in _MANY_DAYS or (is_a_twin and subject not in _ABOUT_THE_DATABASE):
            item.add_marker(pytest.mark.slow)
        if subject in _MANY_DAYS and is_a_twin:
            item.add_marker(pytest.mark.long)


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    if left_out := sum(HOW_TO_GET_IT in str(report.longrepr) for report in skipped):
        terminalreporter.write_line(f"{left_out} tests on PostgreSQL were left out. {HOW_TO_GET_IT}", yellow=True)


@pytest.fixture(scope="session")
def postgres():
    if not programs():
        pytest.skip(HOW_TO_GET_IT)
    with Postgres(syncs=False) as server:
        yield server


@pytest.fixture(scope="session")
def new_market(tmp_path_factory):
    """Makes empty homes. Copying one is quicker than asking for the calendar again."""
    template = tmp_path_factory.mktemp("template")
    set_up(Home(template))

    def make(database_url=None):
        folder = tmp_path_factory.mktemp("market")
        home = Home(shutil.copytree(template, folder / "home"), database_url)
        if database_url:
            set_up(home)
        return Market(home, folder)

    return make


@pytest.fixture(scope="session")
def prepared(new_market, tmp_path_factory):
    """A copy of a market that `prepare` has brought to some state, once for each name."""
    made = {}

    def copy(name, prepare):
        if name not in made:
            prepare(made.setdefault(name, new_market()))
        folder = tmp_path_factory.mktemp("market")
        return Market(Home(shutil.copytree(made[name].home.root, folder / "home")), folder)

    return copy


@pytest.fixture
def loans_left_as_they_are(monkeypatch):
    """For tests on the usual book, whose open loans are a doubt for an action that has no lending."""
    apply = Market.apply

    def accept_and_apply(market, step_id, action_id="alfa"):
        return apply(market.leave_the_loans(action_id), step_id, action_id)

    monkeypatch.setattr(Market, "apply", accept_and_apply)


@pytest.fixture
def market(new_market):
    return new_market()


@pytest.fixture(scope="session")
def empty_book(postgres, new_market):
    """The URL of a database to copy, which is quicker than migrating each."""
    home = new_market(postgres.new_database()).home
    engine_for(url_of(home)).dispose()
    return home.database_url


@pytest.fixture
def market_on_postgresql(new_market, postgres, empty_book):
    market, url = new_market(), postgres.new_database(like=empty_book)
    # So that nothing can read it by mistake.
    market.home.book_file.unlink()
    market.home = Home(market.home.root, url)
    yield market
    # Files that have not reached the disk yet are far quicker to remove.
    postgres.drop_database(url)


@pytest.fixture(params=["sqlite", "postgresql"])
def any_market(request, new_market):
    return request.getfixturevalue("market_on_postgresql") if request.param == "postgresql" else new_market()


@pytest.fixture
def shared(postgres, tmp_path):
    """A home in the database, with an object store in memory."""
    from airflow.sdk.io import attach

    storage = {name: f"memory://{uuid.uuid4().hex}/{name}" for name in ("inbox", "outbox")}
    (file := tmp_path / "settings.yaml").write_text(yaml.safe_dump({"approval": False, "storage": storage}))
    attach("memory", fs=fsspec.filesystem("memory"))
    set_up(home := Home.in_database(postgres.new_database()), file)
    return Market(home, tmp_path)
