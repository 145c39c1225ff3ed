"""Builds the listings that steps decide on, from the live snapshots, the deliveries and the journal."""

from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal
from functools import cache, partial

from sqlalchemy import Connection

from exdate.book import baskets, catalogue, closes, deliveries, journal, live, registry, snapshots, tickers
from exdate.book.agendas import agenda_of
from exdate.book.journal import Entry
from exdate.book.records import Record
from exdate.domain.agenda import Agenda
from exdate.domain.listing import Fate, Listing, Listings
from exdate.domain.registration import Registration
from exdate.domain.series import LENDING, Series
from exdate.domain.symbols import renamed_symbol
from exdate.domain.timeline import Verb


def of_market(connection: Connection) -> Listings:
    """Return the listings of all underlyings. Each is read from the book when it is first used."""
    agendas: dict[str, Agenda] = {}

    def agenda(registration: Registration) -> Agenda:
        if registration.id not in agendas:
            agendas[registration.id] = agenda_of(connection, registration)
        return agendas[registration.id]

    return Listings(
        cache(partial(listing_of, connection)),
        partial(_owners, connection),
        agenda,
        cache(partial(baskets.listed, connection)),
    )


def listing_of(connection: Connection, underlying: str) -> Listing:
    history, book = journal.history(connection, underlying), live.book_of(connection, underlying)
    entries = [entry for entry in history if entry.in_force]
    done = {(entry.action_id, entry.verb): entry for entry in entries}
    # This includes the actions that move series to this underlying, since a merger may need this share's close.
    pending = [
        registration
        for registration in registry.in_order(connection, underlying)
        if any((registration.id, step.verb) not in done for step in registration.timeline.steps)
    ]
    unfinished = [registration for registration in pending if registration.underlying == underlying]
    awaits = [
        registration
        for registration in unfinished
        if registration.action.has_lending and (registration.id, Verb.ADJUST_LENDING) not in done
    ]
    earlier_days = {registration.timeline.last_cum_day for registration in unfinished} - {book.date}
    return Listing(
        underlying=underlying,
        book_date=book.date if book.snapshot.series else _date_without_series(connection, book),
        series=book.snapshot.series,
        first_book_date=catalogue.first_book_date(connection, underlying),
        held=snapshots.held(connection, book.snapshot),
        closes=closes.of_share(
            connection,
            underlying,
            min([book.date or date.min, *(registration.timeline.last_cum_day for registration in pending)]),
        ),
        earlier_fixings={
            day: prices
            for day in earlier_days
            if (prices := _fixings_of(connection, book.snapshot, history, day)) is not None
        },
        accrued_until=journal.accrued_until(history),
        suspended_by=frozenset(entry.action_id for entry in journal.suspensions(entries)),
        lending_awaits=tuple(awaits),
        closed_by={
            registration.id: _closed_by(Record(connection, closing), entries)
            for registration in unfinished
            if (
                closing := done.get((registration.id, Verb.TRADING_SERIES))
                or done.get((registration.id, Verb.WIND_DOWN))
            )
        },
        fate=_fate(connection, book.snapshot, entries),
        next_id=catalogue.next_id(connection),
    )


def _date_without_series(connection: Connection, book: live.Book) -> date | None:
    """Return the book date of a share that has no series: the latest of its own and of the baskets that hold it."""
    holders = [name for name, parts in baskets.listed(connection).items() if book.snapshot.underlying in parts]
    return max(filter(None, (book.date, *(live.book_date(connection, name) for name in holders))), default=None)


def _fate(connection: Connection, snapshot: snapshots.Snapshot, entries: Sequence[Entry]) -> Fate | None:
    """Return why the ticker is out of use, or None if it is in use.

    A ticker is in use again once another company takes it, through a rename or because a book lists new series on it.
    """
    for entry in reversed(entries):
        if entry.verb is Verb.RENAME and entry.new_underlying == snapshot.underlying:
            break
        if entry.underlying == snapshot.underlying and (entry.new_underlying or entry.verb is Verb.SETTLE):
            registration = registry.get(connection, entry.action_id, entry.revision)
            if fate := Fate.after(registration, entry.verb, entry.business_date, entry.new_underlying):
                is_listed_anew = any((series.listed_on or date.min) > fate.since for series in snapshot.series)
                return None if is_listed_anew else fate
    return None


def _fixings_of(
    connection: Connection, snapshot: snapshots.Snapshot, history: Sequence[Entry], day: date
) -> dict[int, Decimal] | None:
    """Return that day's fixing prices by live series id, or None if no book of that day was ever taken.

    The prices come from the day's last delivery, and are carried through the entries made since.
    """

    def key(series: Series) -> tuple[str, int | None]:
        """Return the key of a series' price. If the delivery stated no modifier, the symbol alone identifies it."""
        return series.symbol, series.modifier if (series.symbol, None) not in prices else None

    names = [name for name, last_day in tickers.last_days(connection, snapshot.underlying).items() if day <= last_day]
    if not (taken := [last_taken for name in names if (last_taken := deliveries.last_taken(connection, name, day))]):
        return None
    delivered = snapshots.read(connection, [delivery.snapshot for delivery in taken if delivery.snapshot])
    prices = {
        (series.symbol, None if series.is_counted else series.modifier): series.fixing_price
        for kept in delivered.values()
        for series in kept.series
    }
    for entry in history:
        if entry.is_in_the_book and entry.book_date >= day and entry.verb in (Verb.ADJUST_FUTURES_OPTIONS, Verb.RENAME):
            replaced = Record(connection, entry).transfers.replaced
            old_prices = [prices.pop(key(old), prices.get(key(new))) for old, new in replaced]
            for (_, new), old_price in zip(replaced, old_prices, strict=True):
                prices[key(new)] = old_price if entry.verb is Verb.RENAME else new.fixing_price
    return {series.id: price for series in snapshot.series if (price := prices.get(key(series))) is not None}


def _closed_by(closing: Record, entries: list[Entry]) -> frozenset[str]:
    """Return the present symbols of the series that this entry closed to trading or wound down."""
    if closing.entry.verb is Verb.WIND_DOWN:
        symbols = {series.symbol for series in closing.transfers.withdrawn}
    else:
        symbols = {series.symbol for series in closing.before.values() if series.product in LENDING}
    for later in (entry for entry in entries if entry.verb is Verb.RENAME and entry.id > closing.entry.id):
        symbols = {renamed_symbol(symbol, *later.underlyings) for symbol in symbols}
    return frozenset(symbols)


def _owners(connection: Connection, symbols: Collection[str]) -> dict[str, str]:
    return {series.symbol: series.underlying for series in live.listed(connection, symbols)}
