"""Checks the home's copies of the action files, which people may have edited or damaged."""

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
    """Raise BadInput if the action's file is missing or cannot be parsed."""
    _parse(home, home.action_file(registration.id), home.calendar(), registration.action.rules)


def require_as_registered(home: Home, registration: Registration, calendar: Calendar) -> None:
    """Check that the action's file still says what was registered.

    Raises BadInput if the file is broken, and Refusal if its terms were edited or the calendar has moved its dates.
    """
    path = home.action_file(registration.id)
    action, timeline = _parse(home, path, calendar, registration.action.rules)
    if changed := [name for name in Action.model_fields if getattr(action, name) != getattr(registration.action, name)]:
        raise Refusal(
            f"{path}: {', '.join(changed)}: edited since the action was added."
            " Put the file back, or amend the action with `exdate add`"
        )
    if timeline.days != registration.timeline.days:
        raise Refusal(
            f"{path}: the calendar has changed since the action was added, which moves its dates."
            " Add it again to accept the new dates"
        )


def file_problems(home: Home) -> Iterator[tuple[str, str]]:
    """Yield an action id and a message for each broken, edited or unregistered file. This needs no database."""
    calendar, stored = home.calendar(), schedules.stored(home)
    yield from _unlike_their_registrations(home, stored, calendar)
    registered = {f"actions/{name}.yaml" for name in (*stored, *schedules.shelved(home))}
    unregistered = (name for name in home.store.files_in("actions") if name not in registered)
    for path in (home.root / name for name in unregistered if name.endswith((".yaml", ".yml"))):
        try:
            _parse(home, path, calendar, home.settings().rulebook)
        except BadInput as error:
            yield path.stem, str(error)
        else:
            yield path.stem, f"{path}: is not registered as an action. To register it, use `exdate add`"


def _unlike_their_registrations(home: Home, stored: dict[str, bytes], calendar: Calendar) -> list[tuple[str, str]]:
    """Return an action id and a message for each registered file that is broken or was edited.

    Airflow asks every few seconds, so a file that passed is remembered by a hash and not parsed again. A step does not
    use this cache.
    """
    market = home.settings().rulebook.market
    days = sorted(calendar.closed), sorted(calendar.opened), calendar.known_from, calendar.known_until
    rules = repr((__version__, market, days)).encode()
    known, sound, problems = set((home.store.read(_SOUND) or b"").decode(errors="replace").split()), set(), []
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
            problems.append((action_id, str(error)))
    if sound != known:
        with suppress(OSError):
            home.store.write(_SOUND, "\n".join(sound))
    return problems


def _parse(home: Home, path: Path, calendar: Calendar, rules: Rulebook) -> tuple[Action, Timeline]:
    try:
        text = home.store.text(f"actions/{path.name}", home.settings().rulebook.code_page)
        return parse_action(text, path, calendar, rules)
    except FileNotFoundError:
        raise BadInput(f"{path}: is missing. Add the action again") from None
