"""`exdate logins`, and the login prompt for the compose cluster's shell, where everybody shares one account."""

import os
import sys
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from exdate.cli.common import AsJson, console, home, print_json, print_table
from exdate.errors import BadInput

_SHARED_ACCOUNT, _LOGIN = "EXDATE_SHARED_ACCOUNT", "EXDATE_LOGIN"
_RECORD_A_PERSON = ("add", "import_actions", "approve", "accept", "cancel", "revert", "resume", "forget")
_RECORD_WHO_ACCEPTS = ("load", "reconcile")


def logins(
    login: Annotated[str | None, typer.Argument(metavar="[LOGIN]", help="The login to add, change or remove.")] = None,
    role: Annotated[
        str | None, typer.Option(metavar="R", help="The login's role: viewer, operator, approver or admin.")
    ] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Deactivate the login, and take its role away.")] = False,
    set_up: Annotated[bool, typer.Option("--set-up", help="Create the roles and the first logins.")] = False,
    as_json: AsJson = False,
) -> None:
    """List, add, change or remove the logins of the Docker Compose cluster."""
    from pydantic import TypeAdapter, ValidationError

    from exdate.flow.embedded.logins import logins_of
    from exdate.home.settings import Login

    if (role is not None) + remove != (login is not None) or (set_up and login is not None):
        raise BadInput("give a LOGIN with either --role or --remove, or --set-up alone, or nothing")
    if role is not None:
        try:
            TypeAdapter(Login).validate_python(login)
        except ValidationError:
            raise BadInput(f"LOGIN: {login!r} may hold only letters, digits and . _ @ -") from None
    with logins_of(home().require_folder("logins")) as known:
        if set_up:
            made = known.set_up()
            print(f"The roles are ready. New logins: {', '.join(made)}" if made else "The roles are ready.")
        elif login is None and as_json:
            print_json({"logins": [{"login": name, "roles": list(roles)} for name, roles in known.listed().items()]})
        elif login is None:
            rows = [(name, ", ".join(roles)) for name, roles in known.listed().items()]
            print_table(console(), "", ("login", "roles"), rows)
        elif role is None:
            known.remove(login)
            print(f"{login} is removed.")
        else:
            password = known.grant(login, role)
            print(f"{login} has the role {role}" + (f", and the password {password}" if password else "."))


def register(app: typer.Typer) -> None:
    """Add the `logins` command, and wrap each command that records a person so that it asks who the person is."""
    for command in app.registered_commands:
        if command.callback and command.callback.__name__ in _RECORD_A_PERSON + _RECORD_WHO_ACCEPTS:
            command.callback = _as_a_person(command.callback)
    app.command(rich_help_panel="Running")(logins)


def _as_a_person(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command so that, on a shared account, the user logs in before the command records a name."""

    @wraps(command)
    def identified(**given: Any) -> None:
        records = command.__name__ in _RECORD_A_PERSON or given["accept"] is not None
        if records and os.environ.get(_SHARED_ACCOUNT) and (os.environ.get(_LOGIN) or home().settings().approval):
            # `current_user` reads this variable first.
            os.environ["LOGNAME"] = _log_in(approving=command.__name__ == "approve")
        command(**given)

    return identified


def _log_in(*, approving: bool) -> str:
    """Ask for an Airflow login and its password, check its rights, and return the name to record."""
    from exdate.flow.embedded.logins import APPROVING, EDITING, logins_of

    login = os.environ.get(_LOGIN)
    if sys.stdin.isatty():
        login = login or typer.prompt("Your Airflow login", err=True)
        password = typer.prompt("Password", hide_input=True, err=True)
    elif login:
        password = sys.stdin.readline().rstrip("\r\n")
    else:
        raise BadInput(
            f"approval is on, so this needs your Airflow login: use a terminal, or set {_LOGIN} and give its "
            "password on standard input"
        )
    with logins_of(home()) as known:
        return known.identify(login, password, APPROVING if approving else EDITING)
