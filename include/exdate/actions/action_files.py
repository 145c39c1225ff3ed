"""The copies of the action files in the home, which people may edit or damage."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from exdate import __version__
from exdate.action_file import parse_action
from exdate.domain.action import Action
from exdate.domain.calendar import Calendar
from exdate.domain.registration import Registration
from exdate.domain.rulebook import Rulebook
from exdate.domain.timeline import Timeline
from exdate.errors import BadInput, ExdateError, Refusal
from exdate.home import Home, schedules

_SOUND = "scratch/sound-action-files.txt"


def require_readable(home: Home, registration: Registration) -> None:
    _parse(home, home.action_file(registration.id), home.calendar(), registration.action.rules)


def require_as_registered(home: Home, registration: Registration, calendar: Calendar) -> None:
    """Raises BadInput for a broken file, and Refusal for one that says something else than was added."""
    path = home.action_file(registration.id)
    action, timeline = _parse(home, path, calendar, registration.action.rules)
    if changed := [name for name in Action.model_fields if getattr(action, name) != getattr(registration.action, name)]:
        raise Refusal(
            f"{path}: {', '.join(changed)}: edited since the action was added."
            " Put the file back, or amend the action with `exdate add`"
        )
    if timeline.days != registration.timeline.days:
        raise Refusal(
            f"{path}: the calendar has changed under this action's dates. Add it again to accept the new ones"
        )


def file_problems(home: Home) -> Iterator[tuple[str, str]]:
    """An id and a message for each broken, edited or unregistered file. Needs no database."""
    calendar, stored = home.calendar(), schedules.stored(home)
    yield from _unlike_their_registrations(home, stored, calendar)
    registered = {f"actions/{name}.yaml" for name in (*stored, *schedules.shelved(home))}
    strangers = (name for name in home.store.files_in("actions") if name not in registered)
    for path in (home.root / name for name in strangers if name.endswith((".yaml", ".yml"))):
        try:
            _parse(home, path, calendar, home.settings().rulebook)
        except BadInput as error:
            yield path.stem, str(error)
        else:
            yield path.stem, f"{path}: is not registered. `exdate add` does that"


def _unlike_their_registrations(home: Home, stored: dict[str, bytes], calendar: Calendar) -> list[tuple[str, str]]:
    """Airflow asks every few seconds, so what was found sound is remembered by its bytes. A step always looks anew."""
    market = home.settings().rulebook.market
    days = sorted(calendar.closed), sorted(calendar.opened), calendar.known_from, calendar.known_until
    rules = repr((__version__, market, days)).encode()
    known, sound, found = set((home.store.read(_SOUND) or b"").decode(errors="replace").split()), set(), []
    of_rules = hashlib.sha256(rules).digest()
    for action_id, text in stored.items():
        try:
            mark = hashlib.sha256(of_rules + text + (home.store.read(f"actions/{action_id}.yaml") or b"")).hexdigest()
            registration = None if mark in known else schedules.read(home, action_id, text)
            # This calendar says nothing of another market's dates.
            if registration and not registration.ending and registration.action.rules.market == market:
                require_as_registered(home, registration, calendar)
            sound.add(mark)
        except (ExdateError, OSError) as error:
            found.append((action_id, str(error)))
    if sound != known:
        with suppress(OSError):
            home.store.write(_SOUND, "\n".join(sound))
    return found


def _parse(home: Home, path: Path, calendar: Calendar, rules: Rulebook) -> tuple[Action, Timeline]:
    try:
        text = home.store.text(f"actions/{path.name}", home.settings().rulebook.code_page)
        return parse_action(text, path, calendar, rules)
    except FileNotFoundError:
        raise BadInput(f"{path}: is missing. Add the action again") from None
