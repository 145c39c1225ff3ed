"""A home is one market. Its calendar, time zone and currency cannot change under an action that is not finished."""

from collections.abc import Iterator

from sqlalchemy import Connection

from exdate.book import registry
from exdate.book.database import reading
from exdate.book.progress import Progress
from exdate.domain.registration import Registration
from exdate.domain.rulebook import Rulebook
from exdate.errors import BadInput
from exdate.home import Home


def require_one_market(home: Home, rules: Rulebook | None = None) -> None:
    """Raise BadInput if an unfinished action belongs to another market than `rules`, or than the home's rulebook."""
    rules = rules or home.settings().rulebook
    with reading(home) as connection:
        refuse_another_market(connection, rules)


def refuse_another_market(connection: Connection, rules: Rulebook) -> None:
    """Do what `require_one_market` does, in the caller's transaction."""
    for _, message in in_another_market(connection, rules):
        raise BadInput(message)


def in_another_market(connection: Connection, rules: Rulebook) -> Iterator[tuple[str, str]]:
    """Yield an action id and a message for each unfinished action that was added under another market's rules."""
    for registration in registry.of_other_markets(connection, rules):
        if (message := mismatch(registration, rules)) and Progress.of(connection, registration).is_open:
            yield registration.id, message


def mismatch(registration: Registration, rules: Rulebook) -> str | None:
    """Return a message if the rulebook describes another market than the action was added under, and else None."""
    market = registration.action.rules.market
    changes = [f"{key} from {market[key]} to {value}" for key, value in rules.market.items() if value != market[key]]
    if not changes:
        return None
    return (
        f"rulebook: a home is one market, and this changes {', '.join(changes)} while {registration.named} is"
        " not finished. Put the rulebook back until that action is finished or reverted, or give the other market a"
        " home of its own"
    )
