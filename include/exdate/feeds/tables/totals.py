"""A table's total lines: what each claims, and whether it is the sum of some rows, a real account, or a flaw."""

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
# A kind of group, such as "symbol", and which one.
Group = tuple[str, Hashable]
_EARLIER_TOTALS = 2000
# The groups of a row that are summed over the whole table. Its holding is not, since there may be millions.
_KEPT = 3

SoundRows = Callable[[], Iterable[tuple[int, Values]]]


class Sum(NamedTuple):
    rows: int = 0
    # Long and short, or bought and sold.
    up: int = 0
    down: int = 0

    def plus(self, other: "Sum", sign: int = 1) -> "Sum":
        return Sum(self.rows + sign * other.rows, self.up + sign * other.up, self.down + sign * other.down)


@dataclass
class Total:
    """A line that claims to sum up others."""

    number: int
    row: Sequence[str]
    # By column, under "rows" for a count of lines, and under "figure" if the line does not say which column it sums.
    # A figure such as 22.000 has two readings.
    figures: Mapping[str, Sequence[int]]
    named: Sequence[Group] = ()
    # For a line that reads as a position too.
    label: Label | None = None
    position: Values | None = None
    # What `add_up` finds: the rows that it fits, and those that it should be the sum of.
    fitting: Sum | None = field(default=None, init=False)
    due: Sum = field(default=Sum(), init=False)

    @property
    def series(self) -> Group | None:
        return next((group for group in self.named if group[0] == "symbol"), None)

    @property
    def underlying(self) -> str | None:
        return self.series[1][0] if self.series and isinstance(self.series[1], tuple) else None

    @property
    def is_bare(self) -> bool:
        return bool(self.label and self.label.is_bare)

    def fits(self, rows: Sum) -> bool:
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

    def is_net_of(self, rows: Sum) -> bool:
        net = rows.up - rows.down
        return (self.figures.get("long"), self.figures.get("short")) == ([max(net, 0)], [max(-net, 0)])

    def try_on(self, sums: Iterable[Sum]) -> None:
        self.fitting = self.fitting or next((summed for summed in sums if summed.rows and self.fits(summed)), None)


def add_up(totals: Sequence[Total], rows: Iterable[tuple[int, Values]]) -> Sum:
    """Try each total on the rows since an earlier one, and on the groups that it names or adjoins."""
    whole, waiting, marks = Sum(), deque(totals), deque([Sum()], _EARLIER_TOTALS)
    groups: dict[Group, Sum] = defaultdict(Sum)
    runs: dict[Group, Sum] = {}
    adjoining: dict[int, list[Group]] = {}

    def meet(total: Total, following: Sequence[Group]) -> None:
        total.fitting, ended = None, (group for group in runs if group not in following)
        if total.series:
            total.try_on(runs[group] for group in ended if _series_in(group) == total.series)
        else:
            total.try_on([whole, *runs.values()])
            total.try_on(whole.plus(mark, -1) for mark in reversed(marks))
            adjoining[total.number] = [*runs, *following]
        marks.append(whole)

    for number, row in rows:
        own, added = list(_groups_of(row)), sum_of(row)
        while waiting and waiting[0].number < number:
            meet(waiting.popleft(), own)
        whole, runs = whole.plus(added), {group: runs[group].plus(added) if group in runs else added for group in own}
        for group in own[:_KEPT]:
            groups[group] = groups[group].plus(added)
    for total in waiting:
        meet(total, ())
    for total in totals:
        total.due = groups[total.series] if total.series else whole
        near = () if total.series else (*total.named, *adjoining[total.number])
        total.try_on([total.due, *(groups[group] for group in near)])
    return whole


def sum_of(row: Values) -> Sum:
    if "long" in row:
        return Sum(1, row["long"], row["short"])
    if "quantity" in row:
        return Sum(1, row["quantity"], 0) if row["side"] == "buy" else Sum(1, 0, row["quantity"])
    return Sum(1, row.get("open_interest") or 0)


def _groups_of(row: Values) -> Iterator[Group]:
    if "account" in row:
        yield from (("symbol", row["symbol"]), ("underlying", row["symbol"][0]), ("account", row["account"]))
        yield "holding", (row["symbol"], row["account"])
    else:
        yield "underlying", row["underlying"]


def _series_in(group: Group) -> Group:
    kind, which = group
    return ("symbol", which[0]) if kind == "holding" and isinstance(which, tuple) else group


class TotalsReader:
    def __init__(self, table: Table, header: Header, context: BookContext) -> None:
        self._table, self._header, self._context = table, header, context
        key = header.places.get(table.key[0], 0)
        # A subtotal may have its word in a column that is not ours, beside a dummy account.
        others = [place for place in range(header.width) if place not in header.places.values()]
        self._labelled = [key, *others] if table is POSITIONS else [key]

    def may_be_total(self) -> str:
        """A condition in SQL on the rows that read well, and may be a total all the same."""
        cells = [f"c{place}" for place in self._labelled]
        if "quantity" in self._table.summed:
            return among(cells[0], labels.TOTAL_IDS)
        return labels.may_be_total(f"concat_ws(' ', {', '.join(cells)})")

    def of_line(self, number: int, row: Sequence[str], kind: Skip = Skip.TOTAL) -> Total:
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
        """The whole numbers after a total's label, if cells were left out, so that they are under the wrong headers."""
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
        """The claim of a row that reads well, if it is labelled as a total."""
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
        for name in (part.strip(":()[]*") for cell in row for part in (cell.strip(), *cell.split())):
            if series := self._context.series_of(name):
                yield "symbol", series
            yield from (("underlying", latin(name.upper())), ("account", name))


