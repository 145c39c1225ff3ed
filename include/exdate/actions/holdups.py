"""Records two things that delay an action: stops that the watchdog saw in Airflow, and faults being retried.

Both are kept in the home's store, not in the book, so that they can be written while the book is locked.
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
    """Something that keeps an action or an alert from going ahead."""

    cause: str
    # When the holdup became, or will become, a problem. This also tells it from an earlier holdup with the same cause.
    alarm_at: datetime


@dataclass(frozen=True)
class Sighting:
    """What the watchdog saw when it last looked at Airflow."""

    at: datetime
    # The DAGs that will not go on without a person, by DAG id.
    stops: dict[str, Holdup]
    # Why an alert would not arrive, for each way of alerting that cannot work.
    mute: list[Holdup]

    def stop_of(self, registration: Registration) -> Holdup | None:
        """Return what stops the action, if anything. An amendment or restart after the sighting clears the stop."""
        return self.stops.get(registration.dag_id) if registration.renewed_at <= self.at else None


_SIGHTINGS, _HOLDUPS = TypeAdapter(Sighting), TypeAdapter(Holdup)


def last_sighting(home: Home) -> Sighting | None:
    return _read(home, _SIGHTING, _SIGHTINGS)


def note_sighting(home: Home, sighting: Sighting) -> None:
    home.store.write(_SIGHTING, _SIGHTINGS.dump_json(sighting))


def stop_of(home: Home, registration: Registration) -> Holdup | None:
    """Return what stopped the action when the watchdog last looked, if anything did."""
    return sighting.stop_of(registration) if (sighting := last_sighting(home)) else None


def fault_of(home: Home, registration: Registration, step_id: str) -> Holdup | None:
    """Return the fault for which a step is being retried, unless the action was amended or restarted after it."""
    fault = _read(home, _fault_file(registration.id, step_id), _HOLDUPS)
    return fault if fault and registration.renewed_at <= fault.alarm_at - _PASSING else None


def note_fault(home: Home, action_id: str, step_id: str, cause: str, *, is_first: bool) -> None:
    """Record that a step has met a fault and will be retried.

    `is_first` says that this was the first attempt. A failure to record it is ignored, since the original fault must
    reach Airflow.
    """
    with suppress(OSError, SQLAlchemyError):
        earlier = None if is_first else _read(home, _fault_file(action_id, step_id), _HOLDUPS)
        fault = Holdup(cause, earlier.alarm_at if earlier else now() + _PASSING)
        home.store.write(_fault_file(action_id, step_id), _HOLDUPS.dump_json(fault))


def forget_fault(home: Home, action_id: str, step_id: str) -> None:
    home.store.delete(_fault_file(action_id, step_id))


def _fault_file(action_id: str, step_id: str) -> str:
    return f"scratch/faults/{action_id} {step_id}.json"


def _read(home: Home, name: str, form: TypeAdapter[Kept]) -> Kept | None:
    """Read a stored file. A damaged file counts as missing, and the next write replaces it."""
    with suppress(ValidationError):
        return form.validate_json(text) if (text := home.store.read(name)) else None
    return None
