"""An action's timeline: which steps it takes, on which days, and what each step waits for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from enum import StrEnum

from exdate.domain.action import Action
from exdate.domain.calendar import Calendar
from exdate.domain.method import Effect
from exdate.domain.rulebook import Timing


class Verb(StrEnum):
    """What a step does. Each verb has a function in `steps/`."""

    SUSPEND = "suspend_products"
    DELETE_ORDERS = "delete_until_orders"
    ADJUST_FUTURES_OPTIONS = "adjust_futures_options"
    END_OF_MONTH = "end_of_month"
    TRADING_SERIES = "introduce_trading_series"
    SECONDARY_SERIES = "introduce_secondary_series"
    ADJUST_LENDING = "adjust_lending"
    RESUME = "resume_trading"
    WIND_DOWN = "retire_empty_series"
    SETTLE = "settle_in_cash"
    RENAME = "change_ticker"


SUSPENSION = (Verb.SUSPEND, Verb.DELETE_ORDERS)
CLOSING = (Verb.TRADING_SERIES, Verb.SECONDARY_SERIES)
# A lane is a group of steps in which an action waits for the earlier actions on its underlying. Futures and options
# have one lane and lending has another, so that futures need not wait for lending.
LANES = (
    (Verb.ADJUST_FUTURES_OPTIONS, Verb.SETTLE),
    (Verb.END_OF_MONTH, Verb.TRADING_SERIES, Verb.SECONDARY_SERIES, Verb.ADJUST_LENDING),
)
# These steps change no figure, so they wait only for steps that are due no later than they are.
UNRANKED = (Verb.WIND_DOWN, Verb.RENAME)
ADJUSTING = (*(verb for lane in LANES for verb in lane), *UNRANKED)
# These steps publish the last cum day's fixing prices, or figures made from them, so those prices are proved first.
USING_FIXINGS = (*LANES[0], Verb.RENAME)

_LABELS = {
    Verb.SUSPEND: "suspend products",
    Verb.DELETE_ORDERS: "delete until-date and until-expiration orders",
    Verb.ADJUST_FUTURES_OPTIONS: "adjust {}",
    Verb.END_OF_MONTH: "run end of month",
    Verb.TRADING_SERIES: "introduce new trading series",
    Verb.SECONDARY_SERIES: "introduce secondary series",
    Verb.ADJUST_LENDING: "adjust lending",
    Verb.RESUME: "resume trading",
    Verb.WIND_DOWN: "retire the series that nobody holds",
    Verb.SETTLE: "settle {} in cash",
    Verb.RENAME: "change the ticker to {new}",
}


@dataclass(frozen=True, order=True)
class Slot:
    """When a step is due: the morning of a day, before trading, or its evening, after clearing."""

    day: date
    evening: bool = False

    @property
    def part(self) -> str:
        return "evening" if self.evening else "morning"

    def __str__(self) -> str:
        return f"{self.day} {self.part}"


@dataclass(frozen=True)
class Step:
    """One step of an action's timeline."""

    id: str
    verb: Verb
    label: str
    slot: Slot
    # The session whose clearing the step waits for.
    clearing: date | None
    # The steps that must have passed their gates first.
    after: tuple[str, ...] = ()
    # True for the first of several consecutive steps that share their sensors and the gate before them.
    leads: bool = False

    @property
    def has_gate_before(self) -> bool:
        return self.leads and self.clearing is not None


@dataclass(frozen=True)
class Timeline:
    """An action's steps in order, and its last cum day, which is the session before the ex-date."""

    last_cum_day: date
    steps: tuple[Step, ...]

    @property
    def days(self) -> tuple[object, ...]:
        """The dates of the timeline, for telling whether a change to the calendar would move it.

        The day on which lending closes is left out, since it follows from the other dates.
        """
        return self.last_cum_day, *(
            (step.id, step.slot, step.clearing) for step in self.steps if step.verb not in CLOSING
        )

    @property
    def adjusts_at(self) -> Slot:
        """The slot of the first step that adjusts, settles or renames, or that prepares lending for that."""
        return next(step.slot for step in self.steps if step.verb in ADJUSTING and step.verb is not Verb.WIND_DOWN)

    def step(self, step_id: str) -> Step | None:
        return next((step for step in self.steps if step.id == step_id), None)


