"""A table as rows of text, from a delimited file or a workbook, in blocks that can be had by row or by column."""

import csv
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass
from itertools import chain, islice, repeat
from pathlib import Path

from exdate.documents import check_size, encoding_of
from exdate.domain.layout import squeezed
from exdate.errors import BadInput
from exdate.feeds.tables.dates import EXCEL_EPOCH

BLOCK_ROWS = 2000
# With none of these in it, the csv module would do no more than split the text.
_NEEDS_A_PARSER = '" \0'

MAX_ROWS = 20_000_000
MAX_FILE_BYTES = 4 * 2**30
MAX_LINE = 2**20
# How far down the header may stand, below titles and empty rows.
HEADER_WITHIN = 50


@dataclass(frozen=True)
class ParsedRows:
    parsed: list[list[str]]

    def __len__(self) -> int:
        return len(self.parsed)

    def rows(self) -> list[list[str]]:
        return self.parsed

    def columns(self) -> list[Sequence[str]]:
        """Raises ValueError if the rows differ in length."""
        return list(zip(*self.parsed, strict=True))


@dataclass(frozen=True)
class PlainLines:
    """Splitting them all at once takes a quarter of the time of parsing each."""

    cells: list[str]
    width: int

    @classmethod
    def of(cls, lines: list[str], delimiter: str) -> "PlainLines | None":
        text, counts = "".join(lines), set(map(str.count, lines, repeat(delimiter)))
        if len(counts) > 1 or 0 in counts or any(mark in text for mark in _NEEDS_A_PARSER):
            return None
        text = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\n")
        return cls(text.replace("\n", delimiter).split(delimiter), counts.pop() + 1)

    def __len__(self) -> int:
        return len(self.cells) // self.width

    def rows(self) -> list[list[str]]:
        return [self.cells[start : start + self.width] for start in range(0, len(self.cells), self.width)]

    def columns(self) -> list[Sequence[str]]:
        return [self.cells[place :: self.width] for place in range(self.width)]


Block = ParsedRows | PlainLines


class Sheet(ABC):
    name: str
    # Without the folder.
    short_name: str
    # The day from which serial dates count.
    epoch = EXCEL_EPOCH
    comma_separated = False
    # A workbook's cells have types, and its rows end at their last value.
    is_worksheet = False

    @abstractmethod
    def rows(self) -> Iterator[list[str]]:
        """Every row from the top, empty ones too. May be called again."""

    def blocks(self, below: int) -> Iterator[Block]:
        """The rows below that one."""
        rows = islice(self.rows(), below, None)
        while block := list(islice(rows, BLOCK_ROWS)):
            yield ParsedRows(block)

    def header(self, wanted: set[str]) -> tuple[int, list[str]] | None:
        """The number and the squeezed names of the row that has most of these names."""
        top = [list(map(squeezed, row)) for row in islice(self.rows(), HEADER_WITHIN)]
        names = max(top, key=lambda row: len(wanted.intersection(row)), default=[])
        return (top.index(names) + 1, names) if len(wanted.intersection(names)) >= 2 else None

    def size(self) -> int | None:
        """About how many rows there are, if that is cheap to know."""
        return None


class DelimitedFile(Sheet):
    def __init__(self, path: Path, headers: Set[str], encoding: str | None) -> None:
        check_size(path, MAX_FILE_BYTES)
        self.name, self.short_name, self.path = str(path), path.name, path
        self._lines = self._count_lines()
        self._encoding = encoding_of(path, encoding)
        self._delimiter = self._find_delimiter(headers)
        self.comma_separated = self._delimiter == ","
        self.is_plain = self.comma_separated and self._encoding in ("utf-8", "utf-8-sig")

    def rows(self) -> Iterator[list[str]]:
        with self.path.open(encoding=self._encoding, newline="") as file:
            yield from self._parsed(file)

    def blocks(self, below: int) -> Iterator[Block]:
        with self.path.open(encoding=self._encoding, newline="") as file:
            done = len(list(islice(self._parsed(file), below)))
            while lines := list(islice(file, BLOCK_ROWS)):
                # A quoted cell may run on beyond these lines.
                rows = islice(self._parsed(chain(lines, file), done), len(lines))
                yield (block := PlainLines.of(lines, self._delimiter) or ParsedRows(list(rows)))
                done += len(block)

    def size(self) -> int:
        return self._lines

    def _parsed(self, lines: Iterable[str], done: int = 0) -> Iterator[list[str]]:
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        try:
            yield from reader
        except csv.Error as error:
            raise BadInput(f"{self.name}: row {done + reader.line_num}: {error}. Is a quote left open above?") from None

    def _count_lines(self) -> int:
        feeds = returns = 0
        with self.path.open("rb") as file:
            while chunk := file.read(MAX_LINE):
                if len(chunk) == MAX_LINE and not re.search(b"[\r\n]", chunk):
                    raise BadInput(f"{self.name}: has a line of over {MAX_LINE:,} bytes, which is the limit")
                feeds, returns = feeds + chunk.count(b"\n"), returns + chunk.count(b"\r")
                if (feeds or returns) > MAX_ROWS + HEADER_WITHIN:
                    raise BadInput(f"{self.name}: has more than {MAX_ROWS:,} rows, which is the limit")
        return feeds or returns

    def _find_delimiter(self, wanted: Set[str]) -> str:
        """The one that brings out most of the column names. Counting marks would be fooled by decimal commas."""
        with self.path.open(encoding=self._encoding) as file:
            top = list(islice(file, HEADER_WITHIN))

        def names_found(delimiter: str) -> int:
            return max((len(wanted & set(map(squeezed, line.split(delimiter)))) for line in top), default=0)

        return max(",;\t|", key=names_found)
