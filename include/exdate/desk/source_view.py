"""Splits an announcement's text into pieces that a template can highlight and escape."""

from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

from exdate.book.sources import Source
from exdate.drafting.marking import values_in


class Piece(NamedTuple):
    """A stretch of the text that is highlighted in the same way throughout."""

    text: str
    # `keys` are the terms that were read from this piece. `ending` are those of them whose highlight ends with it.
    keys: list[str]
    ending: list[str]


@dataclass(frozen=True)
class SourceView:
    """An announcement, prepared for display."""

    source: Source

    def runs(self, *, with_values: bool) -> list[tuple[str, list[Piece]]]:
        """Return the text as runs of pieces, each run with the value that a click on it copies, or "" for none."""
        text = self.source.text
        marks = [(key, span) for key, read in self.source.terms.items() for span in read.spans]
        values = values_in(text) if with_values else []
        value_at = {place: value for value in values for place in range(*value.span)}
        spans = [*(span for _, span in marks), *(value.span for value in values)]
        cuts = sorted({0, len(text), *(place for span in spans for place in span)})

        def piece(start: int, end: int) -> Piece:
            keys = {key: last for key, (first, last) in marks if first <= start and end <= last}
            return Piece(text[start:end], list(keys), [key for key, last in keys.items() if last == end])

        return [
            (value.text if value else "", [piece(*span) for span in run])
            for value, run in groupby(pairwise(cuts), lambda span: value_at.get(span[0]))
        ]
