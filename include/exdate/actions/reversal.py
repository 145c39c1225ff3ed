"""Reversing one journal entry on the book as it is now, unless trading since has put something in the way."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from sqlalchemy import Connection, delete, select

from exdate.actions.entries import between_images
from exdate.book import baselines, journal, listings, postings, renumbering, tickers, transfers
from exdate.book.changes import rows_on
from exdate.book.comparing import unlike
from exdate.book.images import Images, columns_of
from exdate.book.journal import Entry, Notes, Role
from exdate.book.series_ids import among
from exdate.book.tables import HOLDINGS, deals, orders, positions, series
from exdate.domain.change import Move, Transfer, Transfers, restating
from exdate.domain.series import RESTING, Series, Status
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
    images, summary = Images(connection, entry), f"{entry.step} taken back"
    # What failed its gate may have changed anything, whatever its transfers say.
    is_suspect = not entry.published_at and images.is_latest()
    # A suspension is lifted from the share, whatever it is called by now.
    underlying = (
        entry.underlying if entry.new_underlying else tickers.now_called(connection, entry.underlying, entry.id)
    )
    book_date = max(listings.book_date(connection, name) or date.min for name in {underlying, *entry.underlyings})
    restores_orders = _restores_orders(images, book_date)
    if not restores_orders and connection.execute(images.orders_only(after=False).limit(1)).first():
        summary += ", with no order restored, since a later book has replaced them"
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
        notes=Notes(summary=summary, untouched=[], warnings=[], holdings=entry.notes["holdings"]),
        reverses=entry.id,
        # What was never published needs no retraction.
        silent=not entry.published_at,
        keeps_rows_after=True,
    )
    if is_suspect:
        images.restore_before()
    else:
        live = {one.id: one for one in listings.live(connection, series.c.underlying.in_(reversal.underlyings))}
        undoing = Transfers([*_undoing_moves(images, live), *_undoing_statuses(images, live, reversal)])
        require_no_obstacle(images, undoing)
        transfers.store(connection, reversal.id, undoing)
        renumbering.reverse(connection, entry.id, reversal.id)
        with between_images(connection, reversal):
            _apply(images, undoing, restores_orders)
    postings.reverse(connection, entry, reversal)
    if not is_suspect and (faults := list(_faults(connection, journal.get(connection, reversal.id)))):
        raise Refusal(
            f"the reversal of {entry.step} failed its check, and nothing has changed: {'; '.join(faults[:5])}"
        )
    return summary


def _faults(connection: Connection, reversal: Entry) -> Iterator[str]:
    """A reversal cannot be taken back, so its files too are read back before it commits."""
    yield from faults_of_reversal(connection, reversal.id)
    if not reversal.silent:
        with outbox.drafted(Images(connection, reversal)) as draft:
            finding = read_back(connection, reversal.id, draft)
        if not finding.passed:
            yield str(finding)


def _undoing_moves(images: Images, live: dict[int, Series]) -> Iterator[Transfer]:
    made, holders = images.transfers, {one.symbol: one for one in live.values()}
    for old, new in made.replaced:
        if now := live.get(new.id):
            # The acquirer's suspension is none of the old share's.
            is_theirs = now.resumable and images.entry.new_underlying and images.entry.verb is not Verb.RENAME
            state = old if is_theirs else now
            yield Transfer(Move.REPLACE, now, _with(images.before[old.id], state.status, resumable=state.resumable))
    yield from (Transfer(Move.RETIRE, live[new.id], None) for new in made.introduced if new.id in live)
    yield from (Transfer(Move.INTRODUCE, None, images.before[old.id]) for old in made.withdrawn)
    # A series that has since been listed under an old symbol makes way, if nobody holds it.
    created = {one.id for one in made.created}
    returning = [old for old, new in made.replaced if new.id in live] + made.withdrawn
    namesakes = (holders[old.symbol] for old in returning if old.symbol in holders)
    own = (one for one in namesakes if one.underlying == images.entry.underlying)
    yield from (Transfer(Move.RETIRE, one, None) for one in own if one.id not in created)


def _undoing_statuses(images: Images, live: dict[int, Series], reversal: Entry) -> list[Transfer]:
    entry, restated = images.entry, images.transfers.restated
    others = [
        one for one in journal.suspensions(journal.in_force(images.connection, reversal.underlying)) if one != entry
    ]
    if entry.verb is Verb.SUSPEND:
        # Those that it suspended may since have been adjusted, and others may have joined them.
        day = reversal.book_date
        halted = {old.id for old, _ in restated if old.status is Status.SUSPENDED}
        lifted = [one for one in live.values() if one.resumable and not one.has_expired_by(day) and not others]
        return restating((one, _with(one, Status.SUSPENDED if one.id in halted else Status.ACTIVE)) for one in lifted)

    def as_it_would_be(old: Series, now: Series) -> Series:
        if old.status is not Status.ACTIVE and not old.resumable:
            return _with(now, old.status)
        is_suspended = bool(others) or entry.verb is Verb.RESUME
        return _with(now, Status.SUSPENDED, resumable=True) if is_suspended else _with(now, Status.ACTIVE)

    unchanged = ((old, live[new.id]) for old, new in restated if new.id in live and live[new.id].status is new.status)
    return restating((now, as_it_would_be(old, now)) for old, now in unchanged)


def _with(one: Series, status: Status, *, resumable: bool = False) -> Series:
    return replace(one, status=status, resumable=resumable)


def _restores_orders(images: Images, book_date: date) -> bool:
    """After a day's trading, their owners have entered again whichever they still want."""
    connection, entry = images.connection, images.entry
    if book_date == entry.book_date:
        return True
    return not unlike(connection, orders, images.live_rows(orders), images.rows(orders, after=True), {})


