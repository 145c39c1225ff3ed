"""Sends alerts by mail and webhook, and a heartbeat that tells an outside monitor that the watchdog is running."""

import html
import logging
import ssl
from collections.abc import Callable, Iterable, Iterator
from email.utils import getaddresses
from functools import partial
from smtplib import SMTPRecipientsRefused
from typing import Any

import httpx
from airflow.providers.smtp.hooks.smtp import SmtpHook
from airflow.sdk import Context
from sqlalchemy.exc import SQLAlchemyError

from exdate.actions.problems import note_failure
from exdate.book.failures import Failure
from exdate.domain.problem import Problem
from exdate.domain.registration import DAG_PREFIX
from exdate.errors import cause_of
from exdate.flow import internals, outage
from exdate.flow.certificates import certificate_fault
from exdate.flow.channels import SENDING_THREAD, Channel, Result, side_by_side, within
from exdate.flow.hosting import current_home
from exdate.flow.receipts import recipients, send_once
from exdate.home import Home
from exdate.home.settings import Alerts, now

log = logging.getLogger(__name__)
# httpx logs the URL of each request, and the URL of a webhook or a monitor is often a secret.
logging.getLogger("httpx").addFilter(lambda record: record.threadName != SENDING_THREAD)

_LAST_RESORT_SENDER = "exdate@localhost"
# The time that one run may spend on mail, or on the webhook, as a multiple of the timeout of one exchange.
_TIMEOUTS_IN_A_RUN = 4
# SMTP codes from this number up are permanent refusals. After a temporary refusal the server may still take an alert.
_REFUSED = 500


def alert(home: Home, problems: Iterable[Problem], _context: Context) -> list[str]:
    """Send each problem to every recipient who has not had it yet. Return a message for each failed delivery."""
    settings = recipients(home)
    faults = send_once(home, problems, _channels(settings), _TIMEOUTS_IN_A_RUN * settings.timeout_seconds)
    for fault in faults:
        log.error("An alert was not delivered: %s", fault)
    return faults


def alert_an_outage(error: SQLAlchemyError) -> str:
    """Alert each recipient once that the home's database is down, and return the alert's message.

    A home in the database keeps its alert settings and receipts there too, so this uses the copies in `outage`.
    """
    message = f"exdate's database does not answer, so no step runs and no book is loaded: {cause_of(error)}"
    problem, told = Problem("outage", "database down", None, message), outage.recipients_told()

    def recipient_of(channel: Channel) -> str:
        return f"{channel.kind} {channel.address}"

    def tell(channels: list[Channel]) -> list[str]:
        reached = []
        for channel in (channel for channel in channels if recipient_of(channel) not in told):
            try:
                channel.send(problem)
            except Exception as fault:
                log.error("An alert was not delivered: %s: %s", channel.kind, fault)
            else:
                reached.append(recipient_of(channel))
        return reached

    for recipient in side_by_side(_channels(outage.last_valid_settings()), tell):
        outage.note_told(recipient)
    return message


def _channels(settings: Alerts) -> list[Channel]:
    mail = [Channel("email", partial(_mail, settings, address), address) for address in _addresses(settings)]
    return [*mail, Channel("webhook", partial(_post, settings))] if settings.webhook else mail


def channel_faults(home: Home) -> Iterator[str]:
    """Test the mail server and the webhook without sending an alert, and yield a message for each fault."""
    settings = recipients(home)
    try:
        yield from _with_the_mail_server(settings, partial(_refused_recipients, settings)) if settings.email else ()
    except Exception as error:
        yield f"no mail can be sent through the Airflow connection {settings.smtp_connection}: {error}"
    try:
        if settings.webhook:
            # Any HTTP status counts as success, since few webhooks support OPTIONS.
            _status_of(settings, "the webhook", "OPTIONS", str(settings.webhook))
    except (ConnectionError, TimeoutError) as error:
        yield str(error)


def _with_the_mail_server(settings: Alerts, talk: Callable[[SmtpHook], Result]) -> Result:
    """Connect, log in and call `talk`, all within the time limit."""

    def exchange() -> Result:
        with SmtpHook(settings.smtp_connection) as hook:
            return talk(hook)

    try:
        return within(settings.timeout_seconds, "the mail server", exchange)
    except ssl.SSLCertVerificationError as error:
        raise ConnectionError(certificate_fault("the mail server", error)) from None


