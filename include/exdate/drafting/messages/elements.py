"""Parse XML into a tree of elements named without namespaces. Size and depth are limited, and DTDs are refused."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ErrorString

from defusedxml.ElementTree import DefusedXMLParser  # type: ignore[import-untyped]

from exdate.drafting.messages.event import Unreadable, quote

MAX_DEPTH = 40
MAX_ELEMENTS = 100_000

_DECLARATION = re.compile(r"<\?xml\s[^<>]{0,200}\?>")


@dataclass
class Element:
    """An XML element. The only attribute that is kept is the currency."""

    name: str
    currency: str | None = None
    parent: "Element | None" = field(default=None, repr=False, compare=False)
    # The element's position among the siblings of the same name, counted from 1.
    place: int = 1
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def at(self, path: str) -> list["Element"]:
        """Return every element at a path such as `DtDtls/PmtDt` below this element."""
        elements = [self]
        for name in path.split("/"):
            elements = [child for element in elements for child in element.children if child.name == name]
        return elements

    def text_at(self, path: str) -> str | None:
        """Return the text at a path, or None. Raises Unreadable if the path has several different texts."""
        texts = list(dict.fromkeys(element.text for element in self.at(path)))
        if len(texts) > 1:
            raise Unreadable(f"{self.path}/{path}: is there twice, with different values")
        return texts[0] if texts else None

    def leaves(self) -> Iterator["Element"]:
        if not self.children:
            yield self
        for child in self.children:
            yield from child.leaves()

    @property
    def path(self) -> str:
        """The element's path, starting below the top element of its message."""
        step = f"{self.name}[{self.place}]" if self.place > 1 else self.name
        is_top = not self.parent or self.parent.name in ("CorpActnNtfctn", "CorpActnCxlAdvc")
        return step if is_top or not self.parent else f"{self.parent.path}/{step}"

    @property
    def source(self) -> str:
        """The element's path and text, as a term's source quotes them."""
        return quote(self.path, " ".join(f"{leaf.currency or ''} {leaf.text}" for leaf in self.leaves()))


class _Builder:
    """The target of the XML parser. It builds the tree and enforces the limits."""

    def __init__(self) -> None:
        self.top = Element("")
        self.opened = [(self.top, Counter[str]())]
        self.count = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.count += 1
        if len(self.opened) > MAX_DEPTH + 1:
            raise Unreadable(f"elements are nested more than {MAX_DEPTH} deep, which is the limit")
        if self.count > MAX_ELEMENTS:
            raise Unreadable(f"it has more than {MAX_ELEMENTS:,} elements, which is the limit")
        name, (parent, seen) = tag.rpartition("}")[2], self.opened[-1]
        seen[name] += 1
        parent.children.append(element := Element(name, attributes.get("Ccy"), parent, seen[name]))
        self.opened.append((element, Counter()))

    def end(self, _tag: str) -> None:
        self.opened.pop()

    def data(self, text: str) -> None:
        self.opened[-1][0].pieces.append(text)

    def close(self) -> Element:
        return self.top.children[0]


def parse(text: str) -> Element:
    """Parse the text under an added root element, because a header and its document often stand side by side."""
    if re.search(r"(?i)<!(DOCTYPE|ENTITY)", text):
        raise Unreadable("it has a DTD or declares an entity, which no ISO 20022 message does, and neither is read")
    body = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text)
    parser = DefusedXMLParser(target=_Builder(), forbid_dtd=True)
    try:
        parser.feed(f"<file>{body}</file>")
        root: Element = parser.close()
    except ParseError as error:
        cause = ErrorString(error.code)
        raise Unreadable(f"line {error.position[0]}: the XML is damaged or cut short ({cause})") from None
    return root
