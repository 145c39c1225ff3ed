"""Reverses one journal entry on the live book, unless that would lose trading that has happened since."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date

from sqlalchemy import Connection

from exdate import columnar
from exdate.actions.gate_runs import stored_book
from exdate.book import baskets, journal, live, parts, postings, snapshots, tickers
from exdate.book.changes import SnapshotChange
from exdate.book.comparing import unlike
from exdate.book.journal import Entry, Notes, Role
from exdate.book.records import Record
from exdate.book.snapshots import Snapshot
from exdate.book.states import EntryState
from exdate.columnar import among
from exdate.domain.baskets import as_text
from exdate.domain.change import Move, Transfer, Transfers, restating
from exdate.domain.series import RESTING, Series, Status
from exdate.domain.tables import DEALS, ORDERS, POSITIONS
from exdate.domain.timeline import Verb
from exdate.errors import BadInput, Refusal
from exdate.gates.read_back import read_back
from exdate.gates.reversals import faults_of_reversal
from exdate.reports import outbox

_SHOWN = 10
_WAYS_OUT = """\
What you can do:
  have the clearing system undo these, load its corrected book, and revert again;
  or keep the adjustment, and correct its figures by a new action of kind ratio;
  or `exdate revert {id} --abandon REASON`, which ends the action and its suspension, leaves the book as it is,\
 and takes the next book as it comes"""


def reverse(connection: Connection, entry: Entry) -> str:
    """Write the entry that undoes `entry`, make it live and check it.

    Returns a summary. Raises BadInput if later changes are in the way, and Refusal if the reversal fails its check.
    """
    step, summary = Record(connection, entry), f"{entry.step} taken back"
    # Follow the share to its current ticker, so that a suspension is lifted even after a change of ticker.
    underlying = (
        entry.underlying if entry.new_underlying else tickers.now_called(connection, entry.underlying, entry.id)
    )
    books = live.books_of(connection, [underlying, *entry.underlyings[1:]])
    books_before = {name: book.snapshot for name, book in books.items()}
    book_date = max(book.date or date.min for book in books.values())
    # An unpublished step may have failed its gate, and so may have changed more than its transfers say. If nothing has
    # happened since, restore its earlier snapshots whole.
    if is_suspect := not entry.published_at and step.is_latest():
        undoing, effect = Transfers(), SnapshotChange(books_before, step.books_before)
    else:
        listed = {series.id: series for snapshot in books_before.values() for series in snapshot.series}
        undoing = Transfers([*_undoing_moves(step, listed), *_undoing_statuses(step, listed, underlying, book_date)])
        _require_no_obstacle(step, books_before, undoing, book_date)
        effect = _undone(step, books_before, undoing)
        if deleted := step.orders_only(after=False):
            if book_date == entry.book_date or _has_same_orders(step, books_before[underlying]):
                effect = replace(
                    effect,
                    books_after={
                        **effect.books_after,
                        underlying: _restoring(step, effect.books_after[underlying], deleted),
                    },
                )
            elif columnar.count(deleted):
                summary += ", with no order restored, since a later book has replaced them"
    notes = Notes(summary=summary, untouched=[], warnings=[], holdings=entry.notes["holdings"])
    if posted := postings.of_entry(connection, entry):
        notes["postings_reason"] = posted[0].reason
    if changed := entry.notes.get("baskets"):
        # If the step gave a basket a new ticker, the basket gets its old ticker back.
        names, back = {*changed, entry.underlying}, baskets.everything(connection, without=entry)
        notes["baskets"] = as_text({name: parts for name, parts in back.items() if name in names})
    reversal = journal.record(
        connection,
        entry.action_id,
        revision=entry.revision,
        step=f"revert_{entry.step}",
        verb=entry.verb,
        role=Role.REVERSAL,
        underlying=underlying,
        new_underlying=entry.new_underlying,
        terms_hash=entry.terms_hash,
        business_date=entry.business_date,
        book_date=book_date,
        run_id="revert",
        notes=notes,
        reverses=entry.id,
    )
    record = Record.write(connection, reversal, undoing, effect)
    record.make_live()
    _dispute_again(step, record, is_whole=is_suspect)
    postings.reverse(connection, entry, reversal)
    if not entry.published_at:
        # What was never published needs no retraction.
        journal.move(connection, reversal, EntryState.WITHDRAWN)
    if not is_suspect and (faults := list(_faults(record, is_for_the_outbox=bool(entry.published_at)))):
        raise Refusal(
            f"the reversal of {entry.step} failed its check, and nothing has changed: {'; '.join(faults[:5])}"
        )
    return summary


def _faults(reversal: Record, *, is_for_the_outbox: bool) -> Iterator[str]:
    """Yield what the gates find wrong with a reversal.

    A reversal cannot be taken back, so its outbox files too are drafted and read back before it commits.
    """
    book = stored_book(reversal.connection)
    yield from faults_of_reversal(book, reversal.entry.id)
    if is_for_the_outbox:
        with outbox.drafted(reversal) as draft:
            finding = read_back(book, reversal.entry.id, draft)
        if not finding.passed:
            yield str(finding)


def _dispute_again(step: Record, reversal: Record, *, is_whole: bool) -> None:
    """Restore what the next book is expected to be, so that series that were in dispute before the step are again."""
    connection = step.connection
    for name in step.books_before.keys() & reversal.books_before.keys():
        book, expected = live.book_of(connection, name), step.expected[name]
        if not is_whole:
            returned = {series.symbol for series in reversal.transfers.created if series.id in expected.by_id}
            if expected.hash == step.books_before[name].hash or not returned:
                continue
            expected = snapshots.spliced(connection, book.expected, (), expected, returned)
        live.expect(connection, expected, book.agreed_entry)


def _undoing_moves(step: Record, listed: dict[int, Series]) -> Iterator[Transfer]:
    """Yield the transfers that undo the step's replacements, introductions and withdrawals."""
    made, holders = step.transfers, {series.symbol: series for series in listed.values()}
    for old, new in made.replaced:
        if now := listed.get(new.id):
            # A series that returns from the acquirer does not bring the acquirer's suspension with it.
            is_acquirers_suspension = now.resumable and step.entry.new_underlying and step.entry.verb is not Verb.RENAME
            state = old if is_acquirers_suspension else now
            yield Transfer(Move.REPLACE, now, _with(step.before[old.id], state.status, resumable=state.resumable))
    yield from (Transfer(Move.RETIRE, listed[new.id], None) for new in made.introduced if new.id in listed)
    yield from (Transfer(Move.INTRODUCE, None, step.before[old.id]) for old in made.withdrawn)
    # A series that has since been listed under a returning symbol is retired. `_obstacles` checks that nobody holds it.
    created = {series.id for series in made.created}
    returning = [old for old, new in made.replaced if new.id in listed] + made.withdrawn
    namesakes = (holders[old.symbol] for old in returning if old.symbol in holders)
    on_this_underlying = (series for series in namesakes if series.underlying == step.entry.underlying)
    yield from (Transfer(Move.RETIRE, series, None) for series in on_this_underlying if series.id not in created)


