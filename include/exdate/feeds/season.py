"""Registers many actions at once from a vendor's sheet: shows what each row would change, and carries that out.

Only the cells that have changed since the last sheet are applied. So if a person has corrected a term by hand, or has
ended an action, next week's sheet does not undo that by repeating its old values.
"""

import csv
import hashlib
import io
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from sqlalchemy import Connection

from exdate.action_file import KEYS, read_term
from exdate.actions import reverts, submissions
from exdate.actions.status import unfinished
from exdate.actions.submissions import Submission
from exdate.book import baskets, live, registry, sources
from exdate.book.database import imagining, reading, writing
from exdate.book.sources import Read, Source
from exdate.domain.action import check_id
from exdate.domain.kinds import KIND_TERMS, METHODS
from exdate.domain.method import Effect, ShareRatio
from exdate.domain.registration import Ending, Registration
from exdate.domain.series import FAMILIES
from exdate.domain.tables import SERIES, as_text_cell
from exdate.errors import BadInput
from exdate.feeds.tables.action_sheet import ActionRow, ActionSheet, read_sheet
from exdate.home import Home
from exdate.layouts.keys import Conventions
from exdate.reports import bulletin, wording
from exdate.reports.history import changes_in_words

_ROW = Path("the row")


class RowOutcome(StrEnum):
    """What importing a row does. NOT_HELD means that the book holds nothing of the row's underlying."""

    NEW = "new"
    CHANGED = "changed"
    UNCHANGED = "unchanged"
    CANCELLED = "cancelled"
    NOT_HELD = "not_held"
    REFUSED = "refused"


class Result(NamedTuple):
    """The outcome of one row, with the action's id and an explanation for the user."""

    id: str
    outcome: RowOutcome
    message: str


@dataclass(frozen=True)
class Import:
    """What a sheet changes. `results` is keyed by row number, in the sheet's order."""

    results: dict[int, Result]
    # The unfinished actions that an earlier sheet had and this one lacks. They stay registered.
    vanished: list[Registration]
    remarks: list[str]

    @property
    def changed_ids(self) -> list[str]:
        changing = (RowOutcome.NEW, RowOutcome.CHANGED, RowOutcome.CANCELLED)
        return [result.id for result in self.results.values() if result.outcome in changing]

    @property
    def digest(self) -> str:
        """A hash of the results, to check that what is carried out is what the person was shown."""
        return hashlib.sha256(repr(self.results).encode()).hexdigest()


def import_sheet(
    home: Home, path: Path, conventions: Conventions, person: str, *, carry_out: bool, shown: str | None = None
) -> Import:
    """Register, amend and cancel actions as a sheet says, and return the outcome of each row.

    Without `carry_out` this is a preview: the same work is done and then rolled back. `shown` is the digest of the
    preview that the person saw, and the import is refused if the results differ from it.
    """
    settings = home.settings()
    with reading(home) as connection:
        held, near = _held(connection), max(live.book_dates(connection).values(), default=settings.today())
    sheet = read_sheet(path, settings, conventions, near, held)
    with (writing if carry_out else imagining)(home) as connection:
        season = _Season(connection, home, sheet, person)
        listed = {row.id for row in sheet.rows}
        absent = [action.registration for action in unfinished(connection) if action.registration.id not in listed]
        made = Import(
            season.results(), [action for action in absent if sources.last_row(connection, action.id)], sheet.remarks
        )
        if shown not in (None, made.digest):
            raise BadInput("the book or its actions have changed since the sheet was shown. Look at it again")
        if carry_out:
            submissions.write_copies(home, season.changed, season.texts)
    for action_id in made.changed_ids if carry_out else ():
        bulletin.renew(home, action_id)
    return made


def _held(connection: Connection) -> set[str]:
    """Return the shares that have series, that a basket holds, or that an unfinished action will move series to."""
    listed = {name for name, book in live.all_books(connection).items() if book.snapshot.has(SERIES)}
    coming = (name for progress in unfinished(connection) for name in progress.registration.shares)
    return listed.union(coming, *baskets.listed(connection).values())


