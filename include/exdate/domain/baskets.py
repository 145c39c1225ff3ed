"""What each basket holds, and how it follows its components."""

from collections.abc import Mapping
from fractions import Fraction

from exdate.domain.action import Action
from exdate.domain.method import Effect, Nature, figure
from exdate.domain.timeline import Verb

# By basket: the shares of each component that one of its units delivers.
Baskets = Mapping[str, Mapping[str, Fraction]]

CHANGING = (Verb.ADJUST_FUTURES_OPTIONS, Verb.ADJUST_LENDING, Verb.RENAME)


def changed_by(baskets: Baskets, action: Action, verb: Verb, share: str, destination: str | None) -> Baskets:
    """Those that a step on that share makes or changes, each whole."""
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
    """Whether a basket can follow that action on one of its components."""
    return action.method.nature is Nature.SHARE_RATIO or action.method.effect is Effect.RENAME


def as_text(baskets: Baskets) -> dict[str, dict[str, str]]:
    return {name: {share: figure(count) for share, count in sorted(baskets[name].items())} for name in sorted(baskets)}


def _renamed(parts: Mapping[str, Fraction], old: str, new: str) -> dict[str, Fraction]:
    renamed: dict[str, Fraction] = {}
    for share, count in parts.items():
        name = new if share == old else share
        renamed[name] = renamed.get(name, 0) + count
    return renamed
