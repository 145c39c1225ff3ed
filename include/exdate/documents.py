"""Decodes the text files that people save, and parses and validates YAML documents.

This is the only place where a file's encoding is worked out. Every YAML value is read as text, so no number passes
through a float.
"""

import difflib
import json
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from exdate.domain.rulebook import FIRST_RULES, MAY_BE_NULL
from exdate.domain.spelling import word
from exdate.errors import BadInput

MAX_BYTES = 2**20
MAX_DEPTH = 8
_MOST_KEYS_LISTED = 20
_MOST_CAUSES, _LONGEST_KEY, _LONGEST_CAUSE = 20, 80, 400
_NULLS = ("", "~", "null", "Null", "NULL")
# Every parse of the DAGs reads every action file, and libyaml is ten times quicker.
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)

Model = TypeVar("Model", bound=BaseModel)


class Decoded(NamedTuple):
    """A file's text, and whether the file was in Unicode rather than the market's Windows code page."""

    text: str
    is_unicode: bool


def decode(content: bytes, source: object, code_page: int | str = FIRST_RULES.code_page, *, only: str = "") -> Decoded:
    """Decode a file's bytes as Unicode, or failing that in the Windows code page.

    `only` is an encoding that the user has declared. It replaces the guess between UTF-8 and the code page.
    """
    from bs4.dammit import UnicodeDammit

    unicode, windows = json.detect_encoding(content), f"cp{code_page}" if isinstance(code_page, int) else code_page
    allowed = [unicode] if unicode != "utf-8" else [only] if only else [unicode, windows]
    found = UnicodeDammit(content, user_encodings=allowed)
    text, encoding = found.unicode_markup or "", found.original_encoding
    is_allowed = encoding and encoding in (*allowed, found.detector.sniffed_encoding)
    if not is_allowed or "\0" in text or (text and found.contains_replacement_characters):
        raise BadInput(
            f"{source}: is not a text file in {' or '.join(allowed)}. Save it as UTF-8."
            " For a book, you can name another encoding with --encoding or the setting inbox.encoding"
        )
    return Decoded(text, is_unicode=encoding != windows)


def read_text(path: Path, limit: int, code_page: int = FIRST_RULES.code_page) -> str:
    """Read a text file of at most `limit` bytes, in Unicode or the code page, with its line endings normalised."""
    check_size(path, limit)
    return re.sub(r"\r\n?", "\n", decode(path.read_bytes(), path, code_page).text)


def check_size(path: Path, limit: int) -> None:
    """Raise BadInput unless the path is a file of at most `limit` bytes."""
    if not path.is_file():
        raise BadInput(f"{path}: {'is not a file' if path.exists() else 'no such file'}")
    if (size := path.stat().st_size) > limit:
        raise BadInput(f"{path}: is {size:,} bytes, and the limit is {limit // 2**20} MB")


def read_document(path: Path, as_written: Collection[str] = ()) -> dict[str, Any]:
    return parse_document(read_text(path, MAX_BYTES), path, as_written)


def parse_document(text: str, source: Path, as_written: Collection[str] = ()) -> dict[str, Any]:
    """Parse YAML into a dict of texts, lists and dicts. `source` names the file in error messages.

    Keys are normalised, so `Ex-Date` becomes `ex_date`. The exception is a mapping under one of the keys in
    `as_written`: its keys are names such as symbols, so they keep their spelling, and each must have a value.
    """
    # Word processors and web pages swap in spaces that YAML does not know.
    text = text.replace("\u00a0", " ").expandtabs(2)
    try:
        _refuse_bombs(text)
        root = yaml.compose(text, _LOADER)
        document = {} if root is None else _plain(root, as_written)
    except yaml.MarkedYAMLError as error:
        # A bracket or a quote that is left open is noticed far below where it needs mending.
        is_left_open = any(kind in (error.context or "") for kind in ("flow", "quoted"))
        mark = error.context_mark if is_left_open else error.problem_mark
        cause = ", ".join(filter(None, (error.context, error.problem)))
        raise BadInput(f"{source}: line {mark.line + 1 if mark else 1}: {_abridged(cause, _LONGEST_CAUSE)}") from None
    except yaml.YAMLError as error:
        raise BadInput(f"{source}: is not YAML: {str(error).splitlines()[0]}") from None
    if not isinstance(document, dict):
        raise BadInput(f"{source}: must hold lines of the form 'key: value'")
    return document


