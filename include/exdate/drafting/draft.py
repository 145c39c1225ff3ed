"""A draft: the terms of an action for a person to review, each beside the words that it came from.

A draft is written as an action file. If the draft has problems, each term that is missing or in doubt is left blank.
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
class DraftOptions:
    """What the person tells the reader, because the announcement may not say it, and the market's rules."""

    underlying: str | None = None
    isin: str | None = None
    products: tuple[str, ...] | None = None
    rules: Rulebook = FIRST_RULES
    # The terms given with `--set`. They override the text, and a value of None leaves the term out.
    terms: Mapping[str, Any] = field(default_factory=dict)


class Words(NamedTuple):
    """A piece of a text exactly as it is written, with its approximate position."""

    line: int
    column: int
    text: str


class Term(NamedTuple):
    """The value of one key of an action file, with the evidence for it."""

    # The value as an action file's YAML gives it: text, or a list or mapping of text.
    value: Any
    # The words that the value came from and where they stand, or why the value is assumed.
    source: str
    words: tuple[Words, ...] = ()


class DraftOutcome(Enum):
    """What the text was understood to say."""

    ACTION = auto()
    # An action with new terms for an event that was announced before.
    REPLACEMENT = auto()
    CANCELLATION = auto()
    # An event that calls for no adjustment, such as an ordinary dividend.
    NO_ADJUSTMENT = auto()
    UNREAD = auto()


@dataclass(frozen=True)
class Draft:
    """The result of reading an announcement. It is a complete action file only if it has no problems."""

    sense: DraftOutcome
    # The terms that were found, by the action file's keys and in the file's order.
    terms: dict[str, Term] = field(default_factory=dict)
    # Why the draft cannot be registered yet. A problem about a term starts with that term's key and a colon.
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # The id of the registered action that is about the same event.
    concerns: str | None = None
    # By key, the values that the text offers for a term that was not settled.
    candidates: dict[str, list[Term]] = field(default_factory=dict)
    # The dates and sums in the text that no term uses.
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
        """The terms that no problem puts in doubt."""
        blanks = self.blanks
        return {key: term for key, term in self.terms.items() if key not in blanks}

    def as_told(self, told: DraftOptions) -> "Draft":
        """Return the draft with the person's terms in place of the text's, less the problems that they settle."""
        terms, warnings = dict(self.terms), list(self.warnings)
        for key, value in told.terms.items():
            if (read := self.firm.get(key)) and read.words and not is_same(read.value, value):
                warnings.append(f"{key} is as you set it, and the text gives {as_yaml(read.value)} ({read.source})")
            terms[key] = read if read and is_same(read.value, value) else Term(value, "given with --set")
        in_order = {key: terms[key] for key in _ORDER if key in terms and terms[key].value is not None}
        return replace(self.settled_by(told.terms.keys()), terms=in_order, warnings=warnings)

    def settled_by(self, known: Set[str]) -> "Draft":
        """Return the draft without the problems that are only about the `known` terms."""
        problems = [problem for problem in self.problems if not ((keys := self._keys_of(problem)) and keys <= known)]
        return replace(self, problems=problems)

    def checked(
        self, path: Path, calendar: Calendar, rules: Rulebook
    ) -> tuple["Draft", tuple[Action, Timeline] | None]:
        """Validate the draft as `exdate add` would, and return it with its action and timeline.

        If validation fails, the error becomes the draft's problem and there is no action. A draft that already has
        problems is not validated.
        """
        try:
            return self, None if self.problems else parse_action(fields(self.terms), path, calendar, rules)
        except BadInput as error:
            return replace(self, problems=[str(error).removeprefix(f"{path}: ")]), None

    def _keys_of(self, problem: str) -> set[str]:
        """Return the keys of the terms that a problem is about.

        In a combined action, a kind's terms count as `parts`.
        """
        named = _ABOUT.findall(problem) if _ABOUT.match(problem) else []
        keys = {key for both in named for key in both.split(" and ") if key in KEYS}
        return {"parts" if key in KIND_TERMS and "parts" in self.terms else key for key in keys}


def is_same(first: Any, second: Any) -> bool:
    """Whether two values of a term mean the same, however they are written."""

    def bare(value: Any) -> object:
        if isinstance(value, dict):
            return {key: bare(item_value) for key, item_value in value.items()}
        if isinstance(value, list | tuple):
            items = list(map(bare, value))
            return items if any(isinstance(item, dict) for item in items) else set(items)
        return re.sub(r"^(\d+)\.0*$|^(\d+\.\d*[1-9])0+$", r"\1\2", str(value).lower())

    return bare(first) == bare(second)


def action_file(draft: Draft, name: object) -> str:
    """Write a complete draft as the text of an action file. Raises BadInput if the draft has problems."""
    if draft.problems:
        listed = "".join(f"\n  {problem}" for problem in draft.problems[:_MAX_LISTED])
        options = "".join(f" --set {key}=…" for key in draft.blanks)
        raise BadInput(f"{name}: no action file can be drafted:{listed}" + (options and f"\nTo go on, add{options}"))
    heading = "# A draft. Check each field against the notice, then register it with `exdate add`.\n"
    return heading + fields(draft.terms) + _remarks(draft)


def with_blanks(draft: Draft) -> str:
    """Write a draft that has problems as an action file with blanks to fill in.

    The result is empty if the announcement calls for no action, or gave no term.
    """
    if draft.sense in (DraftOutcome.CANCELLATION, DraftOutcome.NO_ADJUSTMENT) or not draft.terms:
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
    """Write terms as lines of YAML, each with its source in a comment."""
    return "".join(
        f"{f'{key}: {as_yaml(term.value)}':<30}  # {_one_line(term.source)}\n" for key, term in terms.items()
    )


def as_yaml(value: Any) -> str:
    """Write a value as YAML on one line."""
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
