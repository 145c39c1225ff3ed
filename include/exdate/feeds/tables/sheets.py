"""A sheet is one table as rows of text, from a delimited file or a workbook."""

import csv
import io
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Set
from functools import cached_property
from itertools import islice
from typing import IO

from exdate.documents import decode
from exdate.domain.tables import squeezed
from exdate.errors import BadInput
from exdate.feeds.tables.dates import EXCEL_EPOCH

MAX_ROWS = 20_000_000
MAX_COLUMNS = 1024
MAX_FILE_BYTES = 4 * 2**30
MAX_LINE = 2**20
# How far down the header may stand, below titles and empty rows.
HEADER_WITHIN = 50


class Sheet(ABC):
    """A source of rows of text, with the header somewhere near the top."""

    name: str
    # The name without the folder.
    short_name: str
    # The day from which serial dates count.
    epoch = EXCEL_EPOCH
    # The delimiter is empty for a worksheet, whose cells have types and whose rows end at their last value.
    delimiter = ""

    @abstractmethod
    def rows(self) -> Iterator[list[str]]:
        """Yield every row from the top, including the empty rows."""

    def as_plain_lines(self, width: int) -> bytes | None:
        """Return the sheet as UTF-8 lines that DuckDB can read directly, or None if it needs a CSV parser.

        It needs a parser unless every line has `width` cells and no quotes.
        """
        return None

    def release(self) -> None:  # noqa: B027
        """Free the sheet's text. Only `top` may be used afterwards."""

    @property
    def is_worksheet(self) -> bool:
        return not self.delimiter

    @cached_property
    def top(self) -> list[list[str]]:
        """The rows in which the header may stand, and enough below them to show how the file writes its cells."""
        return list(islice(self.rows(), 4 * HEADER_WITHIN))

    def header(self, wanted: Set[str]) -> int | None:
        """Find the header, and return its row number or None.

        It is the row with most of the `wanted` names, which are normalised by `squeezed`, and it must have at least
        two.
        """
        counts = [len(wanted & set(map(squeezed, row))) for row in self.top[:HEADER_WITHIN]]
        return counts.index(max(counts)) + 1 if max(counts, default=0) >= 2 else None

    def _require_few_columns(self, number: int, count: int) -> None:
        if count > MAX_COLUMNS:
            raise BadInput(
                f"{self.name}: row {number} has {count:,} columns, and the limit is {MAX_COLUMNS:,}."
                " Empty columns count too: delete those to the right of the table"
            )


class DelimitedFile(Sheet):
    """A text file whose cells are separated by commas, semicolons, tabs or bars."""

    def __init__(
        self, name: str, short_name: str, file: IO[bytes], headers: Set[str], code_page: int, encoding: str | None
    ) -> None:
        self.name, self.short_name = name, short_name
        self._content = decode(self._read(file), name, code_page, only=encoding or "").text.encode()
        self.delimiter = self._find_delimiter(headers)

    def rows(self) -> Iterator[list[str]]:
        reader = csv.reader(self._lines(), delimiter=self.delimiter, skipinitialspace=True)
        try:
            for row in reader:
                self._require_few_columns(reader.line_num, len(row))
                yield row
        except csv.Error as error:
            raise BadInput(f"{self.name}: row {reader.line_num}: {error}. Is a quote left open above?") from None

    def as_plain_lines(self, width: int) -> bytes | None:
        delimiter = self.delimiter.encode()
        telling = delimiter + b'\r\n"\x1d\x1e\x1f'
        shape = self._content.translate(None, bytes(set(range(256)) - set(telling)))
        ending = b"\r\n" if b"\r" in shape else b"\n"
        shape += b"" if self._content.endswith(ending) else ending
        return self._content if shape == (delimiter * (width - 1) + ending) * shape.count(b"\n") else None

    def release(self) -> None:
        self._content = b""

    def _lines(self) -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(self._content), "utf-8", newline="")

    def _read(self, file: IO[bytes]) -> bytes:
        """Read in pieces, so that a compressed file is refused as soon as it passes a limit."""
        content, feeds, returns = io.BytesIO(), 0, 0
        while chunk := file.read(MAX_LINE):
            if len(chunk) == MAX_LINE and not re.search(b"[\r\n]", chunk):
                raise BadInput(f"{self.name}: has a line of over {MAX_LINE:,} bytes, which is the limit")
            feeds += chunk.count(b"\n")
            returns += 0 if feeds else chunk.count(b"\r")
            if (feeds or returns) > MAX_ROWS + HEADER_WITHIN:
                raise BadInput(f"{self.name}: has more than {MAX_ROWS:,} rows, which is the limit")
            content.write(chunk)
            require_small(self.name, content.tell())
        return content.getvalue()

    def _find_delimiter(self, wanted: Set[str]) -> str:
        """Choose the delimiter that reveals the most column names. Decimal commas would fool a count of commas."""
        top = list(islice(self._lines(), HEADER_WITHIN))

        def names_found(delimiter: str) -> int:
            cells = (line.split(delimiter, MAX_COLUMNS)[:MAX_COLUMNS] for line in top)
            return max((len(wanted & set(map(squeezed, row))) for row in cells), default=0)

        return max(",;\t|", key=names_found)


def require_small(name: str, size: int) -> None:
    """Raise BadInput if a file's size in bytes is over the limit."""
    if size > MAX_FILE_BYTES:
        raise BadInput(f"{name}: holds more than {MAX_FILE_BYTES // 2**20:,} MB, which is the limit")
