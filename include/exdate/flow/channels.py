"""The ways of sending an alert, and the time limits that keep one of them from holding up another."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from dataclasses import dataclass
from typing import TypeVar

from exdate.domain.problem import Problem

Result = TypeVar("Result")

# The name of every thread that talks to a mail server, a webhook or a monitor.
SENDING_THREAD = "exdate-alert"


@dataclass(frozen=True)
class Channel:
    """One way of delivering an alert: mail to one address, or the webhook."""

    kind: str
    # Raises TimeoutError if the server takes too long.
    send: Callable[[Problem], None]
    # The recipient, for a kind of channel that has several. Receipts are kept for each recipient.
    address: str = ""


def within(seconds: int, server: str, exchange: Callable[[], Result]) -> Result:
    """Run a whole exchange with a server, and raise TimeoutError if it has not ended in time.

    A socket's own timeout is not enough: it starts again with every byte and every retry, and does not cover the
    look-up of a name. An exchange that is too slow is left behind in a daemon thread, which ends with the task.
    """
    outcome: Future[Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(exchange())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=copy_context().run, args=[run], name=SENDING_THREAD, daemon=True).start()
    if not wait([outcome], seconds).done:
        raise TimeoutError(f"{server} did not answer within {seconds} s")
    return outcome.result()


def side_by_side(channels: Iterable[Channel], work: Callable[[list[Channel]], list[Result]]) -> list[Result]:
    """Call `work` with the channels of each kind, for all kinds at the same time, and join the results.

    The recipients of mail stay together, because mail servers limit the connections that one sender has open.
    """
    by_kind = defaultdict(list)
    for channel in channels:
        by_kind[channel.kind].append(channel)
    with ThreadPoolExecutor() as pool:
        running = [pool.submit(copy_context().run, work, group) for group in by_kind.values()]
    return [result for kind in running for result in kind.result()]
