"""From a text, Markdown, HTML or PDF file to numbered lines with no markup. Tabs part a table's cells.

The limits keep any text to a few seconds, and are far above any announcement.
"""

import html
import logging
import re
import unicodedata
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

_BLOCKS = {"p", "div", "li", "tr", "br", "dt", "table", "ul", "ol", "pre", "h1", "h2", "h3", "h4", "h5", "h6"}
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
    if count > limit:
        raise BadInput(
            f"{path}: has more than {limit:,} {what}, which is the limit. Keep only the part about the action"
        )


class Line(NamedTuple):
    number: int
    text: str


def read_lines(path: Path, code_page: int) -> list[Line]:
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
    line = unicodedata.normalize("NFKC", _FOOTNOTE_MARK.sub("", html.unescape(line))).translate(_PUNCTUATION)
    for pattern, replacement in _MARKUP:
        line = pattern.sub(replacement, line)
    return line.strip()


def _text_of_pdf(path: Path) -> str:
    from pypdf import PdfReader

    logging.getLogger("pypdf").setLevel(logging.CRITICAL)
    try:
        pages = PdfReader(path).pages
        texts = list[str]() if len(pages) <= MAX_PAGES else None
        for page in pages:
            # What is past the limit is refused anyway.
            if texts is None or sum(len("".join(text.split())) for text in texts) > 2 * MAX_CHARACTERS:
                break
            texts.append(page.extract_text())
    # A damaged PDF fails with errors of many kinds.
    except Exception as error:
        raise BadInput(f"{path}: is not a readable PDF ({error}). Is it damaged, or protected?") from None
    if texts is None:
        raise BadInput(f"{path}: has more than {MAX_PAGES} pages, which is the limit")
    if not "".join(texts).strip():
        raise BadInput(f"{path}: has no text layer, so it is probably scanned. Run it through OCR first")
    return "\n".join(texts)


def _lines_of_html(text: str) -> Iterator[tuple[int, str]]:
    from bs4 import BeautifulSoup
    from bs4.element import NavigableString, Tag

    page = BeautifulSoup(text, "html.parser")
    # What is struck out no longer holds.
    for hidden in page.find_all(["script", "style", "title", "nav", "del", "s", "strike"]):
        hidden.extract()
    number, line, block = 1, "", None
    # Each tag's row and block, whether it keeps its line ends, and whether it is raised like a footnote mark. A search
    # upwards would be quadratic in the depth.
    around: dict[int, tuple[Tag | None, Tag | None, bool, bool]] = {}
    for node in page.descendants:
        row, inner, is_pre, is_raised = around.get(id(node.parent), (None, None, False, False))
        if isinstance(node, Tag):
            row, inner = node if node.name == "tr" else row, node if node.name in _BLOCKS else inner
            around[id(node)] = row, inner, is_pre or node.name == "pre", is_raised or node.name == "sup"
            if node.name in ("td", "th"):
                line += "\t"
            elif node.name == "br":
                yield number, line
                number, line = node.sourceline or number, ""
        elif type(node) is NavigableString and not (is_raised and re.search(r"\d", node)):
            # A paragraph inside a cell is still part of its row.
            own = row or inner
            if own is not block and node.strip():
                yield from ((number, line), (number, ""))
                number, line, block = (own and own.sourceline) or number, "", own
            first, *rest = node.split("\n") if is_pre else [re.sub(r"\s+", " ", node)]
            line += first
            for following in rest:
                yield number, line
                number, line = number + 1, following
    yield number, line
