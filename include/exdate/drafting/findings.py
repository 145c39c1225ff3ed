"""The terms, problems and warnings that a reader gathers while it reads an announcement."""

from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar


class Valued(Protocol):
    """A term as a reader holds it: a value, with whatever the reader knows about its source."""

    @property
    def value(self) -> Any: ...


T = TypeVar("T", bound=Valued)


@dataclass(kw_only=True)
class Findings(Generic[T]):
    """What has been read so far. Each reader adds the methods that take terms from its sort of input."""

    # By the keys of an action file.
    terms: dict[str, T] = field(default_factory=dict)
    # A problem stops the draft from being a complete action file. A warning only asks the reviewer to check something.
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def value(self, key: str) -> Any:
        """Return the value of a term, or None if the term has not been found."""
        return self.terms[key].value if key in self.terms else None

    def refuse(self, key: str, reason: str) -> None:
        """Record a problem with a term. The draft leaves that term blank."""
        self.problems.append(f"{key}: {reason}")
