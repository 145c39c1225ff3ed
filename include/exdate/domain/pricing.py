"""The theoretical price that each action of a day hands to the next. Nothing is rounded.

A payment is for one old share, so it starts from the close less the payments before it, whatever else the day brings.
An action with `after` starts from the price that those actions leave. An ordinary dividend comes off once.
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
    agenda: Agenda
    # Of the one share that is priced.
    closes: Mapping[date, Decimal]

    def price_for(self, own: Registration) -> Fraction | None:
        """What its formula calls S, or in a merger P. None until the book has the close."""
        action = own.action
        if action.given_price is not None:
            return Fraction(action.given_price)
        price = self.as_found_by(own, action.acquirer or action.underlying)
        # Its formula takes its own dividend off again.
        return price and price + (action.method.dividend or 0)

    def as_found_by(self, own: Registration, ticker: str) -> Fraction | None:
        """The price of a share that it names, when its turn comes."""
        close = self.closes.get(self.day_of_the_close(own, ticker))
        if close is None:
            return None
        counted = self._counted(own, ticker, Fraction(close))
        pays = [registration for registration in (*counted, own) if registration.action.method.nature is Nature.PAYMENT]
        givers = [registration for registration in (*counted, own) if registration.action.method.dividend is not None]
        # One for each old share comes off the close. One in later shares comes off when its action's turn comes.
        for_old_shares = self.giving_a_dividend(own, ticker) if pays or givers else []
        price, due = Fraction(close), None if for_old_shares else next(iter(givers), None)
        for giver in for_old_shares[:1]:
            price -= giver.action.method.dividend or 0
        for other in (*counted, own):
            if other is due:
                price -= other.action.method.dividend or 0
            try:
                price *= 1 if other is own else other.action.method.factor(self.price_for(other))
            except Refusal:
                # That action's own step says why.
                return None
        return price

    def day_of_the_close(self, own: Registration, ticker: str) -> date:
        """Its last cum day, unless it follows an action whose suspension began before that."""
        day, told = own.timeline.last_cum_day, self.agenda.told_to_follow(own)
        unseen = (
            registration
            for registration in self._on_the_share(own, ticker)
            if registration.id in told and registration.action.effective_date > day
        )
        return min([day, *(registration.timeline.last_cum_day for registration in unseen)])

    def giving_a_dividend(self, own: Registration, ticker: str) -> list[Registration]:
        """The day's actions, itself too, that state the share's ordinary dividend for one old share."""

        def is_in_old_shares(giver: Registration) -> bool:
            earlier = (self.agenda.actions[key].action for key in self.agenda.told_to_follow(giver))
            return all(action.method.nature is Nature.PAYMENT for action in earlier)

        share = [*self._on_the_share(own, ticker), *([own] if ticker == own.action.underlying else [])]
        same_day = (
            registration for registration in share if registration.timeline.last_cum_day == own.timeline.last_cum_day
        )
        givers = (registration for registration in same_day if registration.action.method.dividend is not None)
        return [giver for giver in givers if is_in_old_shares(giver)]

    def _counted(self, own: Registration, ticker: str, close: Fraction) -> list[Registration]:
        """The actions that the close does not show, and that its price must."""
        told, day = self.agenda.told_to_follow(own), self.day_of_the_close(own, ticker)
        earlier = {registration.id for registration in self.agenda.before(own)}
        takes_payments = ticker == own.action.underlying and own.action.method.nature in (Nature.PAYMENT, Nature.MERGER)

        def is_paid_first(other: Registration) -> bool:
            if (
                other.action.method.nature is not Nature.PAYMENT
                or other.timeline.last_cum_day != own.timeline.last_cum_day
            ):
                return False
            if other.action.given_price is None or own.action.method.nature is Nature.MERGER:
                return other.id in earlier
            # A given price says where its payment stands: first if it is the close, and otherwise last.
            return other.action.given_price >= close and own.id not in self.agenda.must_follow(other)

        return [
            other
            for other in self._on_the_share(own, ticker)
            if (other.id in told and other.timeline.last_cum_day >= day) or (takes_payments and is_paid_first(other))
        ]

    def _on_the_share(self, own: Registration, ticker: str) -> list[Registration]:
        """The other actions that adjust its price, under whichever ticker they name it."""
        share = self._first_ticker(own, ticker)
        return [
            other
            for other in self.agenda.in_order
            if other.id != own.id
            and other.action.method.effect is Effect.ADJUST
            and self._first_ticker(other, other.action.underlying) == share
        ]

    def _first_ticker(self, own: Registration, ticker: str) -> str:
        """What the share that it names so was called when it last closed."""
        for other in reversed(self.agenda.before(own)):
            is_unseen = (
                other.id in self.agenda.must_follow(own) and other.action.effective_date > own.timeline.last_cum_day
            )
            if is_unseen and other.action.renames and other.action.new_underlying == ticker:
                ticker = other.action.underlying
        return ticker
