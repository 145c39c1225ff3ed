"""The entry point through which the command line and the desk read any announcement, be it prose or a message."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from sqlalchemy.exc import SQLAlchemyError

from exdate.action_file import BY_NAME, KEYS
from exdate.book import registry
from exdate.book.database import reading
from exdate.book.sources import Source
from exdate.documents import parse_document
from exdate.domain.kinds import KIND_TERMS, METHODS
from exdate.domain.registration import Registration
from exdate.domain.series import FAMILIES
from exdate.domain.spelling import latin, read_date, read_number, ticker, word
from exdate.drafting.draft import Draft, DraftOptions, DraftOutcome, Term
from exdate.drafting.marking import source_of
from exdate.drafting.messages import reader as messages
from exdate.drafting.messages.formats import format_of
from exdate.drafting.texts import reader
from exdate.drafting.texts.payments import SUMS
from exdate.errors import BadInput
from exdate.home import Home
from exdate.home.calendar import calendar_of


def draft(home: Home, path: Path, told: DraftOptions, *, among_actions: bool = True) -> Draft:
    """Read an announcement into a draft.

    The home need not exist. The event of a message is looked up among the registered actions, unless `among_actions` is
    off. Raises BadInput only for a file that cannot be opened as text.
    """
    calendar = home.calendar() if home.exists() else calendar_of()
    told = replace(told, rules=home.settings().rulebook)
    if not (form := format_of(path)):
        return reader.draft(path, calendar, told)
    try:
        actions, unchecked = _registered(home) if among_actions else [], []
    except (BadInput, SQLAlchemyError) as error:
        cause = error if isinstance(error, BadInput) else "the book's database cannot be read"
        actions, unchecked = [], [f"the registered actions were not searched for this event: {cause}"]
    drafted = messages.draft(path, form, calendar, told, actions)
    if drafted.problems:
        return replace(drafted, problems=drafted.problems + unchecked)
    return replace(drafted, warnings=drafted.warnings + unchecked)


def source_for(home: Home, path: Path, underlying: str | None, isin: str | None) -> Source:
    """Read an announcement about the given share, and return it as the source to keep with an action.

    A file that cannot be read is kept all the same, for the approver to open.
    """
    drafted = Draft(DraftOutcome.UNREAD)
    with suppress(BadInput):
        drafted = draft(home, path, DraftOptions(underlying, isin), among_actions=False)
    return source_of(path, drafted, home.settings().rulebook.code_page)


def as_a_correction(old: Mapping[str, Term], drafted: Draft, source: Source | None) -> tuple[dict[str, Term], Draft]:
    """Apply a correcting announcement to an action's terms.

    Return the new terms, and the draft without the problems that the old terms settle. A correction often names only
    what has changed, so a term that it does not state stays as it was. A replacement message, or a change of kind, must
    state all its numbers. A term that the reader only assumes, such as the products, never replaces an old term.
    """
    stated = {key: term for key, term in drafted.firm.items() if key != "products" and source and key in source.terms}
    is_whole = drafted.sense is DraftOutcome.REPLACEMENT or stated.get("kind", old["kind"]).value != old["kind"].value
    in_doubt = {key for key, candidates in drafted.blanks.items() if candidates or is_whole}
    kept = {key: term for key, term in old.items() if key not in in_doubt and not (is_whole and key in KIND_TERMS)}
    terms = kept | ({key: term for key, term in drafted.firm.items() if key in KIND_TERMS} if is_whole else {}) | stated
    return terms, drafted.settled_by(kept.keys())


def told_by(underlying: str | None, isin: str | None, products: str | None, terms: Sequence[str] = ()) -> DraftOptions:
    """Check the options `--underlying`, `--isin`, `--products` and `--set` as they were typed, and gather them."""
    given = dict(map(_term_set_by, terms))
    underlying, isin = given.get("underlying", underlying), given.get("isin", isin)
    if listed := given.get("products"):
        products = listed if isinstance(listed, str) else ",".join(map(str, listed))
    try:
        name = ticker(underlying) if underlying else None
    except ValueError as error:
        raise BadInput(f"--underlying: {error}") from None
    code = latin(isin.strip().upper()) if isin else None
    if code and not re.fullmatch(r"[A-Z]{2}[A-Z0-9]{9}\d", code):
        raise BadInput(f"--isin: {isin!r} is not an ISIN, which has two letters and ten more characters")
    families = tuple(dict.fromkeys(map(word, re.findall(r"[^,\s]+", products)))) if products else None
    if families is not None and not (families and FAMILIES.keys() >= set(families)):
        raise BadInput(f"--products: {products!r} is not a list of futures, options and lending")
    return DraftOptions(name, code, families, terms=given)


def _term_set_by(option: str) -> tuple[str, Any]:
    """Read one `--set KEY=VALUE`. An empty value gives None, which leaves the term out."""
    typed, is_whole, text = option.partition("=")
    if not is_whole or (key := word(typed)) not in KEYS:
        raise BadInput(f"--set: {option!r} must be KEY=VALUE, with one of {', '.join(KEYS)}")
    if not (text := text.strip()):
        return key, None
    try:
        if key == "kind":
            if word(text) not in METHODS:
                raise ValueError(f"{text!r} is none of {', '.join(METHODS)}")
            return key, word(text)
        if key.endswith("_date"):
            return key, str(read_date(text))
        if key in SUMS:
            return key, f"{read_number(text):f}"
        if key in ("underlying", "isin") or text[0] not in "[{":
            return key, text
    except ValueError as error:
        raise BadInput(f"--set {key}: {error}") from None
    return key, parse_document(f"{key}: {text}", Path("--set"), BY_NAME).get(key)


def _registered(home: Home) -> list[Registration]:
    # Connecting to a SQLite book that is not there would create it.
    if not (home.exists() and (home.database_url or home.book_file.exists())):
        return []
    with reading(home) as connection:
        return registry.everything(connection)
