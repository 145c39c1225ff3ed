"""Proves the prices after a step: the adjusted futures must have about the basis that the old futures had.

The basis is the median of the futures' fixing prices over the share's close.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

from sqlalchemy import Connection

from exdate.book import breaks, closes, journal, live, registry
from exdate.book.breaks import Difference
from exdate.book.journal import Entry, Role
from exdate.book.records import Record
from exdate.book.states import BreakState
from exdate.domain.change import Transfers
from exdate.domain.numbers import apart, plain, to_places
from exdate.domain.registration import Registration
from exdate.domain.series import Product, Series, Status
from exdate.domain.timeline import Verb
from exdate.home.settings import Thresholds
from exdate.proofs import evidence
from exdate.proofs.evidence import Proof, What
from exdate.proofs.prices import LEAST_MOVE, basis

# These mark a break on a delivered fixing price. `ROW` tells it apart from a break on the price that a step used.
FIELD, ROW = "fixing_price", "adjusted"
NO_FUTURE = "the book has no adjusted future, and an option's price cannot be judged by the close"
# After this long, the basis has wandered too far to show a small action.
_RECENT = timedelta(days=10)


@dataclass(frozen=True)
class Link:
    """One step's replacement of one future."""

    registration: Registration
    # None for a step that is still being verified.
    entry: Entry | None
    # The share's price, as the step used it.
    price: Fraction | None
    old: Series
    new: Series

    @property
    def is_exdates(self) -> bool:
        """Whether exdate made the step itself, and did not just verify the clearing house's."""
        return self.entry is not None and self.entry.role is not Role.VERIFIED

    @property
    def adjusts(self) -> bool:
        """Whether the step adjusted the future's terms, which a change of ticker does not do."""
        return self.new.modifier != self.old.modifier


Chain = Sequence[Link]


def is_own(difference: Difference) -> bool:
    """Whether this proof found the difference."""
    return (difference.field, difference.row) == (FIELD, ROW)


def compare(
    connection: Connection, underlying: str, day: date, limits: Thresholds, unseen: Collection[int] = ()
) -> None:
    """Prove the adjusted futures' prices in the live book, which is of that day, and open or close their breaks.

    A step's prices are proved in each book until one from its effective date on has passed. The entries in `unseen`
    are left out, since the book was exported before they were made.
    """
    makers = {series.introduced_by for series in live.snapshot_of(connection, underlying).series}

    def has_series(entry: Entry) -> bool:
        if entry.verb is Verb.RENAME:
            return entry.new_underlying == underlying and day - entry.business_date <= _RECENT
        return entry.verb is Verb.ADJUST_FUTURES_OPTIONS and entry.action_id in makers

    entries = [
        entry for entry in journal.in_force(connection, underlying) if has_series(entry) and entry.id not in unseen
    ]
    if not entries:
        return
    known = evidence.of_entries(connection, entries)
    opened = [found for found in breaks.still_open(connection, underlying) if is_own(found.difference)]

    def is_due(entry: Entry) -> bool:
        earlier = known.get((entry.id, True, What.PRICES))
        effective_date = registry.get(connection, entry.action_id).action.effective_date
        return bool(opened or not earlier or earlier.why_not or earlier.date < effective_date or earlier.date == day)

    if not (due := {entry.id for entry in entries if is_due(entry)}):
        return
    found = live.snapshot_of(connection, underlying).series
    for chains in _grouped(found, _links(connection, underlying), day):
        made = [link.entry for link in next(iter(chains.values())) if link.entry]
        if due.isdisjoint(entry.id for entry in made):
            continue
        proof = _judged(connection, chains, day, limits)
        for entry in made:
            if not (proof.why_not and (earlier := known.get((entry.id, True, What.PRICES))) and not earlier.why_not):
                evidence.record(connection, entry, day, {What.PRICES: proof.why_not}, is_after=True)
        agreeing = (
            set() if proof.why_not else {series.symbol for series in chains} - {wrong.symbol for wrong in proof.found}
        )
        ended = (old for old in opened if old.difference.symbol in agreeing and day >= old.date)
        breaks.close(connection, ended, BreakState.AGREED, f"the book of {day} agrees")
        breaks.record(connection, underlying, day, proof.found)


def wrong_among(
    connection: Connection, own: Sequence[Link], underlying: str, day: date, limits: Thresholds
) -> set[str]:
    """The new symbols whose delivered prices fail the proof, for a step that is being verified."""
    links = _links(connection, underlying) | {link.new.id: link for link in own}
    groups = _grouped((link.new for link in own), links, day)
    return {wrong.symbol for chains in groups for wrong in _judged(connection, chains, day, limits).found}


def links_of(registration: Registration, entry: Entry | None, price: Fraction | None, made: Transfers) -> list[Link]:
    """Return a link for each future that the step replaced."""
    return [Link(registration, entry, price, old, new) for old, new in made.replaced if old.product is Product.FUTURE]


def _links(connection: Connection, underlying: str) -> dict[int, Link]:
    """Return the last year's links by the new future's id, with those of any company that has merged into this one."""
    entries = journal.in_force(connection, underlying)
    # The list grows as it is read, since that company may have taken over another.
    for merger in (entry for entry in entries if entry.new_underlying and entry.verb is not Verb.RENAME):
        earlier = journal.history(connection, merger.underlying, merger.id)
        entries += [entry for entry in earlier if entry.in_force and entry not in entries]
    latest = max((entry.business_date for entry in entries), default=date.max)
    recent = (entry for entry in entries if latest - entry.business_date < timedelta(days=366))
    return {
        link.new.id: link
        for entry in recent
        if entry.verb in (Verb.ADJUST_FUTURES_OPTIONS, Verb.RENAME)
        for link in links_of(
            registry.get(connection, entry.action_id), entry, entry.price, Record(connection, entry).transfers
        )
    }


