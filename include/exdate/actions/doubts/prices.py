"""Doubts about the share's close, and about the factor that is worked out from it."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import islice, pairwise

from exdate.actions.doubts.rehearsal import Rehearsal, Sign
from exdate.domain.method import Effect, figure
from exdate.domain.numbers import apart, plain
from exdate.domain.registration import Registration
from exdate.domain.series import Product
from exdate.domain.timeline import USING_FIXINGS, Verb
from exdate.proofs.before import RECENT
from exdate.proofs.consistency import last_trade_date
from exdate.proofs.prices import is_about

_DAY = timedelta(days=1)
_SHOWN = 20


def already_ex(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Doubt a book whose prices or deals suggest that the action has already taken effect."""
    action, limits, book_date = rehearsal.action, rehearsal.settings.doubts, rehearsal.listing.book_date or date.min
    # A book of the effective date or later rightly has ex prices. The gate refuses to adjust futures on such a book.
    if rehearsal.has_begun or book_date >= action.effective_date:
        return
    remedy = "Is ex_date too late? Amend it, and load the true last cum day's book"
    # The close moves by the factor only if the share stays the underlying.
    closes = [] if action.moves else _closes(rehearsal, min(book_date, rehearsal.registration.timeline.last_cum_day))
    for (before, old), (day, new) in pairwise(closes[-limits.sessions_apart - 1 :]):
        adjustment = action.model_copy(update={"cum_price": None}).unconfirmed_adjustment(old)
        if adjustment and day - before <= RECENT and not _gone_ex_between(rehearsal, before, day):
            factor, move = adjustment.move_from(old), Fraction(new) / Fraction(old)
            if is_about(move, factor, limits) and apart(new, old) > limits.ordinary_move:
                facts = f"the close went from {plain(old)} on {before} to {plain(new)} on {day}"
                shown = figure(factor) if adjustment.subtracted else plain(Decimal(adjustment.factor_text))
                yield Sign(f"{facts}, which is about the factor of {shown}", remedy)
    for difference in rehearsal.book.jump.found if _uses_fixings(rehearsal) and not rehearsal.book.prices.found else ():
        yield Sign(str(difference), "Load the last cum day's book as it was before any adjustment")
    if (last := last_trade_date(rehearsal.connection, rehearsal.book.delivered)) >= action.effective_date:
        facts = f"the book of {book_date} has deals of {last}, and the action takes effect on {action.effective_date}"
        yield Sign(facts, "Was the book loaded under the wrong day? Load the book that really is the last cum day's")


