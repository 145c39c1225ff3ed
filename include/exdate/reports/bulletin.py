"""The members' bulletin: a printable page, and a workbook of the same figures.

The bulletin goes to every member, so it names no account. An account's workbook has its own rows instead.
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
    Ending.ABANDONED: "Abandoned: what is shown here was made and stays in force. No further step will be made.",
}


def template_environment(*packages: str) -> Environment:
    loader = ChoiceLoader([PackageLoader(package) for package in (*packages, "exdate.reports")])
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(cell=figures.cell_text, heading=figures.heading)
    return environment


@dataclass(frozen=True)
class Bulletin:
    outcome: Outcome
    account: str | None = None
    # Why these are not the action's approved and latest terms, if they are not.
    about_approval: str = ""

    @classmethod
    def of(cls, connection: Connection, home: Home, action_id: str, account: str | None = None) -> "Bulletin":
        """Members are never shown an amendment that still lacks its approval."""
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
        outcome, progress = self.outcome, self.outcome.progress
        if ending := outcome.registration.ending:
            return _ENDINGS[ending]
        if not all(progress.has_passed(entry.step) for entry in progress.applied):
            return "Not final: a step has not passed its checks."
        if outcome.has_breaks:
            return "In dispute: a delivered book differs from what is published here."
        if outcome.is_forecast:
            basis = f" It rests on the book of {outcome.book_date}." if outcome.book_date else ""
            approval = f" {self.about_approval}" if self.about_approval else ""
            return f"Forecast: not every step has run, and the final figures may differ.{basis}{approval}"
        if outcome.accepted_figures:
            return "Corrected: a delivered book was accepted that differs from what is published here. See the notes."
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
        lacking = [f"Not compared: {line}." for line in outcome.not_compared]
        obstacle = [f"The action cannot go on: {outcome.obstacle}."] if outcome.obstacle else []
        accepted = [f"Corrected: {line}." for line in outcome.accepted_figures]
        return accepted + untouched + outcome.notes + lacking + obstacle

    @cached_property
    def tables(self) -> list[Figures]:
        outcome, account = self.outcome, self.account
        if account is None:
            return [figures.dates(outcome), figures.series(outcome)]
        own = (figures.positions, figures.account_values, figures.postings, figures.deleted_orders, figures.settlement)
        return [figures.dates(outcome), *(table(outcome, account) for table in own)]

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
    with reading(home) as connection:
        bulletin = Bulletin.of(connection, home, action_id)
        files = {"bulletin.html": bulletin.html().encode(), "bulletin.xlsx": bulletin.workbook()}
    return write_files(home, action_id, files, folder)


def write_files(home: Home, action_id: str, files: Mapping[str, bytes], folder: Path | None) -> list[Path]:
    """Write them into that folder, or else among the action's reports in the home."""
    store, inside = (FolderStore(folder), "") if folder else (home.store, f"reports/{action_id}/")
    for file, content in files.items():
        store.write(inside + file, content)
    return [(folder or home.reports / action_id) / file for file in files]


def renew(home: Home, action_id: str) -> None:
    """After a decision, bring the action's bulletin in the home up to date, if it has one."""
    if home.store.read(f"reports/{action_id}/bulletin.html") is not None:
        write_report(home, action_id)
