"""Replaces the approvals, and the notes on what was done by hand, with a single table of events.

The events of earlier releases are recovered from what those releases stored. `exdate.cli.upgrade` then works out what
each amendment changed, in the same transaction.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import sqlalchemy as sa
from alembic import op

from exdate.book.migrations.building import NAME, Columns, add_columns, create_table

revision = "0008"
down_revision = "0007"

Event = dict[str, Any]
_COLUMNS: Columns = {
    "recorded_at": sa.DateTime,
    "person": sa.Text,
    "decision": sa.Text,
    "action_id?": NAME,
    "revision?": sa.Integer,
    "underlyings": NAME,
    "reason": sa.Text,
    "detail": sa.Text,
    "changes": sa.JSON,
}
_UNKNOWN = "(not recorded)"
# What the notes of earlier releases said, and the decision that each stands for.
_NOTES = {
    r"(?P<detail>loaded the book of (?P<day>[\d-]+): .*)": "loaded_by_hand",
    r"(?P<detail>recorded the clearing of .*)": "clearing_recorded",
    r"abandoned it: (?P<reason>.*)": "abandoned",
    r"reverted it": "reverted",
    r"restarted it": "restarted",
    r"published its folders again": "republished",
    r"(?P<detail>changed .*)": "replanned",
    r"took back what was not published": "step_taken_back",
}


def upgrade() -> None:
    create_table("events", _COLUMNS, None)
    op.create_index("events_of_action", "events", ["action_id"])
    add_columns("actions", {"ending?": sa.Text})
    op.execute("UPDATE actions SET ending = CASE WHEN abandoned THEN 'abandoned' ELSE 'reverted' END WHERE reverted")
    table = sa.table("events", *(sa.column(name.rstrip("?"), kind) for name, kind in _COLUMNS.items()))
    if recovered := _recovered():
        op.get_bind().execute(sa.insert(table), recovered)
    op.drop_table("approvals")
    op.drop_table("interventions")
    for name in ("reverted", "abandoned"):
        op.execute(f"ALTER TABLE actions DROP COLUMN {name}")


def _recovered() -> list[Event]:
    revisions, notes = defaultdict(list), defaultdict(list)
    for row in _rows("SELECT action_id, revision, author, added_at AS at, terms, terms_hash FROM revisions ORDER BY 2"):
        revisions[row.action_id].append(row)
    for event in (*_notes(), *_accepted_breaks(), *_accepted_doubts(), *_resumptions()):
        notes[event["action_id"]].append(event)
    for row in _rows("SELECT *, recorded_at AS at FROM approvals ORDER BY id"):
        answer = _event(row.at, row.approver, "approved" if row.approved else "rejected", row.action_id)
        notes[row.action_id].append(answer | {"revision": row.revision, "detail": f"Answered through: {row.channel}"})
    for event in _unnoted_reverts(notes):
        notes[event["action_id"]].append(event)
    found = [event for action_id, own in revisions.items() for event in _of_action(own, notes.pop(action_id, []))]
    found += [event for others in notes.values() for event in others]
    return sorted(found, key=lambda event: (event["recorded_at"], event["revision"] or 0))


def _of_action(revisions: list[Any], notes: list[Event]) -> Iterator[Event]:
    """Recover an action's events.

    Each revision is an event too, unless a note says that a change to another action caused it.
    """
    names = {
        row.revision: " ".join(filter(None, map(row.terms.get, ("underlying", "new_underlying")))) for row in revisions
    }
    for earlier, row in zip([None, *revisions], revisions, strict=False):
        since = [note for note in notes if earlier and earlier.at <= note["recorded_at"]]
        causes = (
            note
            for note in since
            if (note["decision"], note["revision"]) == ("replanned", None)
            and timedelta(0) <= note["recorded_at"] - row.at < timedelta(minutes=1)
        )
        if earlier and earlier.terms_hash == row.terms_hash and (cause := next(causes, None)):
            cause["revision"] = row.revision
            continue
        has_ended = any(
            note["decision"] in ("reverted", "abandoned") and note["recorded_at"] <= row.at for note in since
        )
        made = _event(row.at, row.author, "amended" if earlier and not has_ended else "added", row.action_id)
        yield made | {"revision": row.revision, "underlyings": names[row.revision]}
    for note in notes:
        number = note["revision"] or max(
            (row.revision for row in revisions if row.at <= note["recorded_at"]), default=1
        )
        yield note | {"revision": number, "underlyings": note["underlyings"] or names[number]}


def _notes() -> Iterator[Event]:
    loaded = defaultdict(set)
    for row in _rows("SELECT underlying, CAST(date AS TEXT) AS day FROM deliveries WHERE folder IS NULL"):
        loaded[row.day].add(row.underlying)
    for row in _rows("SELECT *, recorded_at AS at FROM interventions ORDER BY id"):
        matches = ((re.fullmatch(words, row.deed, re.DOTALL), decision) for words, decision in _NOTES.items())
        said, decision = next((found.groupdict(), decision) for found, decision in matches if found)
        of_day, detail = loaded[said.get("day")], said.get("detail", "")
        # The note names a few underlyings, and only counts many.
        names = of_day.intersection(re.split(r"[,:] ", detail)) or of_day
        facts = {"reason": said.get("reason", ""), "detail": detail[:1].upper() + detail[1:]}
        yield _event(row.at, row.person, decision, row.action_id) | facts | {"underlyings": " ".join(sorted(names))}


def _accepted_breaks() -> Iterator[Event]:
    together = defaultdict(list)
    for row in _rows("SELECT *, closed_at AS at FROM breaks WHERE state = 'accepted' ORDER BY id"):
        together[row.at, row.underlying, row.action_id].append(row)
    for first, *others in together.values():
        changes = {
            " ".join(filter(None, (row.symbol, row.account, row.row, row.field))): {
                "old": row.expected,
                "new": row.found,
            }
            for row in (first, *others)
        }
        accepted = _event(first.at, first.closed_by or _UNKNOWN, "break_accepted", first.action_id or None)
        yield accepted | {"underlyings": first.underlying, "reason": first.reason or "", "changes": changes}


def _accepted_doubts() -> Iterator[Event]:
    for row in _rows("SELECT *, recorded_at AS at FROM acceptances ORDER BY id"):
        facts = {"reason": row.reason, "detail": f"{row.code}: {row.message}"}
        yield _event(row.at, row.person, "doubt_accepted", row.action_id) | facts


def _resumptions() -> Iterator[Event]:
    for row in _rows("SELECT action_id, run_id, recorded_at AS at FROM journal WHERE role = 'by_hand' ORDER BY id"):
        person, _, reason = row.run_id.partition(": ")
        yield _event(row.at, person, "resumed", row.action_id) | {"reason": reason}


def _unnoted_reverts(notes: dict[str, list[Event]]) -> Iterator[Event]:
    """Recover the reverts of the first release, which did not note who made them.

    Each gets the time of the last thing that is known of its action.
    """
    known = (
        "SELECT action_id, added_at AS moment FROM revisions UNION ALL SELECT action_id, recorded_at FROM journal"
        " UNION ALL SELECT action_id, recorded_at FROM approvals"
    )
    query = f"SELECT id, max(moment) AS at FROM actions JOIN ({known}) AS known ON action_id = id"
    for row in _rows(f"{query} WHERE reverted GROUP BY id"):
        if not any(note["decision"] in ("reverted", "abandoned") for note in notes[row.id]):
            yield _event(row.at, _UNKNOWN, "reverted", row.id) | {"detail": "Its exact time was not recorded."}


def _event(at: object, person: str, decision: str, action_id: str | None) -> Event:
    blank: Event = {"revision": None, "underlyings": "", "reason": "", "detail": "", "changes": {}}
    return blank | {"recorded_at": at, "person": person, "decision": decision, "action_id": action_id}


def _rows(query: str) -> list[Any]:
    return list(op.get_bind().execute(sa.text(query).columns(at=sa.DateTime, terms=sa.JSON)))
