"""What holds an action up and is not in the book: what the watchdog last saw in Airflow, and faults being retried.

Both are kept beside the book, so that they can be written while the book is locked or its disk is full.
"""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import TypeVar

from pydantic import TypeAdapter, ValidationError
from sqlalchemy.exc import SQLAlchemyError

from exdate.domain.registration import Registration
from exdate.home import Home
from exdate.home.settings import now

_SIGHTING = "scratch/sighting.json"
# Most faults pass with the first few retries, and should wake nobody.
_PASSING = timedelta(minutes=1)

Kept = TypeVar("Kept")


@dataclass(frozen=True)
class Holdup:
    cause: str
    # When it became a problem, or will. It tells this holdup from an earlier one of the same cause.
    alarm_at: datetime


@dataclass(frozen=True)
class Sighting:
    at: datetime
    # By DAG id, for those that nothing will move on.
    stops: dict[str, Holdup]
    # Why an alert would not arrive, for each way of alerting that cannot work.
    mute: list[Holdup]

    def stop_of(self, registration: Registration) -> Holdup | None:
        """An action that was amended or restarted since has a new run coming."""
        return self.stops.get(registration.dag_id) if registration.renewed_at <= self.at else None


_SIGHTINGS, _HOLDUPS = TypeAdapter(Sighting), TypeAdapter(Holdup)


def last_sighting(home: Home) -> Sighting | None:
    return _read(home, _SIGHTING, _SIGHTINGS)


def note_sighting(home: Home, sighting: Sighting) -> None:
    home.store.write(_SIGHTING, _SIGHTINGS.dump_json(sighting))


def stop_of(home: Home, registration: Registration) -> Holdup | None:
    return sighting.stop_of(registration) if (sighting := last_sighting(home)) else None


def fault_of(home: Home, registration: Registration, step_id: str) -> Holdup | None:
    fault = _read(home, _fault_file(registration.id, step_id), _HOLDUPS)
    return fault if fault and registration.renewed_at <= fault.alarm_at - _PASSING else None


def note_fault(home: Home, action_id: str, step_id: str, cause: str, *, is_first: bool) -> None:
    """Never raises, since the fault itself must reach Airflow."""
    with suppress(OSError, SQLAlchemyError):
        earlier = None if is_first else _read(home, _fault_file(action_id, step_id), _HOLDUPS)
        fault = Holdup(cause, earlier.alarm_at if earlier else now() + _PASSING)
        home.store.write(_fault_file(action_id, step_id), _HOLDUPS.dump_json(fault))


def forget_fault(home: Home, action_id: str, step_id: str) -> None:
    home.store.delete(_fault_file(action_id, step_id))


def _fault_file(action_id: str, step_id: str) -> str:
    return f"scratch/faults/{action_id} {step_id}.json"


def _read(home: Home, name: str, form: TypeAdapter[Kept]) -> Kept | None:
    """One that is damaged is as good as none, and the next one replaces it."""
    with suppress(ValidationError):
        return form.validate_json(text) if (text := home.store.read(name)) else None
    return None
