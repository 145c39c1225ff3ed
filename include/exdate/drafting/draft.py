"""A draft: terms for a person to review, each beside the words that it came from.

It is written as an action file. In one that is refused, each term that is missing or in doubt is left blank.
"""

import json
import re
from collections.abc import Mapping, Set
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple

from exdate.action_file import KEYS, parse_action
from exdate.domain.action import Action
from exdate.domain.calendar import Calendar
from exdate.domain.kinds import KIND_TERMS
from exdate.domain.rulebook import FIRST_RULES, Rulebook
from exdate.domain.timeline import Timeline
from exdate.errors import BadInput

_MAX_LISTED = 50
_ORDER = tuple(dict.fromkeys(("kind", "underlying", "issuer", "isin", "event_id", *KEYS)))
_ABOUT = re.compile(r"(?:^|(?<=; ))([a-z_]+(?: and [a-z_]+)?): ")


@dataclass(frozen=True)
class Told:
    """What the person knows, and the text may not say."""

    underlying: str | None = None
    isin: str | None = None
    products: tuple[str, ...] | None = None
    rules: Rulebook = FIRST_RULES
    # They stand whatever the text says. None leaves a term out.
    terms: Mapping[str, Any] = field(default_factory=dict)


class Words(NamedTuple):
    """Some of a text as it is written, and about where."""

    line: int
    column: int
    text: str


class Term(NamedTuple):
    # As an action file's YAML gives it: text, or a list or mapping of text.
    value: Any
    # The words that it came from and where they stand, or why it is assumed.
    source: str
    words: tuple[Words, ...] = ()


class Sense(Enum):
    """What the text was understood to say."""

    ACTION = auto()
    # An action with new terms for an event that was announced before.
    REPLACEMENT = auto()
    CANCELLATION = auto()
    # Understood, and nothing is adjusted for it: an ordinary dividend, say.
    NO_ADJUSTMENT = auto()
    UNREAD = auto()


@dataclass(frozen=True)
class Draft:
    sense: Sense
    # By the action file's keys, in the order of the file. With problems, those that were found.
    terms: dict[str, Term] = field(default_factory=dict)
    # Why it is no action file as it stands. One about a term starts with that term's key.
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # The registered action that is about the same event.
    concerns: str | None = None
    # By key, the values that the text offers for a term that was not settled.
    candidates: dict[str, list[Term]] = field(default_factory=dict)
    # The text's dates and sums that no term has.
    unused: list[Term] = field(default_factory=list)

    @property
    def blanks(self) -> dict[str, list[Term]]:
        """The terms that a person must supply or settle, each with its candidates."""
        keys = {key for problem in self.problems for key in self._keys_of(problem)}
        return {
            key: [self.terms[key]] if key in self.terms else self.candidates.get(key, [])
            for key in _ORDER
            if key in keys
        }

    @property
    def firm(self) -> dict[str, Term]:
        blanks = self.blanks
        return {key: term for key, term in self.terms.items() if key not in blanks}

    def as_told(self, told: Told) -> "Draft":
        """With the person's terms in place of the text's, and without the problems that they settle."""
        terms, warnings = dict(self.terms), list(self.warnings)
        for key, value in told.terms.items():
            if (read := self.firm.get(key)) and read.words and not is_same(read.value, value):
                warnings.append(f"{key} is as you set it, and the text gives {as_yaml(read.value)} ({read.source})")
            terms[key] = read if read and is_same(read.value, value) else Term(value, "given with --set")
        in_order = {key: terms[key] for key in _ORDER if key in terms and terms[key].value is not None}
        return replace(self.settled_by(told.terms.keys()), terms=in_order, warnings=warnings)

    def settled_by(self, known: Set[str]) -> "Draft":
        """Without the problems that are only about these terms."""
        problems = [problem for problem in self.problems if not ((keys := self._keys_of(problem)) and keys <= known)]
        return replace(self, problems=problems)

    def checked(
        self, path: Path, calendar: Calendar, rules: Rulebook
    ) -> tuple["Draft", tuple[Action, Timeline] | None]:
        """As `exdate add` would check it. One that has problems already is not."""
        try:
            return self, None if self.problems else parse_action(fields(self.terms), path, calendar, rules)
        except BadInput as error:
            return replace(self, problems=[str(error).removeprefix(f"{path}: ")]), None

    def _keys_of(self, problem: str) -> set[str]:
        named = _ABOUT.findall(problem) if _ABOUT.match(problem) else []
        keys = {key for both in named for key in both.split(" and ") if key in KEYS}
        return {"parts" if key in KIND_TERMS and "parts" in self.terms else key for key in keys}


def is_same(one: Any, other: Any) -> bool:
    """Whether two values of a term mean the same, however they are written."""

    def bare(value: Any) -> object:
        if isinstance(value, dict):
            return {key: bare(own) for key, own in value.items()}
        if isinstance(value, list | tuple):
            items = list(map(bare, value))
            return items if any(isinstance(item, dict) for item in items) else set(items)
        return re.sub(r"^(\d+)\.0*$|^(\d+\.\d*[1-9])0+$", r"\1\2", str(value).lower())

    return bare(one) == bare(other)


def action_file(draft: Draft, name: object) -> str:
    """Raises BadInput for a draft with problems."""
    if draft.problems:
        listed = "".join(f"\n  {problem}" for problem in draft.problems[:_MAX_LISTED])
        way = "".join(f" --set {key}=…" for key in draft.blanks)
        raise BadInput(f"{name}: no action file can be drafted:{listed}" + (way and f"\nTo go on, add{way}"))
    heading = "# A draft. Check each field against the notice, then register it with `exdate add`.\n"
    return heading + fields(draft.terms) + _remarks(draft)


def with_blanks(draft: Draft) -> str:
    """What was found of a draft with problems. Nothing, for a text that calls for no action or gave no term."""
    if draft.sense in (Sense.CANCELLATION, Sense.NO_ADJUSTMENT) or not draft.terms:
        return ""
    lines = [f"# Not ready: {_one_line(problem)}\n" for problem in draft.problems[:_MAX_LISTED]]
    firm, blanks = draft.firm, draft.blanks
    for key in _ORDER:
        if key in blanks:
            lines += [f"{key}:\n", *(f"#   perhaps {_described(term)}\n" for term in blanks[key])]
        elif key in firm:
            lines.append(fields({key: firm[key]}))
    return "".join(lines) + _remarks(draft)


def fields(terms: Mapping[str, Term]) -> str:
    return "".join(
        f"{f'{key}: {as_yaml(term.value)}':<30}  # {_one_line(term.source)}\n" for key, term in terms.items()
    )


def as_yaml(value: Any) -> str:
    """On one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{as_yaml(key)}: {as_yaml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_yaml, value))}]"
    text = _one_line("null" if value is None else str(value))
    return text if re.fullmatch(r"[A-Za-z0-9][\w.-]*", text) else json.dumps(text, ensure_ascii=False)


def _remarks(draft: Draft) -> str:
    offered = [term for terms in draft.blanks.values() for term in terms]
    return "".join(
        [
            *(f"# Warning: {_one_line(warning)}\n" for warning in draft.warnings),
            *(f"# Not used: {_described(term)}\n" for term in draft.unused if term not in offered),
        ]
    )


def _described(term: Term) -> str:
    return f"{as_yaml(term.value)} ({_one_line(term.source)})"


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
