"""Doubts: signs that an action and the book contradict each other.

Doubts are found by rehearsing the action on the latest book, which changes nothing. A doubt holds the action's
adjusting steps until its cause is mended or a person accepts it. A note is a doubt that holds nothing.
"""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy import Connection

from exdate.actions.doubts import coverage, meetings, notes, prices, repeats, shares
from exdate.actions.doubts.rehearsal import Rehearsal, Sign
from exdate.actions.gate_runs import failures_before
from exdate.actions.made_by_clearing import made_by_clearing
from exdate.book import acceptances, clearings, integrity
from exdate.book.acceptances import Acceptance
from exdate.book.progress import Progress
from exdate.domain.spelling import some
from exdate.domain.steps.adjust_futures_options import needing_a_fixing
from exdate.domain.timeline import ADJUSTING, LANES, Step, Verb
from exdate.errors import Damaged
from exdate.home import Home

Look = Callable[[Rehearsal], Iterator[Sign]]

# Each function looks for one doubt, and its name is that doubt's code.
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
    coverage.out_of_reach,
)
NOTES: tuple[Look, ...] = (
    notes.rulebook_changed,
    notes.orders_at_old_prices,
    notes.rounding_loss,
    notes.two_adjustments,
)
_WITH_NO_BOOK = (meetings.overlap, shares.wrong_share, coverage.no_book, shares.in_a_basket, notes.rulebook_changed)
# The code for a step that would be refused. It is shown as a doubt, but nobody can accept it.
REFUSED = "would_be_refused"
# What a person sees beside each code.
TITLES = {
    "overlap": "The order of two actions is not known",
    "wrong_share": "The action may be on the wrong share",
    "no_book": "The book does not have the share",
    "in_a_basket": "The share is part of a basket",
    "already_adjusted": "The series may be adjusted already",
    "unknown_modifier": "The next symbol is not known",
    "already_ex": "The prices may already be those after the action",
    "duplicate": "The event may be registered twice",
    "later_fixing": "The last cum day's fixing prices are missing",
    "close_implausible": "The close looks wrong",
    "close_in_old_shares": "The close may be for the old shares",
    "factor_implausible": "The terms look wrong",
    "no_effect": "The action would change nothing",
    "book_inconsistent": "The book does not add up",
    "products_left_out": "Some open products would not be adjusted",
    "out_of_reach": "exdate cannot adjust all of the book",
    "rulebook_changed": "The rulebook has changed",
    "orders_at_old_prices": "Some orders stay at the old prices",
    "rounding_loss": "Rounding takes value from the contracts",
    "two_adjustments": "The contracts are rounded twice",
    REFUSED: "The step would be refused",
}
_AMEND_OR_LOAD = "Amend the action, or load a corrected book"


@dataclass(frozen=True)
class Doubt:
    """One doubt or note about an action, with its acceptance if a person has accepted it."""

    code: str
    action_id: str
    underlying: str
    message: str
    # A hash of the action's terms and of the doubt's facts, which shows whether the doubt has changed.
    facts: str
    is_note: bool
    acceptance: Acceptance | None = None
    is_about_loans: bool = False

    @property
    def title(self) -> str:
        return TITLES[self.code]

    @property
    def label(self) -> str:
        """The code, which people type, followed by the title, which says what it means."""
        return f"{self.code} ({self.title[0].lower()}{self.title[1:]})"

    @property
    def holds(self) -> bool:
        return not self.is_note and self.acceptance is None

    @property
    def may_be_accepted(self) -> bool:
        return self.code not in (REFUSED, meetings.overlap.__name__)

    def __str__(self) -> str:
        answer = f" (accepted by {self.acceptance.person}: {self.acceptance.reason})" if self.acceptance else ""
        return f"{self.label}: {self.message}{answer}"


def holding(connection: Connection, home: Home, progress: Progress, step: Step) -> list[Doubt]:
    """Return the doubts that make this adjusting step wait. A doubt about loans holds only the lending steps."""
    doubts = _or_the_damage(Rehearsal(connection, home, progress), HOLDING)
    leaves_loans_alone = step.verb in (*LANES[0], Verb.WIND_DOWN)
    return [doubt for doubt in doubts if doubt.holds and not (doubt.is_about_loans and leaves_loans_alone)]


def rehearse(connection: Connection, home: Home, progress: Progress) -> list[Doubt]:
    """Return all the action's doubts and notes, including accepted doubts and anything that would refuse a step."""
    return _or_the_damage(Rehearsal(connection, home, progress), (*HOLDING, would_be_refused, *NOTES))


