"""The compose cluster's logins, which Airflow's FAB auth manager keeps, and their three roles."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from exdate.errors import BadInput, Refusal
from exdate.flow.embedded import airflow_home
from exdate.home import Home
from exdate.home.files import write_text

Permission = tuple[str, str]
EDITING: Permission = ("can_edit", "DAGs")
APPROVING: Permission = ("can_edit", "HITL Detail")

# A viewer's permissions in addition to FAB's Viewer role. Airflow's UI finds the desk's link in the list of plugins.
_VIEWER = [("can_read", "Plugins"), ("menu_access", "HITL Detail")]
_OPERATOR = [
    *_VIEWER,
    EDITING,
    *(("can_create", resource) for resource in ("DAG Runs", "Backfills")),
    *(("can_edit", resource) for resource in ("DAG Runs", "Backfills", "Task Instances")),
]
# FAB lets nobody answer a DAG's request who may not edit the DAG.
_ROLES = {"viewer": _VIEWER, "operator": _OPERATOR, "approver": [*_OPERATOR, APPROVING]}
_PREFIX = "exdate_"
_ADMIN = "admin"


class Logins:
    """Lists and changes logins through FAB's security manager."""

    def __init__(self, home: Home, security: Any) -> None:
        self._home, self._security = home, security

    def set_up(self) -> list[str]:
        """Create the roles and the first logins, and return the new logins.

        The first logins are created only once, so that a login that has since been removed does not come back.
        """
        self._security.sync_roles()
        reading = self._security.VIEWER_PERMISSIONS
        self._security.bulk_sync_roles(
            [{"role": _PREFIX + name, "perms": [*reading, *extra]} for name, extra in _ROLES.items()]
        )
        receipt = self._home.airflow / "logins-imported"
        if receipt.exists() and self._security.get_all_users():
            return []
        viewers, made = self._home.settings().viewers, []
        for login, password in airflow_home.passwords(self._home).items():
            if not self._security.find_user(username=login):
                self._add(login, self._role("viewer" if login in viewers else _ADMIN), password)
                made.append(login)
        write_text(receipt, "")
        return made

    def listed(self) -> dict[str, list[str]]:
        """Return the roles of each active login."""
        users = sorted(self._security.get_all_users(), key=lambda user: user.username)
        return {
            user.username: sorted(role.name.removeprefix(_PREFIX) for role in user.roles)
            for user in users
            if user.is_active
        }

    def grant(self, login: str, role: str) -> str | None:
        """Make `role` the login's only role. If the login is new or was removed, return its new password."""
        wanted, user = self._role(role), self._security.find_user(username=login)
        password = None if user and user.is_active else secrets.token_urlsafe(15)
        if not user:
            self._add(login, wanted, password)
            return password
        user.roles, user.active = [wanted], True
        _require_stored(login, self._security.update_user(user))
        if password:
            _require_stored(login, self._security.reset_password(user.id, password))
        return password

    def remove(self, login: str) -> None:
        """Deactivate a login. Its name stays taken, because the book's records refer to it."""
        if not (user := self._security.find_user(username=login)):
            raise BadInput(f"there is no login {login}")
        user.roles, user.active = [], False
        _require_stored(login, self._security.update_user(user))

    def identify(self, login: str, password: str, needed: Permission) -> str:
        """Check a login's password and permission, and return its name as the desk records it.

        The name may differ from `login`, because FAB also accepts a different case, or the user's email address.
        """
        user = self._security.auth_user_db(login, password, rotate_session_id=False)
        if not user:
            raise BadInput("the login or its password is wrong")
        roles = [*user.roles, *(role for group in user.groups for role in group.roles)]
        if needed not in {
            (permission.action.name, permission.resource.name) for role in roles for permission in role.permissions
        }:
            raise BadInput(f"the login {user.username} may not {'approve' if needed == APPROVING else 'edit'} actions")
        return str(user.get_name())

    def _role(self, name: str) -> Any:
        if name not in (*_ROLES, _ADMIN):
            raise BadInput(f"--role: {name} is not one of {', '.join(_ROLES)} and {_ADMIN}")
        if not (role := self._security.find_role("Admin" if name == _ADMIN else _PREFIX + name)):
            raise BadInput("the roles are not there yet: run `exdate logins --set-up`")
        return role

    def _add(self, login: str, role: Any, password: str | None) -> None:
        # FAB wants an address for each user, and no two alike.
        email = f"{login.replace('@', '+')}@exdate.invalid"
        _require_stored(login, self._security.add_user(login, login, "", email, role=role, password=password))


@contextmanager
def logins_of(home: Home) -> Iterator[Logins]:
    """Yield the home's logins. Call this before importing Airflow, which reads its configuration on import."""
    os.environ.update(airflow_home.environment(home), AIRFLOW__LOGGING__LOGGING_LEVEL="ERROR")
    from airflow.configuration import conf

    if not conf.get_mandatory_value("core", "auth_manager").endswith(".FabAuthManager"):
        raise BadInput(f"this Airflow does not use the FAB auth manager: its logins are set in {home.settings_file}")
    # Not a public interface, but what `airflow users` runs on, and the only way to check a password with no server.
    from airflow.providers.fab.auth_manager.cli_commands.utils import get_application_builder

    with get_application_builder() as builder:
        yield Logins(home, builder.sm)


def _require_stored(login: str, outcome: object) -> None:
    """Raise if FAB did not store the login. FAB itself only logs such a failure."""
    if not outcome:
        raise Refusal(f"Airflow did not store the login {login}")
