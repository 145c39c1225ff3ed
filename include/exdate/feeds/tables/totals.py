"""Checks the total lines in a table.

A line that looks like a total is one of three things: a true sum of some rows, which is skipped; the position of a real
account with an unlucky name, which is loaded; or a flaw, such as the total of a file that was cut short.
"""

import re
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from heapq import merge
from typing import Any, NamedTuple

from exdate.columnar import among
from exdate.domain.spelling import latin
from exdate.domain.tables import NAMES, POSITIONS, SIDES, Holds, Table
from exdate.feeds.tables import labels
from exdate.feeds.tables.context import BookContext
from exdate.feeds.tables.headers import Header
from exdate.feeds.tables.labels import Label
from exdate.feeds.tables.numbers import readings, signed, without_tail
from exdate.feeds.tables.report_lines import Skip, text_of

# A row's account, series, underlying and quantities, as far as its table has them.
Values = dict[str, Any]
# A group of rows that a subtotal may cover: the kind of group, such as "symbol", and its key.
Group = tuple[str, Hashable]
_EARLIER_TOTALS = 2000
# How many of a row's groups are summed over the whole table. The fourth group, an account's holding in one series, is
# not, since there may be millions of those.
_KEPT = 3

SoundRows = Callable[[], Iterable[tuple[int, Values]]]


class RowSum(NamedTuple):
    """The number of some rows, and the sums of their quantities on each side."""

    rows: int = 0
    # `up` is the long or bought quantity, and `down` is the short or sold quantity.
    up: int = 0
    down: int = 0

    def plus(self, other: "RowSum", sign: int = 1) -> "RowSum":
        return RowSum(self.rows + sign * other.rows, self.up + sign * other.up, self.down + sign * other.down)


@dataclass
class Total:
    """A line that looks like the total of other rows."""

    number: int
    row: Sequence[str]
    # The figures that the line states, by column. A count of lines is under "rows", and a figure whose column is
    # unclear is under "figure". Each is a list, because a figure such as 22.000 has two readings.
    figures: Mapping[str, Sequence[int]]
    named: Sequence[Group] = ()
    # These two are set only if the line is also a valid position, with the label as its account.
    label: Label | None = None
    position: Values | None = None
    # `add_up` sets these: a sum that the line's figures match, if any, and the sum that they should match.
    fitting: RowSum | None = field(default=None, init=False)
    due: RowSum = field(default=RowSum(), init=False)

    @property
    def series(self) -> Group | None:
        """The series that the line names, if any."""
        return next((group for group in self.named if group[0] == "symbol"), None)

    @property
    def underlying(self) -> str | None:
        return self.series[1][0] if self.series and isinstance(self.series[1], tuple) else None

    @property
    def is_bare(self) -> bool:
        """Whether the line's label says only that it is a total, unlike `Total Energies`."""
        return bool(self.label and self.label.is_bare)

    def fits(self, rows: RowSum) -> bool:
        """Whether the line's figures match this sum, in any of the ways in which reports total their rows."""
        count, up, down = rows
        right = {
            "long": (up,) if "short" in self.figures else (up, count),
            "short": (down, -down),
            "net": (up - down,),
            "quantity": (up + down, up - down, down - up, up, down, count),
            "open_interest": (up,),
            "rows": (count,),
            "figure": (up, down, up + down, up - down, down - up, count),
        }
        is_netted = not self.position and self.is_net_of(rows)
        return is_netted or all(not set(right[name]).isdisjoint(said) for name, said in self.figures.items())

    def is_net_of(self, rows: RowSum) -> bool:
        """Whether the line gives the net of this sum on one side, and 0 on the other."""
        net = rows.up - rows.down
        return (self.figures.get("long"), self.figures.get("short")) == ([max(net, 0)], [max(-net, 0)])

    def try_on(self, sums: Iterable[RowSum]) -> None:
        """Keep the first of these sums that the line matches, unless it has matched a sum already."""
        self.fitting = self.fitting or next((summed for summed in sums if summed.rows and self.fits(summed)), None)


