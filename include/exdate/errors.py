"""The four ways in which exdate stops on purpose. Any other exception is a fault, and is retried."""

from typing import ClassVar


class ExdateError(Exception):
    """Carries a message that is fit to show to an operator as it is."""

    exit_status: ClassVar[int]


class Refusal(ExdateError):
    """A step or a check said no. Trying again changes nothing until the cause is mended."""

    exit_status = 1


class Damaged(ExdateError):
    """Something stored no longer matches its hash. It is not a Refusal, which callers may take for an answer."""

    exit_status = 1


class BadInput(ExdateError):
    """A file or an argument is wrong. Nothing was written."""

    exit_status = 2


class Waiting(ExdateError):
    """A date, a clearing, an approval or an earlier action has not come yet."""

    exit_status = 3


def cause_of(error: Exception) -> str:
    """On one line. Of a database's error, what the server said, without the statement."""
    return " ".join(str(getattr(error, "orig", error)).split()) or type(error).__name__
