"""Imported once by the process that forks the workers, so that no task pays for these imports itself."""

from importlib import import_module

from exdate.flow import internals

_MODULES = (
    "duckdb",
    "psycopg",
    "sqlalchemy.dialects.postgresql",
    "sqlalchemy.dialects.sqlite",
    "exdate.gates.judge",
    "exdate.feeds.deliveries.inbox",
    "exdate.flow.alerts",
    "exdate.flow.factory",
    "exdate.flow.lookout",
    "exdate.flow.permanent_dags",
    "exdate.flow.triggers",
    "exdate.reports.workbook",
    "exdate.reports.bulletin",
    "exdate.actions.step_run",
    "exdate.flow.watchdog",
)

internals.import_what_workers_need()
for name in _MODULES:
    import_module(name)
