"""The states of deliveries, journal entries and breaks, and the transitions that are allowed between them."""

from enum import StrEnum


class DeliveryState(StrEnum):
    # The delivery has not been checked yet, or waits for a step on its underlying.
    WAITING = "waiting"
    LOADED = "loaded"
    # A newer book was already in, so only its prices and its clearing count.
    LATE = "late"
    UNREADABLE = "unreadable"
    CONTRADICTS = "contradicts"
    # It was held back, and a newer delivery took its place.
    SUPERSEDED = "superseded"


class EntryState(StrEnum):
    APPLIED = "applied"
    PUBLISHED = "published"
    # The entry will never be published: it was taken back before publication, or it takes back such an entry.
    WITHDRAWN = "withdrawn"
    REVERTED = "reverted"
    # Its action was ended, and what it did stays in the book.
    ABANDONED = "abandoned"


class BreakState(StrEnum):
    OPEN = "open"
    AGREED = "agreed"
    ACCEPTED = "accepted"
    REVERTED = "reverted"
    # The clearing house had already replaced the break's series, and a step has since verified that.
    EXPLAINED = "explained"


AnyState = DeliveryState | EntryState | BreakState

# A state that leads to no other is final. The architecture page shows this table, and a test compares the two.
TRANSITIONS: dict[type[AnyState], dict[str, tuple[str, ...]]] = {
    DeliveryState: {
        "waiting": ("loaded", "late", "unreadable", "contradicts", "superseded"),
        "contradicts": ("waiting", "superseded"),
        "unreadable": ("superseded",),
    },
    EntryState: {"applied": ("published", "withdrawn"), "published": ("reverted", "abandoned")},
    BreakState: {"open": ("agreed", "accepted", "reverted", "explained")},
}


def require_transition(old: AnyState, new: AnyState) -> None:
    """Raise RuntimeError unless `TRANSITIONS` allows the change of state."""
    if new not in TRANSITIONS[type(old)].get(old, ()):
        raise RuntimeError(f"{type(old).__name__} cannot go from {old} to {new}")
