"""The part of an upgrade that needs the home's files. It runs once, in the transaction of the migration."""

from collections import defaultdict

from sqlalchemy import Connection

from exdate.book import deliveries
from exdate.book.deliveries import Delivery
from exdate.book.states import DeliveryState
from exdate.errors import BadInput
from exdate.feeds.deliveries import as_delivered, folders
from exdate.home import Home
from exdate.home.places import on_disk


def finish_upgrade(home: Home, connection: Connection) -> None:
    """Store the rows of the books that are held back. Book schema 0002 left them in the inbox's archive."""
    by_folder: dict[str, list[Delivery]] = defaultdict(list)
    for delivery in deliveries.held_back(connection):
        if delivery.snapshot is None and delivery.state is not DeliveryState.UNREADABLE:
            by_folder[delivery.folder or ""].append(delivery)
    for name, held in by_folder.items():
        stored, causes, folder = {}, {}, home.inbox / folders.ARCHIVE / name
        try:
            if not folder.is_dir():
                raise BadInput(f"{folder} is gone")
            with (
                on_disk(folder) as files,
                as_delivered.open_folder(connection, home.settings(), files, held[0].date) as book,
            ):
                own = {delivery.underlying for delivery in held}.intersection(book.underlyings)
                stored, causes = as_delivered.store_snapshots(connection, book, own), book.flaws.of_underlyings()
            cause = "its folder no longer has it"
        except (BadInput, PermissionError) as error:
            cause = str(error)
        for delivery in held:
            if snapshot := stored.get(delivery.underlying):
                deliveries.give_rows(connection, delivery, snapshot.hash)
            else:
                deliveries.give_up(
                    connection, delivery, f"{causes.get(delivery.underlying, cause)}. Deliver the day again"
                )
