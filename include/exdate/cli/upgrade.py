"""The part of an upgrade that needs the home's files or the current code. It runs in the migration's transaction."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy import Connection, select

from exdate.book import chain, deliveries, history, journal, parts, registry, seals, tables, transfers
from exdate.book.database import scratch_folder
from exdate.book.deliveries import Delivery
from exdate.book.history import Decision
from exdate.book.journal import Role
from exdate.book.records import Record
from exdate.book.snapshots import Snapshot
from exdate.book.states import DeliveryState
from exdate.domain.change import Move, Transfers
from exdate.domain.series import LENDING, Product
from exdate.domain.timeline import Verb
from exdate.errors import BadInput
from exdate.feeds.deliveries import as_delivered, folders
from exdate.home import Home
from exdate.home.places import on_disk
from exdate.home.settings import now


def finish_upgrade(home: Home, connection: Connection) -> None:
    """Fill in what older book formats lack: seals, digests, held-back books, factors, changes and the chain."""
    # No released format had seals. An upgrade from a format that has them must keep those, and not seal afresh.
    seals.seal_everything(connection)
    for name in connection.scalars(select(tables.parts.c.hash)).all():
        if parts.is_intact(connection, name):
            parts.note_digests(connection, [name])
            (scratch_folder(connection) / name).unlink()
    _store_held_back_books(home, connection)
    _state_factors(connection)
    _state_changes(connection)
    chain.link_everything(connection)


def _state_changes(connection: Connection) -> None:
    """Record in the history which terms each revision changed. Older formats kept only the whole revisions."""
    for event in history.everything(connection):
        if event.action_id and event.revision and event.decision in (Decision.ADDED, Decision.AMENDED):
            new = registry.get(connection, event.action_id, event.revision)
            old = registry.get(connection, new.id, new.revision - 1) if event.decision is Decision.AMENDED else None
            changes = new.action.changes_from(old.action if old else None)
            seals.change(connection, tables.events, "id", [{"id": event.id, "changes": changes}])


def _store_held_back_books(home: Home, connection: Connection) -> None:
    """Store a snapshot of each held-back book. Schema 0002 kept its rows only in the inbox's archive."""
    by_folder: dict[str, list[Delivery]] = defaultdict(list)
    for delivery in deliveries.held_back(connection):
        if delivery.snapshot is None and delivery.state is not DeliveryState.UNREADABLE:
            by_folder[delivery.folder or ""].append(delivery)
    for folder, held in by_folder.items():
        try:
            stored, causes = _read_again(home, connection, folder, held)
        except (BadInput, PermissionError) as error:
            stored, causes = {}, {delivery.underlying: str(error) for delivery in held}
        for delivery in held:
            if snapshot := stored.get(delivery.underlying):
                seals.change(connection, tables.deliveries, "id", [{"id": delivery.id, "snapshot": snapshot.hash}])
            else:
                cause = f"{causes.get(delivery.underlying, 'its folder no longer has it')}. Deliver the day again"
                lost = {"id": delivery.id, "state": DeliveryState.UNREADABLE, "cause": cause, "recorded_at": now()}
                seals.change(connection, tables.deliveries, "id", [lost])


def _read_again(
    home: Home, connection: Connection, name: str, held: Sequence[Delivery]
) -> tuple[dict[str, Snapshot], dict[str, str]]:
    """Read an archived folder again. Return the snapshots and the reasons for failure, each by underlying."""
    if not (folder := home.inbox / folders.ARCHIVE / name).is_dir():
        raise BadInput(f"its folder {folder} is gone")
    with on_disk(folder) as files, as_delivered.open_folder(connection, home.settings(), files, held[0].date) as book:
        underlyings = {delivery.underlying for delivery in held}.intersection(book.underlyings)
        return as_delivered.store_snapshots(
            connection, book, underlyings, home.settings().rulebook.symbols
        ), book.flaws.of_underlyings()


def _state_factors(connection: Connection) -> None:
    """Add the factor to each unpublished adjustment, whose gate will need it. Schema 0001 did not store it."""
    for entry in journal.unpublished(connection):
        made = Record(connection, entry).transfers
        is_adjustment = entry.role is Role.STEP and entry.verb in (Verb.ADJUST_FUTURES_OPTIONS, Verb.ADJUST_LENDING)
        if not (is_adjustment and made.replaced) or any(transfer.repricing for transfer in made):
            continue
        action = registry.get(connection, entry.action_id, entry.revision).action
        adjustment, stated = action.adjustment(entry.price), []
        for transfer in made:
            product = transfer.old.product if transfer.old and transfer.move is Move.REPLACE else None
            is_option = product is Product.OPTION and action.rules.reprice_option_deals
            if is_option or product is Product.FUTURE or (product in LENDING and product in action.reprice_lending):
                transfer = replace(transfer, repricing=adjustment.repricing(of_option=is_option))
            stated.append(transfer)
        seals.remove(connection, tables.transfers, tables.transfers.c.entry_id == entry.id)
        transfers.store(connection, entry.id, Transfers(stated))
