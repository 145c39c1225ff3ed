"""Lines become clauses: sentences, headings and table rows, however the text was wrapped."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from exdate.notices.mentions import DATE
from exdate.notices.pages import Line

_MAX_LENGTH = 3000
_RUNS_ON = re.compile(
    r"(?:,|\b(?:on|of|the|is|are|be|for|to|from|at|by|and|in|into|every|each|will|with|euro|new|existing))$"
)
_ONLY_A_VALUE = re.compile(
    rf"(?i)(?:\w+day,? )?(?:{DATE.pattern}|(?:€|eur\w*)? ?[\d.,]+ ?(?:€|eur\w*)?)|(?-i:[A-Z0-9]{{2,12}})"
)
_SENTENCE_END = re.compile(
    r"(?<![A-Z]\.[A-Z]\.)(?<!i\.e\.)(?<=[.;])\s+(?=[A-Z\"'])|(?<=\.)\s+(?=The |[a-z]\) )|(?<=;)\s+"
)


@dataclass(frozen=True)
class Quote:
    line: int
    words: str

    def __str__(self) -> str:
        return f"line {self.line}: {self.words}"


@dataclass(frozen=True)
class Clause:
    text: str
    # Where in the text each line starts, and its number.
    starts: tuple[int, ...]
    lines: tuple[int, ...]

    def has(self, pattern: str) -> re.Match[str] | None:
        return re.search(pattern, self.text, re.IGNORECASE)

    def quote(self, start: int = 0, end: int | None = None) -> Quote:
        first, last = max(start - 60, 0), min(start + 80 if end is None else end + 25, start + 120)
        words = self.text[first:last].split()
        words[:1] = ["…"] if first else words[:1]
        words[-1:] = ["…"] if last < len(self.text) else words[-1:]
        return Quote(self.lines[bisect_right(self.starts, start) - 1], " ".join(words))


def clauses_of(lines: Sequence[Line]) -> list[Clause]:
    return [clause for paragraph in _paragraphs(list(_upright(lines))) for clause in _sentences(paragraph)]


def _upright(lines: Sequence[Line]) -> Iterator[Line]:
    """A table with its labels across the top becomes one with a label and a value on each row."""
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
    """`width` is where the text wraps, or 0 if an empty line parts the two."""
    if "\t" in last or "\t" in line or re.match(r"(Date|DATE):? \d|\(?[a-z]\) ", line):
        return False
    if _RUNS_ON.search(last) or (_ONLY_A_VALUE.fullmatch(line) and not re.search(r"\d\d\W*$|\.$", last)):
        return True
    if re.match(rf"(?i)(?:{DATE.pattern})(?: - |:)", line):
        return False
    is_full = 30 < width <= 160 and len(last) + len(line.split()[0]) >= 0.85 * width
    return bool(width) and not last.endswith((":", ".")) and (is_full or line[0].islower())


def _sentences(paragraph: list[Line]) -> Iterator[Clause]:
    starts = [0]
    for line in paragraph:
        starts.append(starts[-1] + len(line.text) + 1)
    text = " ".join(line.text for line in paragraph)
    cuts = [0, *(found.end() for found in _SENTENCE_END.finditer(text)), len(text)]
    for first, last in pairwise(cuts):
        for start in range(first, last, _MAX_LENGTH):
            end = min(start + _MAX_LENGTH, last)
            own = range(bisect_right(starts, start) - 1, bisect_right(starts, end - 1))
            offsets = tuple(max(starts[place] - start, 0) for place in own)
            yield Clause(text[start:end].rstrip(), offsets, tuple(paragraph[place].number for place in own))
