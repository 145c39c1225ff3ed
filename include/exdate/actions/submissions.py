"""Adding an action, and amending one. An amendment may change whatever has not happened yet."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

from sqlalchemy import Connection

from exdate.action_file import id_of, parse_action
from exdate.actions.one_market import refuse_another_market
from exdate.actions.replanning import check_among_others, replanning
from exdate.book import failures, history, journal, live, registry, snapshots, sources
from exdate.book.database import reading, writing
from exdate.book.history import Decision
from exdate.book.progress import Progress
from exdate.book.records import Record
from exdate.book.sources import Source
from exdate.documents import MAX_BYTES, read_text
from exdate.domain.calendar import Calendar
from exdate.domain.registration import Registration
from exdate.domain.steps import PROCEDURES
from exdate.domain.timeline import CLOSING, Verb, build_timeline
from exdate.errors import BadInput, Refusal
from exdate.home import Home, schedules
from exdate.home.settings import current_user, now
from exdate.reports import bulletin


@dataclass(frozen=True)
class Submission:
    """The text of an action file that a person submits, from the command line or from the desk."""

    id: str
    text: str
    author: str
    # The path that messages name.
    path: Path
    # The action's `history.version_of` when the author opened it, or 0 for a new action. None replaces any version.
    replacing: int | None = None
    source: Source | None = None


def add(home: Home, path: Path, source: Source | None = None) -> tuple[Registration, str]:
    """Register the action in a file as the current user. Returns what `register` does."""
    action_id, text = id_of(path), read_text(path, MAX_BYTES, home.settings().rulebook.code_page)
    return register(home, Submission(action_id, text, current_user(), path, source=source))


def register(home: Home, submission: Submission) -> tuple[Registration, str]:
    """Add or amend an action. Returns its registration, and "added", "amended" or "unchanged"."""
    with writing(home) as connection:
        new, result, replanned = store(connection, home, submission)
        write_copies(home, [new, *replanned], {new.id: submission.text})
    if result != "unchanged":
        bulletin.renew(home, new.id)
    return new, result


def write_copies(home: Home, changed: Iterable[Registration], texts: Mapping[str, str]) -> None:
    """Write the action files and the DAGs' schedules, while the book is still locked.

    If the commit then fails, every task sees that they differ from the book, and refuses.
    """
    for action_id, text in texts.items():
        home.store.write(f"actions/{action_id}.yaml", text)
    for registration in changed:
        schedules.write(home, registration)


def store(connection: Connection, home: Home, submission: Submission) -> tuple[Registration, str, list[Registration]]:
    """Do the database part of `register` in the caller's transaction, which the desk rolls back for a preview.

    Returns the registration, the result, and the other actions that were re-planned.
    """
    settings, old = home.settings(), registry.find(connection, submission.id)
    refuse_another_market(connection, settings.rulebook)
    # An action that has begun to adjust keeps the rules that it began under.
    keeps_its_rules = old and not old.ending and journal.begun(connection, [old.id])
    rules = old.action.rules if old and keeps_its_rules else settings.rulebook
    action, timeline = parse_action(submission.text, submission.path, home.calendar(), rules)
    is_current = max(timeline.steps[-1].slot.day, action.effective_date) >= settings.today()
    new = Registration(submission.id, 1, action, timeline, submission.author, now(), starts_by_itself=is_current)
    [new] = registry.followed(connection, [new])
    if old and not old.ending and (old.action, old.timeline.days) == (action, timeline.days):
        if submission.source and sources.keep(connection, old, submission.source):
            history.record(connection, Decision.SOURCE_ATTACHED, submission.author, old, detail=submission.source.name)
        return old, "unchanged", []
    _require_it_as_seen(connection, submission, old)
    if old:
        # Mending an action that is under way, or overdue, must not stop it from going on.
        goes_on = old.starts_by_itself and not old.ending
        new = replace(new, revision=old.revision + 1, starts_by_itself=is_current or goes_on)
    try:
        _check(connection, old, new, home.calendar())
    except Refusal as refusal:
        raise BadInput(f"{submission.path}: {refusal}") from None
    amended = old.action if old and not old.ending else None
    decision, changes = Decision.AMENDED if amended else Decision.ADDED, action.changes_from(amended)
    with replanning(connection, settings, submission.author, new, old) as replanned:
        registry.store(connection, new)
        detail = "" if changes else "The calendar has changed its dates."
        names = dict.fromkeys((*new.underlyings, *(old.underlyings if old and amended else ())))
        history.record(connection, decision, submission.author, new, underlyings=names, detail=detail, changes=changes)
    if submission.source:
        sources.keep(connection, new, submission.source)
    failures.forget(connection, new.id)
    return new, decision.value, replanned


def likely_corrected(connection: Connection, underlying: str, kind: str) -> list[Registration]:
    """Return the unfinished actions of that share and kind, since a new action may really correct one of them."""
    others = registry.unfinished(connection, underlying)
    return [other for other in others if (other.underlying, other.action.kind) == (underlying, kind)]


def rewrite_schedules(home: Home) -> None:
    """Bring the DAGs' copies in line with the book, and shelve the actions that are long finished."""
    with reading(home) as connection:
        if all(
            schedules.is_current(home, registration, shelved=is_done)
            for registration, is_done in _with_shelving(home, connection)
        ):
            return
    with writing(home) as connection:
        for registration, is_done in _with_shelving(home, connection):
            schedules.write(home, registration, shelved=is_done)


