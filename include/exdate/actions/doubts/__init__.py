"""A doubt is a sign that an action and the book contradict each other.

Each is found by rehearsing the action on the latest book. Nothing here runs a step.
"""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from sqlalchemy import Connection

from exdate.actions.doubts import coverage, meetings, notes, prices, repeats, shares
from exdate.actions.doubts.inconsistencies import some
from exdate.actions.doubts.rehearsal import Rehearsal, Sign
from exdate.actions.made_by_clearing import made_by_clearing
from exdate.book import acceptances
from exdate.book.acceptances import Acceptance
from exdate.book.progress import Progress
from exdate.domain.steps.adjust_futures_options import needing_a_fixing
from exdate.domain.timeline import Verb
from exdate.home.settings import Settings

Look = Callable[[Rehearsal], Iterator[Sign]]

# A function's name is its doubt's code.
HOLDING: tuple[Look, ...] = (
    meetings.overlap,
    shares.wrong_share,
    coverage.no_book,
    shares.in_a_basket,
    repeats.already_adjusted,
    repeats.unknown_modifier,
    prices.already_ex,
    repeats.duplicate,
    coverage.later_fixing,
    prices.close_implausible,
    prices.close_in_old_shares,
    prices.factor_implausible,
    prices.no_effect,
    coverage.book_inconsistent,
    coverage.products_left_out,
)
NOTES: tuple[Look, ...] = (
    notes.rulebook_changed,
    notes.orders_at_old_prices,
    notes.rounding_loss,
    notes.offer_far_from_close,
    notes.two_adjustments,
)
_WITH_NO_BOOK = (meetings.overlap, shares.wrong_share, coverage.no_book, shares.in_a_basket, notes.rulebook_changed)
# No doubt, but the step's own answer, which no person can accept.
REFUSED = "would_be_refused"


@dataclass(frozen=True)
class Doubt:
    code: str
    action_id: str
    underlying: str
    message: str
    # The digest of the terms and the figures behind it.
    facts: str
    is_note: bool
    acceptance: Acceptance | None = None

    @property
    def holds(self) -> bool:
        return not self.is_note and self.acceptance is None

    @property
    def may_be_accepted(self) -> bool:
        return self.code not in (REFUSED, meetings.overlap.__name__)

    def __str__(self) -> str:
        answer = f" (accepted by {self.acceptance.person}: {self.acceptance.reason})" if self.acceptance else ""
        return f"{self.code}: {self.message}{answer}"


def holding(connection: Connection, settings: Settings, progress: Progress) -> list[Doubt]:
    """Those that make the adjusting steps wait."""
    return [doubt for doubt in _raised(Rehearsal(connection, settings, progress), HOLDING) if doubt.holds]


def rehearse(connection: Connection, settings: Settings, progress: Progress) -> list[Doubt]:
    """Every doubt and note, accepted ones too, and whatever would refuse a step on the night."""
    return list(_raised(Rehearsal(connection, settings, progress), (*HOLDING, would_be_refused, *NOTES)))


def would_be_refused(rehearsal: Rehearsal) -> Iterator[Sign]:
    made, own = rehearsal.forecast, rehearsal.registration.id
    if made.obstacle and made.stopped_by == own:
        yield Sign(made.obstacle, "Amend the action, or load a corrected book")
    for situation, _ in made.steps:
        if (situation.registration.id, situation.step.verb) == (own, Verb.ADJUST_FUTURES_OPTIONS) and (
            unpriced := [
                series.symbol for series in needing_a_fixing(situation) if situation.cum_fixing(series) is None
            ]
        ):
            yield Sign(f"the book has no fixing price for {some(unpriced)}", "The last cum day's book needs one")


def _raised(rehearsal: Rehearsal, looks: tuple[Look, ...]) -> Iterator[Doubt]:
    registration = rehearsal.registration
    if registration.reverted or not rehearsal.pending:
        return
    if not rehearsal.listing.series:
        looks = tuple(look for look in looks if look in _WITH_NO_BOOK)
    elif made_by_clearing(rehearsal.connection, rehearsal.settings, rehearsal.situation, rehearsal.pending):
        # The step will change nothing. Reconciliation says whether the clearing house has made it as these terms would.
        looks = (meetings.overlap,)
    if not rehearsal.has_begun and rehearsal.situation.agenda.overlapping(registration):
        # These would judge an order that nobody has chosen.
        by_order = shares.wrong_share, shares.in_a_basket, prices.factor_implausible, prices.no_effect, would_be_refused
        looks = tuple(look for look in looks if look not in by_order)
    answers = acceptances.of_action(rehearsal.connection, registration.id)
    for look in looks:
        if found := list(look(rehearsal)):
            code, facts = look.__name__, "; ".join(sign.facts for sign in found)
            digest = hashlib.sha256(f"{registration.action.terms_hash} {facts}".encode()).hexdigest()
            message = f"{facts}. " + " ".join(
                dict.fromkeys(sign.remedy if sign.remedy.endswith("?") else f"{sign.remedy}." for sign in found)
            )
            answer = next(
                (
                    acceptance
                    for acceptance in answers
                    if (acceptance.code, acceptance.facts) == (code, digest) and _counts(rehearsal, acceptance)
                ),
                None,
            )
            yield Doubt(code, registration.id, registration.underlying, message, digest, look in NOTES, answer)


def _counts(rehearsal: Rehearsal, acceptance: Acceptance) -> bool:
    return not rehearsal.settings.approval or acceptance.person.casefold() != rehearsal.registration.author.casefold()
