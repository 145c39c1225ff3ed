"""Mark up an announcement so that a person can check an action against it.

This module finds where each term stands in the text, which terms were typed or changed by hand, and where the text has
dates and figures.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from exdate.book.sources import Read, Source, Span
from exdate.documents import check_size
from exdate.domain.action import Action
from exdate.domain.spelling import read_date
from exdate.drafting.draft import Draft, Term, Words, as_yaml, is_same
from exdate.drafting.messages.formats import format_in, text_of
from exdate.drafting.texts.clauses import Clause
from exdate.drafting.texts.dates import DateFinder
from exdate.drafting.texts.gloss import glossed
from exdate.drafting.texts.identifiers import ISIN
from exdate.drafting.texts.mentions import NUMBER, number_of, without_dates
from exdate.drafting.texts.pages import MAX_BYTES, Line, read_lines
from exdate.errors import BadInput

_CITED = re.compile(r'(?:line (?P<line>\d+)|(?P<path>[\w/\[\]]+)): "(?P<words>[^"]*)"')
_IN_A_MESSAGE = re.compile(r"(?<!\d)(?P<day>20\d\d-?[01]\d-?[0-3]\d)|(?<![\d.,])\d+[.,]\d*(?=[/<\s]|$)|(?<=>)\d+(?=<)")
_COUNTS_SHARES = re.compile(r"(?i)(?: \S+){0,5} shares")


class Value(NamedTuple):
    """A date, a number or an ISIN in a text, which a person may pick to fill in a field."""

    span: Span
    # The value, spelt as a field of the form expects it.
    text: str


class TermOrigin(NamedTuple):
    """A term of an action, and whether it was read from the announcement or set by hand."""

    key: str
    value: str
    # How a person set or changed the term. It is empty if the term has the value that was read.
    by_hand: str


def source_of(path: Path, drafted: Draft, code_page: int) -> Source:
    """Build the record of an announcement: its file, its plain text, and the place of each firm term in that text."""
    check_size(path, MAX_BYTES)
    content, lines = path.read_bytes(), list[Line]()
    is_message = bool(format_in(content))
    with suppress(BadInput):
        lines = _lines_of_a_message(path, code_page) if is_message else read_lines(path, code_page)
    text = "\n".join(line.text for line in lines)
    starts = list(accumulate((len(line.text) + 1 for line in lines), initial=0))
    line_starts = {line.number: start for line, start in reversed(list(zip(lines, starts, strict=False)))}
    terms = {}
    for key, term in drafted.firm.items():
        places = (
            _cited_spans(text, line_starts, term)
            if is_message
            else (_span_of(text, line_starts, words) for words in term.words)
        )
        if spans := tuple(filter(None, places)):
            terms[key] = Read(term.value, spans)
    return Source(path.name, content, text, terms, [*drafted.problems, *drafted.warnings])


def origins(action: Action, source: Source) -> Iterator[TermOrigin]:
    """Say for each term of an action whether it was read from the source, or typed or changed by hand.

    The values are compared, so an author cannot pass off a typed term as a term that was read.
    """
    written, whole = action.as_written(), action.model_dump(mode="json") | action.as_json()
    for key in {**source.terms, **written}:
        value = written.get(key, whole[key])
        if not (read := source.terms.get(key)):
            yield TermOrigin(key, _plainly(value), "typed by hand")
        elif is_same(read.value, value):
            yield TermOrigin(key, _plainly(value), "")
        else:
            deed = "left out" if value is None else "changed"
            yield TermOrigin(key, _plainly(value), f"{deed} by hand: the text gives {_plainly(read.value)}")


def values_in(text: str) -> list[Value]:
    """Find the dates, numbers and ISINs of a text, in the order in which they stand."""
    if format_in(text.encode(errors="replace")):
        return list(_values_in_a_message(text))
    gloss, places = glossed(text.replace("\n", " "))
    whole = Clause(gloss, text, places, (0,), (1,))
    mentions = [(day.start, day.end, str(day.day)) for day in DateFinder([whole]).found_in(whole) if day.day]
    mentions += [(*isin.span(), isin[0]) for isin in re.finditer(ISIN, gloss)]
    for number in re.finditer(NUMBER, without_dates(gloss), re.IGNORECASE):
        rest = gloss[number.end() : number.end() + 80]
        if (value := number_of(number[0], per_share=not _COUNTS_SHARES.match(rest))) is not None:
            in_cents = re.match(r" ?(euro ?)?cents?\b", rest)
            mentions.append((*number.span(), f"{value / 100 if in_cents else value:f}"))
    return [Value((places[start], places[end]), value) for start, end, value in sorted(mentions)]


def _values_in_a_message(text: str) -> Iterator[Value]:
    for found in _IN_A_MESSAGE.finditer(text):
        with suppress(ValueError):
            value = str(read_date(found["day"])) if found["day"] else found[0].replace(",", ".").rstrip(".")
            yield Value(found.span(), value)


def _lines_of_a_message(path: Path, code_page: int) -> list[Line]:
    return [Line(*numbered) for numbered in enumerate(text_of(path, code_page, []).splitlines(), start=1)]


def _span_of(text: str, line_starts: dict[int, int], words: Words) -> Span | None:
    """Find quoted words in the text.

    The match nearest to their position is taken, since the reader rearranges the rows of some tables.
    """
    near = line_starts.get(words.line, 0) + words.column
    places = re.finditer(r"\s+".join(map(re.escape, words.text.split())), text) if words.text else ()
    return min((place.span() for place in places), key=lambda span: abs(span[0] - near), default=None)


def _cited_spans(text: str, line_starts: dict[int, int], term: Term) -> Iterator[Span | None]:
    """Find the fields that a term's source cites in a message: by line in an MT564, and by path in XML."""
    for cited in _CITED.finditer(term.source):
        start, words = line_starts.get(int(cited["line"] or 0), 0), cited["words"].rstrip("…").split()
        for step in re.findall(r"[A-Za-z]\w*", cited["path"] or ""):
            start = max(text.find(step, start), start)
        for word in words if cited["path"] else [" ".join(words)]:
            if found := re.compile(r"\s+".join(map(re.escape, word.split()))).search(text, start):
                yield found.span()
                start = found.end()


def _plainly(value: object) -> str:
    return "" if value is None else value if isinstance(value, str) else as_yaml(value)
