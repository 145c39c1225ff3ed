"""The shipped DAG files, as Airflow parses them."""

import subprocess
import sys

import pendulum
import pytest
from airflow.dag_processing.dagbag import DagBag
from airflow.serialization.serialized_objects import DagSerialization

from exdate.actions.submissions import add, rewrite_schedules
from exdate.cli.demo import EXAMPLES, EXAMPLES_FOLDER
from exdate.flow.embedded.airflow_home import shipped
from tests.support.books import CAPITAL_RETURN

STANDING = {"exdate_inbox", "exdate_watchdog"}


@pytest.fixture
def parse(market, monkeypatch):
    monkeypatch.setenv("EXDATE_HOME", str(market.home.root))
    return lambda: DagBag(shipped("dags"))


@pytest.fixture
def examples(market):
    for name in EXAMPLES:
        add(market.home, EXAMPLES_FOLDER / name / f"{name}.yaml")


def as_scheduler_sees(dag):
    return DagSerialization.from_dict(DagSerialization.to_dict(dag))


@pytest.mark.usefixtures("examples")
def test_every_dag_follows_the_operating_policy(parse):
    bag = parse()
    assert (bag.import_errors, set(bag.dags)) == ({}, {f"ca_{name}" for name in EXAMPLES} | STANDING)
    for dag in bag.dags.values():
        assert ("exdate" in dag.tags, "fails" in dag.doc_md, dag.is_paused_upon_creation) == (True, True, False)
        for task in dag.tasks:
            assert (task.owner, task.retries > 0, len(task.on_failure_callback)) == ("exdate", True, 1)
            assert task.retry_exponential_backoff


@pytest.mark.usefixtures("examples")
def test_a_dag_holds_only_the_tasks_that_it_needs(parse):
    assert [task.task_id for task in parse().dags["ca_exae-2011"].topological_sort()] == [
        "wait_for_date_of_adjust_futures_options",
        "wait_for_clearing_before_adjust_futures_options",
        "check_before_adjust_futures_options",
        "adjust_futures_options",
        "check_after_adjust_futures_options",
        "publish_adjust_futures_options",
        "write_bulletin",
    ]


@pytest.mark.usefixtures("examples")
def test_the_graph_has_a_group_a_date_and_suspends_whatever_clearing_does(parse):
    dag = parse().dags["ca_ete-2018"]
    assert list(dag.task_group_dict) == ["2018-08-28", "2018-08-29", "2018-09-03"]
    assert dag.get_task("suspend_products").get_flat_relative_ids(upstream=True) == {
        "wait_for_date_of_suspend_products"
    }
    assert "check_after_adjust_futures_options" in dag.get_task("resume_trading").get_flat_relative_ids(upstream=True)


@pytest.mark.usefixtures("examples")
def test_parsing_twice_makes_no_new_version(parse):
    first, second = ({name: DagSerialization.to_dict(dag) for name, dag in parse().dags.items()} for _ in range(2))
    assert first == second


@pytest.mark.usefixtures("examples")
def test_a_broken_file_is_one_named_error_and_disturbs_no_dag(market, parse):
    market.home.action_file("exae-2011").write_text("kind: capital_return\namont: 1\n")
    market.home.action_file("stray").write_text("kind: [split")
    bag = parse()
    ((file, error),) = bag.import_errors.items()
    assert file.endswith("action_files.py")
    assert all(part in error for part in ("exae-2011.yaml", "amont: unknown key", "stray.yaml: line 1"))
    assert len(bag.dags) == len(EXAMPLES) + len(STANDING)


def test_a_past_action_never_starts_by_itself_but_can_be_backfilled(market, parse):
    market.add()
    dag = as_scheduler_sees(parse().dags["ca_alfa"])
    assert dag.next_dagrun_info(last_automated_run_info=None) is None

    def runs(first, last):
        return len(list(dag.iter_dagrun_infos_between(pendulum.parse(first), pendulum.parse(last))))

    assert [runs("2024-01-01", "2024-12-31"), runs("2024-06-12", "2024-06-12"), runs("2024-06-17", "2024-06-18")] == [
        1
    ] * 3
    assert [runs("2024-06-01", "2024-06-10"), runs("2024-06-18", "2024-06-30")] == [0, 0]


def test_a_coming_action_has_one_run_which_follows_a_postponement(market, parse):
    starts = []
    for ex_date in ("2059-06-11", "2059-06-18"):
        market.add(CAPITAL_RETURN, ex_date=ex_date)
        dag = as_scheduler_sees(parse().dags["ca_alfa"])
        run = dag.next_dagrun_info(last_automated_run_info=None)
        assert dag.next_dagrun_info(last_automated_run_info=run) is None
        starts.append(run.run_after.in_timezone("Europe/Athens").to_datetime_string())
    assert starts == ["2059-06-10 00:00:00", "2059-06-17 00:00:00"]


def test_a_long_finished_action_leaves_the_routine_parse(market, parse):
    market.stage(CAPITAL_RETURN).run().add(CAPITAL_RETURN, "open", underlying="BETA")
    market.configure(keep_finished_days=0)
    rewrite_schedules(market.home)
    assert set(parse().dags) == {"ca_open"} | STANDING


@pytest.mark.usefixtures("examples", "parse")
def test_parsing_imports_no_heavy_library_and_no_book():
    script = (
        "import runpy, sys; [runpy.run_path(path) for path in sys.argv[1:]];"
        "print({'exdate.flow.factory', 'pandas', 'great_expectations', 'exdate.book'} & sys.modules.keys())"
    )
    parsed = subprocess.run(
        [sys.executable, "-c", script, *shipped("dags").glob("*.py")], capture_output=True, text=True
    )
    assert parsed.stdout.splitlines()[-1] == "{'exdate.flow.factory'}"
