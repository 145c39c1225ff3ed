"""Read a text, Markdown, HTML or PDF file into numbered lines with no markup, and tabs between a table's cells.

The limits keep the reading of any text to a few seconds, and are far above the size of any announcement.
"""

import html
import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from exdate.documents import check_size, read_text
from exdate.errors import BadInput

MAX_WITH_MARKUP = 500_000
MAX_CHARACTERS = 40_000
MAX_NUMBERS = 1_500
MAX_COMPANIES = 100

MAX_BYTES = 20 * 2**20
MAX_PAGES = 200

_BLOCKS = {"p", "div", "li", "dt", "table", "ul", "ol", "pre", "h1", "h2", "h3", "h4", "h5", "h6"}
# Menus are no part of the text, and what is struck out no longer holds.
_HIDDEN = ("nav", "del", "s", "strike")
# Every branch keeps what it has scanned, closed or not, so the time is linear. Python's `html.parser` is quadratic.
_HTML = re.compile(
    r"(?is)<!--(?:-?>|.*?(?:--!?>|\Z))|<[!?][^<>]*+>?|<(?P<code>script|style|title)\b(?:[^<>]*/>|.*?(?:</(?P=code)|\Z)"
    r"[^<>]*+>?)|<(?P<closes>/?)(?P<tag>[a-z][^\s/<>]*+)(?:=\s*+(?:\"[^\"]*+\"|'[^']*+')|[^<>])*+>?|(?P<words>[^<]+|<)"
)
# `html.unescape` fails on a number with thousands of digits, and normalising a pile of accents takes quadratic time.
_OVERLONG = re.compile(r"&#\d{20,};?|[^\s!-~]{200}")
_PUNCTUATION = str.maketrans("“”„«»‘’–—‑‐−∆", '"""""\'\'-----Δ', "\u200b\ufeff\u00ad")
# Read as plain text, a raised or circled digit would join the figure beside it: 0.60¹ would become 0.601.
_FOOTNOTE_MARK = re.compile(
    r"[⁰¹²³⁴-⁹①-⑳]{1,4}+(?![⁄/])|\[\^\w{1,12}\]|\^\{?\d{1,2}\}?"
    r"|(?i:<sup\b[^<>]{0,300}>(?:[\d\s,*()\[\]]|<[^<>]{0,300}>){0,12}?</sup>)"
)
_MARKUP = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"[\x00-\x08\x0b-\x1f\x7f]", " "),
        (r"(?i)</t[dh]>|\|", "\t"),
        (r"(?i)<br ?/?>", " "),
        (r"</?[A-Za-z][^<>]{0,300}>", ""),
        (r"\[([^\[\]]{0,200})\]\([^()]{0,500}\)", r"\1"),
        # Any other dollar sign marks a formula.
        (r"\$ ?(?=\d[\d.,]{0,12}+(?![^$]{0,200}\$(?! ?\d)))", "＄"),
        (r"\\(?:times|cdot)\b", "×"),
        (r"\}\{", " / "),
        (r"\\[a-z]{2,}|\\,|[\\${}*`^]|(?<![^\W_])_+|_+(?![^\W_])", ""),
        (r"^[\s#>•■·▪\uf0b7\uf0a7]+|^\s*[-+] ", ""),
        (r"^[-=:\s]+$", ""),
        (r" {2,}", " "),
        (r" ?\t[\t ]*", "\t"),
    )
]


def check(path: Path, count: int, limit: int, what: str) -> None:
    """Raise BadInput if the file has more of something than the limit allows."""
    if count > limit:
        raise BadInput(
            f"{path}: has more than {limit:,} {what}, which is the limit. Keep only the part about the action"
        )


class Line(NamedTuple):
    """A line of plain text, with the number of the line in the file that it came from."""

    number: int
    text: str


def read_lines(path: Path, code_page: int) -> list[Line]:
    """Read a file into plain lines. Raises BadInput if the file is unreadable or over a limit."""
    check_size(path, MAX_BYTES)
    with path.open("rb") as file:
        is_pdf = b"%PDF-" in file.read(1024)
    text = _text_of_pdf(path) if is_pdf else read_text(path, MAX_BYTES, code_page)
    check(path, len(text), MAX_WITH_MARKUP, "characters with its markup")
    is_html = path.suffix.lower() in (".html", ".htm") or re.search(r"(?i)<(html|body)\b", text[:2000])
    lines = _lines_of_html(text) if is_html else enumerate(re.split(r"\r\n?|\n", text), start=1)
    plain, size = list[Line](), 0
    for number, line in lines:
        plain.append(Line(number, _plain(line) if line.strip() else ""))
        size += len(plain[-1].text)
        check(path, size, MAX_CHARACTERS, "characters of text")
    numbers = sum(len(re.findall(r"\d[\d.,/]*", line.text)) for line in plain)
    check(path, numbers, MAX_NUMBERS, "numbers")
    return plain


def _plain(line: str) -> str:
    line = _OVERLONG.sub(" ", html.unescape(_OVERLONG.sub(" ", line)))
    line = unicodedata.normalize("NFKC", _FOOTNOTE_MARK.sub("", line)).translate(_PUNCTUATION)
    for pattern, replacement in _MARKUP:
        line = pattern.sub(replacement, line)
    return line.strip()


def _text_of_pdf(path: Path) -> str:
    from pypdf import PdfReader

    logging.getLogger("pypdf").setLevel(logging.CRITICAL)
    try:
        pages = PdfReader(path).pages
        count, texts = len(pages), list[str]()
        for page in pages:
            # What is past a limit is refused anyway.
            if count > MAX_PAGES or sum(len("".join(text.split())) for text in texts) > 2 * MAX_CHARACTERS:
                break
            texts.append(page.extract_text())
    # A damaged PDF fails with errors of many kinds.
    except Exception as error:
        raise BadInput(f"{path}: is not a readable PDF ({error}). Is it damaged, or protected?") from None
    check(path, count, MAX_PAGES, "pages")
    if not "".join(texts).strip():
        raise BadInput(f"{path}: has no text layer, so it is probably scanned. Run it through OCR first")
    return "\n".join(texts)


def _lines_of_html(text: str) -> Iterator[tuple[int, str]]:
    stack, opened = list[str](), Counter[str]()
    number, line, source_line = 1, "", 1
    for token in _HTML.finditer(text):
        name, words = (token["tag"] or "").lower(), token["words"] or ""
        source_line += token[0].count("\n")
        # An end tag also ends every element that was left open inside it.
        depth = opened[name]
        while token["closes"] and 0 < depth == opened[name]:
            opened[stack.pop()] -= 1
        if name and not token["closes"] and not token[0].endswith("/>"):
            stack.append(name)
            opened[name] += 1
        if any(opened[hidden] for hidden in _HIDDEN) or (opened["sup"] and re.search(r"\d", words)):
            continue
        # A paragraph inside a cell is still part of its row.
        if name in ("br", "tr") or (name in _BLOCKS and not opened["tr"]):
            yield from [(number, line)] if name == "br" else [(number, line), (number, "")] * bool(line.strip())
            number, line = source_line, ""
        first, *rest = words.split("\n") if opened["pre"] else [re.sub(r"\s+", " ", words)]
        line += "\t" if name in ("td", "th") else first
        for following in rest:
            yield number, line
            number, line = number + 1, following
    yield number, line