def would_be_refused(rehearsal: Rehearsal) -> Iterator[Sign]:
    """Report what would refuse a pending step: an obstacle, a missing fixing price, or the gate before the step."""
    made, registration, step = rehearsal.forecast, rehearsal.registration, rehearsal.pending[0]
    if (rehearsal.listing.book_date or date.min) >= registration.timeline.last_cum_day:
        integrity.require_intact(rehearsal.connection, registration.id)
    signs = [Sign(made.obstacle, _AMEND_OR_LOAD)] if made.obstacle and made.stopped_by == registration.id else []
    for situation, _ in rehearsal.foreseen:
        needed = needing_a_fixing(situation) if situation.step.verb is Verb.ADJUST_FUTURES_OPTIONS else ()
        if unpriced := [series.symbol for series in needed if situation.cum_fixing(series) is None]:
            signs.append(
                Sign(
                    f"the book has no fixing price for {some(unpriced)}",
                    "The last cum day's book must have a fixing price for every series that is adjusted",
                )
            )
    yield from signs
    # Once the step's day is cleared and no other action comes first, the step will run on this book. So its gate can be
    # tried now.
    is_next = not made.obstacle and len(rehearsal.foreseen) == len(made.steps)
    if not signs and is_next and step.has_gate_before and step.clearing:
        has_come = (rehearsal.listing.book_date or date.min) >= step.clearing
        if has_come or all(
            clearings.is_cleared(rehearsal.connection, name, step.clearing)
            for name in registration.underlyings_of(step)
        ):
            failures = failures_before(rehearsal.home, rehearsal.connection, registration, step)
            yield from (Sign(f"the gate before {step.id} would fail {failure}", _AMEND_OR_LOAD) for failure in failures)


def _or_the_damage(rehearsal: Rehearsal, looks: tuple[Look, ...]) -> list[Doubt]:
    """Return the doubts, or a single refusal if data that the action needs is damaged.

    The damage then holds this action, and does not keep the other actions from being rehearsed.
    """
    try:
        return list(_raised(rehearsal, looks))
    except Damaged as damage:
        registration = rehearsal.registration
        return [Doubt(REFUSED, registration.id, registration.underlying, f"{damage}.", "", is_note=False)]


def _raised(rehearsal: Rehearsal, looks: tuple[Look, ...]) -> Iterator[Doubt]:
    """Run each of the `looks` that applies, and yield a doubt for each that finds any sign."""
    registration = rehearsal.registration
    if registration.ending or not rehearsal.pending:
        return
    if not rehearsal.listing.series:
        looks = tuple(look for look in looks if look in _WITH_NO_BOOK)
    elif _is_in_the_book(rehearsal):
        # The step will change nothing. Reconciliation says whether the clearing house has made it as these terms would.
        looks = (meetings.overlap,)
    if not rehearsal.has_begun and rehearsal.situation.agenda.overlapping(registration):
        # The result of these checks depends on the order of the actions, which nobody has chosen yet.
        by_order = shares.wrong_share, shares.in_a_basket, prices.factor_implausible, prices.no_effect, would_be_refused
        looks = tuple(look for look in looks if look not in by_order)
    answers = acceptances.of_action(rehearsal.connection, registration.id, registration.action.terms_hash)
    for look in looks:
        if signs := list(look(rehearsal)):
            code, facts = look.__name__, "; ".join(sign.facts for sign in signs)
            digest = hashlib.sha256(f"{registration.action.terms_hash} {facts}".encode()).hexdigest()
            message = f"{facts}. " + " ".join(
                dict.fromkeys(sign.remedy if sign.remedy.endswith("?") else f"{sign.remedy}." for sign in signs)
            )
            given = [acceptance for acceptance in answers if acceptance.code == code and _covers(acceptance, signs)]
            answer = _that_counts(rehearsal, given)
            loans = all(sign.is_about_loans for sign in signs)
            yield Doubt(code, registration.id, registration.underlying, message, digest, look in NOTES, answer, loans)


def _is_in_the_book(rehearsal: Rehearsal) -> bool:
    """Whether the clearing house has made the next step, or one before it that must be verified first."""
    connection, registration, agenda = rehearsal.connection, rehearsal.registration, rehearsal.situation.agenda
    for other in (
        *(other for other in agenda.waited_for(registration) if other in agenda.day_of(registration)),
        registration,
    ):
        if pending := [step for step in Progress.of(connection, other).pending if step.verb in ADJUSTING]:
            situation = replace(rehearsal.situation, registration=other, step=pending[0])
            if made_by_clearing(connection, rehearsal.settings, situation, pending):
                return True
    return False


def _covers(acceptance: Acceptance, signs: list[Sign]) -> bool:
    """Whether the accepted message included every one of these facts.

    It may include further facts, which have since gone away with the step that they held.
    """
    seen = f"; {acceptance.message}"
    return all(f"; {sign.facts}; " in seen or f"; {sign.facts}. " in seen for sign in signs)


def _that_counts(rehearsal: Rehearsal, given: list[Acceptance]) -> Acceptance | None:
    """Return the acceptance that settles the doubt, or None.

    With approval on, a person who set the terms cannot settle a doubt about them alone.
    """
    approval = rehearsal.progress.approval
    is_checked = not rehearsal.settings.approval or approval.is_checked_by([answer.person for answer in given])
    return given[-1] if given and is_checked else None
