"""Gives Airflow exdate's timetables and desk, where this checkout is an Airflow project."""

from importlib.metadata import entry_points

# An installed exdate brings the same plugin, and Airflow shows a second one as an import error.
if not entry_points(group="airflow.plugins", name="exdate"):
    from exdate.plugin import ExdatePlugin

    __all__ = ["ExdatePlugin"]
