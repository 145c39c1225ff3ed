"""Receipts for the alerts that have been sent, so that each alert is sent only once.

A home in a folder keeps its receipts in files, so that even an alert about its database is sent only once.
"""

import hashlib
import time
from collections.abc import Iterable, Sequence
from datetime import timedelta
from functools import partial
from itertools import product

from exdate.domain.problem import Problem
from exdate.errors import BadInput
from exdate.flow.channels import Channel, side_by_side
from exdate.home import Home
from exdate.home.settings import Alerts, now

_FORGET_AFTER = timedelta(minutes=10)
_SETTINGS = "alerts/.settings.json"


def recipients(home: Home) -> Alerts:
    """Return the alert settings. If the settings are invalid, return the last valid ones, so that this is alerted."""
    stored = Alerts.model_validate_json(home.store.read(_SETTINGS) or "{}")
    try:
        current = home.settings().alerts
    except BadInput:
        return stored
    if current != stored:
        home.store.write(_SETTINGS, current.model_dump_json(), private=True)
    return current


def send_once(home: Home, problems: Iterable[Problem], channels: Sequence[Channel], seconds: int) -> list[str]:
    """Send each problem on each channel that has no receipt for it. Return a message for each failed delivery.

    A failed delivery is tried again the next time that the problem is seen. Each kind of channel has its own thread and
    its own lock, and starts no delivery after `seconds`.
    """
    pending = list(problems)
    return side_by_side(channels, partial(_send_by_one_kind, home, pending, seconds)) if pending else []


def _send_by_one_kind(home: Home, problems: list[Problem], seconds: int, channels: list[Channel]) -> list[str]:
    kind, faults = channels[0].kind, []
    # A channel that has timed out once would only cost the same time again for every other problem.
    timed_out: set[Channel] = set()
    with home.store.locked(f"alerts-{kind}"):
        deadline = time.monotonic() + seconds
        for problem, channel in product(problems, channels):
            receipt = f"{_receipt(problem)}.{kind}"
            try:
                # A receipt that names no address stands for all of them, as earlier releases wrote it.
                if channel.address and home.store.read(receipt) is None:
                    receipt += f"-{_digest(channel.address)}"
                if home.store.read(receipt) is None:
                    if channel in timed_out:
                        continue
                    if time.monotonic() > deadline:
                        faults.append(f"{kind}: sending took more than {seconds} s, so the rest wait for the next run")
                        continue
                    channel.send(problem)
            except Exception as error:
                faults.append(f"{kind}: {error}")
                if isinstance(error, TimeoutError):
                    timed_out.add(channel)
            else:
                # The receipt is rewritten each time, so that its age shows when the problem was last seen.
                home.store.write(receipt, f"{problem.subject}\n{problem.message}\n")
    return list(dict.fromkeys(faults))


def forget_solved(home: Home, current: Iterable[Problem]) -> None:
    """Delete the receipts of problems that have gone, so that a problem that comes back is alerted again."""
    keep = set(map(_receipt, current))
    for receipt, seen_at in home.store.files_in("alerts").items():
        if receipt.partition(".")[0] not in keep and now() - seen_at > _FORGET_AFTER:
            home.store.delete(receipt)


def _receipt(problem: Problem) -> str:
    return f"alerts/{_digest(problem.key)}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
