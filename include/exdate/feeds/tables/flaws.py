"""Collects the flaws in a book's files, so that all can be fixed in one go, and finds each flaw's underlying."""

import re
from collections import ChainMap, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from exdate.domain.spelling import latin, ticker

# The most causes that are listed for one column, so that one bad column leaves room for the others.
MAX_LISTED_A_COLUMN = 10


@dataclass
class _RowsWithFlaw:
    """The first and last of the rows that share a flaw, and how many rows there are."""

    first: int | None
    last: int | None
    count: int = 1


@dataclass
class _FlawList:
    """A list of flaws that merges repeats, and prints itself as a message."""

    # Maps a file and a column to each cause found there, with its rows.
    causes: dict[tuple[str, str | None], dict[str, _RowsWithFlaw]] = field(default_factory=lambda: defaultdict(dict))
    cut_short: set[tuple[str, str | None]] = field(default_factory=set)

    def add(self, source: str, cause: str, row: int | None, column: str | None) -> None:
        in_column = self.causes[source, column]
        if rows := in_column.get(cause):
            # Count each row only once: tables that share a sheet find the same flaws in the same order.
            if row and rows.last and row > rows.last:
                rows.last, rows.count = row, rows.count + 1
        elif len(in_column) < MAX_LISTED_A_COLUMN or not row:
            in_column[cause] = _RowsWithFlaw(row, row)
        else:
            self.cut_short.add((source, column))

    def __str__(self) -> str:
        lines, count = [], sum(map(len, self.causes.values()))
        for (source, column), causes in self.causes.items():
            for cause, rows in causes.items():
                place = ", ".join(
                    f"{name} {value}" for name, value in (("row", rows.first), ("column", column)) if value
                )
                also = f" (the same in {rows.count:,} rows)" if rows.count > 1 else ""
                lines.append(": ".join(filter(None, (source, place, cause))) + also)
            if (source, column) in self.cut_short:
                lines.append(f"{source}: there are more problems in {f'column {column}' if column else 'other rows'}")
        heading = "1 problem" if count == 1 else f"{'more than ' * bool(self.cut_short)}{count} problems"
        return "\n  ".join([f"{heading}:", *lines])


class Flaws:
    """All the flaws that were found in a delivered book.

    Any flaw refuses the whole book, unless `by_underlying` is set. Then a flaw in an underlying's row holds back only
    that underlying.
    """

    def __init__(self, *, by_underlying: bool = False) -> None:
        self._all, self._of_underlying = _FlawList(), defaultdict[str, _FlawList](_FlawList)
        self._by_underlying = by_underlying
        self.refuse_the_book = False

    def __bool__(self) -> bool:
        return bool(self._all.causes)

    def __str__(self) -> str:
        return str(self._all)

    def add(
        self, source: str, cause: str, row: int | None = None, column: str | None = None, owners: Collection[str] = ()
    ) -> None:
        """Record a flaw in the file `source`. `owners` are the underlyings that the row may belong to."""
        of_owners = [self._of_underlying[owner] for owner in owners if self._by_underlying]
        self.refuse_the_book |= not of_owners
        for listed in (self._all, *of_owners):
            listed.add(source, cause, row, column)

    def of_underlyings(self) -> dict[str, str]:
        """Map each underlying that has flaws to a message that lists them."""
        return {owner: str(listed) for owner, listed in self._of_underlying.items()}


class Owners:
    """Works out which underlyings a flawed row may belong to."""

    def __init__(self, in_the_book: Callable[[], Mapping[str, str]]) -> None:
        """`in_the_book` maps each live symbol to its underlying. It is called only if a row has a flaw."""
        self._in_the_book = in_the_book
        # Maps each symbol in the sound rows of the delivered series table to its underlying.
        self.in_sound_rows: Callable[[], Mapping[str, str]] = dict
        # Maps each symbol in that table's flawed rows to its underlying.
        self.in_flawed_rows: dict[str, str] = {}
        # The underlyings of which the delivered series table has a row, sound or not.
        self.delivered: set[str] = set()

    def learn(self, underlying: str) -> None:
        """Count an underlying as delivered though its row in the series table is flawed, if the ticker is valid."""
        with suppress(ValueError):
            self.delivered.add(ticker(underlying))

    def of(self, named: Iterable[str], cells: Iterable[str] = ()) -> set[str]:
        """Return the underlyings that a flawed row may belong to.

        `named` are the cells that should hold a symbol or a ticker. If those are unknown, all the row's `cells` are
        searched, since an extra delimiter may have shifted them.
        """
        names = list(filter(None, map(_plain, named)))
        return self._known(names) or self._known(map(_plain, cells)) or self._alike(names)

    @cached_property
    def _of_symbol(self) -> Mapping[str, str]:
        sound = {_plain(symbol): owner for symbol, owner in self.in_sound_rows().items()}
        return ChainMap(dict(self._in_the_book()), sound, self.in_flawed_rows)

    @cached_property
    def _of_root(self) -> Mapping[str, set[str]]:
        found = defaultdict(set)
        for symbol, owner in self._of_symbol.items():
            found[_root(symbol)].add(owner)
        return found

    def _known(self, names: Iterable[str]) -> set[str]:
        return {owner for name in names for owner in (self._of_symbol.get(name), name) if owner in self.delivered}

    def _alike(self, names: list[str]) -> set[str]:
        """Guess the underlyings of an unknown symbol from how it starts: BABYC4C may belong to BABY."""
        by_root = {owner for name in names for owner in self._of_root.get(_root(name), ())}
        starts = {name[:length] for name in names for length in range(1, min(len(name), 32) + 1)}
        return (by_root & self.delivered) or (starts & self.delivered)


def _plain(cell: str) -> str:
    return latin(cell.strip().upper())


def _root(symbol: str) -> str:
    """Return the part of a symbol before its first digit."""
    return re.split(r"\d", symbol, maxsplit=1)[0] or symbol
