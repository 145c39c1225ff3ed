"""DuckDB keeps nothing, so one query on the same bytes has one answer. Most homes hold the same small book."""

import hashlib
import re
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from exdate import columnar

_FILE = re.compile(r"(?<! TO )'(/[^']*)'")
_TARGET = re.compile(r" TO '(/[^']*)'")
_SMALL = 20_000


class _Answer(NamedTuple):
    description: list
    rows: list
    # Where it was told to write, and by their paths from there, what it wrote.
    target: str
    files: dict


def share_answers(answers):
    """DuckDB is asked once about each query on small files. Any error is its own, every time."""
    real = columnar.cursor

    @contextmanager
    def cursor():
        with real() as own:
            yield _Remembering(own, answers)

    columnar.cursor = cursor


class _Remembering:
    def __init__(self, cursor, answers):
        self._cursor, self._answers = cursor, answers

    def execute(self, query):
        if not (key := _key_of(query)):
            # It may have made a table, which later queries of this cursor read.
            self.execute, self.fetchmany = self._cursor.execute, self._cursor.fetchmany
            return self._cursor.execute(query)
        target = found[1] if (found := _TARGET.search(query)) else ""
        if answer := self._answers.get(key):
            for name, content in answer.files.items():
                if name:
                    Path(target + name).parent.mkdir(parents=True, exist_ok=True)
                Path(target + name).write_bytes(content)
        else:
            answer = self._answers[key] = self._asked(query, target)
        self.description = answer.description
        self._rows = [tuple(_moved(cell, answer.target, target) for cell in row) for row in answer.rows]
        return self

    def fetchall(self, *_):
        rows, self._rows = self._rows, []
        return rows

    fetchmany = fetchall

    def _asked(self, query, target):
        result = self._cursor.execute(query)
        description, rows = [(name,) for name, *_ in result.description], result.fetchall()
        written = filter(Path.is_file, [Path(target), *Path(target).rglob("*")]) if target else ()
        return _Answer(description, rows, target, {str(one).removeprefix(target): one.read_bytes() for one in written})


def _key_of(query):
    """With each file's content in place of its name. None for what is not worth keeping, or cannot be told."""
    files = list(map(Path, _FILE.findall(query)))
    if not query.lstrip().startswith(("SELECT", "WITH", "FROM", "COPY (", "(")):
        return None
    if not all(file.is_file() and file.stat().st_size < _SMALL for file in files):
        return None
    return hashlib.sha256(
        repr((_TARGET.sub("", _FILE.sub("''", query)), [*map(Path.read_bytes, files)])).encode()
    ).digest()


def _moved(cell, old, new):
    return cell.replace(old, new) if old and isinstance(cell, str) else cell
