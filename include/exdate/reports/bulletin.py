"""The bulletin that tells members about an action: a printable page, and a workbook with the same figures.

The bulletin goes to every member, so it names no account. The same class also makes the workbook for one account, which
has that account's rows instead.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from sqlalchemy import Connection

from exdate.book import registry
from exdate.book.database import reading
from exdate.book.progress import Progress
from exdate.domain.registration import Ending
from exdate.home import Home
from exdate.home.store import FolderStore
from exdate.reports import figures, wording
from exdate.reports.figures import Figures, Row
from exdate.reports.outcome import Outcome, outcome_of

_ENDINGS = {
    Ending.CANCELLED: "Cancelled: this action was called off before it had changed anything.",
    Ending.REVERTED: "Withdrawn: this action was reverted.",
    Ending.ABANDONED: "Abandoned: the changes shown here were made and stay in force. The other steps will not run.",
}


def template_environment(*packages: str) -> Environment:
    """Return a Jinja environment that finds templates in these packages first, and then in `exdate.reports`."""
    loader = ChoiceLoader([PackageLoader(package) for package in (*packages, "exdate.reports")])
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(cell=figures.cell_text, heading=figures.heading)
    return environment


@dataclass(frozen=True)
class Bulletin:
    """The content of an action's bulletin or, if `account` is set, of that account's workbook."""

    outcome: Outcome
    account: str | None = None
    # A remark for the reader if the terms shown are not approved, or are not the latest.
    about_approval: str = ""

    @classmethod
    def of(cls, connection: Connection, home: Home, action_id: str, account: str | None = None) -> "Bulletin":
        """Make the action's bulletin. If an amendment still lacks approval, the earlier terms are shown instead."""
        progress = Progress.of(connection, registration := registry.get(connection, action_id))
        approval, remark = progress.approval, ""
        if not approval.is_given and (approval.rejection or home.settings().approval):
            if not (revision := max([approval.approved_revision, *(entry.revision for entry in progress.in_the_book)])):
                remark = "These terms have not been approved."
            elif revision < registration.revision:
                registration = registry.get(connection, action_id, revision)
                remark = "" if approval.rejection else "An amendment awaits approval, and is not shown."
        return cls(outcome_of(connection, registration), account, remark)

    @property
    def title(self) -> str:
        action = self.outcome.registration.action
        what = "Adjustment of derivatives" if self.account is None else f"Statement for account {self.account}"
        return f"{what}: {action.issuer or action.underlying}, {action.kind.label}"

    @property
    def caution(self) -> str | None:
        """The warning at the top of the bulletin, or None if the figures are final."""
        outcome, progress = self.outcome, self.outcome.progress
        if ending := outcome.registration.ending:
            return _ENDINGS[ending]
        if not all(progress.has_passed(entry.step) for entry in progress.applied):
            return "Not final: a step has not passed its checks."
        if outcome.has_breaks:
            return "In dispute: the clearing system's records differ from the figures published here."
        if outcome.is_forecast:
            basis = f" They are based on the book of {outcome.book_date}." if outcome.book_date else ""
            approval = f" {self.about_approval}" if self.about_approval else ""
            return f"Forecast: not every step has run, and the final figures may differ.{basis}{approval}"
        if outcome.accepted_figures:
            return "Corrected: the clearing system's figures differ from those here, and were accepted. See the notes."
        return None

    @property
    def sentence(self) -> str:
        return wording.sentence(self.outcome.registration.action)

    @property
    def formula(self) -> str:
        return self.outcome.formula

    @property
    def remarks(self) -> list[str]:
        outcome = self.outcome
        untouched = [f"Not adjusted: {line}." for line in outcome.untouched]
        not_compared = [f"Not compared: {line}." for line in outcome.not_compared]
        obstacle = [f"The action cannot go on: {outcome.obstacle}."] if outcome.obstacle else []
        accepted = [f"Corrected: {line}." for line in outcome.accepted_figures]
        return accepted + untouched + outcome.notes + not_compared + obstacle

    @cached_property
    def tables(self) -> list[Figures]:
        outcome, account = self.outcome, self.account
        if account is None:
            return [figures.dates(outcome), figures.series(outcome)]
        makers = (
            figures.positions,
            figures.account_values,
            figures.postings,
            figures.deleted_orders,
            figures.settlement,
        )
        return [figures.dates(outcome), *(table(outcome, account) for table in makers)]

    def html(self) -> str:
        page = template_environment().get_template("bulletin.html")
        return page.render(title=self.title, bulletin=self, terms=wording.terms(self.outcome.registration))

    def workbook(self) -> bytes:
        from exdate.reports.workbook import workbook_of

        terms = [
            ("Status", self.caution or "Final"),
            *wording.terms(self.outcome.registration),
            ("Formula", self.formula),
        ]
        sheets: dict[str, list[Row]] = {
            "Terms": [
                ("Title", self.title),
                *terms,
                *(("Note", line) for line in (*self.outcome.effects, *self.remarks)),
            ]
        }
        for table in self.tables:
            sheets[table.title] = [list(map(figures.heading, table.columns)), *table.rows()]
        return workbook_of(sheets)


def write_report(home: Home, action_id: str, folder: Path | None = None) -> list[Path]:
    """Write the bulletin as a page and a workbook, and return their paths."""
    with reading(home) as connection:
        bulletin = Bulletin.of(connection, home, action_id)
        files = {"bulletin.html": bulletin.html().encode(), "bulletin.xlsx": bulletin.workbook()}
    return write_files(home, action_id, files, folder)


def write_files(home: Home, action_id: str, files: Mapping[str, bytes], folder: Path | None) -> list[Path]:
    """Write the files into `folder`, or else into the action's reports folder in the home. Return their paths."""
    store, inside = (FolderStore(folder), "") if folder else (home.store, f"reports/{action_id}/")
    for file, content in files.items():
        store.write(inside + file, content)
    return [(folder or home.reports / action_id) / file for file in files]


def renew(home: Home, action_id: str) -> None:
    """Rewrite the action's bulletin in the home after a decision, if a bulletin has already been written."""
    if home.store.read(f"reports/{action_id}/bulletin.html") is not None:
        write_report(home, action_id)
