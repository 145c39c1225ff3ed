"""Verifies a step that the clearing house has already made, instead of making it a second time."""

from dataclasses import replace
from datetime import date

from sqlalchemy import Connection

from exdate.actions.entries import live_snapshots, write_entry
from exdate.actions.made_by_clearing import MadeByClearing, left_behind
from exdate.book import breaks, catalogue, changes, live, snapshots
from exdate.book.journal import Role
from exdate.book.snapshots import Snapshot
from exdate.book.states import BreakState
from exdate.domain.change import Change, Transfers
from exdate.domain.series import Series, Status
from exdate.domain.spelling import counted
from exdate.domain.steps.situation import Situation
from exdate.home import Home
from exdate.proofs import fixings, reconciliation, terms
from exdate.proofs.expectation import expectation_of


def verify(connection: Connection, home: Home, shown: MadeByClearing, run_id: str) -> str:
    """Record a verified step, reconcile it with the delivered book, and return a summary.

    The journal entry holds exdate's prediction. The live book keeps the delivered figures, and each difference becomes
    a break.
    """
    situation, change = shown.situation, _without_wrong_prices(connection, home, shown.situation, _as_delivered(shown))
    underlying, delivered = situation.listing.underlying, live_snapshots(connection, situation)
    adopted = {name: _adopting(snapshot, change.transfers) for name, snapshot in delivered.items()}
    # No more books will come for an old ticker, so its live book becomes the predicted result of the step.
    stale = left_behind(connection, situation.registration)
    adopted = {name: snapshot for name, snapshot in adopted.items() if name not in stale}
    books_before = {name: _as_it_was(connection, snapshot, shown) for name, snapshot in delivered.items()}
    effect = changes.apply(connection, books_before, change)
    record = write_entry(connection, situation, change, effect, change.summary, run_id, Role.VERIFIED)
    catalogue.add(connection, (series for series in change.transfers.created if series.symbol not in shown.delivered))
    record.make_live(instead=adopted)
    sources = {old.id for old, _ in change.transfers.replaced}
    explained = (
        opened for opened in breaks.still_open(connection, underlying) if opened.difference.series_id in sources
    )
    breaks.close(connection, explained, BreakState.EXPLAINED, f"{record.entry.action_id} explains it")
    terms.explain(connection, record.entry.action_id, {series.symbol for series in change.transfers.created})
    counts = [
        _reconcile(connection, home, name) for name in shown.finished if name not in stale or situation.destination
    ]
    if list(delivered)[-1] not in shown.finished or not counts:
        return f"{change.summary}, to be compared after the day's last step"
    return f"{change.summary}, {counted(sum(counts), 'break')}"


def _as_it_was(connection: Connection, snapshot: Snapshot, shown: MadeByClearing) -> Snapshot:
    """Reconstruct the snapshot from before the step. A dropped series gets its rows from the last snapshot with it."""
    series = shown.situation.listings[snapshot.underlying].series
    newcomers = {snapshot.by_id[key].symbol for key in snapshot.by_id.keys() - {listed.id for listed in series}}
    earlier = {listed.symbol: shown.last_seen_in[listed.id] for listed in series if listed.id not in snapshot.by_id}
    snapshot = snapshots.spliced(connection, snapshot, newcomers, snapshot, ())
    for other in {side.hash: side for side in earlier.values()}.values():
        symbols = [symbol for symbol, seen_in in earlier.items() if seen_in.hash == other.hash]
        snapshot = snapshots.spliced(connection, snapshot, (), other, symbols)
    return snapshot.with_series(series)


def _adopting(snapshot: Snapshot, transfers: Transfers) -> Snapshot:
    """Return the snapshot with its delivered series marked as created by the action, wherever they were predicted."""
    predicted = {series.id: series for series in transfers.created}

    def adopted(delivered: Series) -> Series:
        if not (prediction := predicted.get(delivered.id)):
            return delivered
        resumable = delivered.resumable or (prediction.resumable and delivered.status is Status.SUSPENDED)
        return replace(
            delivered,
            modifier=prediction.modifier if delivered.is_counted else delivered.modifier,
            origin=prediction.origin,
            source_id=prediction.source_id,
            introduced_by=prediction.introduced_by,
            resumable=resumable,
        )

    return snapshot.with_series(map(adopted, snapshot.series))


def _reconcile(connection: Connection, home: Home, underlying: str) -> int:
    """Compare the live book with what the verified steps predict, and return the number of breaks."""
    book, settings = live.book_of(connection, underlying), home.settings()
    expectation, day = expectation_of(connection, book, is_member=True), book.date or date.min
    differences = reconciliation.differences(connection, home.calendar(settings), expectation, book.snapshot, day)
    reconciliation.settle(connection, expectation, day, differences, settings.today())
    fixings.compare(connection, underlying, day, settings.doubts)
    return len(differences) + sum(
        fixings.is_own(opened.difference) for opened in breaks.still_open(connection, underlying)
    )


def _without_wrong_prices(connection: Connection, home: Home, situation: Situation, change: Change) -> Change:
    """Remove the new series' fixing prices if the delivered futures fail the proof of prices.

    This keeps wrong prices out of the outbox and the bulletin.
    """
    links = fixings.links_of(situation.registration, None, situation.price, change.transfers)
    day = max(listing.book_date or date.min for listing in filter(None, (situation.listing, situation.destination)))
    if not fixings.wrong_among(connection, links, situation.listing.underlying, day, home.settings().doubts):
        return change
    blank = (
        replace(transfer, new=replace(transfer.new, fixing_price=None)) if transfer.new else transfer
        for transfer in change.transfers
    )
    return replace(change, transfers=Transfers(blank))


def _as_delivered(shown: MadeByClearing) -> Change:
    """Return the predicted change, with the ids, fixing prices and statuses of the matching delivered series."""
    created = {series.id for series in shown.change.transfers.created}

    def delivered(new: Series | None) -> Series | None:
        found = shown.delivered.get(new.symbol) if new and new.id in created else None
        return replace(new, id=found.id, fixing_price=found.fixing_price, status=found.status) if new and found else new

    transfers = Transfers(replace(transfer, new=delivered(transfer.new)) for transfer in shown.change.transfers)
    return Change(
        f"done by the clearing house: {shown.change.summary}",
        transfers,
        accrual=shown.change.accrual,
        baskets=shown.change.baskets,
        untouched=shown.change.untouched,
    )
