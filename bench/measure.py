"""Samples, their ratio, and homes to take them in."""

import gc
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from statistics import median

from exdate.book.database import url_of
from exdate.cli.setup import set_up
from exdate.home import Home
from exdate.home.engines import engine_for
from tests.support.market import Market

SAMPLES = 3
LIMITS = {
    "clearing_to_published": 0.25,
    "whole_dag": 0.3,
    "time_at_10x": 10,
    "memory_at_1m": 1,
    "memory_at_10m": 1,
    "parse_1000": 1.3,
    "task_start_1000": 1.2,
    "night_vs_duckdb": 8,
    "market_day": 8,
    "small_in_large": 1.5,
    "beside_a_large_step": 2,
    "stored_vs_files": 0.6,
    "after_ten_years": 1.2,
    "season": 1 / 3,
    "idle_cpu": 1.5,
    "slowest_desk_page": 1,
}
# A child's peak starts at the size of the process that forked it, so a small process stands between.
_PEAK = (
    "import resource, subprocess, sys; subprocess.check_call(sys.argv[1:]);"
    " print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


@dataclass
class Comparison:
    exdate: list[float] = field(default_factory=list)
    baseline: list[float] = field(default_factory=list)
    unit: str = "s"

    @property
    def ratio(self) -> float:
        return median(self.exdate) / median(self.baseline)

    def __str__(self) -> str:
        return f"{median(self.exdate):8.2f} / {median(self.baseline):6.2f} {self.unit:<3} = {self.ratio:5.2f}"


Results = Iterator[tuple[str, Comparison]]


def seconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def as_in_a_worker() -> None:
    """Airflow forks one with the imports made and out of the collector's way."""
    import_module("duckdb")
    import_module("exdate.gates.judge")
    gc.freeze()


def peak_mib(command: Sequence[object], market: Market) -> float:
    """Run a command to its end, and return the most memory that it held."""
    measured = [sys.executable, "-c", _PEAK, *map(str, command)]
    return int(subprocess.check_output(measured, env=os.environ | market.env).split()[-1]) / 1024


def new_market(scratch: Path, database_url: str | None = None) -> Market:
    folder = Path(tempfile.mkdtemp(dir=scratch))
    set_up(home := Home(folder / "home", database_url))
    return market_in(home, folder)


def prepared(scratch: Path, prepare: Callable[[Market], None]) -> Market:
    """A copy of a home that takes minutes to make, and is made once."""
    template = scratch / prepare.__name__
    if not template.exists():
        prepare(market := new_market(scratch))
        engine_for(url_of(market.home)).dispose()
        market.folder.rename(template)
    folder = Path(tempfile.mkdtemp(dir=scratch))
    return market_in(Home(shutil.copytree(template / "home", folder / "home")), folder)


def market_in(home: Home, folder: Path) -> Market:
    market = Market(home, folder)
    # These books raise no doubt, and looking for one to accept would be timed too.
    market.means_its_products = False
    return market
