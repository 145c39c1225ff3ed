"""Keeps what alerting needs while the home's database is down, in two Airflow variables."""

import json
import logging

from airflow.sdk import Variable

from exdate.home.settings import Alerts

log = logging.getLogger(__name__)

# A webhook's URL is often a secret, and Airflow hides a variable that has "secret" in its name.
_SETTINGS, _TOLD = "exdate_secret_alert_settings", "exdate_told_of_an_outage"


def note_database_is_up(settings: Alerts) -> None:
    """While the database is up, copy the alert settings to Airflow, and forget who was told of the last outage.

    This never raises, because a secrets backend may be read-only and the other alerts must still be sent.
    """
    try:
        if Variable.get(_SETTINGS, None) != settings.model_dump_json():
            Variable.set(_SETTINGS, settings.model_dump_json())
        if Variable.get(_TOLD, None):
            Variable.delete(_TOLD)
    except Exception as error:
        log.warning("Airflow did not keep the alert settings, so an outage cannot be alerted: %s", error)


def last_valid_settings() -> Alerts:
    """Return the alert settings that were last copied to Airflow, or the defaults."""
    return Alerts.model_validate_json(Variable.get(_SETTINGS, None) or "{}")


def recipients_told() -> list[str]:
    """Return the recipients who have been told of the current outage."""
    return list(json.loads(Variable.get(_TOLD, None) or "[]"))


def note_told(recipient: str) -> None:
    Variable.set(_TOLD, json.dumps([*recipients_told(), recipient]))
