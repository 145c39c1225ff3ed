"""A registration is an action as the book holds it: one revision of its terms, and the timeline made from them."""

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
    """How a person has ended an action. An ended action does not run until it is added again."""

    # It was called off before it had changed anything.
    CANCELLED = "cancelled"
    # Its steps were taken back.
    REVERTED = "reverted"
    # What it had published was left in the book.
    ABANDONED = "abandoned"


@dataclass(frozen=True)
class Registration:
    """One revision of a registered action, with its id, its timeline and who added it."""

    id: str
    revision: int
    action: Action
    timeline: Timeline
    author: str
    added_at: datetime
    # False for an action that was wholly in the past when it was added, unless it has been restarted.
    starts_by_itself: bool
    ending: Ending | None = None
    # Maps each ticker in the terms that has since changed to the present ticker.
    now_called: Mapping[str, str] = field(default_factory=dict)
    # The ids of the actions that `after` names, directly or through other actions. The terms use the tickers as they
    # are after those actions.
    behind: frozenset[str] = frozenset()
    # When a person last asked for a new run of this revision.
    restarted_at: datetime | None = None

    @property
    def renewed_at(self) -> datetime:
        """When the action was last added, amended or restarted. Airflow's runs from before then do not count."""
        return self.restarted_at or self.added_at

    @property
    def underlying(self) -> str:
        """The present ticker of the action's share, which is where its series are."""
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
        """The present tickers of all the shares that the action names, including a basket's components."""
        return set(map(self.now_named, self.action.tickers))

    @property
    def priced_share(self) -> str:
        """The ticker whose close the action uses: the acquirer in a merger, and otherwise the underlying."""
        return (self.action.method.is_priced_in_new_shares and self.new_underlying) or self.underlying

    def now_named(self, ticker: str) -> str:
        """Return the present ticker of a share that the terms name."""
        return self.now_called.get(ticker, ticker)

    def destination_of(self, step: Step) -> str | None:
        """Return the underlying to which this step moves series, or None if the step moves none."""
        crossing = Verb.ADJUST_FUTURES_OPTIONS if self.action.moves else Verb.RENAME
        return self.new_underlying if step.verb is crossing else None

    def underlyings_of(self, step: Step) -> tuple[str, ...]:
        return self.underlyings if self.destination_of(step) else (self.underlying,)

    def following(self, old: str, new: str, day: date, by: str) -> "Registration":
        """Return the registration as it is once the action `by` has changed the ticker `old` to `new` on `day`.

        An action that comes after that change stays as it is, because it means the next company to use the old ticker.
        """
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
        """The sort key for showing actions in a list. The agenda decides the order in which they apply."""
        return self.action.effective_date, self.id
