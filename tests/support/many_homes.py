"""What a process that goes through hundreds of homes can share among them. A user's process has one home."""

from functools import partial

from sqlalchemy import Dialect, create_engine
from sqlalchemy.util import LRUCache

from exdate.actions import gate_runs
from exdate.collector import collect_seldom
from exdate.home import engines


class _CompiledStatements(LRUCache):
    """SQLAlchemy keys them by an engine's own dialect object, so that each new home would compile them all again."""

    def get(self, key, default=None):
        return super().get(_for_any_engine(key), default)

    def __setitem__(self, key, compiled):
        super().__setitem__(_for_any_engine(key), compiled)


def share_among_homes(verdicts):
    """`verdicts` has what Great Expectations said of each set of observations. It is asked once about each."""
    judged = gate_runs._judged

    def judged_once(rules):
        if (key := repr(rules)) not in verdicts:
            verdicts[key] = judged(rules)
        return verdicts[key]

    gate_runs._judged = judged_once
    engines.create_engine = partial(create_engine, execution_options={"compiled_cache": _CompiledStatements(3000)})
    collect_seldom()


def _for_any_engine(key):
    return tuple(type(part) if isinstance(part, Dialect) else part for part in key)