def add_up(totals: Sequence[Total], rows: Iterable[tuple[int, Values]]) -> RowSum:
    """Find the rows that each total matches, and return the sum of all the rows.

    A total is tried against the whole table, the rows since each earlier total, and the groups that it names or stands
    next to.
    """
    whole, waiting, marks = RowSum(), deque(totals), deque([RowSum()], _EARLIER_TOTALS)
    groups: dict[Group, RowSum] = defaultdict(RowSum)
    runs: dict[Group, RowSum] = {}
    adjoining: dict[int, list[Group]] = {}

    def reach(total: Total, following: Sequence[Group]) -> None:
        total.fitting, ended = None, (group for group in runs if group not in following)
        if total.series:
            total.try_on(runs[group] for group in ended if _series_in(group) == total.series)
        else:
            total.try_on([whole, *runs.values()])
            total.try_on(whole.plus(mark, -1) for mark in reversed(marks))
            adjoining[total.number] = [*runs, *following]
        marks.append(whole)

    for number, row in rows:
        row_groups, added = list(_groups_of(row)), sum_of(row)
        while waiting and waiting[0].number < number:
            reach(waiting.popleft(), row_groups)
        whole, runs = (
            whole.plus(added),
            {group: runs[group].plus(added) if group in runs else added for group in row_groups},
        )
        for group in row_groups[:_KEPT]:
            groups[group] = groups[group].plus(added)
    for total in waiting:
        reach(total, ())
    for total in totals:
        total.due = groups[total.series] if total.series else whole
        near = () if total.series else (*total.named, *adjoining[total.number])
        total.try_on([total.due, *(groups[group] for group in near)])
    return whole


def sum_of(row: Values) -> RowSum:
    """Return one row's contribution to a total."""
    if "long" in row:
        return RowSum(1, row["long"], row["short"])
    if "quantity" in row:
        return RowSum(1, row["quantity"], 0) if row["side"] == "buy" else RowSum(1, 0, row["quantity"])
    return RowSum(1, row.get("open_interest") or 0)


def _groups_of(row: Values) -> Iterator[Group]:
    if "account" in row:
        yield from (("symbol", row["symbol"]), ("underlying", row["symbol"][0]), ("account", row["account"]))
        yield "holding", (row["symbol"], row["account"])
    else:
        yield "underlying", row["underlying"]


def _series_in(group: Group) -> Group:
    """Widen an account's holding in a series to that series. Any other group is returned as it is."""
    kind, which = group
    return ("symbol", which[0]) if kind == "holding" and isinstance(which, tuple) else group


