"""exdate's clock, moved for a while."""

from datetime import timedelta
from unittest import mock

from exdate.home.settings import now


def at(moment):
    return mock.patch("exdate.home.settings.datetime", wraps=type(moment), now=lambda _: moment)


def later(**span):
    return at(now() + timedelta(**span))
