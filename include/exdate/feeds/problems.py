"""Lists the problems with deliveries that need a person: folders set aside, books held back, and breaks."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta

from sqlalchemy import Connection

from exdate import columnar
from exdate.book import breaks, clearings, deliveries, live, snapshots
from exdate.book.breaks import Break
from exdate.book.deliveries import Delivery
from exdate.book.states import DeliveryState
from exdate.domain.problem import Problem
from exdate.domain.registration import INBOX_DAG
from exdate.domain.tables import POSITIONS, SERIES
from exdate.feeds.deliveries import folders
from exdate.home import Home
from exdate.home.settings import now

# A complete folder that is still in the inbox after this long is a problem. The largest load takes less time.
UNTAKEN_AFTER = timedelta(minutes=3)
_SHOWN, _STALE_SHOWN = 5, 20
# For each special field of a break: what the problem says, and its remedy. A break with any other field is a difference
# from published rows.
_BREAK_WORDING = {
    "market": (
        "has a close that does not fit the terms of the action {}",
        "If the action was postponed or a term was mistyped, undo it with `exdate revert {}`. If the close is wrong,"
        " load a book with the true close",
    ),
    "cash": (
        "came with cash that differs from the amounts that exdate worked out for the action {}",
        "Ask the clearing house about it. A corrected cash table closes these breaks",
    ),
    "unexplained": (
        "has changed the terms of series, and no action explains that",
        "Add the action that changed them, or load a corrected book",
    ),
}


def inbox_problems(home: Home, connection: Connection, *, is_stopped: bool = False) -> Iterator[Problem]:
    """Yield the problems of the inbox: folders that cannot be reached, are stuck or were set aside.

    `is_stopped` says that the inbox has already been reported as stopped, so the folders that it has not taken are not
    reported again.
    """
    if closed := folders.out_of_reach(home):
        message = (
            f"exdate's account lacks permission for {', '.join(map(str, closed))}. Let it read every delivered folder,"
            " and write to the inbox and to the inbox's folders archive and set-aside"
        )
        yield Problem(f"inbox {closed}", "inbox held up", None, message)
        return
    unprocessed, patience = folders.unprocessed(home), timedelta(seconds=home.settings().alerts.overdue_after_seconds)
    if (stalled := folders.unfinished(home)) and max(unprocessed.values(), default=timedelta(0)) >= min(
        patience, UNTAKEN_AFTER
    ):
        message = (
            f"{stalled.name} has no {folders.MARKER} file, or has not had a new one since its files changed, so later"
            f" days wait for it. Write {folders.MARKER} there once all its files are in place, or remove the folder"
        )
        yield Problem(f"unfinished {stalled.name}", "inbox held up", None, message)
    waiting = folders.waiting_for_settings(home)
    for name, message in waiting.items():
        yield Problem(f"settings keep out {name}", "inbox waits for the settings", None, message)
    untaken = [name for name, age in unprocessed.items() if age >= UNTAKEN_AFTER and name not in waiting]
    for name in () if stalled or is_stopped else untaken:
        message = (
            f"the folder {name} is complete, and {INBOX_DAG} has not taken it. Look at the logs of that DAG and of"
            " Airflow's triggerer, or take the folder with `exdate inbox`"
        )
        yield Problem(f"lying {name}", "inbox held up", None, message)
    for folder, reason in folders.set_aside(home, connection):
        yield Problem(f"inbox {folder.name}", "inbox folder set aside", None, f"{folder.name}: {reason}")


def book_problems(connection: Connection) -> Iterator[Problem]:
    """Yield the problems of the books: unreadable deliveries, stale books, and open breaks in groups."""
    # Only unreadable deliveries are reported here. A delivery that waits for a step is covered by that step's problem,
    # and a delivery that contradicts a step is reported with its breaks.
    held = held_back(connection)
    for delivery in (delivery for delivery in held if delivery.state is DeliveryState.UNREADABLE):
        yield Problem(f"held back {delivery.id}", "held back", None, described(delivery))
    yield from _stale(connection, {delivery.underlying for delivery in held})
    contradicting = {
        delivery.underlying: delivery.date for delivery in held if delivery.state is DeliveryState.CONTRADICTS
    }
    together: dict[tuple[object, ...], list[Break]] = defaultdict(list)
    for open_break in breaks.still_open(connection):
        difference = open_break.difference
        together[
            open_break.underlying,
            open_break.opened_at,
            difference.action_id,
            *([difference.field] if difference.field in _BREAK_WORDING else []),
        ].append(open_break)
    for key, (first, *rest) in together.items():
        lines = [str(opened.difference) for opened in (first, *rest)[:_SHOWN]]
        if len(rest) >= _SHOWN:
            lines.append(f"and {len(rest) + 1 - _SHOWN:,} more")
        day, action_id = contradicting.get(first.underlying), first.difference.action_id
        fate = f"Its book of {day} is held back. " if day else ""
        is_accepted = any(opened.difference.accepted for opened in (first, *rest))
        differs = (
            "differs from the book that was accepted after the action {}"
            if is_accepted
            else "differs from what the action {} published"
        )
        news, remedy = _BREAK_WORDING.get(
            first.difference.field, (differs, "A book that agrees will close these breaks")
        )
        message = (
            f"the book of {first.underlying} of {first.date} {news.format(action_id)}:"
            + "".join(f"\n  {line}" for line in lines)
            + f"\n{fate}{remedy.format(action_id)}. If this book is right, accept it with"
            + f" `exdate reconcile --accept {first.underlying} --reason TEXT`"
        )
        yield Problem(f"breaks {key}", "break", action_id or None, message)


def _stale(connection: Connection, held: set[str]) -> Iterator[Problem]:
    """Report the underlyings whose live book is older than the latest day and has positions in unexpired series.

    Either the latest day lacks the underlying, or a person has gone back to an earlier day since it was delivered.
    """
    if not (latest := deliveries.latest_day(connection, until=now().date())):
        return
    names = [name for name, day in live.book_dates(connection).items() if day < latest and name not in held]
    books = live.books_of(connection, names)
    if not (behind := [book.snapshot for book in books.values() if book.snapshot.has(SERIES)]):
        return
    series, positions = (snapshots.market_rows(connection, table, behind) for table in (SERIES, POSITIONS))
    query = (
        f"SELECT DISTINCT underlying FROM {series} WHERE coalesce(expiry > DATE '{latest}', true)"
        f" AND (open_interest > 0 OR symbol IN (SELECT symbol FROM {positions} WHERE long + short > 0)) ORDER BY 1"
    )
    delivered = {delivery.underlying for delivery in deliveries.of_day(connection, latest)}
    together = defaultdict(list)
    for (name,) in columnar.fetch(query):
        together[books[name].date, name in delivered].append(name)
    for (day, has_gone_back), stale in together.items():
        listed = ", ".join(stale[:_STALE_SHOWN]) + (
            f" and {len(stale) - _STALE_SHOWN:,} more" * (len(stale) > _STALE_SHOWN)
        )
        message = (
            f"the book of {listed} has gone back to {day}, so the open positions of that day count. When the steps that"
            f" need that day have run, deliver each later day up to {latest} again"
            if has_gone_back
            else f"the book of {latest} lacks {listed}, so the open positions of {day} still count. Deliver a book"
            " that has them. If a share is left out because nobody holds it any more, set `whole_book: true`"
        )
        yield Problem(f"stale {day} {stale[0]}", "stale book", None, message)


def held_back(connection: Connection) -> list[Delivery]:
    """Return the deliveries that are held back. Each counts until a later book of its underlying replaces it.

    For a ticker that has no book at all, such as a mistyped ticker, no later book may come. Its unreadable delivery
    stops counting once a person has recorded the day's clearing without it.
    """

    def is_given_up(delivery: Delivery) -> bool:
        if delivery.state is not DeliveryState.UNREADABLE or live.book_date(connection, delivery.underlying):
            return False
        cleared_at = clearings.of_market(connection, delivery.date)
        return cleared_at is not None and cleared_at > delivery.recorded_at

    return [delivery for delivery in deliveries.held_back(connection) if not is_given_up(delivery)]


def described(delivery: Delivery) -> str:
    """Say which book is held back, and why."""
    return f"the book of {delivery.underlying} of {delivery.date} is held back: {delivery.cause}"
