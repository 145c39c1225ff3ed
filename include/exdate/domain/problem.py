"""Problems, which the watchdog and other checks report to people."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """Something that has gone wrong, or is about to, and needs a person's attention."""

    # Identifies the problem. It stays the same while the problem lasts, whichever process finds it.
    key: str
    kind: str
    action_id: str | None
    message: str

    @property
    def subject(self) -> str:
        """The subject line of an alert about this problem."""
        return f"exdate: {self.kind}" + (f": {self.action_id}" if self.action_id else "")
