"""Airflow's simple logins cannot differ by DAG, as a firm's own auth manager can."""

from exdate.flow.embedded.auth import SettingsAuthManager


class HidesEurobFromChecker(SettingsAuthManager):
    def is_authorized_dag(self, *, user, details=None, **rest):
        is_hidden = user.get_name() == "checker" and details is not None and details.id == "ca_eurob-2013"
        return not is_hidden and super().is_authorized_dag(user=user, details=details, **rest)
