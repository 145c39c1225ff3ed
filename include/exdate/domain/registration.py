"""An action as it was added: one revision of its terms, and the timeline that they gave."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from enum import StrEnum

from exdate.domain.action import Action
from exdate.domain.timeline import Step, Timeline, Verb

DAG_PREFIX = "ca_"
INBOX_DAG = "exdate_inbox"
WATCHDOG_DAG = "exdate_watchdog"


class Ending(StrEnum):
    """How a person has ended an action. It then does not run until it is added anew."""

    # It was called off before it had changed anything.
    CANCELLED = "cancelled"
    # Its steps were taken back.
    REVERTED = "reverted"
    # What it had published was left in the book.
    ABANDONED = "abandoned"


@dataclass(frozen=True)
class Registration:
    id: str
    revision: int
    action: Action
    timeline: Timeline
    author: str
    added_at: datetime
    # False for an action that was wholly in the past when it was added, unless it has been restarted.
    starts_by_itself: bool
    ending: Ending | None = None
    # The tickers in its terms that have changed since, with what each is now.
    now_called: Mapping[str, str] = field(default_factory=dict)
    # The actions that its `after` names, and theirs in turn. It names tickers as those leave them.
    behind: frozenset[str] = frozenset()
    # When a person last asked for a new run of this revision.
    restarted_at: datetime | None = None

    @property
    def renewed_at(self) -> datetime:
        """What Airflow did with the action before this no longer counts."""
        return self.restarted_at or self.added_at

    @property
    def underlying(self) -> str:
        """Where the series of the action's share are now."""
        return self.now_named(self.action.underlying)

    @property
    def new_underlying(self) -> str | None:
        named = self.action.new_underlying
        return named and self.now_named(named)

    @property
    def underlyings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, (self.underlying, self.new_underlying))))

    @property
    def shares(self) -> set[str]:
        """All that it names, a basket's components too, as they are called now."""
        return set(map(self.now_named, self.action.tickers))

    @property
    def priced_share(self) -> str:
        """Whose close the action uses."""
        return (self.action.method.is_priced_in_new_shares and self.new_underlying) or self.underlying

    def now_named(self, ticker: str) -> str:
        return self.now_called.get(ticker, ticker)

    def destination_of(self, step: Step) -> str | None:
        """The other underlying, for the one step that takes series there."""
        crossing = Verb.ADJUST_FUTURES_OPTIONS if self.action.moves else Verb.RENAME
        return self.new_underlying if step.verb is crossing else None

    def underlyings_of(self, step: Step) -> tuple[str, ...]:
        return self.underlyings if self.destination_of(step) else (self.underlying,)

    def following(self, old: str, new: str, day: date, by: str) -> "Registration":
        """After that action's change of ticker. One that comes later names a later owner of the old ticker."""
        if old not in self.underlyings or self.timeline.last_cum_day > day or by in self.behind:
            return self
        named = filter(None, (self.action.underlying, self.action.new_underlying))
        moved = {name: new for name in named if self.now_named(name) == old}
        return replace(self, now_called={**self.now_called, **moved})

    @property
    def named(self) -> str:
        """How a message names the action, so that its id is not taken for a ticker: the KAPA split (kapa-24)."""
        return f"the {self.action.title} ({self.id})"

    @property
    def dag_id(self) -> str:
        return DAG_PREFIX + self.id

    @property
    def rank(self) -> tuple[date, str]:
        """For lists. The order in which actions apply is the agenda's."""
        return self.action.effective_date, self.id
