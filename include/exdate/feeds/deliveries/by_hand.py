"""The work behind `exdate load` and `exdate cleared`. Unlike the inbox, these treat all underlyings as one."""

from datetime import date
from decimal import Decimal
from pathlib import Path

from sqlalchemy import Connection

from exdate.actions.one_market import require_one_market
from exdate.actions.publication import finish_loose_entries
from exdate.book import catalogue, clearings, deliveries, history, journal, live
from exdate.book.database import reading, writing
from exdate.book.history import Decision
from exdate.collector import collector_paused
from exdate.errors import BadInput, Damaged
from exdate.feeds.deliveries import as_delivered
from exdate.feeds.deliveries.loading import Loaded, let_old_books_go, load_into
from exdate.feeds.deliveries.policy import Policy, Ruling
from exdate.feeds.tables.context import RowsRead
from exdate.feeds.tables.delivered_book import DeliveredBook, open_book
from exdate.home import Home
from exdate.layouts.keys import Conventions
from exdate.proofs import cash

_SHOWN = 20


@collector_paused()
def load(
    home: Home,
    source: Path,
    day: date,
    conventions: Conventions | None = None,
    *,
    progress: RowsRead | None = None,
    rewind: bool = False,
    ruling: Ruling | None = None,
    person: str | None = None,
) -> Loaded:
    """Load a day's book from a folder or a file. If any underlying is refused, nothing is loaded.

    `rewind` allows a day that is older than the live book. `ruling` accepts a book that contradicts what was published.
    """
    require_one_market(home)
    require_sessions(home, [day])
    settings = home.settings()
    policy = Policy(settings, home.calendar(), by_hand=True, ruling=ruling)
    finish_loose_entries(home)

    def fractional_sizes() -> set[Decimal]:
        with reading(home) as reader:
            return catalogue.fractional_sizes(reader)

    with (
        open_book(source, day, settings, conventions or Conventions(), fractional_sizes, progress) as book,
        writing(home) as connection,
    ):
        underlyings = as_delivered.underlyings_of(connection, settings, book)
        _require_in_order(connection, book, underlyings, settings.today(), rewind)
        stored = as_delivered.store_snapshots(connection, book, underlyings, policy.naming)
        received = deliveries.receive(
            connection, day, {name: snapshot.hash for name, snapshot in stored.items()}, None, None
        )
        loaded = load_into(connection, received, day, policy, book.closes_of_other_shares)
        for name, cause in loaded.damaged.items():
            raise Damaged(f"the book was not loaded, because of {name}: {cause}")
        if loaded.clashing:
            raise BadInput(f"the book was not loaded; {source}: {'; '.join(loaded.clashing.values())}")
        if loaded.contradicting:
            raise BadInput(_refusal(loaded))
        as_delivered.store_cash(connection, book, policy.calendar)
        cash.compare(connection, policy.calendar, day)
        loaded.counts = book.counts
        loaded.notes += as_delivered.warnings_about(book, settings)
        detail = f"Loaded the book of {day}{', going back' * rewind}: {str(loaded).splitlines()[0]}"
        reason = ruling.reason if ruling else ""
        history.record(
            connection, Decision.LOADED_BY_HAND, person, underlyings=loaded.underlyings, reason=reason, detail=detail
        )
        let_old_books_go(connection, settings, day)
    loaded.notes += finish_loose_entries(home)
    return loaded


def record_clearing(home: Home, sessions: list[date], person: str | None = None) -> None:
    """Record that the whole market has cleared these sessions, without loading a book."""
    require_one_market(home)
    require_sessions(home, sessions)
    with writing(home) as connection:
        detail = f"Recorded the clearing of {', '.join(map(str, sessions))}"
        history.record(connection, Decision.CLEARING_RECORDED, person, detail=detail)
        for session in sessions:
            clearings.record(connection, session)


def require_sessions(home: Home, days: list[date]) -> None:
    """Refuse a day that can have no book and no clearing: one that is not a session, or has not come yet."""
    settings = home.settings()
    calendar, today = home.calendar(settings), settings.today()
    if (latest := max(days, default=today)) > today:
        raise BadInput(
            f"{latest} is in the future, so it has no book or clearing yet. Check the date: today is {today} in the"
            f" market's time zone, {settings.rulebook.zone}"
        )
    try:
        for day in days:
            calendar.require_session(day)
    except ValueError as error:
        raise BadInput(str(error)) from None


def newer_book(book_date: date | None, day: date, today: date) -> date | None:
    """Return the live book's date if it is later than `day`, or else None."""
    # A date in the future does not count. Earlier releases loaded such books, and a home that holds one must still
    # accept correctly dated books.
    return book_date if book_date and day < book_date <= today else None


def _require_in_order(
    connection: Connection, book: DeliveredBook, underlyings: list[str], today: date, rewind: bool
) -> None:
    """Refuse a book that is older than the live book, unless `rewind`, or that would undo an unpublished step."""
    book_dates, unpublished = live.book_dates(connection), journal.unpublished(connection)
    for underlying in underlyings:
        if not rewind and (newer := newer_book(book_dates.get(underlying), book.day, today)):
            raise BadInput(
                f"{book.source}: {book.day} is older than the book, which holds {underlying} as of {newer}."
                " To go back on purpose, use `exdate load --rewind`"
            )
        for entry in (entry for entry in unpublished if underlying in entry.underlyings):
            raise BadInput(
                f"{book.source}: would undo the action {entry.action_id}: its step {entry.step} is applied to"
                f" {underlying} and is not published yet. Let the action go on, or undo the step with"
                f" `exdate revert {entry.action_id} --unpublished`"
            )


def _refusal(loaded: Loaded) -> str:
    """Build the message for a book that contradicts what was published or accepted."""
    contradictions = [difference for differences in loaded.contradicting.values() for difference in differences]
    lines = [
        f"would undo {'an acceptance' if difference.accepted else 'the action ' + difference.action_id}: {difference}"
        for difference in sorted(contradictions, key=lambda difference: not difference.contradicts)
    ]
    basis = "published or accepted" if any(difference.accepted for difference in contradictions) else "published"
    more = [f"and {len(lines) - _SHOWN:,} more"] if len(lines) > _SHOWN else []
    return "\n  ".join([f"the book was not loaded, since it contradicts what was {basis}:", *lines[:_SHOWN], *more]) + (
        "\nLoad a book to which the outbox's changes have been applied. If the action is wrong, `exdate revert` it."
        " If this book is right as it is, load it with --accept REASON"
    )
