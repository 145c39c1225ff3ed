"""What is wrong with a book's files, gathered so that it can be mended in one go, and whose underlying it is."""

import re
from collections import ChainMap, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from functools import cached_property

from exdate.domain.spelling import latin, ticker
from exdate.errors import BadInput

MAX_LISTED = 50


class Flaws:
    """With `by_underlying`, a flaw in one underlying's row is kept apart, and refuses nothing else."""

    def __init__(self, *, by_underlying: bool = False) -> None:
        # A dict keeps the order, and a table that is read twice lists its flaws once.
        self._of_book: dict[str, None] = {}
        self._of_underlying: dict[str, dict[str, None]] = defaultdict(dict)
        self._by_underlying = by_underlying

    def __bool__(self) -> bool:
        return bool(self._of_book or self._of_underlying)

    def add(
        self, source: str, cause: str, row: int | None = None, column: str | None = None, owners: Collection[str] = ()
    ) -> None:
        place = ", ".join(f"{name} {value}" for name, value in (("row", row), ("column", column)) if value)
        lists = [self._of_underlying[owner] for owner in owners if self._by_underlying] or [self._of_book]
        for found in lists:
            if len(found) <= MAX_LISTED:
                found[": ".join(filter(None, (source, place, cause)))] = None
        if len(self._of_book) > MAX_LISTED:
            self.refuse_if_any()

    def refuse_if_any(self) -> None:
        if self._of_book:
            raise BadInput(f"the book was not loaded; {_listed(self._of_book)}")

    def of_underlyings(self) -> dict[str, str]:
        return {owner: _listed(found) for owner, found in self._of_underlying.items()}


def _listed(found: Collection[str]) -> str:
    count = len(found)
    problems = "1 problem" if count == 1 else f"{count} problems"
    heading = f"the first {MAX_LISTED} problems" if count > MAX_LISTED else problems
    return f"{heading}:" + "".join(f"\n  {flaw}" for flaw in list(found)[:MAX_LISTED])


class Owners:
    def __init__(self, in_the_book: Callable[[], Mapping[str, str]]) -> None:
        """`in_the_book` gives each live symbol's underlying. It is asked only if a row has a flaw."""
        self._in_the_book = in_the_book
        self._in_the_file: dict[str, str] = {}
        # Those of which the delivered series table has a row, sound or not.
        self.delivered: set[str] = set()

    def learn(self, symbol: str, underlying: str) -> None:
        with suppress(ValueError):
            owner = ticker(underlying)
            self.delivered.add(owner)
            self._in_the_file.setdefault(_plain(symbol), owner)

    @cached_property
    def _of_symbol(self) -> Mapping[str, str]:
        return ChainMap(dict(self._in_the_book()), self._in_the_file)

    def of(self, named: Iterable[str], cells: Iterable[str] = ()) -> set[str]:
        """`named` are the cells that should hold a symbol or a ticker. A stray delimiter may have moved them."""
        names = list(filter(None, map(_plain, named)))
        return self._known(names) or self._known(map(_plain, cells)) or self._alike(names)

    def _known(self, names: Iterable[str]) -> set[str]:
        return {owner for name in names for owner in (self._of_symbol.get(name), name) if owner in self.delivered}

    def _alike(self, names: list[str]) -> set[str]:
        """All that an unknown symbol may belong to: BABYC4C starts like BABY's symbols too."""
        roots = set(map(_root, names))
        by_root = {owner for symbol, owner in self._of_symbol.items() if _root(symbol) in roots}
        return (by_root & self.delivered) or {
            owner for owner in self.delivered for name in names if name.startswith(owner)
        }


def _plain(cell: str) -> str:
    return latin(cell.strip().upper())


def _root(symbol: str) -> str:
    return re.split(r"\d", symbol, maxsplit=1)[0] or symbol
