"""Recognise a message by its content, and read its events."""

import re
from collections.abc import Callable
from pathlib import Path

from exdate.documents import check_size, decode
from exdate.drafting.messages import mt564, seev
from exdate.drafting.messages.event import Section, Unreadable

MAX_BYTES = 2 * 2**20
MAX_MESSAGES = 500
# The most options and movements that one message may have.
MAX_SECTIONS = 200

Format = Callable[[str, list[str]], list[Section]]

_XML = re.compile(
    rb"<(?:[\w.-]{1,40}:)?CorpActn(?:Ntfctn|CxlAdvc)[\s>/]|xmlns[\w:.-]{0,40}\s?=\s?[\"']urn:iso:std:iso:20022"
)
_FIN = re.compile(rb":16R: ?GENL|\{1:F[0-9]{2}|\{2:[IO][0-9]{3}|:20C::CORP//|:22F::CAEV//")
_DECLARED = re.compile(rb"<\?xml[^<>]{0,100}encoding=[\"'](?![Uu][Tt][Ff])([A-Za-z][\w-]{1,30})[\"']")
# Characters to remove: the byte-order marks of joined files, the start and end signs of a transmission, and the colour
# codes of a terminal's log.
_NOT_TEXT = re.compile(r"[\ufeff\u200b\x01\x03\x1a]|\x1b\[[0-9;]{0,20}m")


def format_of(path: Path) -> Format | None:
    """Return the function that reads the messages in a file, or None if the file holds none.

    A path that is not a file also gives None, because the reader of texts has a better error for it.
    """
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return format_in(file.read(MAX_BYTES))


def format_in(content: bytes) -> Format | None:
    """Return the function that reads the messages in these bytes, or None if they hold none."""
    # Removing the zero bytes lets the ASCII patterns match UTF-16 too.
    head = content.replace(b"\0", b"")
    if b"%PDF-" in head[:1024]:
        return None
    return seev.events if _XML.search(head) else mt564.events if _FIN.search(head) else None


def read_events(path: Path, form: Format, code_page: int, warnings: list[str]) -> list[Section]:
    """Read the events of a file. Raises Unreadable if the file has none, or is over a limit."""
    events = form(text_of(path, code_page, warnings), warnings)
    if not events:
        raise Unreadable("it holds no MT564, seev.031 or seev.039")
    if len(events) > MAX_MESSAGES:
        raise Unreadable(f"it holds more than {MAX_MESSAGES} messages, which is the limit")
    if any(len(list(event.sections())) > MAX_SECTIONS for event in events):
        raise Unreadable(f"a message has more than {MAX_SECTIONS} options and movements, which is the limit")
    return events


def text_of(path: Path, code_page: int, warnings: list[str]) -> str:
    """Decode a file of messages, and remove the control characters that are not part of them."""
    check_size(path, MAX_BYTES)
    content = path.read_bytes()
    # Pasted XML is Unicode whatever it declares, so the declaration only names a code page.
    declared = _DECLARED.match(content)
    text, is_unicode = decode(content, path, declared[1].decode().lower() if declared else code_page)
    if not (is_unicode or declared):
        # Every term but the issuer's name is ASCII, so a wrong code page changes no number.
        warnings.append(f"the file is not Unicode, and was read as Windows-{code_page}: check the issuer's name")
    return _NOT_TEXT.sub("", text)
