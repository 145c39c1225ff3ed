"""The checkout as an Airflow project: `dags/` and `plugins/` as Airflow's folders, and `include/` on the path."""

import json
import os
import secrets
import subprocess
import sys
import sysconfig
import venv
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
import pytest

from exdate.home import Home
from tests.support import manual
from tests.support.books import CAPITAL_RETURN
from tests.support.host import end
from tests.support.manual import ROOT, Command
from tests.support.market import Market
from tests.support.receivers import free_port
from tests.support.server import Api, until

PLUGINS = """
import json
from airflow import plugins_manager
found = [str(one["source"]) for one in plugins_manager.get_plugin_info() if one["name"] == "exdate"]
print(json.dumps([found, plugins_manager.get_import_errors()]))
"""


@pytest.fixture(scope="module")
def python_without_exdate(tmp_path_factory):
    """It has every library of this one."""
    venv.create(folder := tmp_path_factory.mktemp("venv"), symlinks=True)
    (site,) = folder.glob("lib/*/site-packages")
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if "exdate" not in entry.name:
            (site / entry.name).symlink_to(entry)
    python = folder / "bin" / "python"
    assert subprocess.run([python, "-I", "-c", "import exdate"], capture_output=True).returncode == 1
    return python


def output_of(env, *command):
    done = subprocess.run(command, env=env, cwd=env["AIRFLOW_HOME"], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize(("is_installed", "source"), [(False, "exdate_plugin.py"), (True, "exdate.plugin:")])
def test_the_plugin_is_registered_once(tmp_path, python_without_exdate, is_installed, source):
    env = {
        "AIRFLOW_HOME": str(tmp_path),
        "AIRFLOW__CORE__PLUGINS_FOLDER": str(ROOT / "plugins"),
        "PYTHONPATH": str(ROOT / "include"),
    }
    printed = output_of(env, sys.executable if is_installed else python_without_exdate, "-c", PLUGINS)
    (found,), errors = json.loads(printed.splitlines()[-1])
    assert (source in found, errors) == (True, {})


@pytest.mark.slow
def test_it_runs_an_action_and_serves_the_desk_with_exdate_not_installed(tmp_path, python_without_exdate):
    (block,) = [text for text in manual.blocks("docs/cluster.md", "sh") if "PLUGINS_FOLDER" in text]
    typed = [Command(line, []) for line in [*block.splitlines(), "env -0"]]
    path = f"{python_without_exdate.parent}{os.pathsep}{os.defpath}"
    *_, variables = manual.follow(typed, ROOT, user_home=tmp_path, PATH=path)
    (passwords := tmp_path / "passwords.json").write_text(json.dumps({"admin": (password := secrets.token_hex(8))}))
    env = dict(variable.split("=", 1) for variable in variables.split("\0") if variable) | {
        "AIRFLOW_HOME": str(tmp_path),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(passwords),
    }
    airflow, port = (python_without_exdate, "-m", "airflow"), free_port()
    market = Market(Home(tmp_path / "exdate"), tmp_path).stage(CAPITAL_RETURN)

    output_of(env, *airflow, "db", "migrate")
    output_of(env, *airflow, "dags", "test", "ca_alfa")
    assert (market.status().state, market.by_key("series", "status")["ALFA24FX"]) == ("done", "active")

    def logged_in():
        with suppress(httpx.TransportError):
            return Api(f"http://127.0.0.1:{port}", "admin", password)

    with (tmp_path / "api-server.log").open("w") as log:
        serve = [*airflow, "api-server", "--host", "127.0.0.1", "--port", str(port)]
        server = psutil.Popen(serve, env=env, cwd=tmp_path, stdout=log, stderr=log)
    try:
        api = until(logged_in)
        assert api.states("alfa") == ["success"]
        assert api("GET", "importErrors")["import_errors"] == api("GET", "plugins/importErrors")["import_errors"] == []
        (plugin,) = [one for one in api("GET", "plugins")["plugins"] if one["name"] == "exdate"]
        (link,) = plugin["external_views"]
        assert "ALFA capital return" in api.client.get(link["href"]).text
        assert "ALFA24FX" in api.client.get("/exdate/actions/alfa").text
        assert api.client.get("/exdate/assets/desk.css").is_success
    finally:
        end(server)