def validated(model: type[Model], document: object, source: Path) -> Model:
    """Validate a parsed document against a model. Raises one BadInput that lists the wrong keys and the reasons."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        causes = [_cause(detail, model) for detail in error.errors()[:_MOST_CAUSES]]
        if (more := error.error_count() - _MOST_CAUSES) > 0:
            causes.append(f"and {more:,} more")
        raise BadInput(f"{source}: " + "; ".join(causes)) from None


def _refuse_bombs(text: str) -> None:
    """Refuse aliases and deep nesting, with which a small YAML file could exhaust the memory or the stack."""
    depth = 0
    for event in yaml.parse(text, _LOADER):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        if isinstance(event, yaml.AliasEvent):
            raise _error("YAML aliases are not allowed: write the value out", event)
        if depth > MAX_DEPTH:
            raise _error(f"values are nested more than {MAX_DEPTH} deep", event)


def _plain(node: yaml.Node, as_written: Collection[str] = (), *, has_names: bool = False) -> Any:
    """Convert a YAML node to plain Python values. A key with no value is dropped, unless it may be null."""
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item) for item in node.value]
    if isinstance(node, yaml.ScalarNode):
        return None if node.value in _NULLS else node.value.strip()
    mapping = {}
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _error("a key must be a plain word", key)
        if getattr(node, "flow_style", False) and key.value.isdigit() and value.value == "":
            raise _error(f"a comma between braces ends a value, and leaves {key.value} over: use a decimal point", key)
        if ":" in key.value and not value.value:
            raise _error(f"{key.value.partition(':')[0][:_LONGEST_KEY]}: needs a space after its colon", key)
        if (name := key.value if has_names else word(key.value)) in mapping:
            raise _error(f"{key.value}: is given twice", key)
        mapping[name] = _plain(value, has_names=name in as_written)
        if has_names and mapping[name] is None:
            raise _error(f"{name}: has no value", key)
    return {key: value for key, value in mapping.items() if value is not None or key in MAY_BE_NULL}


def _error(problem: str, at: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=at.start_mark)


def _cause(detail: ErrorDetails, model: type[BaseModel]) -> str:
    """Turn one of pydantic's errors into "key: what is wrong"."""
    path = [_abridged(part, _LONGEST_KEY) for part in detail["loc"] if isinstance(part, str)]
    field = ".".join(path)
    if detail["type"] == "extra_forbidden":
        cause = _unknown(model, path)
    elif detail["type"] == "missing":
        cause = "is missing"
    elif detail["type"] == "value_error":
        cause = _abridged(str(detail["ctx"]["error"]), _LONGEST_CAUSE)
    else:
        cause = f"{detail['msg'].removeprefix('Input ')}, not {str(detail['input'])[:60]!r}"
    return f"{field}: {cause}" if field else cause


def _abridged(text: str, limit: int) -> str:
    """Cut the middle out of a text that is too long, since a message starts with a value and ends with advice."""
    return text if len(text) <= limit else f"{text[: limit // 8]}…{text[-limit // 3 :]}"


def _unknown(model: Any, path: list[str]) -> str:
    """Describe an unknown key, with the closest valid key and, if there are few, all the valid keys."""
    for name in path[:-1]:
        model = getattr(getattr(model, "model_fields", {}).get(name), "annotation", None)
    keys = [key for key, field in getattr(model, "model_fields", {}).items() if field.repr]
    near = "".join(f" (did you mean {key}?)" for key in difflib.get_close_matches(path[-1], keys, n=1))
    return f"unknown key{near}" + (f", not one of {', '.join(keys)}" if 0 < len(keys) <= _MOST_KEYS_LISTED else "")