class TotalsReader:
    """Reads a table's lines as totals: what figures they state, and what they name."""

    def __init__(self, table: Table, header: Header, context: BookContext) -> None:
        self._table, self._header, self._context = table, header, context
        key = header.places.get(table.key[0], 0)
        # A subtotal may have its label in a column that exdate does not read, beside a dummy account.
        others = [place for place in range(header.width) if place not in header.places.values()]
        self._labelled = [key, *others] if table is POSITIONS else [key]

    def may_be_total(self) -> str:
        """Return an SQL condition for the rows that are valid, but may be totals all the same."""
        cells = [f"c{place}" for place in self._labelled]
        if "quantity" in self._table.summed:
            return among(cells[0], labels.TOTAL_IDS)
        return labels.may_be_total(f"concat_ws(' ', {', '.join(cells)})")

    def of_line(self, number: int, row: Sequence[str], kind: Skip = Skip.TOTAL) -> Total:
        """Read a line that is known to be a total or a closing line."""
        summed = [name for name in self._table.summed if name in self._header.places]
        figures = {name: wholes for name in summed if (wholes := _wholes_in(self._header.cell(row, name)))}
        if summed and kind is Skip.TOTAL and (loose := self._loose_figures(row)):
            wholes = [whole for figure in loose for whole in figure]
            is_two_sided = len(loose) > 1 and "long" in summed
            figures = {"long": wholes, "short": wholes[::-1]} if is_two_sided else {"figure": wholes}
        elif len(row) < self._header.width:
            figures = {}
        if (count := labels.count_in(text_of(row))) is not None:
            figures = {"rows": [count]}
        return Total(number, row, figures, list(self._named(row)))

    def _loose_figures(self, row: Sequence[str]) -> list[list[int]]:
        """Return the whole numbers after a total's label, if missing cells have shifted them under other headers."""
        label = next((place for place, cell in enumerate(row) if self._label(cell)), 0)
        # The figures may also follow the label in its own cell, after a colon or as a pair.
        beside = re.search(r":([-\d.,\s]+)$|\s(\d[\d.,]*\s+\d[\d.,]*)$", row[label].strip())
        texts = [(label, text) for text in (beside[beside.lastindex or 0].split() if beside else ())]
        texts += list(enumerate(row))[label + 1 :]
        found = [
            (place, wholes) for place, text in texts if not re.match(r"0\d", text) and (wholes := _wholes_in(text))
        ]
        worded = {self._header.places[c.name] for c in self._header.present if c.holds in (*NAMES, Holds.WORD)}
        is_out_of_place = len(row) < self._header.width or any(place in worded for place, _ in found)
        return [wholes for _, wholes in found if is_out_of_place]

    def of_sound_row(self, number: int, row: Sequence[str], values: Values) -> Total | None:
        """Read a valid row as a total if it is labelled like a total. Otherwise return None."""
        key, *others = (row[place] if place < len(row) else "" for place in self._labelled)
        label = self._label(key)
        if self._table is not POSITIONS:
            is_total = label and label.is_bare and not self._context.is_listed(key)
            return self.of_line(number, row) if is_total else None
        if label and values["account"] in self._context.real_accounts():
            return None
        if not label and (
            aside := next((beside for beside in map(self._label, others) if beside and beside.is_bare), None)
        ):
            label = labels.Label(aside.shape, is_bare=False, may_be_a_name=True)
        figures = {side: [values[side]] for side in SIDES}
        if self._header.places.keys().isdisjoint(SIDES):
            figures = {"net": [values["long"] - values["short"]]}
        return Total(number, row, figures, [("symbol", values["symbol"])], label, values) if label else None

    def _label(self, cell: str) -> labels.Label | None:
        return labels.label_of(cell, self._context.is_listed) if labels.may_hold_a_total(cell) else None

    def _named(self, row: Sequence[str]) -> Iterator[Group]:
        """Yield every series, underlying and account that the line's words may name."""
        for name in (part.strip(":()[]*") for cell in row for part in (cell.strip(), *cell.split())):
            if series := self._context.series_of(name):
                yield "symbol", series
            yield from (("underlying", latin(name.upper())), ("account", name))


def _wholes_in(cell: str) -> list[int]:
    """Return the whole numbers that a cell may mean: 1.234 is 1,234 contracts, and 22.000 is 22 or 22,000."""
    values = map(without_tail, readings(signed(cell)).values())
    return sorted({int(value) for value in values if value == int(value)})


@dataclass
class Judgement:
    """What the apparent totals turned out to be: real accounts' rows by number, correct totals, and flaws."""

    accounts: dict[int, Values] = field(default_factory=dict)
    agreeing: list[Total] = field(default_factory=list)
    flawed: list[tuple[Total, str]] = field(default_factory=list)


