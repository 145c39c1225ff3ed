"""A real `exdate up`, and Airflow's REST API."""

import json
import os
import signal
import subprocess
import time

import httpx
import psutil

from tests.support.market import EXDATE
from tests.support.receivers import free_port


def until(condition, seconds=180, every=0.2, about=""):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"not so after {seconds} s {about}"
        time.sleep(every)
    return result


class Api:
    def __init__(self, address, login, password):
        token = httpx.post(f"{address}/auth/token", json={"username": login, "password": password}, timeout=60)
        headers = {"Authorization": f"Bearer {token.json()['access_token']}"}
        self.client = httpx.Client(base_url=address, headers=headers, timeout=60)

    def __call__(self, method, path, **body):
        response = self.client.request(method, f"/api/v2/{path}", json=body or None)
        assert response.is_success, response.text
        return response.json()

    def await_dag(self, action_id):
        until(lambda: self.client.get(f"/api/v2/dags/ca_{action_id}").is_success, seconds=60, every=0.5)

    def runs(self, action_id):
        return self("GET", f"dags/ca_{action_id}/dagRuns?order_by=id")["dag_runs"]

    def states(self, action_id):
        return [run["state"] for run in self.runs(action_id)]

    def tasks(self, action_id, field="state"):
        """Of the newest run."""
        path = f"dags/ca_{action_id}/dagRuns/{{}}/taskInstances"
        found = (self("GET", path.format(run["dag_run_id"])) for run in self.runs(action_id)[-1:])
        return {task["task_id"]: task[field] for page in found for task in page["task_instances"]}

    def await_task(self, action_id, task_id, state):
        self.await_dag(action_id)
        until(lambda: self.tasks(action_id).get(task_id) == state, every=0.5)

    def await_end(self, action_id):
        until(lambda: self.states(action_id)[-1:] in (["success"], ["failed"]), seconds=400, every=1)
        return self.states(action_id)[-1]

    def trigger(self, action_id):
        self.await_dag(action_id)
        self("POST", f"dags/ca_{action_id}/dagRuns", logical_date=None)

    def backfill(self, action_id):
        self.await_dag(action_id)
        until(lambda: all(one["completed_at"] for one in self("GET", f"backfills?dag_id=ca_{action_id}")["backfills"]))
        dates = {"from_date": "2011-01-01T00:00:00Z", "to_date": "2024-12-31T00:00:00Z"}
        self("POST", "backfills", dag_id=f"ca_{action_id}", reprocess_behavior="completed", **dates)


class Up:
    def __init__(self, market, **env):
        self.market, self.port, self._env = market, free_port(), os.environ | market.env | env
        self.address = f"http://127.0.0.1:{self.port}"
        self.output = market.folder / "up.txt"

    def __enter__(self):
        with self.output.open("w") as output:
            command = [*EXDATE, "up", "--port", str(self.port)]
            self.process = subprocess.Popen(command, env=self._env, stdout=output, stderr=output)
        try:
            until(lambda: "Ctrl-C" in self.output.read_text() or self.process.poll() is not None, seconds=300)
            assert self.process.poll() is None, self.output.read_text()
            file = self.market.home.airflow / "simple_auth_manager_passwords.json.generated"
            self.passwords = json.loads(file.read_text())
            self.api = self.api_as(next(iter(self.passwords)))
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.process.send_signal(signal.SIGINT)
        self.process.wait(60)

    def api_as(self, login):
        return Api(self.address, login, self.passwords[login])

    def processes(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def scheduler(self):
        (scheduler,) = [one for one in psutil.Process(self.process.pid).children() if "scheduler" in one.cmdline()]
        return scheduler
