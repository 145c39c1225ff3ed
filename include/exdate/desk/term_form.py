"""Converts an action's terms to the fields of a form, and a submitted form to an action file.

Notices state a bonus or rights issue as new shares for the shares held, so the form asks for those figures. The action
file has the shares before and after instead.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from exdate.action_file import read_term
from exdate.desk.forms import Form
from exdate.desk.term_fields import ADDING_SHARES, EVERY_KIND, QUESTIONS, Question
from exdate.domain.numbers import plain
from exdate.domain.spelling import read_number
from exdate.drafting.draft import Term, as_yaml, fields
from exdate.errors import BadInput

_AS_NOTICES_GIVE_IT = {"shares_before": "shares_held", "shares_after": "new_shares"}


@dataclass(frozen=True)
class TermField:
    """One field of the form: its question, its current text, and where that text came from."""

    question: Question
    text: str
    # The words of the announcement from which the term was read, and the value that was read.
    source: str = ""
    drafted: str = ""
    # The possible values of a term that drafting could not decide, and None for any other term.
    candidates: list[Term] | None = None

    @property
    def kinds(self) -> frozenset[str]:
        """The kinds of action for which the field is shown. A filled field stays unless the kind would refuse it."""
        return EVERY_KIND if self._is_in_use and not self.question.is_exclusive else self.question.kinds

    @property
    def main(self) -> frozenset[str]:
        """The kinds of action for which the field is shown without "More terms"."""
        return EVERY_KIND if self._is_in_use else self.question.main

    @property
    def origin(self) -> str:
        """A note on where the value came from, which says so if the user has corrected it."""
        if self.text == self.drafted or not self.source:
            return self.source
        return f"corrected from {self.drafted}: {self.source}"

    @property
    def _is_in_use(self) -> bool:
        return bool(self.text or self.source) or self.candidates is not None


@dataclass(frozen=True)
class TermForm:
    """The form for an action's terms. Indexing gives a field's text."""

    fields: dict[str, TermField]

    @classmethod
    def of(cls, terms: Mapping[str, Term], blanks: Mapping[str, list[Term]] = {}) -> "TermForm":
        """Fill in the form from terms. `blanks` has the possible values of the terms that are undecided."""
        terms = {**terms, **_new_for_held(terms)}
        blanks = {**blanks, **{ours: [] for key, ours in _AS_NOTICES_GIVE_IT.items() if key in blanks}}

        def field(question: Question) -> TermField:
            if term := terms.get(question.key):
                return TermField(question, _text(term.value), term.source, _text(term.value))
            return TermField(question, "", candidates=blanks.get(question.key))

        return cls({question.key: field(question) for question in QUESTIONS})

    @classmethod
    def sent(cls, form: Form) -> "TermForm":
        """Read the fields from a submitted form."""

        def field(question: Question) -> TermField:
            key = question.key
            text = ", ".join(form.choices(key)) if key == "products" else form[key].replace("\r", "")
            return TermField(question, text, form[f"{key}.source"], form[f"{key}.drafted"].replace("\r", ""))

        return cls({question.key: field(question) for question in QUESTIONS})

    def __getitem__(self, key: str) -> str:
        return self.fields[key].text

    def over(self, other: "TermForm") -> "TermForm":
        """Return `other`, overwritten with the fields that are filled in here.

        The products of `other` are kept, because notices do not name any.
        """
        filled = {key: field for key, field in self._of_the_kind() if key != "products"}
        return replace(self, fields=other.fields | filled)

    def as_sent(self) -> Iterator[tuple[str, str]]:
        """Yield the names and values that a browser would submit for this form."""
        for key, field in self.fields.items():
            yield from ((key, text) for text in (field.text.split(", ") if key == "products" else [field.text]))
            yield from ((f"{key}.source", field.source), (f"{key}.drafted", field.drafted))

    def action_file(self) -> str:
        """Return the text of the action file that has these terms."""
        terms = {
            key: Term(read_term(key, field.text), field.origin or "typed on the desk")
            for key, field in self._of_the_kind()
        }
        if self["kind"] in ADDING_SHARES:
            new, held = self._count("new_shares"), self._count("shares_held")
            terms["shares_before"] = terms.pop("shares_held")._replace(value=plain(held))
            terms["shares_after"] = Term(plain(held + new), f"with {plain(new)} new: {terms.pop('new_shares').source}")
        return fields(terms)

    def labelled(self, message: object) -> str:
        """Replace the keys of terms in a message, such as "ex_date: ", with the labels that the form shows."""
        labels = {key: field.question.label for key, field in self.fields.items()}
        if self["kind"] in ADDING_SHARES:
            labels |= {key: labels[ours] for key, ours in _AS_NOTICES_GIVE_IT.items()}
        key = rf"(?:{'|'.join(labels)})\b"
        return re.sub(
            rf"(?:^|(?<=[;:] )|(?<= and )){key}(?=: | and {key}: )", lambda found: labels[found[0]], str(message)
        )

    def _of_the_kind(self) -> Iterator[tuple[str, TermField]]:
        """Yield the fields that are filled in and that apply to the chosen kind of action."""
        kind = self["kind"] if self["kind"] in EVERY_KIND else ""
        return ((key, field) for key, field in self.fields.items() if field.text and kind in field.kinds)

    def _count(self, key: str) -> Decimal:
        if not self[key]:
            raise BadInput(f"{key}: is missing")
        try:
            count = read_number(self[key])
        except ValueError as error:
            raise BadInput(f"{key}: {error}") from None
        if count <= 0:
            raise BadInput(f"{key}: must be above 0")
        return count


def _new_for_held(terms: Mapping[str, Term]) -> dict[str, Term]:
    """Convert the shares before and after into new shares for the shares held, if the count goes up."""
    with suppress(KeyError, ValueError):
        before, after = terms["shares_before"], terms["shares_after"]
        if (new := read_number(str(after.value)) - read_number(str(before.value))) > 0:
            return {"shares_held": before, "new_shares": after._replace(value=plain(new))}
    return {}


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return as_yaml(value)[1:-1]
    if isinstance(value, list | tuple):
        return ("\n" if any(isinstance(part, dict) for part in value) else ", ").join(map(_text, value)) or "none"
    return str(value).lower() if isinstance(value, bool) else str(value)
