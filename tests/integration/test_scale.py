"""Speed is guarded by counting. The timings are in `make bench`."""

from contextlib import contextmanager

import pytest
from sqlalchemy import Engine, event

from exdate.actions.status import overview
from exdate.book import registry
from exdate.book.database import reading
from exdate.flow.factory import action_dags
from tests.support.books import BONUS, BOOK, CAPITAL_RETURN, book_of


@contextmanager
def listening(name, listener):
    event.listen(Engine, name, listener)
    yield
    event.remove(Engine, name, listener)


def statements_of(work):
    statements = []
    with listening("before_cursor_execute", lambda *call: statements.append(call[2])):
        work()
    return len(statements)


def grown(deals, series=0):
    more = [f"ALFA-{number}" for number in range(series)]
    symbols = ["ALFA24F", "ALFASL24", *more]
    return {
        "series": BOOK["series"] + "".join(f"{symbol},ALFA,future,2024-06-21,,,100,0,1,,\n" for symbol in more),
        "positions": BOOK["positions"] + "".join(f"A{n},{symbols[n % len(symbols)]},1,0\n" for n in range(deals)),
        "deals": BOOK["deals"]
        + "".join(f"G{n},A{n},{symbols[n % len(symbols)]},buy,1,2,2024-06-03\n" for n in range(deals)),
    }


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_the_statements_of_a_run_do_not_grow_with_the_deals(new_market, request, database):
    def statements(deals):
        url = request.getfixturevalue("postgres").new_database() if database == "postgresql" else None
        return statements_of(new_market(url).stage(BONUS, **grown(deals)).run)

    # A process keeps the series that it has read, so the first run reads more than any later one.
    statements(4)
    assert statements(5) == statements(3000)


def test_sqlites_work_grows_with_deals_plus_series_and_not_with_their_product(new_market):
    def instructions(deals, series):
        market, ticks = new_market().stage(CAPITAL_RETURN, **grown(deals, series)), []
        with listening(
            "engine_connect", lambda opened: opened.connection.set_progress_handler(lambda: ticks.append(1), 1000)
        ):
            market.run()
        return len(ticks)

    assert 0 < instructions(4000, 400) < 5 * instructions(1000, 100)


def test_finished_actions_cost_the_overview_no_statement(market):
    def statements_after(underlying):
        market.stage(CAPITAL_RETURN | {"underlying": underlying}, underlying, **book_of(underlying)).run(underlying)
        with reading(market.home) as connection:
            assert registry.find(connection, underlying)
            return statements_of(lambda: overview(connection, market.home))

    assert statements_after("ONE") == statements_after("TWO") == statements_after("THREE")


def test_a_tasks_start_builds_its_own_dag_alone(market, monkeypatch):
    market.add(CAPITAL_RETURN)
    market.add(CAPITAL_RETURN, "beta", underlying="BETA")
    monkeypatch.setenv("EXDATE_HOME", str(market.home.root))
    monkeypatch.setenv("_AIRFLOW_PARSING_CONTEXT_DAG_ID", "ca_beta")
    assert [dag.dag_id for dag in action_dags()] == ["ca_beta"]
