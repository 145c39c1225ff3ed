"""Adds, removes and runs the Great Expectations suites that users attach to the gates."""

import json
from collections.abc import Iterator
from pathlib import Path

from sqlalchemy import Connection

from exdate.book import history
from exdate.book.database import writing
from exdate.book.history import Decision
from exdate.documents import MAX_BYTES, read_text
from exdate.domain.tables import TABLES
from exdate.domain.timeline import SUSPENSION, Verb
from exdate.errors import BadInput
from exdate.gates.rules import Finding
from exdate.home import Home, suites
from exdate.reports.export import table_of


def own_findings(home: Home, connection: Connection, underlying: str, verb: Verb, *, after: bool) -> Iterator[Finding]:
    """Run the user's suites that are placed before this step, or after it, and yield their findings."""
    for path in suites.paths(home):
        is_named = False
        try:
            suite = suites.read(home, path)
            if is_named := verb in (suite.placement.after if after else suite.placement.before):
                from exdate.gates.suites import validate

                yield from validate(path.stem, suite.document, *table_of(connection, suite.placement.table, underlying))
        except (BadInput, ValueError) as error:
            # A file that cannot be read may have been meant for any step. So it fails the gate before every step, where
            # nothing has changed yet, except that it never holds up a suspension.
            if is_named or not (after or verb in SUSPENSION):
                yield Finding(
                    f"{path.stem}: the suite can be read",
                    "a suite file",
                    False,
                    1,
                    [[path.name, str(error), "a suite"]],
                )


def add_suite(home: Home, path: Path, **placement: object) -> suites.Suite:
    """Validate a suite file and copy it into the home. `placement` names its table and its steps."""
    from exdate.gates.suites import parsed

    suite = suites.parse(read_text(path, MAX_BYTES), path, **placement)
    try:
        expectations = parsed(suite.document).expectations
    except ValueError as error:
        raise BadInput(f"{path}: {error}") from None
    columns = next(table.header for table in TABLES if table.name == suite.placement.table)
    if unknown := [
        expectation.column
        for expectation in expectations
        if hasattr(expectation, "column") and expectation.column not in columns
    ]:
        raise BadInput(f"{path}: {suite.placement.table} has no column {unknown[0]}, only {', '.join(columns)}")
    with writing(home) as connection:
        history.record(connection, Decision.SUITE_ADDED, None, detail=path.stem)
        home.store.write(
            f"expectations/{path.stem}.json", json.dumps(suite.document, indent=1, ensure_ascii=False) + "\n"
        )
    return suite


def remove_suite(home: Home, name: str) -> None:
    matches = [path for path in suites.paths(home) if name in (path.stem, path.name)]
    if not matches:
        raise BadInput(
            f"there is no suite {name}, only: {', '.join(path.stem for path in suites.paths(home)) or 'none'}"
        )
    with writing(home) as connection:
        history.record(connection, Decision.SUITE_REMOVED, None, detail=matches[0].stem)
        home.store.delete(f"expectations/{matches[0].name}")
