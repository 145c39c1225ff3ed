"""The kinds of corporate action. Each file here is named after a kind, and defines that kind's `Method`."""

import inspect
import pkgutil
from enum import StrEnum
from importlib import import_module
from typing import TYPE_CHECKING

from exdate.domain.method import Method


def _method_in(name: str) -> type[Method]:
    module = import_module(f"{__name__}.{name}")
    classes = (
        member for _, member in inspect.getmembers(module, inspect.isclass) if member.__module__ == module.__name__
    )
    return next(member for member in classes if issubclass(member, Method))


METHODS = {file.name: _method_in(file.name) for file in pkgutil.iter_modules(__path__)}
OWN_TERMS = {name: typed for method in METHODS.values() for name, typed in method.own_terms.items()}
# Every term that some kind takes and another does not.
KIND_TERMS = tuple(
    dict.fromkeys(
        ["shares_before", *(term for method in METHODS.values() for term in method.required + method.optional)]
    )
)


class _Labelled(StrEnum):
    @property
    def label(self) -> str:
        return METHODS[self].label


if TYPE_CHECKING:
    Kind = _Labelled
else:
    Kind = _Labelled("Kind", [(name.upper(), name) for name in METHODS], module=__name__)

__all__ = ["KIND_TERMS", "METHODS", "OWN_TERMS", "Kind"]