def close_implausible(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Doubt a close that disagrees with the book's other prices, or a given price that is far from the close."""
    action, book, first = rehearsal.action, rehearsal.book, rehearsal.pending[0]
    remedy = "Is a price in cents, from another day or another share's? Load a corrected book, or mend the action"
    signs = [Sign(str(difference), remedy) for difference in (book.prices.found if _uses_fixings(rehearsal) else ())]
    for step in (step for step in rehearsal.pending if step.verb is Verb.END_OF_MONTH and step.slot == first.slot):
        reported = {sign.facts for sign in signs}
        found = (str(difference) for difference in book.prices_for_interest(step).found)
        signs += [Sign(facts, remedy, is_about_loans=True) for facts in found if facts not in reported]
    yield from signs
    # A given price may be in new shares while the close is in old shares. It is then rightly far from the close.
    if (given := action.given_price) and action.method.needs_close and not (signs or rehearsal.has_begun):
        term = next(term for term in action.method.price_terms if getattr(action, term))
        for day, close in [] if _may_be_in_new_shares(rehearsal) else _closes(rehearsal, action.ex_date - _DAY)[-1:]:
            futures = (series.fixing_price for series in rehearsal.priced.series if series.product is Product.FUTURE)
            if all(
                apart(price, given) > rehearsal.settings.doubts.far_close for price in (close, *filter(None, futures))
            ):
                yield Sign(f"the {term} of {plain(given)} is far from the close of {plain(close)} on {day}", remedy)


def close_in_old_shares(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Doubt a close that does not yet reflect another action's change in the number of shares, as the terms may."""
    if rehearsal.action.method.needs_close and not rehearsal.action.given_price and not rehearsal.has_begun:
        for other in _changing_shares(rehearsal):
            facts = (
                f"the close of {rehearsal.registration.timeline.last_cum_day} is for the shares as they were before"
                f" {other.id},"
                f" a {other.action.kind.label} ex {other.action.ex_date}"
            )
            yield Sign(
                facts,
                f"If these terms are in new shares, say `after: [{other.id}]`, give that price as"
                f" {rehearsal.action.method.price_terms[0]}, or enter both as one action of kind combined",
            )


def factor_implausible(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Doubt a payment that is most of the share's price, or an offer that is far from the market price."""
    action, limits = rehearsal.action, rehearsal.settings.doubts
    if rehearsal.has_begun:
        return
    price = None if action.expected_size else (rehearsal.turn or rehearsal.situation).price
    for payment in action.method.payments(price) if price else ():
        if payment.value > payment.price * Fraction(limits.large_payment):
            facts = (
                f"the payment of {figure(payment.value)} is {float(payment.value / payment.price):.0%} of the share's "
                f"price of {figure(payment.price)}"
            )
            yield Sign(
                facts, "Is the amount in cents, or a total? Amend it, or confirm it with the notice's expected_size"
            )
    far = (offer for offer in rehearsal.offers if offer.distance > limits.far_offer)
    for offer in islice((offer for offer in far if not (offer.sets_a_factor and action.expected_size)), _SHOWN):
        yield Sign(offer.words, "Is a price in cents, or the ratio upside down? Amend the action")


def no_effect(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Doubt an action whose factor is 1. Rights that cost more than the share are indeed worthless, but a price that
    was typed in cents looks the same.
    """
    action, adjustment = rehearsal.action, rehearsal.adjustment
    if action.method.effect is Effect.ADJUST and adjustment and adjustment.changes_nothing and not rehearsal.has_begun:
        formula = action.formula((rehearsal.turn or rehearsal.situation).price)
        yield Sign(
            f"the factor comes to 1, so the action would change nothing: {formula}",
            "Is a price in cents? Amend the action, or accept this if there is really nothing to adjust",
        )


def _closes(rehearsal: Rehearsal, until: date) -> list[tuple[date, Decimal]]:
    return sorted(pair for pair in rehearsal.priced.closes.items() if pair[0] <= until)


def _gone_ex_between(rehearsal: Rehearsal, before: date, day: date) -> bool:
    return any(before < other.action.effective_date <= day for other in rehearsal.others)


def _uses_fixings(rehearsal: Rehearsal) -> bool:
    return any(step.verb in USING_FIXINGS for step in rehearsal.pending)


def _may_be_in_new_shares(rehearsal: Rehearsal) -> bool:
    """Whether another action changes the number of shares and is not yet reflected in the last cum day's close."""
    day = rehearsal.registration.timeline.last_cum_day
    others = rehearsal.actions_on(rehearsal.priced.underlying)
    unseen = (
        registration.action
        for registration in others
        if registration.timeline.last_cum_day <= day < registration.action.effective_date
    )
    return any(action.method.changes_shares for action in unseen)


def _changing_shares(rehearsal: Rehearsal) -> Iterator[Registration]:
    """Yield the actions that change the number of shares, where the terms may reflect that and the close does not."""
    current, day = rehearsal.registration, rehearsal.registration.timeline.last_cum_day
    for other in (
        registration
        for registration in rehearsal.actions_on(rehearsal.priced.underlying)
        if registration.action.method.changes_shares
    ):
        is_unclear = "rights_issue" in current.action.method.kinds and "reverse_split" in other.action.method.kinds
        is_same_day = is_unclear and other.action.ex_date == current.action.ex_date
        is_ordered = other.id in current.behind or current.id in other.behind
        if not is_ordered and (other.action.ex_date <= day < other.action.effective_date or is_same_day):
            yield other