def _grouped(found: Iterable[Series], links: Mapping[int, Link], day: date) -> Iterator[dict[Series, Chain]]:
    """Group the futures by the steps that have replaced them since the share last traded, which are given in order."""
    groups: dict[tuple[str, ...], dict[Series, Chain]] = defaultdict(dict)
    for series in (series for series in found if series.id in links and not series.has_expired_by(day)):
        chain = [links[series.id]]
        while (earlier := links.get(chain[0].old.id)) and (
            earlier.registration.action.effective_date > chain[0].registration.timeline.last_cum_day
        ):
            chain.insert(0, earlier)
        groups[tuple(link.registration.id for link in chain)][series] = chain
    return iter(groups.values())


def _judged(connection: Connection, chains: Mapping[Series, Chain], day: date, limits: Thresholds) -> Proof:
    found = {series: series.fixing_price for series in chains if series.fixing_price is not None}
    links = next(iter(chains.values()))
    steps = [link for link in links if link.adjusts] or links
    if not found:
        return Proof(why_not="the book has no fixing price for the adjusted futures")
    if steps[-1].is_exdates and all(fixing == chains[series][-1].new.fixing_price for series, fixing in found.items()):
        return Proof()
    if all(series.status is Status.SUSPENDED for series in found):
        return Proof(why_not="the share is suspended")
    old, old_close, cum_close = _before(connection, {series: chains[series][0] for series in found})
    if not old:
        return Proof(why_not="no earlier book has the old futures' fixing prices")
    found = {series: found[series] for series in old}
    # With no close at all, the old futures take its place. They are then judged only against themselves.
    share = Fraction(cum_close or old_close or basis(old.values(), Fraction(1)))
    before, move = basis(old.values(), old_close or share), _move(steps, share)
    effective_date = max(link.registration.action.effective_date for link in steps)
    is_large, is_ex = apart(move, Fraction(1)) > limits.far_basis, day >= effective_date
    close = closes.of_share(connection, next(iter(found)).underlying, day).get(day) if is_ex else None
    is_unchanged = found == old and apart(move, Fraction(1)) > LEAST_MOVE
    if is_ex and not (close and old_close) and not is_unchanged and apart(move, Fraction(1)) <= limits.far_close:
        return Proof(
            why_not=f"the book has no close of {steps[0].registration.timeline.last_cum_day if close else day}"
        )
    if day - effective_date > _RECENT and not is_large:
        return Proof(why_not=f"no book with a close came within {_RECENT.days} days")
    price = Fraction(close) if close else share * move
    now = basis(found.values(), price)
    # An ordinary dividend of the same day leaves the close and not the futures, if they had priced it in.
    dividend = max(link.registration.action.method.dividend or 0 for link in steps)
    off = min(apart(now, before), apart(now, before * share / (share - dividend)) if dividend < share else now + 1)
    is_far = off > limits.far_basis >= apart(before, Fraction(1)) and bool(close or not is_ex)
    if apart(move, Fraction(1)) <= LEAST_MOVE and not is_far:
        return Proof(
            why_not="" if move == 1 else "the action moves the price by 2% or less, which a day's trading hides"
        )
    # The futures may have kept their old prices, or have been adjusted twice.
    if not (is_far or is_unchanged or min(apart(now, before / move), apart(now, before * move)) < off):
        return Proof()
    blamed, scale = steps[-1].registration.id, price / Fraction(old_close or share)
    due = {series: f"about {plain(to_places(Fraction(fixing) * scale, 4))}" for series, fixing in old.items()}
    return Proof(
        [Difference(blamed, series.symbol, FIELD, due[series], plain(found[series]), row=ROW) for series in old]
    )


def _before(
    connection: Connection, first: Mapping[Series, Link]
) -> tuple[dict[Series, Decimal], Decimal | None, Decimal | None]:
    """The old futures' fixing prices, the close of the same day, and the close of the last cum day.

    If the clearing house made the step, the last cum day's book came adjusted, and the prices are the day before's.
    """
    link = next(iter(first.values()))
    share, cum_day = link.old.underlying, link.registration.timeline.last_cum_day
    known = closes.of_ticker(connection, share, cum_day) | closes.of_share(connection, share, cum_day)
    cum_close = known.get(cum_day)
    if link.is_exdates:
        return (
            {series: own.old.fixing_price for series, own in first.items() if own.old.fixing_price},
            cum_close,
            cum_close,
        )
    for edition in live.editions_since(connection, share, min(cum_day, live.book_date(connection, share) or cum_day)):
        listed = edition.snapshot.by_id
        old = {series: listed[own.old.id].fixing_price for series, own in first.items() if own.old.id in listed}
        if edition.is_load and (priced := {series: fixing for series, fixing in old.items() if fixing}):
            return priced, known.get(min(edition.date, cum_day)), cum_close
    return {}, None, cum_close


def _move(steps: Chain, share: Fraction) -> Fraction:
    """The factor that these steps come to on the futures' prices, also where one of them subtracts a payment."""
    price = share
    for link in (link for link in steps if link.adjusts):
        price *= link.registration.action.adjustment(link.price).move_from(price)
    return price / share
