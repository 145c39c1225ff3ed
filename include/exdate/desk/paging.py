"""A long list, a page at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

ROWS = 50
Item = TypeVar("Item")


@dataclass(frozen=True)
class Page(Generic[Item]):
    items: Sequence[Item]
    number: int
    last: int
    total: int


def page_of(total: int, fetch: Callable[[int, int], Sequence[Item]], number: int) -> Page[Item]:
    last = max(-(-total // ROWS), 1)
    number = min(max(number, 1), last)
    return Page(fetch((number - 1) * ROWS, number * ROWS), number, last, total)
