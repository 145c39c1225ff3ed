"""Reads action files: the YAML files in which a user gives the terms of a corporate action."""

import re
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from exdate.documents import parse_document, read_document, validated
from exdate.domain.action import Action, check_id
from exdate.domain.calendar import Calendar
from exdate.domain.kinds import OWN_TERMS
from exdate.domain.rulebook import FIRST_RULES, Rulebook
from exdate.domain.terms import Terms
from exdate.domain.timeline import Timeline, build_timeline
from exdate.errors import BadInput

Read = TypeVar("Read", bound=Terms)
KEYS = tuple(key for key in Action.model_fields if key != "rules")
BY_NAME = {name for name, typed in OWN_TERMS.items() if get_origin(get_args(typed)[0]) is dict} | {"symbols"}


def read_terms(path: Path | str, rulebook: Rulebook = FIRST_RULES) -> Terms:
    """Read only the terms that the adjustment is calculated from.

    The file need not name an underlying, products or dates.
    """
    beside_the_numbers = Action.model_fields.keys() - Terms.model_fields.keys()
    document = {
        key: value for key, value in read_document(Path(path), BY_NAME).items() if key not in beside_the_numbers
    }
    return _validated_under(Terms, rulebook, document, Path(path))


def read_action(text: str, source: Path, rules: Rulebook) -> Action:
    """Parse and validate the text of an action file. `source` names the file in error messages."""
    return _validated_under(Action, rules, parse_document(text, source, BY_NAME), source)


def parse_action(text: str, source: Path, calendar: Calendar, rules: Rulebook) -> tuple[Action, Timeline]:
    """Parse the text of an action file, and work out the action's timeline on the market's calendar."""
    action = read_action(text, source, rules)
    try:
        return action, build_timeline(action, calendar)
    except ValueError as error:
        raise BadInput(f"{source}: {error}") from None


def read_term(key: str, text: str) -> Any:
    """Parse the value of one term, as it is typed in a form's field or a sheet's cell.

    The text is parsed on its own, so it cannot set any other term.
    """

    def mapping(line: str) -> Any:
        return parse_document(f"{key}: {{{line}}}", Path(key), BY_NAME).get(key, {})

    if key == "parts":
        return [mapping(part) for part in re.split(r"[;\n]", text) if part.strip()]
    if key in ("products", "reprice_lending", "after"):
        return [] if text == "none" else re.findall(r"[^\s,;|\[\]]+", text)
    return mapping(text) if key in (*BY_NAME, "rounding") else text


def _validated_under(model: type[Read], rules: Rulebook, document: dict[str, Any], source: Path) -> Read:
    """Validate a parsed action file as `model`, under the given rulebook."""
    if "rules" in document:
        raise BadInput(f"{source}: rules: unknown key. Choose the rulebook in the settings, not in an action file")
    return validated(model, model.under(rules, document), source)


def id_of(path: Path) -> str:
    """Return an action's id, which is its file's name without the extension."""
    try:
        return check_id(path.stem)
    except ValueError as error:
        raise BadInput(f"{path}: {error}. Rename the file") from None