def build_timeline(action: Action, calendar: Calendar) -> Timeline:
    """Work out an action's timeline. Raise ValueError, naming the term, if a date is not a trading day."""
    for field in (
        "ex_date",
        "new_shares_date",
        "wind_down_date",
        *(["record_date"] if action.is_bonus_with_lending else []),
    ):
        try:
            if day := getattr(action, field):
                calendar.require_session(day)
        except ValueError as error:
            raise ValueError(f"{field}: {error}") from None

    steps = []
    families = " and ".join(f"{product}s" for product in action.futures_and_options)
    for slot, verb, suffix in sorted(_schedule(action, calendar), key=lambda planned: planned[0]):
        clearing = slot.day if slot.evening else calendar.session_before(slot.day)
        # Late clearing must never leave a product trading, nor keep it from resuming once all is adjusted.
        by_date_alone = verb in (*SUSPENSION, Verb.RESUME)
        label = _LABELS[verb].format(families, new=action.new_underlying)
        if action.moves:
            label += f" and move them to {action.new_underlying}"
        steps.append(Step(verb + suffix, verb, label, slot, None if by_date_alone else clearing))
    try:
        last_cum_day = calendar.require_known(calendar.session_before(action.ex_date))
    except ValueError as error:
        raise ValueError(f"ex_date: its last cum day: {error}") from None
    return Timeline(last_cum_day, tuple(_chained(steps)))


def _schedule(action: Action, calendar: Calendar) -> Iterator[tuple[Slot, Verb, str]]:
    """Yield the slot and the verb of each step, with a suffix that keeps the step's id unique."""
    if action.suspends:
        yield from ((Slot(action.ex_date), verb, "") for verb in SUSPENSION)

    if action.timing is Timing.ON_THE_DAY:
        adjusting = Slot(action.effective_date)
    else:
        adjusting = Slot(calendar.session_before(action.ex_date), evening=True)
    if action.wind_down_date:
        yield Slot(action.wind_down_date, evening=True), Verb.WIND_DOWN, ""
    if action.futures_and_options:
        yield adjusting, Verb.SETTLE if action.method.effect is Effect.SETTLE else Verb.ADJUST_FUTURES_OPTIONS, ""
    if action.has_lending and not action.is_bonus_with_lending:
        yield from ((adjusting, verb, "") for verb in (Verb.END_OF_MONTH, Verb.TRADING_SERIES, Verb.ADJUST_LENDING))
    if action.renames:
        yield adjusting, Verb.RENAME, ""

    if action.is_bonus_with_lending and action.record_date and action.new_shares_date:
        eve = calendar.session_before(action.new_shares_date)
        if action.record_date < eve:
            yield Slot(action.record_date, evening=True), Verb.END_OF_MONTH, "_on_record_date"
        # Assumption: the bonus goes to the loans that are open on the record date, so no loan may be added later.
        closing = Slot(calendar.session_after(action.record_date) if action.record_date < eve else eve)
        yield from ((closing, verb, "") for verb in CLOSING)
        yield Slot(eve, evening=True), Verb.END_OF_MONTH, ""
        yield Slot(action.new_shares_date), Verb.ADJUST_LENDING, ""

    if action.suspends:
        yield Slot(action.effective_date), Verb.RESUME, ""


def _chained(steps: list[Step]) -> Iterator[Step]:
    """Make each step wait for all the steps before it, except that a suspension never waits for an adjustment."""
    ends: list[Step] = []
    for step in steps:
        suspends = step.verb in SUSPENSION
        after = [end for end in ends if end.verb in SUSPENSION or not suspends]
        leads = not any(end.slot == step.slot and end.clearing == step.clearing for end in after)
        chained = replace(step, after=tuple(end.id for end in after), leads=leads)
        ends = [*(end for end in ends if end not in after), chained]
        yield chained
