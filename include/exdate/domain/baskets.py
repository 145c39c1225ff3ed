"""What each basket holds, and how that changes when a component splits or changes its ticker.

A basket is an underlying that stands for shares of several companies. The kind `package` creates it.
"""

from collections.abc import Mapping
from fractions import Fraction

from exdate.domain.action import Action
from exdate.domain.method import Effect, Nature, figure
from exdate.domain.timeline import Verb

# For each basket, how many shares of each component one unit of the basket delivers.
Baskets = Mapping[str, Mapping[str, Fraction]]

CHANGING = (Verb.ADJUST_FUTURES_OPTIONS, Verb.ADJUST_LENDING, Verb.RENAME)


def changed_by(baskets: Baskets, action: Action, verb: Verb, share: str, destination: str | None) -> Baskets:
    """Return the baskets that a step on this share creates or changes, each with its whole composition."""
    if verb is Verb.RENAME and destination:
        held = {name: _renamed(parts, share, destination) for name, parts in baskets.items() if share in parts}
        return held | ({destination: baskets[share]} if share in baskets else {})
    if verb is not (Verb.ADJUST_FUTURES_OPTIONS if action.futures_and_options else Verb.ADJUST_LENDING):
        return {}
    if destination and (components := action.method.components):
        return {destination: _renamed(components, action.underlying, share)}
    if action.method.nature is not Nature.SHARE_RATIO:
        return {}
    return {
        name: {**parts, share: parts[share] / action.method.factor(None)}
        for name, parts in baskets.items()
        if share in parts
    }


def follows(action: Action) -> bool:
    """Return whether exdate can update a basket when this action happens to one of the basket's components."""
    return action.method.nature is Nature.SHARE_RATIO or action.method.effect is Effect.RENAME


def as_text(baskets: Baskets) -> dict[str, dict[str, str]]:
    return {name: {share: figure(count) for share, count in sorted(baskets[name].items())} for name in sorted(baskets)}


def _renamed(parts: Mapping[str, Fraction], old: str, new: str) -> dict[str, Fraction]:
    renamed: dict[str, Fraction] = {}
    for share, count in parts.items():
        name = new if share == old else share
        renamed[name] = renamed.get(name, 0) + count
    return renamed
