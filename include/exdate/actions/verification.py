"""A step that the clearing house has already made is verified against the book before, and never made again."""

from dataclasses import replace
from datetime import date

from sqlalchemy import Connection, select

from exdate.actions.entries import between_images, open_entry
from exdate.actions.made_by_clearing import MadeByClearing, is_left_behind
from exdate.book import baselines, breaks, changes, fixings, listings, reconciliation
from exdate.book.images import Images, columns_of
from exdate.book.journal import Role
from exdate.book.reconciliation.expectation import expectation_of
from exdate.book.series_ids import among
from exdate.book.tables import BASELINE_OF
from exdate.domain.change import Change, Transfers
from exdate.domain.series import Series, Status
from exdate.domain.steps.situation import counted
from exdate.domain.timeline import Verb


def verify(connection: Connection, shown: MadeByClearing, run_id: str) -> str:
    """The entry states exdate's prediction. The book stays as it was delivered, and what differs is a break."""
    situation, change = shown.situation, _as_delivered(shown)
    is_stale = is_left_behind(connection, situation.registration)
    images = Images(connection, open_entry(connection, situation, change, run_id, Role.VERIFIED))
    if is_stale and not situation.destination:
        # No book will come for the old ticker, so its last one is brought as far as the step that leaves it.
        with between_images(connection, images.entry):
            changes.apply(connection, images.entry.underlying, change)
        return change.summary
    if is_stale:
        _take_out(connection, images, change)
    _adopt(connection, shown, images, change)
    if not (shown.is_last or situation.destination):
        return change.summary
    return (
        f"{change.summary}, {counted(sum(_reconcile(connection, name) for name in images.entry.underlyings), 'break')}"
    )


def _take_out(connection: Connection, images: Images, change: Change) -> None:
    """As a book of the old ticker would have done, if one had come."""
    entry = images.entry
    sources = [old.id for old, _ in change.transfers.replaced]
    baselines.keep(connection, entry.underlying, sources, entry.book_date, images.live_rows)
    changes.apply(connection, entry.underlying, replace(change, transfers=change.transfers.seen_from(entry.underlying)))
    if entry.verb is Verb.RENAME:
        fixings.pass_on(connection, change.transfers.replaced)


def _adopt(connection: Connection, shown: MadeByClearing, images: Images, change: Change) -> None:
    entry, transfers = images.entry, change.transfers
    met = [shown.situation.listings[name] for name in entry.underlyings]
    listings.store_image(connection, entry, (one for listing in met for one in listing.series), after=False)
    listings.store_image(
        connection, entry, (one for listing in met for one in listing.after(change).series), after=True
    )
    listings.add(connection, (one for one in transfers.created if one.symbol not in shown.delivered), retired=True)
    listings.restate(
        connection,
        (
            replace(
                found,
                origin=one.origin,
                source_id=one.source_id,
                introduced_by=one.introduced_by,
                resumable=found.resumable or (one.resumable and found.status is Status.SUSPENDED),
            )
            for one in transfers.created
            if (found := shown.delivered.get(one.symbol))
        ),
    )
    underlying, sources = entry.underlying, {old.id for old, _ in transfers.replaced}
    for table, baseline in BASELINE_OF.items():
        rows = select(*(baseline.c[name] for name in columns_of(table)))
        images.store(
            table, rows.where(baseline.c.underlying == underlying, among(baseline.c.series_id, sources)), after=False
        )
    known = baselines.days(connection, underlying)
    heirs = {new.id for old, new in transfers.replaced if old.id in known}
    baselines.release(connection, underlying, sources)
    since = min(known.values(), default=entry.book_date)
    baselines.keep(connection, entry.new_underlying or underlying, heirs, since, images.arrivals)
    breaks.close(connection, underlying, lambda one: one.series_id in sources, f"{entry.action_id} explains it")


def _reconcile(connection: Connection, underlying: str) -> int:
    expectation = expectation_of(connection, underlying, is_member=True)
    day = listings.book_date(connection, underlying) or date.min
    expectation.excuse_holdings(expectation.by_id.keys() - baselines.days(connection, underlying).keys())
    found = reconciliation.differences(connection, expectation, day)
    reconciliation.settle(connection, expectation, day, found, keeps_sources=True)
    return len(found)


def _as_delivered(shown: MadeByClearing) -> Change:
    """The predicted series take the ids and the fixing prices of the delivered ones."""
    created = {one.id for one in shown.change.transfers.created}

    def delivered(new: Series | None) -> Series | None:
        found = shown.delivered.get(new.symbol) if new and new.id in created else None
        return replace(new, id=found.id, fixing_price=found.fixing_price, status=found.status) if new and found else new

    transfers = Transfers(replace(one, new=delivered(one.new)) for one in shown.change.transfers)
    interest = ("the interest is the clearing house's: no book shows it, so it is not verified",)
    return Change(
        f"done by the clearing house: {shown.change.summary}",
        transfers,
        accrual=shown.change.accrual,
        untouched=shown.change.untouched,
        warnings=interest if shown.change.accrual else (),
    )
