"""The auth manager of `exdate up`, which gives a login the rights that the current settings give it.

Airflow's simple auth manager takes a login's role from its token, and a token lasts a day. The desk and Airflow's pages
and API all find their user through this class, so a login that is removed or demoted loses its rights everywhere at
once.
"""

import os
from contextlib import suppress
from typing import Any

from airflow.api_fastapi.auth.managers.simple.simple_auth_manager import SimpleAuthManager
from airflow.api_fastapi.auth.managers.simple.user import SimpleAuthManagerUser
from airflow.configuration import conf
from fastapi import HTTPException

from exdate.errors import BadInput
from exdate.flow.embedded.airflow_home import roles
from exdate.flow.hosting import current_home

# If this variable is set, it defines the logins, and exdate's settings do not.
_OWN_USERS = "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS"


class SettingsAuthManager(SimpleAuthManager):
    """Airflow's simple auth manager, except that it looks up the role in the settings on every request."""

    _last_roles: dict[str, str] | None = None

    def deserialize_user(self, token: dict[str, Any]) -> SimpleAuthManagerUser:
        user = super().deserialize_user(token)
        user.role = self._role_of(user)
        if user.role is None:
            # Airflow answers this with "Invalid JWT token", and shows its login page.
            raise ValueError(f"the login {user.username} has been removed")
        return user

    def serialize_user(self, user: SimpleAuthManagerUser) -> dict[str, Any]:
        """Refuse a token to a login that has been removed.

        Airflow checks a password against the logins that it started with, and then calls this to make the token.
        """
        if self._role_of(user) is None:
            raise HTTPException(401, "Invalid credentials")
        return super().serialize_user(user)

    def _role_of(self, user: SimpleAuthManagerUser) -> str | None:
        if conf.getboolean("core", "simple_auth_manager_all_admins"):
            return user.role
        if _OWN_USERS not in os.environ:
            # While the settings are invalid, the last valid roles apply, so that the desk can still say what is wrong.
            with suppress(BadInput, OSError):
                self._last_roles = roles(current_home())
        if self._last_roles is None:
            return next((known.role for known in self.get_users() if known.username == user.username), None)
        return self._last_roles.get(user.username)
