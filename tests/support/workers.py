"""What the crash and race tests do in processes of their own."""

import importlib
import multiprocessing
import os
import signal

from exdate.cli.setup import set_up
from exdate.home import Home

# A plain fork would inherit the test's open SQLite connections, and with them wrong ideas about locks.
context = multiprocessing.get_context("forkserver")
context.set_forkserver_preload(
    ["duckdb", "exdate.gates.judge", "psycopg", "tests.support.market", "tests.support.frozen"]
)


def run_until_killed(market, step_id, function):
    _die_after(function)
    market.run_step(step_id)


def set_up_until_killed(root, database_url, function):
    _die_after(function)
    set_up(Home(root, database_url))


def _die_after(function):
    """SIGKILL as soon as `function`, a dotted name, has returned."""
    module_name, _, name = function.rpartition(".")
    module = importlib.import_module(module_name)
    sound = getattr(module, name)

    def fatal(*arguments, **options):
        sound(*arguments, **options)
        os.kill(os.getpid(), signal.SIGKILL)

    setattr(module, name, fatal)


def race(market, step_id, start, results):
    run = market.step(step_id)
    start.wait()
    results.put(run.apply())
    run.check_after()
    run.publish()


def load(market, source, start, results):
    start.wait()
    results.put(market.command("load", source, "--date", "2024-06-11").status)


def finish(*processes):
    for process in processes:
        process.start()
    for process in processes:
        process.join(120)
    return [process.exitcode for process in processes]
