"""Registers exdate's timetable, its start-up hook and the desk with Airflow."""

from airflow.plugins_manager import AirflowPlugin

from exdate import desk
from exdate.flow import listener
from exdate.flow.airflow_sqlite import OneWriteAtATime, lock_before_savepoints
from exdate.flow.timetable import ActionTimetable

lock_before_savepoints()


class ExdatePlugin(AirflowPlugin):
    name = "exdate"
    timetables = [ActionTimetable]
    listeners = [listener]
    fastapi_root_middlewares = [{"name": "one write at a time", "middleware": OneWriteAtATime}]
    fastapi_apps = [{"name": "exdate desk", "url_prefix": desk.PREFIX, "app": desk.on_first_request}]
    external_views = [
        {"name": "Desk", "url_route": "desk", "destination": "nav", "href": f"{desk.PREFIX}/", "nav_top_level": True},
        {"name": "Desk", "url_route": "action", "destination": "dag", "href": f"{desk.PREFIX}/dags/{{DAG_ID}}"},
    ]
