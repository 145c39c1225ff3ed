"""Wakes the waiting triggers when the book or the settings may have changed. One watcher serves a whole triggerer.

On PostgreSQL the watcher listens for notifications. It also polls a count of commits, because a connection pooler does
not pass notifications on. For SQLite and the settings file, it polls the files' times and sizes.
"""

import asyncio
import contextvars
import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, suppress
from pathlib import Path
from typing import Self, TypeVar
from weakref import WeakKeyDictionary

import psycopg

from exdate.book.database import url_of
from exdate.flow.hosting import current_home
from exdate.home import Home
from exdate.home.engines import CHANNEL, POSTGRESQL_OPTIONS, engine_for

log = logging.getLogger(__name__)
Found = TypeVar("Found")

_FILES_SECONDS, _COUNT_SECONDS, _AFTER_A_FAULT_SECONDS = 0.1, 2, 5
# How often to check whether the Airflow connection has been edited to name another home.
_HOME_SECONDS = 60


class Bell:
    """The shared watcher. It "rings", by adding one to `rings`, whenever it sees a change."""

    def __init__(self) -> None:
        self.rings, self._waits = 0, 0
        self._rung, self._state = asyncio.Event(), object()
        self._watching: asyncio.Task[None] | None = None
        # The triggers' queries run one at a time, so that a hundred waiting triggers need only one connection.
        self._looks = ThreadPoolExecutor(1, "exdate")

    def __enter__(self) -> Self:
        """Count one more waiting trigger. The watcher runs for as long as any trigger waits."""
        if not self._waits:
            self._watching = asyncio.create_task(self._watch())
        self._waits += 1
        return self

    def __exit__(self, *_: object) -> None:
        self._waits -= 1
        if self._watching and not self._waits:
            self._watching.cancel()

    async def wait(self, rings: int, seconds: float) -> None:
        """Wait until the bell has rung more than `rings` times, or for `seconds` at most."""
        if self.rings == rings:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._rung.wait(), seconds)

    async def in_turn(self, look: Callable[[], Found]) -> Found:
        """Run a blocking function on the one thread that all the triggers share."""
        return await asyncio.get_running_loop().run_in_executor(self._looks, contextvars.copy_context().run, look)

    async def _watch(self) -> None:
        while True:
            try:
                await self._watch_over(await asyncio.to_thread(current_home))
            except Exception as error:
                log.warning("Cannot watch the book now: %s", error)
                await asyncio.sleep(_AFTER_A_FAULT_SECONDS)

    async def _watch_over(self, home: Home) -> None:
        """Watch this home for changes. Return if the Airflow connection comes to name a different home."""
        files = [] if home.is_in_database else [home.settings_file, home.book_file, Path(f"{home.book_file}-wal")]
        async with AsyncExitStack() as stack:
            database = await stack.enter_async_context(await _listening(home)) if home.database_url else None
            checked_at = time.monotonic()
            while True:
                count = await (await database.execute("SELECT number FROM changes")).fetchall() if database else None
                if (state := (count, list(map(_written, files)))) != self._state:
                    self._state, self.rings = state, self.rings + 1
                    self._rung.set()
                    self._rung.clear()
                if database:
                    async for _ in database.notifies(timeout=_COUNT_SECONDS, stop_after=1):
                        pass
                else:
                    await asyncio.sleep(_FILES_SECONDS)
                if time.monotonic() > checked_at + _HOME_SECONDS:
                    if await asyncio.to_thread(current_home) != home:
                        return
                    checked_at = time.monotonic()


_bells: WeakKeyDictionary[asyncio.AbstractEventLoop, Bell] = WeakKeyDictionary()


def shared_bell() -> Bell:
    """Return the bell of the running event loop, creating it on first use."""
    loop = asyncio.get_running_loop()
    return _bells.get(loop) or _bells.setdefault(loop, Bell())


async def _listening(home: Home) -> psycopg.AsyncConnection:
    engine = engine_for(url_of(home))
    address = dict(engine.dialect.create_connect_args(engine.url)[1])
    connection = await psycopg.AsyncConnection.connect(**address | POSTGRESQL_OPTIONS, autocommit=True)
    # A pooler or a standby may refuse LISTEN. The watcher then relies on polling alone.
    with suppress(psycopg.DatabaseError):
        await connection.execute(f"LISTEN {CHANNEL}")
    return connection


def _written(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        return (status := path.stat()).st_mtime_ns, status.st_size
    return None
