"""The example books on a real scheduler: exdate's DAGs and Airflow set-up, then the stock ones."""

import time
from contextlib import suppress
from datetime import datetime
from importlib.metadata import distribution
from itertools import pairwise
from pathlib import Path

import psutil
import yaml

from bench.large_book import BASELINES
from bench.measure import SAMPLES, Comparison, Results, new_market, seconds
from exdate.actions.reverts import revert
from exdate.cli.demo import stage_example
from exdate.flow.embedded.airflow_home import TIMINGS
from tests.support.books import CAPITAL_RETURN
from tests.support.server import Up, until

_POLLING_SECONDS = 5
# As long as the slowest of the things that Airflow does by the clock, its default parsing.
_IDLE_SECONDS, _IDLE_SAMPLES = 30, 2


def compare(scratch: Path) -> Results:
    # A stock run takes minutes, and is far from any limit.
    ours, stock = _samples(scratch, {}, SAMPLES), _samples(scratch, _stock_airflow(), 1)
    yield "clearing_to_published", Comparison(ours[0], stock[0])
    yield "whole_dag", Comparison(ours[1], stock[1])


def idle(scratch: Path) -> Results:
    yield "idle_cpu", Comparison(_cores_used(scratch, {}), _cores_used(scratch, _stock_airflow()), unit="cpu")


def _cores_used(scratch: Path, env: dict[str, str]) -> list[float]:
    """By all of `exdate up`, while ten actions wait for a clearing that does not come."""
    market, names = new_market(scratch), [f"w{number}" for number in range(10)]
    for name in names:
        market.add(CAPITAL_RETURN, name, underlying=name.upper())
    sensor = "wait_for_clearing_before_adjust_futures_options"
    # A stock sensor holds a worker for as long as it waits.
    with Up(market, **env, **({"AIRFLOW__CORE__PARALLELISM": "12"} if env else {})) as up:
        for name in names:
            up.api.trigger(name)
        until(lambda: all(up.api.tasks(name).get(sensor) in ("running", "deferred") for name in names), every=2)
        time.sleep(10)
        readings = []
        for _ in range(_IDLE_SAMPLES + 1):
            # With that of the children that have ended, such as each parse's.
            family = [psutil.Process(up.process.pid), *up.processes()]
            readings.append((time.monotonic(), sum(map(_cpu_seconds, family))))
            if len(readings) <= _IDLE_SAMPLES:
                time.sleep(_IDLE_SECONDS)
    return [(used - before) / (end - start) for (start, before), (end, used) in pairwise(readings)]


def _cpu_seconds(process: psutil.Process) -> float:
    with suppress(psutil.Error):
        return float(sum(process.cpu_times()[:4]))
    return 0


def _stock_airflow() -> dict[str, str]:
    # Found without importing Airflow, which would take over this process's logging.
    template = distribution("apache-airflow-core").locate_file("airflow/config_templates/config.yml")
    documented = yaml.safe_load(template.read_text())
    defaults = {
        f"AIRFLOW__{section}__{key}".upper(): documented[section]["options"][key]["default"]
        for section, options in TIMINGS.items()
        for key in options
    }
    return defaults | {"AIRFLOW__CORE__DAGS_FOLDER": str(BASELINES / "stock_dags")}


def _samples(scratch: Path, env: dict[str, str], samples: int) -> tuple[list[float], list[float]]:
    market = new_market(scratch)
    for name in ("exae-2011", "baby-2014"):
        stage_example(market.home, name)
    with Up(market, **env) as up:
        # The first run only warms the scheduler. The others meet a polling sensor evenly across its period.
        delays = [0, *(_POLLING_SECONDS * (sample + 0.5) / samples for sample in range(samples))]
        latencies = [_clearing_to_published(up, delay) for delay in delays]
        return latencies[1:], [_whole_dag(up) for _ in range(samples)]


def _clearing_to_published(up: Up, delay: float) -> float:
    market, name = up.market, "exae-2011"
    market.sql("DELETE FROM clearings WHERE date = '2011-09-27'")
    up.api.trigger(name)
    until(lambda: up.api.tasks(name)["wait_for_clearing_before_adjust_futures_options"] in ("running", "deferred"))
    time.sleep(_POLLING_SECONDS + delay)

    published = market.home.outbox / name / f"{len(market.progress(name).entries) + 1:03}-adjust_futures_options"
    market.clear("2011-09-27")
    taken = seconds(lambda: until(published.exists, every=0.01))
    _finish_and_start_over(up, name)
    return taken


def _whole_dag(up: Up) -> float:
    up.api.backfill("baby-2014")
    start = time.time()
    _finish_and_start_over(up, "baby-2014")
    return datetime.fromisoformat(up.api.runs("baby-2014")[-1]["end_date"]).timestamp() - start


def _finish_and_start_over(up: Up, name: str) -> None:
    if up.api.await_end(name) != "success" or up.market.status(name).state != "done":
        raise RuntimeError(f"{name} did not finish: {up.api.tasks(name)}")
    revert(up.market.home, name)
    stage_example(up.market.home, name)