def _apply(images: Images, undoing: Transfers, restores_orders: bool) -> None:
    connection, underlying = images.connection, images.entry.underlying
    listings.retire(connection, undoing.retired)
    listings.restate(connection, [*undoing.created, *(new for _, new in undoing.restated)])
    for name in images.entry.underlyings:
        baselines.release(connection, name, [one.id for one in undoing.retired])
        for table in HOLDINGS:
            connection.execute(delete(table).where(rows_on(table, name, undoing.retired)))
    for table in (positions, deals):
        images.put_back(table, images.rows(table, after=False), undoing.created)
    if restores_orders:
        deleted = images.orders_only(after=False).order_by(None).subquery()
        wanted = select(deleted).where(
            deleted.c.order_id.not_in(select(orders.c.order_id).filter_by(underlying=underlying))
        )
        suspensions = journal.suspensions(journal.in_force(connection, underlying))
        if any(one.action_id != images.entry.action_id for one in suspensions):
            wanted = wanted.where(deleted.c.validity.not_in(RESTING))
        images.put_back(orders, wanted.subquery(), listings.live(connection, series.c.underlying == underlying))


def require_no_obstacle(images: Images, undoing: Transfers) -> None:
    if found := list(_obstacles(images, undoing)):
        entry = images.entry
        day = max(listings.book_date(images.connection, name) or entry.book_date for name in entry.underlyings)
        shown = [*found[:_SHOWN], "and more"] if len(found) > _SHOWN else found
        lines = "".join(f"\n  {line}" for line in shown)
        raise BadInput(
            f"{entry.action_id} cannot be reverted: the book of {day} was loaded after {entry.step},"
            f" and these changes would be lost:{lines}\n{_WAYS_OUT.format(id=entry.action_id)}"
        )


def _obstacles(images: Images, undoing: Transfers) -> Iterator[str]:
    connection, leaving = images.connection, [*images.transfers.created, *undoing.retired]
    symbols = {one.id: one.symbol for one in leaving}
    for table in (positions, deals) if leaving else ():
        own = select(*(table.c[name] for name in columns_of(table)))
        sides = [
            own.where(table.c.underlying.in_(images.entry.underlyings), among(table.c.series_id, symbols)).subquery(),
            images.arrivals(table),
        ]
        if table is positions:
            # A book may or may not list a position of zero.
            sides = [select(rows).where(rows.c.long + rows.c.short > 0).subquery() for rows in sides]
        for row in unlike(connection, table, sides[0], sides[1], symbols):
            yield f"{row.subject}: is now {row.found}; the step left {row.expected}"
    owners = listings.owners(connection)
    for one in undoing.created:
        if owners.get(one.symbol, one.underlying) != one.underlying and one.symbol not in symbols.values():
            yield f"{one.symbol} now belongs to {owners[one.symbol]}"
    yield from _ids_in_use(images, undoing)


def _ids_in_use(images: Images, undoing: Transfers) -> Iterator[str]:
    """Once rows have left an underlying, a later book may give their ids to others."""
    name, leaving = images.entry.underlying, [one.id for one in undoing.retired]
    met, returning = images.rows(deals, after=False), [one.id for one in undoing.created]
    coming = [(deals, "deal_id", select(met.c.deal_id).where(among(met.c.series_id, returning)))]
    for other in images.entry.underlyings[1:]:
        for table, key in ((deals, "deal_id"), (orders, "order_id")):
            there = table.alias()
            coming.append(
                (table, key, select(there.c[key]).where(there.c.underlying == other, among(there.c.series_id, leaving)))
            )
    for table, key, ids in coming if returning else ():
        staying = select(table.c[key]).where(table.c.underlying == name, ~among(table.c.series_id, leaving))
        for taken in images.connection.scalars(staying.where(table.c[key].in_(ids)).limit(_SHOWN)):
            yield f"{key.replace('_', ' ')} {taken}: is now another's on {name}"
