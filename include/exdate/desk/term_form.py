"""An action's terms as the fields of a form, and back as an action file."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from exdate.action_file import BY_NAME, KEYS
from exdate.desk.forms import Form
from exdate.documents import parse_document
from exdate.domain.kinds import METHODS
from exdate.domain.method import Effect
from exdate.domain.series import FAMILIES
from exdate.drafting.draft import Term, as_yaml, fields

_FIRST = ("kind", "underlying", "issuer", "isin", "ex_date", "record_date", "new_shares_date", "products")
_KEYS = tuple(dict.fromkeys((*_FIRST, *(key for method in METHODS.values() for key in method.required), *KEYS)))
_YES_OR_NO = ("true", "false")
_CHOICES = {
    "kind": tuple(METHODS),
    "timing": ("after_clearing", "on_the_day"),
    "multiply": ("sizes", "positions"),
    "suspend": _YES_OR_NO,
    "equalisation": _YES_OR_NO,
    "products": tuple(FAMILIES),
}
_MAPPINGS = {*BY_NAME, "rounding"}
_HINTS = {
    "parts": "kind: reverse_split, shares_before: 7, shares_after: 1\nkind: capital_return, amount: 0.10",
    "components": "KAPA: 1, NEWC: 0.25",
    "final_prices": "KAPA24IC12: 0.80",
    "rounding": "size_mode: half_up, strike_step: 0.01",
    "reprice_lending": "SB, RA",
    "after": "the ids of actions that come first",
    "symbols": "KAPA24I: KAPA24IY",
}


@dataclass(frozen=True)
class Field:
    key: str
    text: str
    # The words that it was drafted from, and what was drafted.
    source: str = ""
    drafted: str = ""
    # For one that the reader has left to a person.
    candidates: list[Term] | None = None

    @property
    def choices(self) -> tuple[str, ...]:
        return _CHOICES.get(self.key, ())

    @property
    def hint(self) -> str:
        return "YYYY-MM-DD" if self.key.endswith("_date") else _HINTS.get(self.key, "")

    @property
    def origin(self) -> str:
        if self.text == self.drafted or not self.source:
            return self.source
        return f"corrected from {self.drafted}: {self.source}"


@dataclass(frozen=True)
class TermForm:
    action_id: str
    fields: list[Field]

    @classmethod
    def of(cls, action_id: str, terms: dict[str, Term], blanks: Mapping[str, list[Term]] = {}) -> "TermForm":
        texts = {key: _text(term.value) for key, term in terms.items()}
        own = (
            Field(key, texts[key], terms[key].source, texts[key])
            if key in terms
            else Field(key, "", candidates=blanks.get(key))
            for key in _KEYS
        )
        return cls(action_id, list(own))

    @classmethod
    def sent(cls, form: Form) -> "TermForm":
        texts = {key: form[key].replace("\r", "") for key in _KEYS} | {"products": ", ".join(form.choices("products"))}
        own = (Field(key, texts[key], form[f"{key}.source"], form[f"{key}.drafted"].replace("\r", "")) for key in _KEYS)
        return cls(form["id"], list(own))

    def is_main(self, field: Field) -> bool:
        """The others are folded away."""
        method = METHODS.get(self.fields[0].text)
        needed = list(method.required) if method else []
        if method and method.effect in (Effect.MOVE, Effect.RENAME):
            needed.append("new_underlying")
        return bool(field.text or field.source or field.candidates is not None) or field.key in (*_FIRST, *needed)

    def action_file(self) -> str:
        terms = {
            field.key: Term(_value(field), field.origin or "typed on the desk") for field in self.fields if field.text
        }
        return fields(terms)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return as_yaml(value)[1:-1]
    if isinstance(value, list | tuple):
        return ("\n" if any(isinstance(part, dict) for part in value) else ", ").join(map(_text, value)) or "none"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _value(field: Field) -> Any:
    """Each field is read alone, so that nothing typed in one can become another term."""

    def mapping(text: str) -> Any:
        return parse_document(f"{field.key}: {{{text}}}", Path(field.key), BY_NAME).get(field.key, {})

    if field.key == "parts":
        return [mapping(line) for line in field.text.splitlines() if line.strip()]
    if field.key in ("products", "reprice_lending", "after"):
        return [] if field.text == "none" else field.text.replace(",", " ").split()
    return mapping(field.text) if field.key in _MAPPINGS else field.text
