"""An action's source: the announcement that it came from, with the terms that exdate read in it at the time.

A revision that has no source of its own keeps the source of the revision before.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from exdate.book import seals
from exdate.book.tables import sources
from exdate.domain.registration import Registration

Span = tuple[int, int]


class Read(NamedTuple):
    """One term that was read from an announcement."""

    # The value, as an action file's YAML would give it.
    value: Any
    # The start and the end of each passage of the text that the value was read from.
    spans: tuple[Span, ...]


@dataclass(frozen=True)
class Source:
    """An announcement as it was received, and what was read from it."""

    name: str
    content: bytes
    # The plain text. It is empty for a file that cannot be read, such as a scan.
    text: str
    # By key, the terms that were read from it.
    terms: dict[str, Read]
    # What the reader warned of or could not settle. The approver is shown these.
    warnings: list[str] = field(default_factory=list)
    # For a row of a sheet of actions: its values by column, which the next sheet is compared with.
    row: dict[str, str] = field(default_factory=dict)


def keep(connection: Connection, registration: Registration, source: Source) -> bool:
    """Store the source for this revision, unless the action already has the same source. Return whether it was new."""
    if is_new := source != of_action(connection, registration):
        owner = {"action_id": registration.id, "revision": registration.revision}
        reading = {"text": source.text, "terms": source.terms, "warnings": source.warnings, "row": source.row}
        seals.add(connection, sources, [owner | {"name": source.name, "content": source.content, "reading": reading}])
    return is_new


def of_action(connection: Connection, registration: Registration) -> Source | None:
    query = select(sources).filter_by(action_id=registration.id).where(sources.c.revision <= registration.revision)
    if not (row := connection.execute(query.order_by(sources.c.id.desc()).limit(1)).first()):
        return None
    terms = {key: Read(value, tuple(map(tuple, spans))) for key, (value, spans) in row.reading["terms"].items()}
    rest = row.reading.get("warnings", []), row.reading.get("row", {})
    return Source(row.name, bytes(row.content), row.reading["text"], terms, *rest)


def last_row(connection: Connection, action_id: str) -> dict[str, str]:
    """Return the values that a sheet of actions last gave for this action, or nothing if no sheet has listed it."""
    readings = connection.scalars(
        select(sources.c.reading).filter_by(action_id=action_id).order_by(sources.c.id.desc())
    )
    return next((reading["row"] for reading in readings.all() if reading.get("row")), {})
