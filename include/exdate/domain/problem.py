"""Something that needs a person."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    # The same for as long as it is the same problem, whoever finds it.
    key: str
    kind: str
    action_id: str | None
    message: str

    @property
    def subject(self) -> str:
        return f"exdate: {self.kind}" + (f": {self.action_id}" if self.action_id else "")