def judge(totals: Sequence[Total], whole: RowSum, read_again: SoundRows) -> Judgement:
    """Sort the apparent totals into real accounts, correct totals and flaws.

    `whole` is the sum of the table's sound rows, and `read_again` yields those rows if subtotals must be checked.
    """
    judgement = Judgement()
    # The usual case, one total of everything, needs no second reading.
    if all(not total.position and not total.series and total.fits(whole) for total in totals):
        return Judgement(agreeing=list(totals))
    # A real account counts in the sums, so each one that is found changes them.
    while totals:
        whole = add_up(totals, merge(read_again(), sorted(judgement.accounts.items()), key=lambda row: row[0]))
        real = {total.number: total.position for alike in _by_label(totals) if _are_real(alike) for total in alike}
        if not real:
            break
        judgement.accounts |= {number: values for number, values in real.items() if values}
        totals = [total for total in totals if total.number not in real]
    for alike in _by_label(totals):
        if _are_subtotals(alike, whole):
            judgement.agreeing += alike
        else:
            odd = [total for total in alike if not total.fitting] or alike
            judgement.flawed += [(total, _ambiguous(total)) for total in odd]
    lines = [total for total in totals if not total.position]
    odd = [total for total in lines if not (total.fitting or total.fits(total.due))]
    if _add_up_to_whole(odd, whole):
        odd = []
    judgement.flawed += [(total, f"{_unequal(total)}. Is the file cut short?") for total in odd]
    wrong = {total.number for total in odd}
    judgement.agreeing += [total for total in lines if total.number not in wrong]
    return judgement


def _by_label(totals: Sequence[Total]) -> Iterable[list[Total]]:
    """Group the lines that are also valid positions by their label, which would be their account."""
    alike = defaultdict(list)
    for total in totals:
        if total.label:
            alike[total.label].append(total)
    return alike.values()


def _are_real(alike: Sequence[Total]) -> bool:
    """Whether these lines, which share a label, are a real account's positions rather than subtotals."""
    label = alike[0].label
    if not (label and label.may_be_a_name):
        return False
    if not label.is_bare:
        fitting = [total.fitting.rows for total in alike if total.fitting]
        # Two accounts often hold the same, so equalling a single row shows little.
        return 2 * len(fitting) <= len(alike) or fitting == [1]
    return not any(total.fitting and total.fitting.rows > 1 for total in alike) and any(map(_cannot_be_a_sum, alike))


def _cannot_be_a_sum(total: Total) -> bool:
    """Whether a line is one-sided like a client's position, and too small even for a file that has lost rows."""
    long, short = ((total.position or {})[side] for side in ("long", "short"))
    is_too_small = "net" not in total.figures and (long < total.due.up or short < total.due.down)
    return is_too_small and bool(long) != bool(short) and not total.fitting and not total.is_net_of(total.due)


def _are_subtotals(alike: Sequence[Total], whole: RowSum) -> bool:
    """Whether these lines all match a sum, and either cover every row between them or are plainly labelled totals."""
    if not all(total.fitting for total in alike):
        return False
    covers_every_row = len(alike) > 1 and sum(total.fitting.rows for total in alike if total.fitting) == whole.rows
    return covers_every_row or alike[0].is_bare


def _add_up_to_whole(totals: Sequence[Total], whole: RowSum) -> bool:
    """Whether these totals together add up to the whole table.

    They do if the report has totalled by something that the rows do not show, such as the product.
    """
    names = {name for total in totals for name in total.figures}
    together = {name: [sum(total.figures.get(name, [0])[0] for total in totals)] for name in names}
    return len(totals) > 1 and Total(0, (), together).fits(whole)


def _ambiguous(total: Total) -> str:
    """Build the message for a line that may be either a subtotal or an account."""
    cause = f"{text_of(total.row)[:60]!r} equals the sum of its series' rows" if total.fitting else _unequal(total)
    either = "a subtotal" if total.fitting else "a subtotal in a file that is cut short"
    return f"{cause}. It may be {either}, or an account. If it is an account, list it in the setting real_accounts"


def _unequal(total: Total) -> str:
    """Build the message for a total that does not match its rows."""
    rows, up, down = total.due
    found = {"long": up, "short": down, "net": up - down, "quantity": up + down, "open_interest": up, "rows": rows}
    says = " and ".join(f"{name} {figures[0]:,}" for name, figures in total.figures.items())
    on_each_side = f"{up:,} and {down:,} on their two sides" if down else f"{up:,}"
    has = " and ".join(f"{found[name]:,}" if name in found else on_each_side for name in total.figures)
    whose = "its series'" if total.series else "the table's"
    return f"the total {text_of(total.row)[:60]!r} gives {says}, but {whose} rows add up to {has}"
