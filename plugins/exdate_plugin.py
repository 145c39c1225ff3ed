"""Registers exdate's timetables and desk with Airflow, when this checkout is used as an Airflow project."""

from importlib.metadata import entry_points

# An installed exdate brings the same plugin, and Airflow shows a second one as an import error.
if not entry_points(group="airflow.plugins", name="exdate"):
    from exdate.plugin import ExdatePlugin

    __all__ = ["ExdatePlugin"]
