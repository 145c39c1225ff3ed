"""Loads rulebooks: the presets, which are one YAML file for each market, and a user's overrides of a preset."""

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
    """Load the shipped rulebook of this name. Raises ValueError if there is none."""
    if not (file := _FILES.get(word(name))):
        raise ValueError(f"{name!r} is not one of {', '.join(NAMES)}")
    return validated(Rulebook, read_document(file), file)


def spelt_out(given: object) -> object:
    """Expand the setting `rulebook` into a full rulebook.

    The setting is either a preset's name, or a mapping of keys that override the preset named in `based_on`.
    """
    if isinstance(given, str):
        return preset(given)
    if not isinstance(given, dict):
        return given
    overrides: dict[str, Any] = dict(given)
    try:
        return overlaid(preset(str(overrides.pop("based_on", DEFAULT))).keys, overrides)
    except ValueError as error:
        raise ValueError(f"based_on: {error}") from None


def named(name_or_file: str) -> Rulebook:
    """Load a rulebook, given a preset's name or the path of a YAML file."""
    if word(name_or_file) in NAMES:
        return preset(name_or_file)
    if not (path := Path(name_or_file)).exists():
        raise BadInput(f"rulebook: {name_or_file!r} is not a file, and not one of {', '.join(NAMES)}")
    if not (keys := read_document(path)):
        raise BadInput(f"{path}: is empty. A rulebook's file needs at least the key `based_on`")
    try:
        document = spelt_out(keys)
    except ValueError as error:
        raise BadInput(f"{path}: {error}") from None
    return validated(Rulebook, document, path)


def as_yaml(rules: Rulebook) -> str:
    """Return a rulebook as YAML. If it equals a preset, return the preset's file with its comments."""
    if name := next((name for name in NAMES if preset(name) == rules), None):
        return _FILES[name].read_text(encoding="utf-8")
    # Numbers are read as exact decimals, quoted or not.
    return yaml.safe_dump(rules.keys, sort_keys=False, allow_unicode=True)