@dataclass
class _Season:
    """Applies the rows of one sheet inside one transaction."""

    connection: Connection
    home: Home
    sheet: ActionSheet
    person: str
    # The changed registrations and their action files' texts, which the caller copies into the home.
    changed: list[Registration] = field(default_factory=list)
    texts: dict[str, str] = field(default_factory=dict)

    def results(self) -> dict[int, Result]:
        """Apply every row, and return the results by row number.

        A row may depend on another, as when it names a new ticker, so rows that fail are tried again for as long as
        other rows succeed.
        """
        results = dict(self._repeats())
        remaining = [row for row in self.sheet.rows if row.number not in results]
        remaining.sort(key=lambda row: (row.values.get("status") != "cancelled", row.values.get("ex_date", "")))
        while remaining:
            held, known, count = _held(self.connection), set(registry.ids(self.connection)), len(self.changed)
            for row in remaining:
                results[row.number] = self._result(
                    row, is_wanted=not row.underlying or row.underlying in held or row.id in known
                )
            stuck = [
                row for row in remaining if results[row.number].outcome in (RowOutcome.NOT_HELD, RowOutcome.REFUSED)
            ]
            remaining = stuck if len(self.changed) > count else []
        return dict(sorted(results.items()))

    def _repeats(self) -> Iterator[tuple[int, Result]]:
        """Yield results for rows that share an id. Exact repeats are skipped, and rows that differ are all refused."""
        by_id = defaultdict(list)
        for row in (row for row in self.sheet.rows if row.id):
            by_id[row.id].append(row)
        for first, *others in by_id.values():
            if any((row.values, row.flaw) != (first.values, first.flaw) for row in others):
                numbers = " and ".join(str(row.number) for row in (first, *others)[:10])
                refusal = Result(
                    first.id, RowOutcome.REFUSED, f"rows {numbers} have this id and differ. Keep one of them"
                )
                yield from ((row.number, refusal) for row in (first, *others))
            else:
                repeat = Result(first.id, RowOutcome.UNCHANGED, f"it repeats row {first.number}")
                yield from ((row.number, repeat) for row in others)

    def _result(self, row: ActionRow, *, is_wanted: bool) -> Result:
        if not is_wanted:
            return Result(row.id, RowOutcome.NOT_HELD, f"the book has no series of {row.underlying}")
        try:
            return Result(row.id, *self._take(row))
        except BadInput as error:
            return Result(row.id, RowOutcome.REFUSED, f"row {row.number}: {str(error).removeprefix(f'{_ROW}: ')}")

    def _take(self, row: ActionRow) -> tuple[RowOutcome, str]:
        """Register, amend or cancel the row's action. Raises BadInput if the row is refused."""
        if row.flaw:
            raise BadInput(row.flaw)
        try:
            old = registry.find(self.connection, check_id(row.id))
        except ValueError as error:
            raise BadInput(f"id: {error}") from None
        last = sources.last_row(self.connection, row.id)
        if row.values.get("status") == "cancelled":
            return self._cancel(row, old)
        was_cancelled_by_a_sheet = old and old.ending is Ending.CANCELLED and last.get("status") == "cancelled"
        if old and old.ending and not was_cancelled_by_a_sheet:
            if _terms_in(last) != _terms_in(row.values):
                raise BadInput(
                    f"{old.named} was {old.ending} by hand, so a sheet cannot bring it back."
                    " If it should go ahead with these terms, add it again yourself"
                )
            return RowOutcome.UNCHANGED, f"it was {old.ending} by hand, and stays so"
        current = old if old and not old.ending else None
        text = yaml.safe_dump(self._terms(row, current, last), sort_keys=False, allow_unicode=True)
        source = None if current and _terms_in(last) == _terms_in(row.values) else self._source(row)
        new, verdict, replanned = submissions.store(
            self.connection, self.home, Submission(row.id, text, self.person, _ROW, source=source)
        )
        if verdict == "unchanged":
            return RowOutcome.UNCHANGED, _kept_by_hand(new, row)
        self.changed += [new, *replanned]
        self.texts[new.id] = text
        if current:
            changes = changes_in_words(new.action.changes_from(current.action))
            said = "; ".join(f"{term} from {was} to {now}" for term, was, now in changes)
            return RowOutcome.CHANGED, said or "the calendar has changed its dates"
        return RowOutcome.NEW, self._described(new)

    def _cancel(self, row: ActionRow, old: Registration | None) -> tuple[RowOutcome, str]:
        if old is None or old.ending:
            return (
                RowOutcome.UNCHANGED,
                f"it is {old.ending} already" if old else "it is cancelled, and was never registered",
            )
        if row.underlying not in (old.underlying, old.action.underlying):
            raise BadInput(
                f"underlying: the row cancels an action on {row.underlying},"
                f" but the action {old.id} is on {old.underlying}"
            )
        reason = f"{self.sheet.name} gives it as cancelled, in row {row.number}"
        self.changed += reverts.call_off(self.connection, self.home, old, reason, self.person)
        sources.keep(self.connection, old, self._source(row))
        return RowOutcome.CANCELLED, f"{old.action.title}, ex {old.action.ex_date}"

    def _terms(self, row: ActionRow, old: Registration | None, last: dict[str, str]) -> dict[str, Any]:
        """Return the action's registered terms, overwritten by each cell that differs from the last sheet."""
        terms = old.action.as_written() if old else {}
        if is_another_kind := terms.get("kind") != row.values["kind"]:
            terms = {key: value for key, value in terms.items() if key not in (*KIND_TERMS, "products")}
        for key in (key for key in KEYS if key in self.sheet.columns):
            if is_another_kind or not last or last.get(key) != row.values.get(key):
                if key in row.values:
                    terms[key] = read_term(key, row.values[key])
                elif key != "products":
                    terms.pop(key, None)
        # A vendor fills a column that does not apply with zeros.
        applicable = METHODS[row.values["kind"]].required + METHODS[row.values["kind"]].optional
        terms = {
            key: value for key, value in terms.items() if value != "0" or key in applicable or key not in KIND_TERMS
        }
        return terms if "products" in terms else terms | {"products": self._products(terms)}

    def _products(self, terms: dict[str, Any]) -> list[str]:
        """Choose products for a row that names none: those that the book holds and this kind of action adjusts.

        A share that has no series yet gets futures and options.
        """
        method, rules = METHODS[terms["kind"]], self.home.settings().rulebook
        kinds = [METHODS.get(str(part.get("kind")), method) for part in terms.get("parts", ())] or [method]
        takes_lending = method.effect is Effect.RENAME or all(issubclass(kind, ShareRatio) for kind in kinds)
        listed = {series.product for series in live.snapshot_of(self.connection, terms["underlying"]).series}
        adjusted = [name for name in FAMILIES if name != "lending" or (takes_lending and rules.lending)]
        return [name for name in adjusted if listed.intersection(FAMILIES[name])] or ["futures", "options"]

    def _described(self, new: Registration) -> str:
        """Describe a new action, and mention any unfinished action of the same kind that it may duplicate."""
        alike = submissions.likely_corrected(self.connection, new.underlying, new.action.kind)
        others = "".join(
            f" The action {other.id} is an unfinished {other.action.title} too."
            for other in alike
            if other.id != new.id
        )
        return f"{new.action.title}, ex {new.action.ex_date}. {wording.sentence(new.action)}{others}"

    def _source(self, row: ActionRow) -> Source:
        """Build the action's source from the row, with one cell on each line, so an approver can trace each term."""
        text, terms = "", {}
        for title, cell, key in row.cells:
            text += f"{title}: {cell}\n"
            if key in KEYS and key in row.values:
                terms[key] = Read(read_term(key, row.values[key]), ((len(text) - len(cell) - 1, len(text) - 1),))
        titles, cells, _ = zip(*row.cells, strict=True)
        csv.writer(content := io.StringIO()).writerows([map(as_text_cell, titles), map(as_text_cell, cells)])
        name = f"{self.sheet.name} row {row.number}.csv"
        return Source(name, content.getvalue().encode(), text, terms, row=row.values)


def _terms_in(values: dict[str, str]) -> dict[str, str]:
    return {key: value for key, value in values.items() if key in KEYS}


def _kept_by_hand(registration: Registration, row: ActionRow) -> str:
    """Name the registered terms that differ from the row because a person amended them. Return "" if none do."""
    written = registration.action.model_dump(mode="json")
    plain = (
        key for key in _terms_in(row.values) if isinstance(written[key], str) and key not in ("timing", "multiply")
    )
    differing = ", ".join(f"{key} {written[key]}" for key in plain if written[key] != row.values[key])
    return differing and f"it keeps what was amended by hand: {differing}"
