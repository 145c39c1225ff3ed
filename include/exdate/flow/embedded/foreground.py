"""`exdate run`: runs an action's DAG with Airflow's in-process runner, so that no server is needed."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TextIO

from exdate.domain.registration import Registration
from exdate.errors import Refusal, Waiting
from exdate.flow import internals
from exdate.flow.embedded import airflow_home, outside_database
from exdate.flow.embedded.services import scheduler_lock
from exdate.home import Home
from exdate.home.files import locked, make_folder, write_text
from exdate.home.settings import now

# Someone is at the terminal, so a fault that persists should not hold them for half an hour.
_RETRIES = 3


@contextmanager
def airflow_in_process(home: Home, name: str) -> Iterator[tuple[TextIO, Path]]:
    """Prepare this process to run DAGs, and yield the terminal's stream and the log file's path.

    Until the block ends, everything that the process prints goes to the log file.
    """
    airflow_home.configure(home)
    with ExitStack() as stack:
        stack.enter_context(locked(home.scratch / "locks" / "run"))
        # A running scheduler would adopt this run's tasks. If there may be one, the run uses a separate database.
        private: Path | None = home.scratch / "run.db"
        if not outside_database.variable():
            with suppress(BlockingIOError):
                stack.enter_context(scheduler_lock(home))
                private = None
        airflow_home.migrate(home, private)
        os.environ.update(airflow_home.environment(home))
        if private:
            os.environ[airflow_home.DATABASE_VARIABLE] = airflow_home.sqlite_url(private)
        log = home.logs / f"{name}-{now():%Y%m%dT%H%M%SZ}.log"
        yield stack.enter_context(_output_to(log)), log


def run(home: Home, registration: Registration, console: Callable[[str, str, str], None]) -> int:
    """Run the action's DAG, and return the command's exit status. Call inside `airflow_in_process`."""
    from exdate.flow.factory import action_dag
    from exdate.flow.operators import ActionTask, WriteBulletin

    dag = action_dag(registration, home.settings().approval)
    said: dict[str, str] = {}

    def say(task_id: str, outcome: str, detail: str) -> None:
        console(task_id, outcome, detail)
        said[task_id] = json.dumps({"timestamp": now().isoformat(), "level": "info", "event": f"{outcome}: {detail}"})

    for task in dag.tasks:
        assert isinstance(task, ActionTask)
        task.console, task.retries = say, _RETRIES
    # Otherwise the runner would parse every action.
    internals.parse_only(dag.dag_id)
    internals.serve_one_version_of_the_task_api()
    instances = dag.test().get_task_instances()
    # The runner keeps no log for each task, which would leave those pages of the UI empty.
    for task in (instance for instance in instances if instance.task_id in said):
        log = internals.log_of_task(home.airflow / "logs", task.dag_id, task.run_id, task.task_id, task.try_number)
        write_text(log, f"{said[task.task_id]}\n")
    # The runner logs a failure without raising it, so the result has to be read from the tasks' states.
    states = {instance.task_id: instance.state for instance in instances}
    if "skipped" in states.values():
        # The last task fails on purpose in a run that is waiting, so that the run is not green. That is not an error
        # here.
        del states[WriteBulletin.prefix]
    if set(states.values()) - {"success", "skipped"} or not states:
        return Refusal.exit_status
    return Waiting.exit_status if "skipped" in states.values() else 0


@contextmanager
def _output_to(log: Path) -> Iterator[TextIO]:
    """Send standard output and error to the log, and yield a stream to the terminal.

    The file descriptors are redirected, because Airflow's loggers keep the streams that they first saw.
    """
    make_folder(log.parent)
    kept = {stream: os.dup(stream.fileno()) for stream in (sys.stdout, sys.stderr)}
    with (
        log.open("a") as file,
        os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding=sys.stdout.encoding, errors="replace") as terminal,
    ):
        for stream in kept:
            stream.flush()
            os.dup2(file.fileno(), stream.fileno())
        try:
            yield terminal
        finally:
            for stream, descriptor in kept.items():
                stream.flush()
                os.dup2(descriptor, stream.fileno())
                os.close(descriptor)
