"""The triggers with which tasks wait in Airflow's triggerer, where they hold no worker and have no time limit."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from airflow.triggers.base import BaseTrigger, TaskSkippedEvent, TaskSuccessEvent, TriggerEvent

from exdate.actions.readiness import Need, Readiness
from exdate.book import journal, registry
from exdate.book.database import reading
from exdate.book.progress import Progress
from exdate.errors import Refusal
from exdate.feeds.deliveries import folders, inbox
from exdate.flow.bell import Bell, shared_bell
from exdate.flow.embedded import pace
from exdate.flow.hosting import current_home
from exdate.flow.watchdog import longest_silence, unwatched
from exdate.home import Home
from exdate.home.places import place_of
from exdate.home.settings import now

UNWATCHED = "unwatched"
# A trigger checks at least this often, in case the bell missed a change, such as one made directly with SQL.
_LOOK_ANYWAY = timedelta(minutes=15)
_AFTER_A_FAULT_SECONDS = 5
# The clock may be set, or the machine may sleep, in mid-wait.
_CLOCK_SECONDS = 10
_REFUSED = "let the task meet the refusal, and report it"


class _Wait(BaseTrigger):
    """The base class of the triggers. It calls `look` until that returns an event.

    A look costs many queries, so it is repeated only if something may have changed or a set time has come.
    """

    def __init__(self) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        # The time at which to look again even if nothing has changed. Each look sets it.
        self._next_look = now()
        self._poll_seconds: float = _CLOCK_SECONDS

    def look(self) -> TriggerEvent | None:
        """Return the event that ends the wait, or None to go on waiting."""
        raise NotImplementedError

    async def _looked(self, bell: Bell) -> TriggerEvent | None:
        return await bell.in_turn(self.look)

    async def _fingerprint(self) -> object:
        """Return a cheap fingerprint of any state that the bell does not watch. A change in it causes a look."""
        return None

    async def run(self) -> AsyncIterator[TriggerEvent]:
        seen: object = None
        with shared_bell() as bell:
            while True:
                rings = bell.rings
                try:
                    if (state := (rings, await self._fingerprint())) != seen or now() >= self._next_look:
                        self._next_look = now() + _LOOK_ANYWAY
                        if event := await self._looked(bell):
                            break
                        seen = state
                except Exception as error:
                    # A database that restarts, or a settings file half edited, must not end a wait of days.
                    self.log.warning("Cannot look now: %s", error)
                    self._start_afresh()
                    await asyncio.sleep(_AFTER_A_FAULT_SECONDS)
                await bell.wait(rings, min(self._poll_seconds, (self._next_look - now()).total_seconds()))
        if home := Home.named_by_environment():
            pace.note_activity(home)
        yield event

    def _start_afresh(self) -> None:
        self._next_look = now()

    def _look_again_by(self, moment: datetime) -> None:
        self._next_look = min(self._next_look, moment)

    def _path(self) -> str:
        return f"{type(self).__module__}.{type(self).__qualname__}"


class StepTrigger(_Wait):
    """Waits until a step's needs are met.

    It reads the dates on every look, so a changed setting or a postponed date takes effect during the wait.
    """

    def __init__(self, action_id: str, step_id: str, revision: int, needs: Sequence[str], ends_task: bool) -> None:
        super().__init__()
        self.action_id, self.step_id, self.revision = action_id, step_id, revision
        self.needs, self.ends_task = list(needs), ends_task

    def serialize(self) -> tuple[str, dict[str, Any]]:
        names = ("action_id", "step_id", "revision", "needs", "ends_task")
        return self._path(), {name: getattr(self, name) for name in names}

    def look(self) -> TriggerEvent | None:
        home, began = current_home(), now()
        settings = home.settings()
        with reading(home) as connection:
            registration = registry.get(connection, self.action_id)
            # An amended action gets a run of its own, with its new graph and a new request for approval.
            if registration.ending or (registration.revision != self.revision and registration.starts_by_itself):
                self.log.info("The action was %s: this run ends.", registration.ending or "amended")
                return TaskSkippedEvent()
            if not (step := registration.timeline.step(self.step_id)):
                return TriggerEvent(_REFUSED)
            if (due_at := settings.start_of(step.slot)) > began:
                self._look_again_by(due_at)
            try:
                is_applied = Progress.of(connection, registration).entry(step.id)
                if not is_applied and any(Readiness(connection, home, registration, step).unmet(map(Need, self.needs))):
                    return None
            except Refusal:
                return TriggerEvent(_REFUSED)
        return TaskSuccessEvent() if self.ends_task else TriggerEvent("ready")


class InboxTrigger(_Wait):
    """Waits until a folder is ready in the inbox, or a publication has to be announced.

    Since this trigger is always running, it also notices when the watchdog has stopped.
    """

    def __init__(self) -> None:
        super().__init__()
        # After downtime the watchdog must get its turn first.
        self._watch_checked_at = now()
        # The inbox's location at the last look, kept so that listing the inbox needs no database query.
        self._inbox: Path | str | None = None

    def serialize(self) -> tuple[str, dict[str, Any]]:
        return self._path(), {}

    async def _looked(self, bell: Bell) -> TriggerEvent | None:
        """Look on a separate thread, so that a slow object store does not delay the steps' triggers."""
        return await asyncio.to_thread(self.look)

    async def _fingerprint(self) -> object:
        if (where := self._inbox) is None:
            return None
        return await asyncio.to_thread(lambda: folders.state_of(place_of(where) if isinstance(where, str) else where))

    def _start_afresh(self) -> None:
        super()._start_afresh()
        self._inbox = None

    def look(self) -> TriggerEvent | None:
        home = current_home()
        place = home.inbox
        self._inbox = place if isinstance(place, Path) else home.settings().storage.inbox
        # An object store charges for each listing.
        self._poll_seconds = 0.25 if isinstance(place, Path) else 5
        if ready := inbox.next_ready(home):
            return TriggerEvent(ready[0].folder if isinstance(ready, list) else ready.name)
        with reading(home) as connection:
            if journal.to_announce(connection):
                return TriggerEvent("published")
            if now() - self._watch_checked_at >= (silence := longest_silence(home)):
                self._watch_checked_at = now()
                if any(unwatched(home, connection)):
                    return TriggerEvent(UNWATCHED)
        self._look_again_by(self._watch_checked_at + silence)
        return None
