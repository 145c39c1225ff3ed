"""The one place where bytes become text."""

import codecs
import re
from pathlib import Path

from exdate.errors import BadInput

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Western text read as Greek has Greek small letters inside Latin words: "Société" becomes "Sociιtι".
_NOT_GREEK = re.compile(r"[a-z][ά-ώ]|[ά-ώ][a-z]|[A-Z][ά-ώ]+[a-z]")
_CHUNK = 1 << 20


def encoding_of(path: Path, declared: str | None = None) -> str:
    """Find the file's encoding, and make sure that all of the file decodes."""
    with path.open("rb") as file:
        head = file.read(4096)
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    if marked or declared:
        candidates = [marked or declared or ""]
    elif b"\0" in head:
        candidates = _unmarked_utf16(head)
    else:
        candidates = ["utf-8", "cp1253"]

    problem = "it is not a text file"
    for name in candidates:
        if not (problem := _problem(path, name, guessed=name == "cp1253" and not declared)):
            return name
    raise BadInput(f"{path}: {problem}. Save it as UTF-8, or, for a book, name its encoding with --encoding")


def read_text(path: Path, limit: int) -> str:
    check_size(path, limit)
    return path.read_text(encoding_of(path))


def check_size(path: Path, limit: int) -> None:
    if not path.is_file():
        raise BadInput(f"{path}: {'is not a file' if path.exists() else 'no such file'}")
    if (size := path.stat().st_size) > limit:
        raise BadInput(f"{path}: is {size:,} bytes, and the limit is {limit // 2**20} MB")


def _unmarked_utf16(head: bytes) -> list[str]:
    from charset_normalizer import from_bytes

    matches = from_bytes(head, cp_isolation=["utf_16_le", "utf_16_be"], threshold=1.0)
    # In the wrong byte order, text decodes too, but into ideographs with no line break.
    return [match.encoding for match in matches if re.search("[\r\n]", str(match))]


def _problem(path: Path, encoding: str, *, guessed: bool) -> str:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    with path.open("rb") as file:
        while True:
            chunk = file.read(_CHUNK)
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeError as error:
                line += chunk[: getattr(error, "start", 0)].count(b"\n")
                return f"line {line} is not {'UTF-8 or Windows-1253' if guessed else encoding} text"
            if "\0" in text:
                return "it is not a text file"
            if guessed and (odd := _NOT_GREEK.search(text)):
                line += text.count("\n", 0, odd.start())
                return f"line {line} is not UTF-8, and does not read as Greek (Windows-1253) either"
            if not chunk:
                return ""
            line += text.count("\n")