def _undoing_statuses(step: Record, listed: dict[int, Series], underlying: str, day: date) -> list[Transfer]:
    """Return the transfers that undo the step's changes of status, allowing for other suspensions in force."""
    entry, restated = step.entry, step.transfers.restated
    others = [other for other in journal.suspensions(journal.in_force(step.connection, underlying)) if other != entry]
    if entry.verb is Verb.SUSPEND:
        # Go by the `resumable` flag: the suspended series may have been adjusted since, and others may have joined
        # them.
        halted = {old.id for old, _ in restated if old.status is Status.SUSPENDED}
        lifted = [
            series for series in listed.values() if series.resumable and not series.has_expired_by(day) and not others
        ]
        return restating(
            (series, _with(series, Status.SUSPENDED if series.id in halted else Status.ACTIVE)) for series in lifted
        )

    def as_it_would_be(old: Series, now: Series) -> Series:
        if old.status is not Status.ACTIVE and not old.resumable:
            return _with(now, old.status)
        is_suspended = bool(others) or entry.verb is Verb.RESUME
        return _with(now, Status.SUSPENDED, resumable=True) if is_suspended else _with(now, Status.ACTIVE)

    unchanged = (
        (old, listed[new.id]) for old, new in restated if new.id in listed and listed[new.id].status is new.status
    )
    return restating((now, as_it_would_be(old, now)) for old, now in unchanged)


def _with(series: Series, status: Status, *, resumable: bool = False) -> Series:
    return replace(series, status=status, resumable=resumable)


