"""Airflow's lifecycle hook, used to import what forked processes will need."""

from importlib import import_module

from airflow.listeners import hookimpl

_NEEDED_BY = {"SchedulerJob": "exdate.flow.preload", "DagProcessorJob": "exdate.flow.factory"}


@hookimpl
def on_starting(component: object) -> None:
    if module := _NEEDED_BY.get(getattr(component, "job_type", "")):
        import_module(module)
