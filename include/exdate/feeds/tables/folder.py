"""Finds the sheet that holds each table among a folder's files, which may be zipped or gzipped."""

import gzip
import io
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence, Set
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, TYPE_CHECKING, cast

from exdate.domain.tables import Table
from exdate.errors import BadInput
from exdate.feeds.tables.sheets import DelimitedFile, Sheet, require_small
from exdate.layouts.keys import Layout

if TYPE_CHECKING:
    from exdate.feeds.tables.workbooks import Worksheet

DELIMITED = (".csv", ".tsv", ".txt", ".tab")
WORKBOOKS = (".xlsx", ".xlsm")
MAX_FILES_IN_A_ZIP = 100
_OLD_WORKBOOKS = (".xls", ".ods", ".xlsb")
_PACKED = (".zip", ".gz")
# The extensions of the files that are either read or refused with a reason.
SUFFIXES = (*DELIMITED, *WORKBOOKS, *_OLD_WORKBOOKS, *_PACKED)
# What zipfile and gzip raise for a file that is damaged, cut short, encrypted or packed in an unknown way.
_NOT_UNPACKED = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError)


@dataclass(frozen=True)
class DeliveredFile:
    """A file in the folder, or a file inside a zip or gzip archive."""

    # The name that messages show.
    name: str
    # The names to match against the layout, starting with the file's real name. The only file in a zip also goes by the
    # zip's name.
    names: Sequence[PurePosixPath]
    open: Callable[[], IO[bytes]]
    # The size in bytes, or 0 if that cannot be known without unpacking.
    size: int = 0

    @property
    def suffix(self) -> str:
        return self.names[0].suffix.lower()


