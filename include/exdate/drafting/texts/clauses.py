"""Join lines into paragraphs, however the text was wrapped, and split those into clauses."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from exdate.drafting.draft import Words
from exdate.drafting.texts.cues import CUE
from exdate.drafting.texts.gloss import glossed
from exdate.drafting.texts.mentions import DATE
from exdate.drafting.texts.pages import Line

_RUNS_ON = re.compile(
    r"(?:,|\b(?:on|of|the|is|are|be|for|to|from|at|by|and|in|into|every|each|will|with|euro|new|existing))$"
)
_A_DAY = rf"(?:\w+day,? )?(?:{DATE.pattern})"
_ONLY_A_VALUE = re.compile(rf"(?i){_A_DAY}|(?:€|eur\w*)? ?[\d.,]+ ?(?:€|eur\w*)?|(?-i:[A-Z0-9]{{2,12}})")

_MAX_LENGTH = 3000
_CAPITAL = "[A-ZΆ-Ϋ]"
_OPENERS = "The|Beneficiaries|Shares|Trading|[ΗHΟO]|Οι|[ΤT][οo]|Ως|Από|Δικαιούχοι|[ΗH]μερομηνία"
_SENTENCE_END = re.compile(
    rf"(?<!\b{_CAPITAL}\.)(?<!i\.e\.)(?<!No\.)(?<!{_CAPITAL}{{3}}\.(?= {_CAPITAL}{{2}}))"
    rf"(?<=[.;])\s+(?={_CAPITAL}|[\"'])|(?<=\.)\s+(?=(?:{_OPENERS}) |[a-zα-ω]\) )|(?<=;)\s+"
    rf"|(?<=[a-zά-ώ\d,)]\.)(?={_CAPITAL}[a-zά-ώ ])"
)


def paragraphs_of(lines: Sequence[Line]) -> Iterator[list[Line]]:
    """Group lines into paragraphs, after rearranging tables so that each value stands beside its label."""
    return _paragraphs(_under_their_days(list(_upright(lines))))


def _under_their_days(lines: list[Line]) -> list[Line]:
    """In a timetable whose days stand above their events, join each day to the line below it."""
    full = [place for place, line in enumerate(lines) if line.text]
    texts = [glossed(lines[place].text[:300])[0] for place in full] + [""]
    days = [row for row, text in enumerate(texts) if re.fullmatch(rf"(?i){_A_DAY}:?", text)]
    if not days or (len(days) == 1 and not texts[days[0] - 1].endswith(":")):
        return lines
    if CUE.search(texts[days[0] - 1]) and not texts[days[0] - 1].endswith("."):
        return lines
    # A lone date at the top dates the text.
    if not all(CUE.search(texts[row + 1]) for row in (days if len(days) > 1 and days[1] - days[0] > 4 else days[-1:])):
        return lines
    for row in days:
        day, event = lines[full[row]], lines[full[row + 1]]
        # Only the event's first sentence counts, because later sentences may give other days.
        first = re.split(r"(?<=[a-z\d)])\. ", texts[row + 1])[0]
        if not DATE.search(first) and (first == texts[row + 1] or CUE.search(first) or not DATE.search(texts[row + 1])):
            lines[full[row]] = Line(day.number, f"{day.text.rstrip(':')}: {event.text}")
            lines[full[row + 1]] = Line(event.number, "")
    return lines


def _upright(lines: Sequence[Line]) -> Iterator[Line]:
    """Turn a table with its labels across the top into rows that each have a label and a value."""
    labels: list[str] = []
    for line in lines:
        cells = line.text.split("\t")
        if len(cells) > 2 and len(cells) == len(labels) and re.search(r"\d", line.text):
            yield from (Line(line.number, f"{label}\t{cell}") for label, cell in zip(labels, cells, strict=True))
        else:
            yield line
        if line.text:
            labels = [] if re.search(r"\d\d", line.text) else cells


def _paragraphs(lines: Sequence[Line]) -> Iterator[list[Line]]:
    lengths = sorted(len(line.text) for line in lines if line.text)
    width = lengths[len(lengths) * 9 // 10] if lengths else 0
    paragraph: list[Line] = []
    after_gap = False
    for line in lines:
        if line.text:
            if paragraph and not _continues(paragraph[-1].text, line.text, 0 if after_gap else width):
                yield paragraph
                paragraph = []
            paragraph.append(line)
        after_gap = not line.text
    yield paragraph


def _continues(last: str, line: str, width: int) -> bool:
    """Whether `line` continues the paragraph that ends with `last`.

    `width` is the column at which the text wraps, or 0 if an empty line separates the two.
    """
    is_full = 30 < width <= 160 and len(last) + len(line.split()[0]) >= 0.85 * width
    is_small, last, line = line[0].islower(), glossed(last[-200:])[0], glossed(line[:200])[0]
    if "\t" in last or "\t" in line or re.match(r"(Date|DATE):? \d|\(?[a-z]\) ", line):
        return False
    if _RUNS_ON.search(last) or (_ONLY_A_VALUE.fullmatch(line.rstrip(".;")) and not re.search(r"\d\d\W*$|\.$", last)):
        return True
    if re.match(rf"(?i){_A_DAY}(?: - |:)", line):
        return False
    # A row of a timetable is whole, however long it is.
    if not is_small and (re.match(r"[^:.]{3,70}: \S", line) or re.match(rf"(?i){_A_DAY}(?: - |:)", last)):
        return False
    # The dot of "S.A." ends no sentence inside quotation marks, or before a small letter.
    if width and re.search(r"\b[A-ZΆ-Ϋ]\.$", last) and (is_small or re.search(r'\s"\w[^"]*$', last)):
        return True
    return bool(width) and not last.endswith((":", ".")) and (is_full or is_small)


@dataclass(frozen=True)
class Quote:
    """The words that a value came from, as a draft cites them."""

    line: int
    # The words with some of their surroundings, for a person to read.
    words: str
    exactly: Words

    def __str__(self) -> str:
        return f"line {self.line}: {self.words}"


@dataclass(frozen=True, eq=False)
class Clause:
    """A sentence, a heading or a row of a table, both as it is written and as the cues search it."""

    # What the cues search: English, or the gloss of Greek.
    text: str
    written: str
    # For each letter of `text`, and for its end, the position in `written`.
    places: Sequence[int]
    # Where each line of the file starts in `written`, and that line's number.
    starts: tuple[int, ...]
    lines: tuple[int, ...]

    def has(self, pattern: str) -> re.Match[str] | None:
        """Search the clause for a pattern, in any letter case."""
        return re.search(pattern, self.text, re.IGNORECASE)

    def part(self, start: int, end: int) -> "Clause":
        """Return a slice of the clause, which can still be quoted from the original."""
        return replace(self, text=self.text[start:end], places=self.places[start : end + 1])

    def replacing(self, pattern: re.Pattern[str], text: str = "") -> "Clause":
        """Replace the first group of each match in the text that the cues search. Quotations do not change."""
        clause = self
        for start, end in reversed([found.span(1) for found in pattern.finditer(self.text)]):
            places = [*clause.places[:start], *[clause.places[start]] * len(text), *clause.places[end:]]
            clause = replace(clause, text=clause.text[:start] + text + clause.text[end:], places=places)
        return clause

    def after(self, head: "Clause") -> "Clause":
        """Return this part of a clause with `head` put before it. Both must be parts of the same clause."""
        return replace(self, text=head.text + self.text, places=[*head.places[:-1], *self.places])

    def as_written(self, start: int, end: int) -> str:
        """Return the original words for a span of `text`."""
        return self.written[self.places[start] : self.places[end]]

    def quote(self, start: int = 0, end: int | None = None) -> Quote:
        """Quote a span of `text` in the original words, with some of their surroundings."""
        start, end = self.places[start], end and self.places[end]
        first, last = max(start - 60, 0), min(start + 80 if end is None else end + 25, start + 120)
        words = self.written[first:last].split()
        words[:1] = ["…"] if first else words[:1]
        words[-1:] = ["…"] if last < len(self.written) else words[-1:]
        row = bisect_right(self.starts, start) - 1
        exactly = Words(self.lines[row], start - self.starts[row], self.written[start : end or last].strip())
        return Quote(self.lines[row], " ".join(words), exactly)


def clauses_of(lines: Sequence[Line]) -> list[Clause]:
    return [clause for paragraph in paragraphs_of(lines) for clause in _sentences(paragraph)]


def cut_before(clause: Clause, cues: Sequence[tuple[int, int]]) -> list[Clause]:
    """Cut a clause into one part for each span. Each cut is at the last comma or conjunction before a span."""
    cuts = [0]
    for (_, end), (start, _) in pairwise(cues):
        joints = [found.start() for found in re.finditer(r", |\b(?:and|while|whereas)\b", clause.text[end:start])]
        cuts.append(end + joints[-1] if joints else start)
    return [clause.part(start, end) for start, end in pairwise([*cuts, len(clause.text)])]


def _sentences(paragraph: list[Line]) -> Iterator[Clause]:
    starts = [0]
    for line in paragraph:
        starts.append(starts[-1] + len(line.text) + 1)
    text = " ".join(line.text for line in paragraph)
    cuts = [0, *(found.end() for found in _SENTENCE_END.finditer(text)), len(text)]
    for first, last in pairwise(cuts):
        for start in range(first, last, _MAX_LENGTH):
            end = min(start + _MAX_LENGTH, last)
            rows = range(bisect_right(starts, start) - 1, bisect_right(starts, end - 1))
            offsets = tuple(starts[place] - start for place in rows)
            gloss, places = glossed(written := text[start:end].rstrip())
            yield Clause(gloss, written, places, offsets, tuple(paragraph[place].number for place in rows))
