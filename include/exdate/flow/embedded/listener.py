"""The hook that the embedded Airflow calls when one of its services starts."""

import sys
from functools import partial
from importlib import import_module
from pathlib import Path

from airflow.configuration import conf
from airflow.listeners import hookimpl

from exdate.flow import internals
from exdate.flow.embedded import housekeeping, pace
from exdate.flow.embedded.airflow_home import shipped
from exdate.flow.hosting import current_home

_NEEDED_BY = {"scheduler": "exdate.flow.preload", "dag-processor": "exdate.flow.factory"}


@hookimpl
def on_starting(component: object) -> None:
    """Import what the service's forked processes will need. In the scheduler, also start housekeeping and pacing."""
    if Path(conf.get_mandatory_value("core", "dags_folder")) != shipped("dags"):
        return
    # A job does not know its own type yet when it calls this, so the command line has to say.
    for command in _NEEDED_BY.keys() & sys.argv[1:2]:
        import_module(_NEEDED_BY[command])
    if sys.argv[1:2] == ["scheduler"]:
        housekeeping.start()
        internals.let_the_scheduler_rest(partial(pace.rest, current_home()))
