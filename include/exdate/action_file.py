"""Action files."""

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
    """Read the numbers of an action file. It need not name an underlying, products or dates."""
    beside_the_numbers = Action.model_fields.keys() - Terms.model_fields.keys()
    document = {
        key: value for key, value in read_document(Path(path), BY_NAME).items() if key not in beside_the_numbers
    }
    return _under(Terms, rulebook, document, Path(path))


def read_action(text: str, source: Path, rules: Rulebook) -> Action:
    return _under(Action, rules, parse_document(text, source, BY_NAME), source)


def parse_action(text: str, source: Path, calendar: Calendar, rules: Rulebook) -> tuple[Action, Timeline]:
    action = read_action(text, source, rules)
    try:
        return action, build_timeline(action, calendar)
    except ValueError as error:
        raise BadInput(f"{source}: {error}") from None


def read_term(key: str, text: str) -> Any:
    """A term as a form's field or a sheet's cell has it. It is read alone, so it cannot set another term."""

    def mapping(line: str) -> Any:
        return parse_document(f"{key}: {{{line}}}", Path(key), BY_NAME).get(key, {})

    if key == "parts":
        return [mapping(part) for part in re.split(r"[;\n]", text) if part.strip()]
    if key in ("products", "reprice_lending", "after"):
        return [] if text == "none" else re.findall(r"[^\s,;|\[\]]+", text)
    return mapping(text) if key in (*BY_NAME, "rounding") else text


def _under(model: type[Read], rules: Rulebook, document: dict[str, Any], source: Path) -> Read:
    if "rules" in document:
        raise BadInput(f"{source}: rules: unknown key. The rulebook is a setting")
    return validated(model, model.under(rules, document), source)


def id_of(path: Path) -> str:
    try:
        return check_id(path.stem)
    except ValueError as error:
        raise BadInput(f"{path}: {error}. Rename the file") from None
