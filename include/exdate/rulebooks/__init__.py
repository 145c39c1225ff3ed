"""The presets, one YAML file a market, and rulebooks of a user's own over them."""

from functools import cache
from pathlib import Path
from typing import Any

import yaml

from exdate.documents import read_document, validated
from exdate.domain.rulebook import Rulebook, overlaid
from exdate.domain.spelling import word
from exdate.errors import BadInput

DEFAULT = "athex"
_FILES = {file.stem: file for file in sorted(Path(__file__).parent.glob("*.yaml"))}
NAMES = tuple(_FILES)


@cache
def preset(name: str = DEFAULT) -> Rulebook:
    if not (file := _FILES.get(word(name))):
        raise ValueError(f"{name!r} is not one of {', '.join(NAMES)}")
    return validated(Rulebook, read_document(file), file)


def spelt_out(given: object) -> object:
    """A preset's name, or keys over the one in `based_on`, as all of a rulebook's keys."""
    if isinstance(given, str):
        return preset(given)
    if not isinstance(given, dict):
        return given
    own: dict[str, Any] = dict(given)
    try:
        return overlaid(preset(str(own.pop("based_on", DEFAULT))).keys, own)
    except ValueError as error:
        raise ValueError(f"based_on: {error}") from None


def named(name_or_file: str) -> Rulebook:
    if word(name_or_file) in NAMES:
        return preset(name_or_file)
    if not (path := Path(name_or_file)).exists():
        raise BadInput(f"rulebook: {name_or_file!r} is no file, and not one of {', '.join(NAMES)}")
    if not (keys := read_document(path)):
        raise BadInput(f"{path}: is empty. A rulebook has at least `based_on`")
    try:
        document = spelt_out(keys)
    except ValueError as error:
        raise BadInput(f"{path}: {error}") from None
    return validated(Rulebook, document, path)


def as_yaml(rules: Rulebook) -> str:
    """A preset comes with its comments."""
    if name := next((name for name in NAMES if preset(name) == rules), None):
        return _FILES[name].read_text(encoding="utf-8")
    # Numbers are read as exact decimals, quoted or not.
    return yaml.safe_dump(rules.keys, sort_keys=False, allow_unicode=True)
