"""Which alerts have gone out. A home in a folder keeps that in files, so "the database is down" is told once too."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta

from exdate.domain.problem import Problem
from exdate.errors import BadInput
from exdate.home import Home
from exdate.home.settings import Alerts, now

_FORGET_AFTER = timedelta(minutes=10)
_SETTINGS = "alerts/.settings.json"


@dataclass(frozen=True)
class Channel:
    kind: str
    send: Callable[[Problem], None]
    # For a kind that has several recipients, each of whom has receipts of their own.
    address: str = ""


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


def send_once(home: Home, problems: Iterable[Problem], channels: Sequence[Channel]) -> list[str]:
    """Returns the deliveries that failed. They are tried again the next time that the problem is seen."""
    faults = []
    with home.store.locked("alerts"):
        for problem in problems:
            for channel in channels:
                receipt = f"{_receipt(problem)}.{channel.kind}"
                try:
                    # A receipt that names no address stands for all of them, as earlier releases wrote it.
                    if channel.address and home.store.read(receipt) is None:
                        receipt += f"-{_digest(channel.address)}"
                    if home.store.read(receipt) is None:
                        channel.send(problem)
                except Exception as error:
                    faults.append(f"{channel.kind}: {error}")
                else:
                    # Written anew each time, so that its age is that of the last sighting.
                    home.store.write(receipt, f"{problem.subject}\n{problem.message}\n")
    return faults


def forget_solved(home: Home, current: Iterable[Problem]) -> None:
    """So that a problem that comes back is told again."""
    keep = set(map(_receipt, current))
    for receipt, seen_at in home.store.listing("alerts").items():
        if receipt.partition(".")[0] not in keep and now() - seen_at > _FORGET_AFTER:
            home.store.delete(receipt)


def _receipt(problem: Problem) -> str:
    return f"alerts/{_digest(problem.key)}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
