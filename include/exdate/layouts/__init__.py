"""A layout describes the files that a system writes. The shipped layouts are the YAML files in this folder."""

from functools import cache
from pathlib import Path
from typing import Any

from exdate.documents import read_document, validated
from exdate.domain.rulebook import overlaid
from exdate.domain.spelling import word
from exdate.layouts.keys import Layout

_FILES = {file.stem: file for file in sorted(Path(__file__).parent.glob("*.yaml"))}
NAMES = tuple(_FILES)


def known_name(name: str) -> str:
    """Return the normalised name of a shipped layout. Raises ValueError if there is no such layout."""
    if word(name) not in _FILES:
        raise ValueError(f"{name!r} is not a shipped layout. The choices are: {', '.join(NAMES)}")
    return word(name)


@cache
def shipped(name: str) -> Layout:
    """Load the shipped layout of this name."""
    return validated(Layout, read_document(_FILES[name]), _FILES[name])


def spelt_out(settings: dict[str, Any]) -> dict[str, Any]:
    """Merge the shipped layout that the settings name into the settings. The user's keys override the layout's."""
    name = word(str(settings.get("layout")))
    return overlaid(shipped(name).model_dump(exclude_defaults=True), settings) if name in _FILES else settings


def as_yaml(name: str) -> str:
    """Return the text of a shipped layout's file, with its comments."""
    return _FILES[known_name(name)].read_text(encoding="utf-8")
