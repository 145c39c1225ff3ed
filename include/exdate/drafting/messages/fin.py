"""Parse SWIFT's FIN syntax: the blocks of a message, and the fields and sequences of block 4, which is its body."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from exdate.drafting.messages.event import Unreadable, quote

MAX_DEPTH = 8

_FIELD = re.compile(r":([0-9]{2}[A-Z]?):(.*)")
_TYPE = re.compile(r"\{2:\s*[IO]\s*([0-9]{3})")
_TEXT_BLOCK = re.compile(r"\{4:(?!\{)")
_REJECTED = re.compile(r"\{451:1\}")


@dataclass
class FinField:
    """A field such as `:98A::XDTE//20240612`, with the number of its first line and the lines of its value."""

    tag: str
    line: int
    lines: list[str]

    @property
    def source(self) -> str:
        return quote(f"line {self.line}", f":{self.tag}:{' '.join(self.lines)}")


@dataclass
class Sequence:
    """The fields and inner sequences between a `:16R:` and the `:16S:` that closes it."""

    name: str
    line: int
    fields: list[FinField] = field(default_factory=list)
    inner: list["Sequence"] = field(default_factory=list)

    def named(self, *names: str) -> list["Sequence"]:
        return [sequence for sequence in self.inner if sequence.name in names]


def messages(text: str, warnings: list[str]) -> list[Sequence]:
    """Parse block 4 of each message in the text. An acknowledgement has no sequences, and so is skipped."""
    bodies: list[Sequence] = []
    opened: list[Sequence] = []
    last: FinField | None = None
    outside: str | None = None
    for number, line in _lines(text):
        if not (match := _FIELD.fullmatch(line)):
            if line.startswith(":") and len(opened) > 1:
                raise Unreadable(f"{quote(f'line {number}', line)} is not a field")
            if last:
                last.lines.append(line)
            elif len(opened) > 1:
                raise Unreadable(f"{quote(f'line {number}', line)} belongs to no field")
            elif line.strip("-$") and not line.startswith("{"):
                outside = outside or quote(f"line {number}", line)
            continue
        tag, value, last = match[1], match[2].strip(), None
        if tag == "16R":
            if value == "GENL" and len(opened) <= 1:
                bodies.append(Sequence("", number))
                opened = [bodies[-1]]
            if not opened or not re.fullmatch(r"[A-Z0-9]{1,16}", value):
                raise Unreadable(f"{quote(f'line {number}', line)} is no sequence of a message that starts with GENL")
            if len(opened) > MAX_DEPTH:
                raise Unreadable(f"line {number}: sequences are nested more than {MAX_DEPTH} deep, which is the limit")
            opened[-1].inner.append(sequence := Sequence(value, number))
            opened.append(sequence)
        elif len(opened) <= 1:
            raise Unreadable(f"{quote(f'line {number}', line)} is in no sequence, so this is not an MT564")
        elif tag != "16S":
            opened[-1].fields.append(last := FinField(tag, number, [value]))
        elif (closed := opened.pop()).name != value:
            raise Unreadable(f"{quote(f'line {number}', line)} does not close {closed.name} of line {closed.line}")
    if len(opened) > 1:
        raise Unreadable(f"line {opened[-1].line}: {opened[-1].name} is never closed. Is the message cut short?")
    if outside:
        warnings.append(f"text outside the message was not read, from {outside}")
    return bodies


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the lines that are not empty, with their numbers, and check the envelope around each block 4."""
    block: int | None = None
    for number, whole in enumerate(text.split("\n"), start=1):
        line = whole.strip()
        if line.startswith("-}") or line in ("-", "}"):
            block, line = None, line.lstrip("-}$ ")
        if "{" in line and not line.startswith(":"):
            if (kind := _TYPE.search(line)) and kind[1] != "564":
                raise Unreadable(f"line {number}: this is an MT{kind[1]}, and only an MT564 announces an event")
            if _REJECTED.search(line):
                raise Unreadable(f"line {number}: the network rejected this message (451:1)")
            if start := _TEXT_BLOCK.search(line):
                if block:
                    break
                block, line = number, line[start.end() :].strip()
        if line.endswith("-}") and line.startswith(":16S:"):
            block, line = None, line[:-2]
        if line:
            yield number, line
    if block:
        raise Unreadable(f"line {block}: block 4 does not end with -}}. Is the message cut short?")