def _with_shelving(home: Home, connection: Connection) -> Iterator[tuple[Registration, bool]]:
    """Yield every action, and whether it finished long enough ago for its DAG to be shelved."""
    published = journal.published_steps(connection, before=now() - timedelta(days=home.settings().keep_finished_days))
    for registration in registry.everything(connection):
        yield registration, {step.id for step in registration.timeline.steps} <= published[registration.id]


def retime(home: Home) -> None:
    """Rebuild the timelines of bonus issues that were stored by a release which closed lending at a later step.

    An action whose lending series have already closed keeps its timeline.
    """
    with writing(home) as connection:
        for old in registry.everything(connection):
            if old.action.is_bonus_with_lending and not Progress.of(connection, old).entry(Verb.TRADING_SERIES):
                with suppress(ValueError):
                    timeline = build_timeline(old.action, home.calendar())
                    if timeline != old.timeline and timeline.days == old.timeline.days:
                        registry.retime(connection, replace(old, timeline=timeline))


def _require_it_as_seen(connection: Connection, submission: Submission, old: Registration | None) -> None:
    """Raise BadInput if the id of a new action is taken, or if the action changed after the author opened it."""
    if old is None or submission.replacing in (None, version := history.version_of(connection, old.id)):
        return
    if not submission.replacing:
        raise BadInput(
            f"{submission.path}: id: {old.id} is taken by the {old.action.title} with the ex-date {old.action.ex_date}."
            " Give the new action another id"
        )
    [last] = (event for event in history.of_action(connection, old.id) if event.id == version)
    raise BadInput(
        f"{submission.path}: {last.person} {last.decision} {old.id} after you opened this form, so nothing was changed."
        " Open the action again, and make your change to its present terms"
    )


def _check_the_company(connection: Connection, old: Registration, new: Registration) -> None:
    """Raise Refusal if an amendment moves the action to another company.

    An amendment may only correct a ticker that the book does not know, or follow a share to its new ticker.
    """
    names = {old.underlying, new.underlying}
    if len(names) == 1 or any(
        set(other.underlyings) == names and other.id != old.id for other in registry.in_order(connection, *names)
    ):
        return
    has_another_isin = old.action.isin and new.action.isin and old.action.isin != new.action.isin
    if has_another_isin or live.snapshot_of(connection, old.underlying).series:
        raise Refusal(
            f"underlying: {old.id} is the {old.action.title}, and an amendment cannot move it to {new.underlying}."
            f" Add the action on {new.underlying} under an id of its own. If {old.id} is a mistake, call it off with"
            f" `exdate cancel {old.id} --reason TEXT`"
        )