def _undone(step: Record, books_before: Mapping[str, Snapshot], undoing: Transfers) -> SnapshotChange:
    """Return the snapshots after the reversal. The returning series get the rows that they had before the step."""
    connection, books_after = step.connection, {}
    for name, snapshot in books_before.items():
        seen = undoing.seen_from(name)
        leaving, returning = ([series.symbol for series in side] for side in (seen.retired, seen.created))
        snapshot = snapshots.spliced(connection, snapshot, leaving, step.books_before.get(name, snapshot), returning)
        if leaving:
            staying = f"FROM {snapshots.rows(connection, ORDERS, snapshot)} WHERE NOT {among('symbol', leaving)}"
            snapshot = snapshots.with_rows(connection, snapshot, ORDERS, staying)
        books_after[name] = snapshot.with_series(seen.applied_to(snapshot.series))
    back = f"SELECT new_id AS old_id, old_id AS new_id FROM {step.new_ids()} ORDER BY 1"
    return SnapshotChange(books_before, books_after, step.renumbering and parts.store_rows(connection, back))


def _has_same_orders(step: Record, snapshot: Snapshot) -> bool:
    """Whether the orders are still exactly as the step left them.

    If they are not, there has been trading, and the owners of the deleted orders have re-entered those that they still
    want.
    """
    now, then = (
        snapshots.rows(step.connection, ORDERS, side) for side in (snapshot, step.books_after[step.entry.underlying])
    )
    return not unlike(ORDERS, f"FROM {now}", f"FROM {then}")


def _restoring(step: Record, snapshot: Snapshot, deleted: str) -> Snapshot:
    """Return the snapshot with the deleted orders put back.

    Resting orders stay deleted while another action suspends the share.
    """
    connection, orders = step.connection, snapshots.rows(step.connection, ORDERS, snapshot)
    symbols = (series.symbol for series in snapshot.series if series.id in step.before)
    wanted = f"FROM ({deleted}) WHERE {among('symbol', symbols)} AND order_id NOT IN (SELECT order_id FROM {orders})"
    suspensions = journal.suspensions(journal.in_force(connection, snapshot.underlying))
    if any(entry.action_id != step.entry.action_id for entry in suspensions):
        wanted += f" AND NOT {among('validity', RESTING)}"
    return snapshots.with_rows(connection, snapshot, ORDERS, f"FROM {orders}", wanted)


def _require_no_obstacle(step: Record, books_before: Mapping[str, Snapshot], undoing: Transfers, day: date) -> None:
    if obstacles := list(_obstacles(step, books_before, undoing)):
        entry = step.entry
        shown = [*obstacles[:_SHOWN], "and more"] if len(obstacles) > _SHOWN else obstacles
        lines = "".join(f"\n  {line}" for line in shown)
        raise BadInput(
            f"the action {entry.action_id} cannot be reverted: the book of {day} was loaded after {entry.step},"
            f" and these changes would be lost:{lines}\n{_WAYS_OUT.format(id=entry.action_id)}"
        )


def _obstacles(step: Record, books_before: Mapping[str, Snapshot], undoing: Transfers) -> Iterator[str]:
    """Yield a line for each later change that the reversal would lose or collide with."""
    connection = step.connection
    made, leaving = ({series.symbol for series in side} for side in (step.transfers.created, undoing.retired))
    # A book may or may not list a position of zero.
    for table, counts in ((POSITIONS, "long + short > 0"), (DEALS, "true")) if made or leaving else ():
        live_rows = snapshots.rows(connection, table, *books_before.values())
        now = f"FROM {live_rows} WHERE {among('symbol', leaving)} AND {counts}"
        then = f"FROM {step.rows(table, after=True)} WHERE {among('symbol', made)} AND {counts}"
        for row in unlike(table, now, then):
            yield f"{row.subject}: is now {row.found}; the step left {row.expected}"
    returning = {series.symbol: series.underlying for series in undoing.created}
    for other in live.listed(connection, returning) if returning else ():
        if other.underlying != returning[other.symbol] and other.symbol not in leaving:
            yield f"{other.symbol} now belongs to {other.underlying}"
    # Once deals have left an underlying, a later book may give their ids to others.
    if returning:
        name = step.entry.underlying
        now, then = (
            snapshots.rows(connection, DEALS, snapshot) for snapshot in (books_before[name], step.books_before[name])
        )
        taken = (
            f"SELECT deal_id FROM {now} WHERE NOT {among('symbol', leaving)}"
            f" INTERSECT SELECT deal_id FROM {then} WHERE {among('symbol', returning)} ORDER BY 1 LIMIT {_SHOWN}"
        )
        yield from (f"deal id {deal_id}: now belongs to another deal on {name}" for (deal_id,) in columnar.fetch(taken))
