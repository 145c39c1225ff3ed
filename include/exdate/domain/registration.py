"""An action as it was added: one revision of its terms, the timeline that they gave, and its turn among others."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime

from exdate.domain.action import Action
from exdate.domain.timeline import ADJUSTING, LANES, UNRANKED, Step, Timeline, Verb

DAG_PREFIX = "ca_"
INBOX_DAG = "exdate_inbox"


@dataclass(frozen=True)
class Registration:
    id: str
    revision: int
    action: Action
    timeline: Timeline
    author: str
    added_at: datetime
    # False for an action that was wholly in the past when it was added.
    starts_by_itself: bool
    reverted: bool = False
    # The tickers in its terms that have changed since, with what each is now.
    now_called: Mapping[str, str] = field(default_factory=dict)
    # For one that is reverted: it was ended with what it had published left in the book.
    abandoned: bool = False

    @property
    def underlying(self) -> str:
        """Where the series of the action's share are now."""
        return self.now_called.get(self.action.underlying, self.action.underlying)

    @property
    def new_underlying(self) -> str | None:
        named = self.action.new_underlying
        return named and self.now_called.get(named, named)

    @property
    def underlyings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, (self.underlying, self.new_underlying))))

    @property
    def priced_share(self) -> str:
        """Whose close the action uses."""
        return (self.action.method.is_priced_in_new_shares and self.new_underlying) or self.underlying

    def destination_of(self, step: Step) -> str | None:
        """The other underlying, for the one step that takes series there."""
        crossing = Verb.ADJUST_FUTURES_OPTIONS if self.action.moves else Verb.RENAME
        return self.new_underlying if step.verb is crossing else None

    def underlyings_of(self, step: Step) -> tuple[str, ...]:
        return self.underlyings if self.destination_of(step) else (self.underlying,)

    def following(self, old: str, new: str, day: date) -> "Registration":
        """After a change of ticker on that day. An action of a later day names a later owner of the old ticker."""
        if old not in self.underlyings or self.timeline.last_cum_day > day:
            return self
        named = filter(None, (self.action.underlying, self.action.new_underlying))
        moved = {name: new for name in named if self.now_called.get(name, name) == old}
        return replace(self, now_called={**self.now_called, **moved})

    @property
    def dag_id(self) -> str:
        return DAG_PREFIX + self.id

    @property
    def rank(self) -> tuple[date, str]:
        """Actions on one underlying apply in this order."""
        return self.action.effective_date, self.id


def steps_ahead(other: Registration, own: Registration, step: Step) -> Iterator[Step]:
    """The other action's steps that this step of one's own must follow."""
    lane = next((lane for lane in LANES if step.verb in lane), ())
    for theirs in other.timeline.steps if other.id != own.id else ():
        if not set(other.underlyings_of(theirs)).intersection(own.underlyings_of(step)):
            continue
        if _brings_the_ticker(other, theirs, own):
            is_ahead = theirs.slot <= step.slot
        elif _brings_the_ticker(own, step, other) and step.slot <= theirs.slot:
            is_ahead = False
        elif theirs.verb in UNRANKED or step.verb in UNRANKED:
            is_ahead = other.rank < own.rank and theirs.verb in ADJUSTING and theirs.slot <= step.slot
        else:
            is_ahead = other.rank < own.rank and theirs.verb in lane
        if is_ahead:
            yield theirs


def _brings_the_ticker(one: Registration, step: Step, other: Registration) -> bool:
    """An action that names a new ticker has nothing to adjust until the series have it, whatever its id."""
    return step.verb is Verb.RENAME and one.underlying != one.new_underlying == other.underlying
