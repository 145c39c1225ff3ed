"""The Airflow plugin: it registers the timetables and the desk, and tunes an Airflow that exdate has set up.

Airflow finds it through the installed package's entry point, or through `plugins/` in a checkout that is not installed.
"""

from importlib import import_module
from typing import Any

from airflow.plugins_manager import AirflowPlugin

from exdate.flow.embedded import listener, sqlite
from exdate.flow.hosting import DESK_PREFIX, desk_path, is_embedded
from exdate.flow.timetable import ActionTimetable, OneAfterAnother


async def _desk(scope: Any, receive: Any, send: Any) -> None:
    """Pass a web request to the desk, importing the desk on first use.

    Every Airflow process loads the plugin, and only the API server should pay for that import.
    """
    await import_module("exdate.desk.app").app(scope, receive, send)


class ExdatePlugin(AirflowPlugin):
    name = "exdate"
    timetables = [ActionTimetable, OneAfterAnother]
    fastapi_apps = [{"name": "exdate desk", "url_prefix": DESK_PREFIX, "app": _desk}]
    external_views = [
        {"name": "Desk", "url_route": "desk", "destination": "nav", "href": f"{desk_path()}/", "nav_top_level": True},
    ]
    # In a team's own Airflow these would touch other people's DAGs, requests and processes.
    if is_embedded():
        listeners = [listener]
        fastapi_root_middlewares = [{"name": "one write at a time", "middleware": sqlite.OneWriteAtATime}]
        external_views += [
            {"name": "Desk", "url_route": "action", "destination": "dag", "href": f"{desk_path()}/dags/{{DAG_ID}}"}
        ]

    @classmethod
    def on_load(cls, *_: Any, **__: Any) -> None:
        if is_embedded():
            sqlite.lock_before_savepoints()
