"""Breaks: where a delivered book differs from what the published steps lead exdate to expect."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from datetime import date, datetime
from typing import Any

from sqlalchemy import Connection, Row, select

from exdate.book import seals
from exdate.book.states import BreakState, require_transition
from exdate.book.tables import breaks
from exdate.home.settings import now


@dataclass(frozen=True)
class Difference:
    """One fact on which a delivered book differs from what was expected. Every proof reports its findings so."""

    action_id: str
    symbol: str
    field: str
    expected: str
    found: str
    account: str = ""
    # The id of the deal or the order.
    row: str = ""
    # Set for a position or a deal. Only a book that still lists this series can close the break.
    series_id: int | None = None
    # True if the book contradicts a row that exdate published, in a way that trading cannot explain.
    contradicts: bool = False
    # A whole sentence, where the figures alone would not explain it. It is shown in a doubt, and is not stored.
    words: str = ""
    # Says who accepted the expected figure, if it is a figure that a person accepted in place of the published one.
    accepted: str = ""

    @property
    def key(self) -> tuple[str, ...]:
        """Identifies the break from day to day. A wrong position is one break, whether long, short or net shows it."""
        return self.symbol, self.account, self.row, "position" if self.field in ("long", "short", "net") else self.field

    def __str__(self) -> str:
        subject = " ".join(filter(None, (self.symbol, self.account and f"account {self.account}", self.row)))
        expected = f"{self.expected} ({self.accepted})" if self.accepted else self.expected
        return self.words or f"{subject}: {self.field}: expected {expected}, found {self.found}"


_STORED = [field.name for field in fields(Difference) if field.name in breaks.c]


@dataclass(frozen=True)
class Break:
    """A difference that has been recorded, and stays open until it is resolved."""

    id: int
    underlying: str
    # The day of the first book that showed the difference.
    date: date
    opened_at: datetime
    difference: Difference


def still_open(connection: Connection, underlying: str | None = None) -> list[Break]:
    """Return the open breaks of one underlying or of all, oldest first."""
    conditions = [breaks.c.underlying == underlying] if underlying else []
    rows = connection.execute(
        select(breaks).where(breaks.c.state == BreakState.OPEN, *conditions).order_by(breaks.c.id)
    ).all()
    differences = with_acceptances(connection, [_difference(row) for row in rows])
    return [
        Break(row.id, row.underlying, row.date, row.opened_at, difference)
        for row, difference in zip(rows, differences, strict=True)
    ]


def accepted(connection: Connection, underlying: str, field: str) -> set[Difference]:
    """Return the underlying's differences in that field which a person has accepted."""
    query = select(breaks).filter_by(state=BreakState.ACCEPTED, underlying=underlying, field=field)
    return set(map(_difference, connection.execute(query)))


def with_acceptances(connection: Connection, differences: list[Difference]) -> list[Difference]:
    """Mark the differences whose expected figure a person has accepted in place of the published one."""
    if not (action_ids := {difference.action_id for difference in differences if difference.contradicts}):
        return differences
    earlier: dict[object, list[Row[Any]]] = defaultdict(list)
    query = select(breaks).where(breaks.c.state == BreakState.ACCEPTED, breaks.c.action_id.in_(action_ids))
    for row in connection.execute(query.order_by(breaks.c.id)):
        earlier[row.action_id, _difference(row).key].append(row)

    def marked(current: Difference) -> Difference:
        if not (
            (rows := earlier.get((current.action_id, current.key)))
            and rows[-1].found == current.expected != rows[0].expected
        ):
            return current
        return replace(
            current, accepted=f"accepted by {rows[-1].closed_by} in place of the published {rows[0].expected}"
        )

    return list(map(marked, differences))


def record(connection: Connection, underlying: str, day: date, differences: Iterable[Difference]) -> None:
    """Open a break for each difference. A break that is already open is updated with the latest figures."""
    known = {earlier.difference.key: earlier.id for earlier in still_open(connection, underlying)}
    latest = {difference.key: {name: getattr(difference, name) for name in _STORED} for difference in differences}
    opened = {"underlying": underlying, "date": day, "opened_at": now(), "state": BreakState.OPEN}
    seals.change(connection, breaks, "id", [row | {"id": known[key]} for key, row in latest.items() if key in known])
    seals.add(connection, breaks, [row | opened for key, row in latest.items() if key not in known])


def close(
    connection: Connection, ended: Iterable[Break], state: BreakState, reason: str, person: str | None = None
) -> int:
    """Close these breaks with the given state, and return how many there were."""
    require_transition(BreakState.OPEN, state)
    closing = {"state": state, "closed_at": now(), "closed_by": person, "reason": reason}
    seals.change(connection, breaks, "id", rows := [closing | {"id": opened.id} for opened in ended])
    return len(rows)


def _difference(row: Row[Any]) -> Difference:
    return Difference(*(getattr(row, name) for name in _STORED))
