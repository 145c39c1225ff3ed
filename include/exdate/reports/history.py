"""Formats the history of decisions as table rows, as JSON and as CSV."""

import csv
import io
from collections.abc import Iterable
from datetime import tzinfo
from typing import Any

from exdate.book.history import Decision, Event
from exdate.domain.action import Changes
from exdate.domain.spelling import some
from exdate.domain.tables import as_text_cell
from exdate.reports.figures import heading

COLUMNS = ("at", "person", "event", "action", "underlying", "revision", "reason", "what")


def changes_in_words(changes: Changes) -> list[tuple[str, str, str]]:
    """Return the name, old value and new value of each changed term or figure, as text."""
    return [
        (name if " " in name else heading(name), _text(change["old"]), _text(change["new"]))
        for name, change in changes.items()
    ]


def what_changed(event: Event) -> list[str]:
    """Return the lines that describe what an event changed."""
    changed = changes_in_words(event.changes)
    if event.decision is Decision.ADDED:
        return [", ".join(f"{name}: {new}" for name, _, new in changed)]
    return [*filter(None, [event.detail]), *(f"{name}: from {old} to {new}" for name, old, new in changed)]


def row_of(event: Event, zone: tzinfo) -> tuple[Any, ...]:
    at, what = f"{event.recorded_at.astimezone(zone):%Y-%m-%d %H:%M:%S}", "; ".join(what_changed(event))
    about = event.action_id, some(event.underlyings), event.revision
    return at, event.person, event.decision.replace("_", " "), *about, event.reason, what


def as_document(event: Event) -> dict[str, Any]:
    is_about_one = event.action_id or len(event.underlyings) == 1
    return {
        "at": event.recorded_at.isoformat(),
        "person": event.person,
        "event": event.decision,
        "action": event.action_id,
        "underlying": event.underlyings[0] if is_about_one else None,
        "underlyings": event.underlyings,
        "revision": event.revision,
        "reason": event.reason or None,
        "detail": event.detail or None,
        "changes": event.changes,
    }


def as_csv(events: Iterable[Event], zone: tzinfo) -> bytes:
    """Return the events as a CSV file. It starts with a byte order mark, without which Excel misreads Greek."""
    writer = csv.writer(text := io.StringIO())
    writer.writerow(COLUMNS)
    for event in events:
        cells = dict(zip(COLUMNS, row_of(event, zone), strict=True))
        cells |= {
            "at": event.recorded_at.astimezone(zone).isoformat(" ", "seconds"),
            "underlying": " ".join(event.underlyings),
        }
        writer.writerow(as_text_cell(cell) if isinstance(cell, str) else cell for cell in cells.values())
    return text.getvalue().encode("utf-8-sig")


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_text(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(f"({_text(item)})" if isinstance(item, dict) else _text(item) for item in value) or "none"
    return "none" if value is None else ("yes" if value else "no") if isinstance(value, bool) else str(value)
