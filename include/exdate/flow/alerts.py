"""Telling people, by mail and by webhook, and telling an outside monitor that the watchdog lives."""

import html
import logging
from collections.abc import Iterable
from email.utils import getaddresses
from functools import partial
from smtplib import SMTPRecipientsRefused

import httpx
from airflow.providers.smtp.hooks.smtp import SmtpHook
from airflow.sdk import Context
from airflow.sdk.exceptions import AirflowFailException
from sqlalchemy.exc import SQLAlchemyError

from exdate.actions.problems import note_failure
from exdate.book.failures import Failure
from exdate.domain.problem import Problem
from exdate.flow.hosting import current_home
from exdate.flow.operators import ActionTask
from exdate.flow.receipts import Channel, recipients, send_once
from exdate.home import Home
from exdate.home.settings import Alerts, now

log = logging.getLogger(__name__)

_LAST_RESORT_SENDER = "exdate@localhost"
_TIMEOUT_SECONDS = 15


class AlreadyTold(AirflowFailException):
    """Fails a task whose problem has had its alert."""


def alert(home: Home, problems: Iterable[Problem], _context: Context) -> list[str]:
    """Returns the deliveries that failed."""
    settings = recipients(home)
    channels = [Channel("email", partial(_mail, settings, address), address) for address in _addresses(settings)]
    if settings.webhook:
        channels.append(Channel("webhook", partial(_post, settings)))
    faults = send_once(home, problems, channels)
    for fault in faults:
        log.error("An alert was not delivered: %s", fault)
    return faults


def send_heartbeat(home: Home) -> None:
    """Never raises: a monitor that misses it raises its own alarm."""
    try:
        if url := recipients(home).heartbeat:
            _request("the monitor", "GET", str(url))
    except Exception as error:
        log.warning("The heartbeat was not delivered: %s", error)


def _addresses(settings: Alerts) -> list[str]:
    """An entry may list several. One that cannot be read is left for the server to refuse."""
    found = (address or entry for entry in settings.email for _, address in getaddresses([entry]))
    return list(dict.fromkeys(found))


def _mail(settings: Alerts, address: str, problem: Problem) -> None:
    """One mail each, since the hook says nothing of a refused recipient as long as the server takes another."""
    with SmtpHook(settings.smtp_connection) as hook:
        try:
            hook.send_email_smtp(
                to=[address],
                from_email=settings.sender or hook.from_email or _LAST_RESORT_SENDER,
                subject=problem.subject,
                html_content=f"<pre>{html.escape(problem.message)}</pre>",
            )
        except SMTPRecipientsRefused as refusal:
            code, reason = next(iter(refusal.recipients.values()))
            raise ConnectionError(f"the server refused {address}: {code} {reason.decode(errors='replace')}") from None


def _post(settings: Alerts, problem: Problem) -> None:
    # Chat services show `text` as it is.
    body: dict[str, str | None] = {"text": f"{problem.subject}\n{problem.message}"}
    if settings.webhook_body == "full":
        body |= {"kind": problem.kind, "action": problem.action_id, "message": problem.message}
    _request("the webhook", "POST", str(settings.webhook), body)


def _request(who: str, method: str, url: str, body: object = None) -> None:
    """The URL is often a secret, and httpx would put it in its own log lines and errors."""
    chatty = logging.getLogger("httpx")
    was_disabled, chatty.disabled = chatty.disabled, True
    try:
        # A POST that is redirected loses its body.
        response = httpx.request(method, url, json=body, timeout=_TIMEOUT_SECONDS, follow_redirects=method == "GET")
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise ConnectionError(f"{who} did not answer ({type(error).__name__})") from None
    finally:
        chatty.disabled = was_disabled
    if not response.is_success:
        raise ConnectionError(f"{who} answered {response.status_code}")


def report_failed_task(context: Context) -> None:
    home, task = current_home(), context["task"]
    cause = str(context.get("exception") or "it was stopped, or its worker died")
    name = f"{task.dag_id}.{task.task_id}"
    problems = [Problem(f"task {name}", "failed task", None, f"{name}: {cause}")]
    if isinstance(task, ActionTask):
        try:
            problems = note_failure(
                home, Failure(task.action_id, task.task_id, task.step_id, cause, now(), context["run_id"])
            )
        except SQLAlchemyError:
            log.exception("The failure could not be kept in the book")
    elif isinstance(context.get("exception"), AlreadyTold):
        return
    alert(home, problems, context)
