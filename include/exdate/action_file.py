"""Action files."""

from pathlib import Path
from typing import get_args, get_origin

from exdate.documents import parse_document, read_document, validated
from exdate.domain.action import Action, check_id
from exdate.domain.calendar import Calendar
from exdate.domain.kinds import OWN_TERMS
from exdate.domain.terms import Terms
from exdate.domain.timeline import Timeline, build_timeline
from exdate.errors import BadInput

BY_NAME = {name for name, typed in OWN_TERMS.items() if get_origin(get_args(typed)[0]) is dict} | {"symbols"}


def read_terms(path: Path | str) -> Terms:
    """Read the numbers of an action file. It need not name an underlying, products or dates."""
    beside_the_numbers = Action.model_fields.keys() - Terms.model_fields.keys()
    document = {
        key: value for key, value in read_document(Path(path), BY_NAME).items() if key not in beside_the_numbers
    }
    return validated(Terms, document, Path(path))


def parse_action(text: str, source: Path, calendar: Calendar) -> tuple[Action, Timeline]:
    action = validated(Action, parse_document(text, source, BY_NAME), source)
    try:
        return action, build_timeline(action, calendar)
    except ValueError as error:
        raise BadInput(f"{source}: {error}") from None


def id_of(path: Path) -> str:
    try:
        return check_id(path.stem)
    except ValueError as error:
        raise BadInput(f"{path}: {error}. Rename the file") from None
