"""The theoretical price of a share that has several actions on one day. Nothing is rounded here.

A payment is stated per old share, so its formula starts from the close less the earlier payments, whatever else happens
that day. An action with `after` starts from the price that the named actions leave. An ordinary dividend is subtracted
only once.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from exdate.domain.agenda import Agenda
from exdate.domain.method import Effect, Nature
from exdate.domain.registration import Registration
from exdate.errors import Refusal


@dataclass(frozen=True)
class Pricing:
    """Works out, from a share's closes, the price that each action of an agenda starts from."""

    agenda: Agenda
    # The closes of the share that is being priced.
    closes: Mapping[date, Decimal]

    def price_for(self, subject: Registration) -> Fraction | None:
        """Return the price that the action's formula uses: the share's, or in a merger the acquirer's.

        Return None if the terms give no price and the book does not have the close yet.
        """
        action = subject.action
        if action.given_price is not None:
            return Fraction(action.given_price)
        price = self.as_found_by(subject, action.acquirer or action.underlying)
        # The action's formula subtracts its ordinary dividend itself, so the dividend is added back here.
        return price and price + (action.method.dividend or 0)

    def as_found_by(self, subject: Registration, ticker: str) -> Fraction | None:
        """Return the theoretical price of `ticker` when it is the turn of `subject`, or None if it is not known."""
        close = self.closes.get(self.day_of_the_close(subject, ticker))
        if close is None:
            return None
        counted = self._counted(subject, ticker, Fraction(close))
        pays = [
            registration for registration in (*counted, subject) if registration.action.method.nature is Nature.PAYMENT
        ]
        givers = [
            registration for registration in (*counted, subject) if registration.action.method.dividend is not None
        ]
        # A dividend stated per old share comes off the close. A dividend stated in the shares after another action
        # comes off when the turn of its own action comes.
        for_old_shares = self.giving_a_dividend(subject, ticker) if pays or givers else []
        price, due = Fraction(close), None if for_old_shares else next(iter(givers), None)
        for giver in for_old_shares[:1]:
            price -= giver.action.method.dividend or 0
        for other in (*counted, subject):
            if other is due:
                price -= other.action.method.dividend or 0
            try:
                price *= 1 if other is subject else other.action.method.factor(self.price_for(other))
            except Refusal:
                # The other action's step reports the refusal.
                return None
        return price

    def day_of_the_close(self, subject: Registration, ticker: str) -> date:
        """Return the day whose close the action is priced from.

        This is its last cum day, unless it follows an action that suspended trading earlier. Then it is the last cum
        day of that action.
        """
        day, told = subject.timeline.last_cum_day, self.agenda.told_to_follow(subject)
        unseen = (
            registration
            for registration in self._on_the_share(subject, ticker)
            if registration.id in told and registration.action.effective_date > day
        )
        return min([day, *(registration.timeline.last_cum_day for registration in unseen)])

    def giving_a_dividend(self, subject: Registration, ticker: str) -> list[Registration]:
        """Return the day's actions, including `subject`, that state the share's ordinary dividend per old share."""

        def is_in_old_shares(giver: Registration) -> bool:
            earlier = (self.agenda.actions[key].action for key in self.agenda.told_to_follow(giver))
            return all(action.method.nature is Nature.PAYMENT for action in earlier)

        share = [*self._on_the_share(subject, ticker), *([subject] if ticker == subject.action.underlying else [])]
        same_day = (
            registration
            for registration in share
            if registration.timeline.last_cum_day == subject.timeline.last_cum_day
        )
        givers = (registration for registration in same_day if registration.action.method.dividend is not None)
        return [giver for giver in givers if is_in_old_shares(giver)]

    def _counted(self, subject: Registration, ticker: str, close: Fraction) -> list[Registration]:
        """Return the actions that the close does not reflect yet, but that the price for `subject` must reflect."""
        told, day = self.agenda.told_to_follow(subject), self.day_of_the_close(subject, ticker)
        earlier = {registration.id for registration in self.agenda.before(subject)}
        takes_payments = ticker == subject.action.underlying and subject.action.method.nature in (
            Nature.PAYMENT,
            Nature.MERGER,
        )

        def is_paid_first(other: Registration) -> bool:
            if (
                other.action.method.nature is not Nature.PAYMENT
                or other.timeline.last_cum_day != subject.timeline.last_cum_day
            ):
                return False
            if other.action.given_price is None or subject.action.method.nature is Nature.MERGER:
                return other.id in earlier
            # A given price shows where its payment comes: first if the price is the close, and otherwise last.
            return other.action.given_price >= close and subject.id not in self.agenda.must_follow(other)

        return [
            other
            for other in self._on_the_share(subject, ticker)
            if (other.id in told and other.timeline.last_cum_day >= day) or (takes_payments and is_paid_first(other))
        ]

    def _on_the_share(self, subject: Registration, ticker: str) -> list[Registration]:
        """Return the other actions that adjust this share's price, whichever of its tickers they use."""
        share = self._first_ticker(subject, ticker)
        return [
            other
            for other in self.agenda.in_order
            if other.id != subject.id
            and other.action.method.effect is Effect.ADJUST
            and self._first_ticker(other, other.action.underlying) == share
        ]

    def _first_ticker(self, subject: Registration, ticker: str) -> str:
        """Return the ticker under which the share last closed, given the ticker that `subject` uses for it."""
        for other in reversed(self.agenda.before(subject)):
            is_unseen = (
                other.id in self.agenda.must_follow(subject)
                and other.action.effective_date > subject.timeline.last_cum_day
            )
            if is_unseen and other.action.renames and other.action.new_underlying == ticker:
                ticker = other.action.underlying
        return ticker
