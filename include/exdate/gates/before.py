"""The gate before a step, which checks that the book is fit to be adjusted."""

from collections.abc import Iterator
from datetime import date, timedelta

from exdate.gates import baskets
from exdate.gates.due.adjustment import cum_fixings, in_open_expiries
from exdate.gates.entry import held_in
from exdate.gates.rules import MAX_OFFENDERS, NOTHING, GateRule, Observation, Test, none_of, same
from exdate.gates.stored_book import StoredBook, StoredSnapshot, among, day
from exdate.gates.terms import AnnouncedTerms

_KEYS = {"positions": ("position", "account"), "deals": ("deal", "deal_id"), "orders": ("order", "order_id")}


def rules_before(action: AnnouncedTerms, verb: str) -> Iterator[GateRule]:
    """Yield every rule that the live book must satisfy before the step is applied."""
    yield from rules_on_the_book(action, verb)
    yield none_of("no position, deal or order is an orphan", _orphans(action.book, action.book.live(action.underlying)))


def rules_on_the_book(action: AnnouncedTerms, verb: str) -> Iterator[GateRule]:
    """Yield the rules that a delivered book can break.

    The rehearsal uses the same rules, so that it never disagrees with the gate.
    """
    book, name = action.book, action.underlying
    live, subject, book_date = book.live(name), f"the book of {name}", _book_date(action, name)
    series = live.series
    needed = action.slot(verb)[0] if verb == "retire_empty_series" else action.last_cum_day
    fresh = [Observation(subject, book_date, needed)]
    # No book comes for a share whose empty series have retired, or for one that is only a basket's component.
    if series or not ((verb == "settle_in_cash" and "wind_down_date" in action.terms) or baskets.hold(book, name)):
        if (other := action.destination(verb)) and book.live(other).series:
            fresh.append(Observation(f"the book of {other}", _book_date(action, other), needed))
        yield GateRule("the book is fresh", fresh, Test.AT_LEAST)
        yield GateRule("the book has series", [Observation(subject, len(series), 1)], Test.AT_LEAST)
    if action.priced_share and series and verb != "retire_empty_series":
        found = NOTHING if action.close is None else "a close"
        yield GateRule(
            "the close exists", [Observation(f"{action.priced_share} on {action.last_cum_day}", found, "a close")]
        )
    if verb in ("adjust_futures_options", "settle_in_cash") and series:
        latest = action.effective_date - timedelta(days=1)
        yield GateRule("the book's prices are still cum", [Observation(subject, book_date, latest)], Test.AT_MOST)
    if verb == "adjust_futures_options":
        held = held_in(book, [live])
        # A strike that nobody holds may never have been priced.
        due = [
            listed
            for listed in in_open_expiries(series.values(), held, action)
            if listed.product == "future" or listed.id in held or listed.open_interest
        ]
        fixings = cum_fixings(due, held, live.listed_on, action, book_date)
        wanted = f"a fixing price in the book of {action.last_cum_day}"
        priced = {listed.symbol: wanted for listed in due if fixings[listed.id] is not None}
        yield same("every series to adjust has a fixing price", priced, {listed.symbol: wanted for listed in due})


def _book_date(action: AnnouncedTerms, name: str) -> date:
    return day(action.book.value("SELECT date FROM books WHERE underlying = :name", name=name) or date.min)


def _orphans(book: StoredBook, live: StoredSnapshot) -> Iterator[Observation]:
    """Yield the positions, deals and orders whose symbol is not that of a live series."""
    named = (
        f"SELECT '{noun} ' || {key} AS name, symbol FROM {book.table(table, [live])}"
        for table, (noun, key) in _KEYS.items()
    )
    is_listed = among("symbol", (series.symbol for series in live.series.values()))
    for name, symbol in book.rows(f"FROM ({' UNION ALL '.join(named)}) WHERE NOT {is_listed} LIMIT {MAX_OFFENDERS}"):
        yield Observation(name, symbol, "a live series")
