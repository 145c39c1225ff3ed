"""Lets a command reach a team's own Airflow, through its REST API and with the user's token."""

import os
import ssl
from datetime import datetime
from urllib.parse import quote

import httpx

from exdate.errors import Refusal
from exdate.flow.certificates import certificate_fault

# Airflow's airflowctl reads the same variable.
TOKEN = "AIRFLOW_CLI_TOKEN"


def make_way(address: str, dag_id: str, moment: datetime) -> None:
    """Unpause a DAG, and fail its unfinished runs from before `moment`, so that a new run can start."""
    headers = {"Authorization": f"Bearer {os.environ[TOKEN]}"}
    with httpx.Client(
        base_url=f"{address.rstrip('/')}/api/v2/dags/",
        headers=headers,
        timeout=60,
        verify=ssl.create_default_context(),
        event_hooks={"response": [_require_the_api]},
    ) as client:
        try:
            alive = {"state": ["queued", "running"], "run_after_lt": moment.isoformat()}
            for run in client.get(f"{dag_id}/dagRuns", params=alive).raise_for_status().json()["dag_runs"]:
                client.patch(
                    f"{dag_id}/dagRuns/{quote(run['dag_run_id'], safe='')}", json={"state": "failed"}
                ).raise_for_status()
            client.patch(dag_id, params={"update_mask": "is_paused"}, json={"is_paused": False}).raise_for_status()
        except httpx.HTTPStatusError as error:
            # A DAG that was deleted comes back unpaused, with no run.
            if error.response.status_code != httpx.codes.NOT_FOUND or not client.get("../version").is_success:
                raise Refusal(f"Airflow answered {error.response.status_code}: may {TOKEN} edit {dag_id}?") from None
        except httpx.HTTPError as error:
            cause = f"Airflow does not answer at {_shown(httpx.URL(address))}: {error}"
            raise Refusal(certificate_fault("Airflow", error) or cause) from None


def _require_the_api(response: httpx.Response) -> None:
    """Refuse a response that is a redirect or not JSON. It comes from a proxy or login page, not Airflow's API."""
    if response.has_redirect_location:
        answer = f"a redirect to {_shown(response.url.join(response.headers['location']))}"
    elif "json" in response.headers.get("content-type", ""):
        return
    elif response.is_success or response.status_code in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
        answer = "a page that is not JSON, probably a login page"
    else:
        answer = "an error page that is not Airflow's"
    raise Refusal(
        f"{_shown(response.url)} answered {response.status_code} with {answer}. Set airflow_url to an address at which"
        f" Airflow's API takes {TOKEN} with no other login, or use the restart button on the desk"
    )


def _shown(url: httpx.URL) -> str:
    """Leave out the password and the query, where a login service puts its tokens."""
    return str(url.copy_with(userinfo=b"", query=None, fragment=None))
