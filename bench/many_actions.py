"""A thousand registered actions, none of them finished and so none shelved."""

import gc
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime
from functools import partial
from pathlib import Path

from bench.measure import SAMPLES, Comparison, Results, new_market, prepared, seconds
from exdate.actions.submissions import add
from exdate.cli.demo import EXAMPLES, EXAMPLES_FOLDER, stage_example
from exdate.flow.embedded import airflow_home
from tests.support.market import Market
from tests.support.server import Up, until

ACTIONS = 1000
_BARE = """
from airflow.providers.standard.operators.empty import EmptyOperator
from airflow.sdk import DAG, chain

for number, size in enumerate({sizes}):
    with DAG(f"bare_{{number}}"):
        chain(*(EmptyOperator(task_id=f"task_{{place}}") for place in range(size)))
"""


def parse(scratch: Path) -> Results:
    market, times = prepared(scratch, register), Comparison()
    airflow_home.configure(market.home)
    (bare := market.new_folder()).mkdir()
    env = airflow_home.environment(market.home)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        for _ in range(5):
            taken, sizes = fresh.submit(_parse, airflow_home.shipped("dags"), env).result()
            times.exdate.append(taken)
            (bare / "bare.py").write_text(_BARE.format(sizes=sizes))
            times.baseline.append(fresh.submit(_parse, bare, env).result()[0])
    yield "parse_1000", times


def task_start(scratch: Path) -> Results:
    times = Comparison()
    for side, market, count in (
        (times.baseline, new_market(scratch), 1),
        (times.exdate, prepared(scratch, register), ACTIONS + 1),
    ):
        stage_example(market.home, "exae-2011")
        with Up(market.run("exae-2011")) as up:
            until(partial(_has_dags, up, count), seconds=900, every=2)
            # The first run only warms the scheduler.
            _idle_task_times(up, runs=1)
            side += _idle_task_times(up, runs=2 * SAMPLES)
    yield "task_start_1000", times


def _has_dags(up: Up, count: int) -> bool:
    return bool(up.api("GET", "dags?dag_id_pattern=ca_&limit=1")["total_entries"] == count)


def register(market: Market) -> None:
    """The five examples in turn, each on an underlying of its own."""
    for number in range(ACTIONS):
        name = EXAMPLES[number % len(EXAMPLES)]
        text = (EXAMPLES_FOLDER / name / f"{name}.yaml").read_text().replace("underlying: ", f"underlying: N{number}")
        (file := market.folder / f"action-{number}.yaml").write_text(text)
        add(market.home, file)


def _parse(folder: Path, env: dict[str, str]) -> tuple[float, list[int]]:
    """With the imports made, as they are in the DAG processor that forks for each file."""
    os.environ.update(env, AIRFLOW__LOGGING__LOGGING_LEVEL="ERROR")
    import airflow.providers.standard.operators.empty  # noqa: F401
    from airflow.dag_processing.dagbag import DagBag

    import exdate.flow.factory  # noqa: F401

    gc.freeze()
    bag = DagBag(folder, collect_dags=False)
    taken = seconds(bag.collect_dags, folder)
    if bag.import_errors or len(bag.dags) < ACTIONS:
        raise RuntimeError(f"{len(bag.dags)} DAGs were parsed: {bag.import_errors}")
    return taken, [len(dag.tasks) for dag in bag.dags.values()]


def _idle_task_times(up: Up, runs: int) -> list[float]:
    """From queued to ended, for the tasks of a finished action: they have nothing to do but start."""
    times = []
    for _ in range(runs):
        up.api.trigger("exae-2011")
        if up.api.await_end("exae-2011") != "success":
            raise RuntimeError("the run failed")
        queued, ended = (up.api.tasks("exae-2011", field) for field in ("queued_when", "end_date"))
        times += [
            (datetime.fromisoformat(ended[task]) - datetime.fromisoformat(queued[task])).total_seconds()
            for task in ended
        ]
    return times
