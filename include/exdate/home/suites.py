"""Reads the expectation suites that a team adds to the gates.

They are Great Expectations' JSON files, and each says in `meta.exdate` where it runs.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from exdate.documents import validated
from exdate.domain.timeline import Verb
from exdate.errors import BadInput
from exdate.home import Home

_PARAMETER = "$PARAMETER"

Steps = Annotated[tuple[Verb, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]


class Placement(BaseModel):
    """Where a suite runs: on which table, and before or after which steps."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    table: Literal["series", "positions", "deals", "orders"]
    before: Steps = ()
    after: Steps = ()

    @model_validator(mode="after")
    def _names_a_step(self) -> Self:
        if not (self.before or self.after):
            raise ValueError("name a step under before or after")
        return self


@dataclass(frozen=True)
class Suite:
    """A suite's file, where it runs, and its parsed JSON."""

    path: Path
    placement: Placement
    document: dict[str, Any]


def read(home: Home, path: Path) -> Suite:
    """Read a suite that is stored in the home."""
    return parse(home.store.text(f"expectations/{path.name}"), path)


def parse(text: str, path: Path, **placement: object) -> Suite:
    """Parse and check a suite's JSON. `placement` overrides what the file says about where the suite runs."""
    try:
        document = json.loads(text)
    except (json.JSONDecodeError, RecursionError) as error:
        raise BadInput(f"{path}: is not JSON: {error}") from None
    if not (isinstance(document, dict) and isinstance(document.get("expectations"), list) and document["expectations"]):
        raise BadInput(f"{path}: is not an expectation suite: it needs a list of expectations")
    if _names_a_parameter(document["expectations"]):
        raise BadInput(f"{path}: uses {_PARAMETER}, and exdate supplies no suite parameters. Write the value itself")
    meta = document["meta"] if isinstance(document.get("meta"), dict) else {}
    stated = meta["exdate"] if isinstance(meta.get("exdate"), dict) else {}
    if not (stated or placement):
        raise BadInput(f"{path}: does not say where it runs: give meta.exdate a table, and steps under before or after")
    place = validated(Placement, stated | placement, path)
    return Suite(path, place, document | {"meta": meta | {"exdate": place.model_dump(mode="json")}})


def _names_a_parameter(expectations: list[Any]) -> bool:
    values = [expectation.get("kwargs") for expectation in expectations if isinstance(expectation, dict)]
    while values:
        if isinstance(value := values.pop(), dict):
            if _PARAMETER in value:
                return True
            values.extend(value.values())
        elif isinstance(value, list):
            values.extend(value)
    return False


def paths(home: Home) -> list[Path]:
    """Return the paths of the home's suites."""
    return [home.root / name for name in home.store.files_in("expectations") if name.lower().endswith(".json")]


def faults(home: Home) -> Iterator[str]:
    """Yield an error message for each of the home's suites that cannot be read."""
    for path in paths(home):
        try:
            read(home, path)
        except BadInput as error:
            yield str(error)
