"""Registers exdate's timetable and its start-up hook with Airflow."""

from airflow.plugins_manager import AirflowPlugin

from exdate.flow import listener
from exdate.flow.timetable import ActionTimetable


class ExdatePlugin(AirflowPlugin):
    name = "exdate"
    timetables = [ActionTimetable]  # noqa: RUF012
    listeners = [listener]  # noqa: RUF012
