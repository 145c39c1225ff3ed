"""The four errors with which exdate stops on purpose. Any other exception is a fault, and its task is retried."""

from typing import ClassVar


class ExdateError(Exception):
    """The base of exdate's errors. Its message can be shown to an operator as it is."""

    exit_status: ClassVar[int]


class Refusal(ExdateError):
    """A step or a check refused to go on. Trying again changes nothing until the cause is fixed."""

    exit_status = 1


class Damaged(ExdateError):
    """Stored data does not match its hash.

    This is not a Refusal, because callers may catch a Refusal and treat it as an ordinary answer.
    """

    exit_status = 1


class BadInput(ExdateError):
    """A file or an argument is wrong. Nothing was written."""

    exit_status = 2


class Waiting(ExdateError):
    """The work cannot be done yet, because it waits for a date, a clearing, an approval or an earlier action."""

    exit_status = 3


def cause_of(error: Exception) -> str:
    """Return an error's message on one line. For a database error, give the server's words without the SQL."""
    return " ".join(str(getattr(error, "orig", error)).split()) or type(error).__name__