class Folder:
    """The sheets of a delivered folder, or of a single file, matched to the `wanted` tables by their names."""

    def __init__(
        self,
        source: Path,
        wanted: Sequence[Table],
        layout: Layout,
        code_page: int,
        encoding: str | None,
        stack: ExitStack,
    ) -> None:
        if not source.exists():
            raise BadInput(f"{source}: no such folder")
        self._wanted, self._layout, self._stack = wanted, layout, stack
        self._code_page, self._encoding = code_page, encoding
        # What is wrong with the files themselves.
        self.causes: list[str] = []
        # The files that feed no table.
        self.unclaimed: list[DeliveredFile] = []
        # Maps each table that the folder has to its sheet, or to None if the sheet cannot be read.
        self.sheets: dict[str, Sheet | None] = {}
        self._found: dict[str, list[Sheet]] = defaultdict(list)
        self._hidden: dict[str, Sheet] = {}
        # Excel and file managers leave lock files and hidden copies beside the real ones.
        for path in [source] if source.is_file() else sorted(filter(Path.is_file, source.glob("[!.~]*"))):
            self._look_in(path)
        for name, sheets in self._found.items():
            self.sheets[name] = sheets[0] if len(sheets) == 1 else None
            if len(sheets) > 1:
                self.causes.append(f"{source}: holds the {name} table twice: {' and '.join(s.name for s in sheets)}")
        for name in sorted(self._hidden.keys() - self.sheets.keys()):
            self.causes.append(f"{self._hidden[name].name}: is a hidden sheet. Unhide it to load it, or delete it")
            self.sheets[name] = None

    def visible_sheets(self, file: DeliveredFile, headers: Set[str]) -> Sequence[Sheet]:
        """Open a file, and return its sheets that are not hidden. `headers` help to find a text file's delimiter."""
        if file.suffix in WORKBOOKS:
            return [sheet for sheet in self._worksheets(file) if not sheet.is_hidden]
        require_small(file.name, file.size)
        with _unpacking(file.name), file.open() as content:
            return [DelimitedFile(file.name, file.names[0].name, content, headers, self._code_page, self._encoding)]

    def _look_in(self, path: Path) -> None:
        """Match one file's sheets to tables.

        An archive that cannot be opened is a flaw only if its name says that it holds a table.
        """
        try:
            files = list(self._files_in(path))
        except BadInput as error:
            if named := self._tables_fed_by(DeliveredFile(str(path), _names_of(path), lambda: path.open("rb"))):
                self._refuse(named, error)
            return
        for file in files:
            try:
                found = list(self._sheets_in(file))
            except BadInput as error:
                self._refuse(self._tables_fed_by(file), error)
                continue
            for table, sheet in found:
                self._found[table.name].append(sheet)
            if not found:
                self.unclaimed.append(file)

    def _refuse(self, tables: Sequence[Table], error: BadInput) -> None:
        """Record why a file cannot be read, and mark its tables as present so they are not also reported missing."""
        self.causes.append(str(error))
        for table in tables:
            self._found.setdefault(table.name, [])

    def _files_in(self, path: Path) -> Iterator[DeliveredFile]:
        if path.suffix.lower() == ".gz":
            yield DeliveredFile(str(path), _names_of(path), lambda: cast("IO[bytes]", gzip.open(path)))  # noqa: SIM115
        elif path.suffix.lower() != ".zip":
            yield DeliveredFile(str(path), _names_of(path), lambda: path.open("rb"), path.stat().st_size)
        else:
            with _unpacking(str(path)):
                archive = self._stack.enter_context(zipfile.ZipFile(path))
            members = [
                entry for entry in archive.infolist() if not entry.is_dir() and _base_name(entry)[:1] not in ".~"
            ]
            if len(members) > MAX_FILES_IN_A_ZIP:
                raise BadInput(f"{path}: holds {len(members):,} files, and the limit is {MAX_FILES_IN_A_ZIP}")
            for member in members:
                names = [PurePosixPath(_base_name(member)), *(_names_of(path) if len(members) == 1 else ())]
                yield DeliveredFile(f"{path} [{names[0]}]", names, partial(archive.open, member), member.file_size)

    def _tables_fed_by(self, file: DeliveredFile) -> list[Table]:
        called = (
            table for name in file.names for table in self._layout.tables_called(self._wanted, name.stem, name.name)
        )
        return list({table.name: table for table in called}.values())

    def _sheets_in(self, file: DeliveredFile) -> Iterator[tuple[Table, Sheet]]:
        named = self._tables_fed_by(file)
        if file.suffix in WORKBOOKS:
            yield from self._in_a_workbook(file, named)
        elif named and file.suffix in _OLD_WORKBOOKS:
            raise BadInput(f"{file.name}: {file.suffix} files are not read: save it as .xlsx or .csv")
        elif fed := [
            table
            for table in named
            if file.suffix in DELIMITED or any(self._layout.names_in_full(table, name.name) for name in file.names)
        ]:
            [sheet] = self.visible_sheets(file, self._layout.headers(*fed))
            yield from ((table, sheet) for table in fed)

    def _in_a_workbook(self, file: DeliveredFile, named: Sequence[Table]) -> Iterator[tuple[Table, Sheet]]:
        """Match a workbook's sheets to tables, by their titles or else by the file's name.

        A hidden sheet is never read, since it is often an old copy of the visible sheet.
        """
        sheets = self._worksheets(file)
        titled = [(table, sheet) for sheet in sheets for table in self._layout.tables_called(self._wanted, sheet.title)]
        self._hidden |= {table.name: sheet for table, sheet in titled if sheet.is_hidden}
        yield from (shown := [(table, sheet) for table, sheet in titled if not sheet.is_hidden])
        # A file that is named after its table may call the sheet anything, and may have a cover sheet.
        others = [
            sheet for sheet in sheets if not sheet.is_hidden and all(sheet is not claimed for _, claimed in shown)
        ]
        for table in (table for table in named if all(table is not claimed for claimed, _ in shown)):
            with_header = [sheet for sheet in others if sheet.header(self._layout.headers(table))]
            shared = [sheet for claimed, sheet in shown if claimed in named]
            yield from ((table, sheet) for sheet in with_header or shared[:1] or others[:1])

    def _worksheets(self, file: DeliveredFile) -> list["Worksheet"]:
        from exdate.feeds.tables import workbooks

        with _unpacking(file.name), file.open() as content:
            whole = content.read(workbooks.MAX_UNPACKED_BYTES + 1)
        if len(whole) > workbooks.MAX_UNPACKED_BYTES:
            raise BadInput(
                f"{file.name}: is larger than {workbooks.MAX_UNPACKED_BYTES // 2**20:,} MB, which is the limit"
            )
        return workbooks.Workbook(file.name, file.names[0].name, io.BytesIO(whole), self._stack).sheets


def _names_of(path: Path) -> list[PurePosixPath]:
    """Return the names that a file goes by. An archive goes by its name both without and with the last extension."""
    return list(map(PurePosixPath, [path.stem, path.name] if path.suffix.lower() in _PACKED else [path.name]))


def _base_name(member: zipfile.ZipInfo) -> str:
    return member.filename.replace("\\", "/").rpartition("/")[2]


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except _NOT_UNPACKED as error:
        raise BadInput(f"{name}: cannot be unpacked ({error}). Is it cut short, or protected by a password?") from None