def _check(connection: Connection, old: Registration | None, new: Registration, calendar: Calendar) -> None:
    """Raise Refusal if the action conflicts with its own applied steps, or with another action."""
    if old and not old.ending:
        _check_applied_steps(progress := Progress.of(connection, old), new, calendar)
        _check_expiries_left(connection, progress, new)
        _check_the_company(connection, old, new)
    for other in registry.in_order(connection, *new.underlyings):
        if other.id == new.id:
            continue
        if other.action.event == new.action.event or (
            new.action.event_id and other.action.event_id == new.action.event_id and other.underlying == new.underlying
        ):
            raise Refusal(f"this event is already registered as {other.id}. To amend it, add a file of that name")
    check_among_others(connection, new)
    clash = next(
        (
            known_id
            for known_id in registry.ids(connection)
            if known_id != new.id and known_id.lower() == new.id.lower()
        ),
        None,
    )
    if clash:
        raise Refusal(f"the id differs from that of the action {clash} only in letter case. Choose another id")


def _check_applied_steps(progress: Progress, new: Registration, calendar: Calendar) -> None:
    """Raise Refusal if an amendment changes a term or a date that an applied step has used.

    A date on which the market turned out to be closed may move, as long as the last cum day stays the same.
    """
    old = progress.registration

    def is_shut(value: object) -> bool:
        has_its_prices = old.timeline.last_cum_day == new.timeline.last_cum_day
        return has_its_prices and isinstance(value, date) and not calendar.is_session(value)

    for step in old.timeline.steps:
        if not progress.entry(step.id):
            continue
        destination = ["new_underlying"] if old.destination_of(step) else []
        # Delisting the empty series does not depend on the ex-date, so that date may still change.
        dates = [] if step.verb is Verb.WIND_DOWN else ["ex_date"]
        for term in ("underlying", *dates, *destination, *PROCEDURES[step.verb].uses):
            if (used := getattr(old.action, term)) != getattr(new.action, term) and not is_shut(used):
                field = "products" if term == "futures_and_options" else term
                raise Refusal(
                    f"{field}: cannot change, because {step.id} has used it."
                    f" Take the action back first: `exdate revert {old.id}`"
                )
        amended = new.timeline.step(step.id)
        # A market closure may merge two end-of-month steps into one. The remaining step then has no day left to accrue.
        is_doubled = any((other.verb, other.slot) == (step.verb, step.slot) for other in new.timeline.steps)
        if amended is None and is_doubled and any(is_shut(other.slot.day) for other in old.timeline.steps):
            continue
        # The series that a bonus issue has introduced stay valid until its new shares come, so that date may move.
        may_stand = is_shut(step.slot.day) or (new.action.is_bonus_with_lending and step.verb in CLOSING)
        if amended is None or not (amended.slot == step.slot or may_stand):
            fate = f"move it to {amended.slot}" if amended else "drop it"
            raise Refusal(f"{step.id} was applied on {step.slot}, and these dates, products or timing would {fate}")
        if inserted := [before for before in amended.after if not progress.entry(before)]:
            raise Refusal(f"products: {inserted[0]} would have to come before {step.id}, which is already applied")


def _check_expiries_left(connection: Connection, progress: Progress, new: Registration) -> None:
    """Raise Refusal if ending the suspension earlier would let an unadjusted open expiry trade again.

    An expiry that was due to end during the suspension was left on its old terms.
    """
    if not (entry := progress.entry(Verb.ADJUST_FUTURES_OPTIONS)):
        return
    before, old_date = (
        Record(connection, entry).books_before[entry.underlying],
        progress.registration.action.effective_date,
    )
    held = snapshots.held(connection, before)
    for series in before.series:
        is_open = series.product in new.action.futures_and_options and (series.id in held or series.open_interest)
        if is_open and series.has_expired_by(old_date) and not series.has_expired_by(new.action.effective_date):
            raise Refusal(
                f"new_shares_date: {series.symbol} was left unadjusted, since it expires on {series.expiry}, before"
                f" {old_date},"
                f" and it would now trade again. Take the action back first: `exdate revert {new.id}`"
            )
