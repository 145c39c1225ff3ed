"""Which alerts have gone out. A home in a folder keeps that in files, so "the database is down" is told once too."""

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
    """The last sound alert settings, because a settings file that has broken must be told too."""
    stored = Alerts.model_validate_json(home.store.read(_SETTINGS) or "{}")
    try:
        current = home.settings().alerts
    except BadInput:
        return stored
    if current != stored:
        home.store.write(_SETTINGS, current.model_dump_json(), private=True)
    return current


def send_once(home: Home, problems: Iterable[Problem], channels: Sequence[Channel], seconds: int) -> list[str]:
    """Returns the deliveries that failed. They are tried again the next time that the problem is seen.

    Each kind of channel has its own thread and its own lock, and starts no delivery after `seconds`.
    """
    found = list(problems)
    return side_by_side(channels, partial(_send_by_one_kind, home, found, seconds)) if found else []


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
                # Written anew each time, so that its age is that of the last sighting.
                home.store.write(receipt, f"{problem.subject}\n{problem.message}\n")
    return list(dict.fromkeys(faults))


def forget_solved(home: Home, current: Iterable[Problem]) -> None:
    """So that a problem that comes back is told again."""
    keep = set(map(_receipt, current))
    for receipt, seen_at in home.store.files_in("alerts").items():
        if receipt.partition(".")[0] not in keep and now() - seen_at > _FORGET_AFTER:
            home.store.delete(receipt)


def _receipt(problem: Problem) -> str:
    return f"alerts/{_digest(problem.key)}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