def _refused_recipients(settings: Alerts, hook: SmtpHook) -> list[str]:
    """Ask the mail server whether it would accept the sender and the recipients. Return its refusals."""
    server, sender = internals.smtp_client(hook), _sender(settings, hook)
    server.ehlo_or_helo_if_needed()
    code, reason = server.mail(sender)
    answers = {sender: (code, reason)} if code >= _REFUSED else {to: server.rcpt(to) for to in _addresses(settings)}
    server.rset()
    return [_refusal(address, *answer) for address, answer in answers.items() if answer[0] >= _REFUSED]


def send_heartbeat(home: Home) -> None:
    """Call the monitor's URL, if one is set. A failure is only logged, since the monitor raises the alarm."""
    try:
        if (settings := recipients(home)).heartbeat:
            _request(settings, "the monitor", "GET", str(settings.heartbeat))
    except Exception as error:
        log.warning("The heartbeat was not delivered: %s", error)


def _addresses(settings: Alerts) -> list[str]:
    """Return the distinct mail addresses. An entry in the settings may list several.

    An entry that cannot be parsed is passed on as it is, for the server to refuse.
    """
    found = (address or entry for entry in settings.email for _, address in getaddresses([entry]))
    return list(dict.fromkeys(found))


def _mail(settings: Alerts, address: str, problem: Problem) -> None:
    """Mail one recipient. With several at once, the hook would not report a refusal if another was accepted."""

    def send(hook: SmtpHook) -> None:
        hook.send_email_smtp(
            to=[address],
            from_email=_sender(settings, hook),
            subject=problem.subject,
            html_content=f"<pre>{html.escape(problem.message)}</pre>",
        )

    try:
        _with_the_mail_server(settings, send)
    except SMTPRecipientsRefused as refusal:
        raise ConnectionError(_refusal(address, *next(iter(refusal.recipients.values())))) from None


def _sender(settings: Alerts, hook: SmtpHook) -> str:
    return settings.sender or hook.from_email or _LAST_RESORT_SENDER


def _refusal(address: str, code: int, reason: bytes) -> str:
    return f"the mail server refused {address}: {code} {reason.decode(errors='replace')}"


def _post(settings: Alerts, problem: Problem) -> None:
    # Chat services show `text` as it is.
    body: dict[str, str | None] = {"text": f"{problem.subject}\n{problem.message}"}
    if settings.webhook_body == "full":
        body |= {"kind": problem.kind, "action": problem.action_id, "message": problem.message}
    _request(settings, "the webhook", "POST", str(settings.webhook), body)


def _request(settings: Alerts, who: str, method: str, url: str, body: object = None) -> None:
    status = _status_of(settings, who, method, url, body)
    if httpx.codes.is_redirect(status):
        raise ConnectionError(f"{who} answered {status}, a redirect. Give the URL that it leads to in the settings")
    if not httpx.codes.is_success(status):
        raise ConnectionError(f"{who} answered {status}")


def _status_of(settings: Alerts, who: str, method: str, url: str, body: object = None) -> int:
    """Return the HTTP status of the answer, without waiting for its body."""

    def exchange() -> int:
        with httpx.stream(
            method,
            url,
            json=body,
            # Longer than the limit on the whole exchange, so that a silent server always gets the same message.
            timeout=2 * settings.timeout_seconds,
            verify=ssl.create_default_context(),
            # A POST that is redirected loses its body.
            follow_redirects=method == "GET",
        ) as response:
            return response.status_code

    try:
        return within(settings.timeout_seconds, who, exchange)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        # The error's own text may hold the URL, which is often a secret.
        cause = certificate_fault(who, error) or f"{who} did not answer ({type(error).__name__})"
        raise ConnectionError(cause) from None


def report_failed_task(context: Context) -> None:
    """Send an alert for a failed task. If the task belongs to an action, also record the failure in the book."""
    home, task = current_home(), context["task"]
    cause = str(context.get("exception") or "the task was stopped, or its worker died")
    name = f"{task.dag_id}.{task.task_id}"
    problems = [Problem(f"task {name}", "failed task", None, f"{name}: {cause}")]
    if task.dag_id.startswith(DAG_PREFIX):
        # Every task of an action's DAG knows its action and its step.
        action_task: Any = task
        try:
            problems = note_failure(
                home,
                Failure(
                    action_task.action_id, action_task.task_id, action_task.step_id, cause, now(), context["run_id"]
                ),
            )
        except SQLAlchemyError:
            log.exception("The failure could not be kept in the book")
    try:
        alert(home, problems, context)
    except SQLAlchemyError as error:
        alert_an_outage(error)
