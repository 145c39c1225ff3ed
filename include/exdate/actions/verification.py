"""A step that the clearing house has already made is verified against the book before, and never made again."""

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
from exdate.domain.steps.situation import Situation, counted
from exdate.home import Home
from exdate.proofs import fixings, reconciliation, terms
from exdate.proofs.expectation import expectation_of


def verify(connection: Connection, home: Home, shown: MadeByClearing, run_id: str) -> str:
    """The entry states exdate's prediction. The book stays as it was delivered, and what differs is a break."""
    situation, change = shown.situation, _without_wrong_prices(connection, home, shown.situation, _as_delivered(shown))
    own, delivered = situation.listing.underlying, live_snapshots(connection, situation)
    adopted = {name: _adopting(snapshot, change.transfers) for name, snapshot in delivered.items()}
    # No book will come for an old ticker, so its last one is brought as far as the step that leaves it.
    stale = left_behind(connection, situation.registration)
    adopted = {name: snapshot for name, snapshot in adopted.items() if name not in stale}
    met = {name: _as_it_was(connection, snapshot, shown) for name, snapshot in delivered.items()}
    effect = changes.apply(connection, met, change)
    record = write_entry(connection, situation, change, effect, change.summary, run_id, Role.VERIFIED)
    catalogue.add(connection, (series for series in change.transfers.created if series.symbol not in shown.delivered))
    record.make_live(instead=adopted)
    sources = {old.id for old, _ in change.transfers.replaced}
    explained = (opened for opened in breaks.still_open(connection, own) if opened.difference.series_id in sources)
    breaks.close(connection, explained, BreakState.EXPLAINED, f"{record.entry.action_id} explains it")
    terms.explain(connection, record.entry.action_id, {series.symbol for series in change.transfers.created})
    counts = [
        _reconcile(connection, home, name) for name in shown.finished if name not in stale or situation.destination
    ]
    if list(delivered)[-1] not in shown.finished or not counts:
        return f"{change.summary}, to be compared after the day's last step"
    return f"{change.summary}, {counted(sum(counts), 'break')}"


def _as_it_was(connection: Connection, snapshot: Snapshot, shown: MadeByClearing) -> Snapshot:
    """Each series that is no longer live has the rows of the last snapshot that had it."""
    series = shown.situation.listings[snapshot.underlying].series
    newcomers = {snapshot.by_id[key].symbol for key in snapshot.by_id.keys() - {listed.id for listed in series}}
    earlier = {listed.symbol: shown.last_seen_in[listed.id] for listed in series if listed.id not in snapshot.by_id}
    snapshot = snapshots.spliced(connection, snapshot, newcomers, snapshot, ())
    for other in {side.hash: side for side in earlier.values()}.values():
        symbols = [symbol for symbol, seen_in in earlier.items() if seen_in.hash == other.hash]
        snapshot = snapshots.spliced(connection, snapshot, (), other, symbols)
    return snapshot.with_series(series)


def _adopting(snapshot: Snapshot, transfers: Transfers) -> Snapshot:
    """The delivered series become the action's own."""
    predicted = {series.id: series for series in transfers.created}

    def adopted(found: Series) -> Series:
        if not (own := predicted.get(found.id)):
            return found
        resumable = found.resumable or (own.resumable and found.status is Status.SUSPENDED)
        return replace(
            found,
            modifier=own.modifier if found.is_counted else found.modifier,
            origin=own.origin,
            source_id=own.source_id,
            introduced_by=own.introduced_by,
            resumable=resumable,
        )

    return snapshot.with_series(map(adopted, snapshot.series))


def _reconcile(connection: Connection, home: Home, underlying: str) -> int:
    """Returns the number of breaks that the steps which were verified have with the book."""
    book, settings = live.book_of(connection, underlying), home.settings()
    expectation, day = expectation_of(connection, book, is_member=True), book.date or date.min
    found = reconciliation.differences(connection, home.calendar(settings), expectation, book.snapshot, day)
    reconciliation.settle(connection, expectation, day, found, settings.today())
    fixings.compare(connection, underlying, day, settings.doubts)
    return len(found) + sum(fixings.is_own(opened.difference) for opened in breaks.still_open(connection, underlying))


def _without_wrong_prices(connection: Connection, home: Home, situation: Situation, change: Change) -> Change:
    """If the delivered futures fail the proof of prices, no delivered price goes into the outbox or the bulletin."""
    links = fixings.links_of(situation.registration, None, situation.price, change.transfers)
    day = max(listing.book_date or date.min for listing in filter(None, (situation.listing, situation.destination)))
    if not fixings.wrong_among(connection, links, situation.listing.underlying, day, home.settings().doubts):
        return change
    blank = (replace(own, new=replace(own.new, fixing_price=None)) if own.new else own for own in change.transfers)
    return replace(change, transfers=Transfers(blank))


def _as_delivered(shown: MadeByClearing) -> Change:
    """The predicted series take the ids and the fixing prices of the delivered ones."""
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
