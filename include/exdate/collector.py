"""Controls Python's garbage collector.

Its search for reference cycles finds nothing among a million rows or a thousand DAGs, and only costs time.
"""

import atexit
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache


@cache
def collect_seldom() -> None:
    """Make the collector run rarely for the rest of a command, and skip its last pass at exit.

    The libraries that a command imports make a million objects, which all live until the command ends.
    """
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Switch the collector off for the length of a block or a decorated function."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
