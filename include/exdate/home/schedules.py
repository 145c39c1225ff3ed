"""Keeps a JSON copy of each registration, from which Airflow builds the DAGs.

With these copies, parsing the DAGs needs neither the book nor the calendar.
"""

from pydantic import TypeAdapter, ValidationError

from exdate.domain.registration import Registration
from exdate.errors import BadInput
from exdate.home import Home

_JSON = TypeAdapter(Registration)


def write(home: Home, registration: Registration, *, shelved: bool = False) -> None:
    """Write a registration's copy, unless it is up to date. Airflow's routine parsing leaves out a `shelved` action."""
    if not is_current(home, registration, shelved=shelved):
        target, other = _names(registration.id, shelved=shelved)
        home.store.write(target, _text(registration))
        home.store.delete(other)


def is_current(home: Home, registration: Registration, *, shelved: bool) -> bool:
    """Whether the stored copy matches the registration, and is on or off the shelf as it should be."""
    target, other = _names(registration.id, shelved=shelved)
    return home.store.read(target) == _text(registration) and home.store.read(other) is None


def stored(home: Home, only: str | None = None) -> dict[str, bytes]:
    """Map the id of each action that is not shelved to its copy. With `only`, give just that action, shelved or not."""
    if only is None:
        return {_id_of(name): text for name, text in home.store.contents("schedules").items() if name.endswith(".json")}
    text = next(filter(None, map(home.store.read, _names(only))), None)
    return {only: text} if text else {}


def shelved(home: Home) -> list[str]:
    """Return the ids of the shelved actions."""
    return list(map(_id_of, home.store.files_in("schedules/shelf")))


def read(home: Home, action_id: str, text: bytes) -> Registration:
    """Parse an action's stored copy into a Registration."""
    try:
        return _JSON.validate_json(text)
    except ValidationError:
        raise BadInput(f"{home.root / _names(action_id)[0]}: is damaged. `exdate init` writes it again") from None


def _text(registration: Registration) -> bytes:
    return _JSON.dump_json(registration, exclude={"now_called", "behind"}, exclude_defaults=True, indent=1)


def _id_of(name: str) -> str:
    return name.rpartition("/")[2].removesuffix(".json")


def _names(action_id: str, *, shelved: bool = False) -> tuple[str, str]:
    """Return the name that an action's copy should have, and the name that it would have if it changed shelf."""
    current, shelf = f"schedules/{action_id}.json", f"schedules/shelf/{action_id}.json"
    return (shelf, current) if shelved else (current, shelf)