def _wholes_in(cell: str) -> list[int]:
    """1.234 contracts are not a fraction, and 22.000 are 22 or 22,000 as the sums have it."""
    values = map(without_tail, readings(signed(cell)).values())
    return sorted({int(value) for value in values if value == int(value)})


@dataclass
class Judgement:
    accounts: dict[int, Values] = field(default_factory=dict)
    agreeing: list[Total] = field(default_factory=list)
    flawed: list[tuple[Total, str]] = field(default_factory=list)


def judge(totals: Sequence[Total], whole: Sum, read_again: SoundRows) -> Judgement:
    verdict = Judgement()
    # The usual case, one total of everything, needs no second reading.
    if all(not total.position and not total.series and total.fits(whole) for total in totals):
        return Judgement(agreeing=list(totals))
    # A real account counts in the sums, so each one that is found changes them.
    while totals:
        whole = add_up(totals, merge(read_again(), sorted(verdict.accounts.items()), key=lambda row: row[0]))
        real = {total.number: total.position for alike in _by_label(totals) if _are_real(alike) for total in alike}
        if not real:
            break
        verdict.accounts |= {number: values for number, values in real.items() if values}
        totals = [total for total in totals if total.number not in real]
    for alike in _by_label(totals):
        if _are_subtotals(alike, whole):
            verdict.agreeing += alike
        else:
            odd = [total for total in alike if not total.fitting] or alike
            verdict.flawed += [(total, _ambiguous(total)) for total in odd]
    lines = [total for total in totals if not total.position]
    odd = [total for total in lines if not (total.fitting or total.fits(total.due))]
    if _share_out(odd, whole):
        odd = []
    verdict.flawed += [(total, f"{_unequal(total)}. Is the file cut short?") for total in odd]
    wrong = {total.number for total in odd}
    verdict.agreeing += [total for total in lines if total.number not in wrong]
    return verdict


def _by_label(totals: Sequence[Total]) -> Iterable[list[Total]]:
    """The lines that read as positions too, by their would-be account."""
    alike = defaultdict(list)
    for total in totals:
        if total.label:
            alike[total.label].append(total)
    return alike.values()


def _are_real(alike: Sequence[Total]) -> bool:
    label = alike[0].label
    if not (label and label.may_be_a_name):
        return False
    if not label.is_bare:
        fitting = [total.fitting.rows for total in alike if total.fitting]
        # Two accounts often hold the same, so equalling a single row shows little.
        return 2 * len(fitting) <= len(alike) or fitting == [1]
    return not any(total.fitting and total.fitting.rows > 1 for total in alike) and any(map(_cannot_be_a_sum, alike))


def _cannot_be_a_sum(total: Total) -> bool:
    """One-sided like a client, and too small even for a file that has lost rows."""
    long, short = ((total.position or {})[side] for side in ("long", "short"))
    is_too_small = "net" not in total.figures and (long < total.due.up or short < total.due.down)
    return is_too_small and bool(long) != bool(short) and not total.fitting and not total.is_net_of(total.due)


def _are_subtotals(alike: Sequence[Total], whole: Sum) -> bool:
    if not all(total.fitting for total in alike):
        return False
    covers_every_row = len(alike) > 1 and sum(total.fitting.rows for total in alike if total.fitting) == whole.rows
    return covers_every_row or alike[0].is_bare


def _share_out(totals: Sequence[Total], whole: Sum) -> bool:
    """Totals by something that the rows do not show, such as the product, still add up to the whole."""
    names = {name for total in totals for name in total.figures}
    together = {name: [sum(total.figures.get(name, [0])[0] for total in totals)] for name in names}
    return len(totals) > 1 and Total(0, (), together).fits(whole)


def _ambiguous(total: Total) -> str:
    cause = f"{text_of(total.row)[:60]!r} equals the sum of its series' rows" if total.fitting else _unequal(total)
    either = "a subtotal" if total.fitting else "a subtotal in a file that is cut short"
    return f"{cause}. It may be {either}, or an account: list a real one in the setting real_accounts"


def _unequal(total: Total) -> str:
    rows, up, down = total.due
    found = {"long": up, "short": down, "net": up - down, "quantity": up + down, "open_interest": up, "rows": rows}
    says = " and ".join(f"{name} {figures[0]:,}" for name, figures in total.figures.items())
    on_each_side = f"{up:,} and {down:,} on their two sides" if down else f"{up:,}"
    has = " and ".join(f"{found[name]:,}" if name in found else on_each_side for name in total.figures)
    whose = "its series'" if total.series else "the table's"
    return f"the total {text_of(total.row)[:60]!r} gives {says}, but {whose} rows add up to {has}"
