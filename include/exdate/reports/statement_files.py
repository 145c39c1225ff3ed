"""Renders clients' statements as pages, and saves a dated copy of each in the home."""

import hashlib
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from pathlib import Path

from sqlalchemy import Connection

from exdate.book import breaks
from exdate.book.database import reading
from exdate.domain.method import Effect, Nature
from exdate.domain.registration import Ending
from exdate.domain.series import Product
from exdate.errors import BadInput
from exdate.home import Home
from exdate.reports.bulletin import Bulletin, template_environment, write_files
from exdate.reports.statement import Statement, Statements, in_full


@dataclass(frozen=True)
class StatementPages:
    """The statements of one action, as HTML pages."""

    home: Home
    # The bulletin supplies the terms that clients may be shown, and the account if only one is wanted.
    bulletin: Bulletin

    @classmethod
    def of(cls, connection: Connection, home: Home, action_id: str, account: str | None = None) -> "StatementPages":
        return cls(home, Bulletin.of(connection, home, action_id, account))

    @cached_property
    def statements(self) -> Statements:
        return Statements(self.bulletin.outcome, self.bulletin.account)

    @property
    def stage(self) -> str:
        """The stage in a statement's file name: "notice" while steps are pending, and "final" after that."""
        return "notice" if self.bulletin.outcome.is_forecast else "final"

    def pages(self) -> Iterator[tuple[str, str]]:
        """Yield each affected account with its page."""
        (environment := template_environment()).filters["in_full"] = in_full
        outcome, page = self.bulletin.outcome, environment.get_template("statement.html")
        action, today = outcome.registration.action, self.home.settings().today()
        heading = "Advance notice" if outcome.is_forecast else "Statement"
        shared = {
            "title": f"{heading}: {action.issuer or action.underlying}, {action.kind.label}",
            "is_notice": outcome.is_forecast,
            "explanation": list(self._explanation()),
            "settlement_to_come": self._settlement_to_come(),
            "currency": action.rules.currency,
            "money": self.statements.money,
        }
        share = ", ".join(filter(None, (action.underlying, action.isin)))
        for account, statement in self.statements.by_account.items():
            facts = [
                ("Account", account),
                ("Date", in_full(today)),
                ("Share", share),
                ("Ex-date", in_full(action.ex_date)),
            ]
            yield account, page.render(shared, statement=statement, facts=facts, caution=self._caution(statement))

    def kept(self) -> dict[str, bytes]:
        """Save a dated copy of each page in the home, and return the pages by file name.

        A page that differs from an earlier copy of the same day gets a number, so that no copy is overwritten. The
        name has the action's id too, since several actions' statements may be sent from one folder.
        """
        action_id, today, files = self.bulletin.outcome.registration.id, self.home.settings().today(), {}
        for account, text in self.pages():
            for number in count(1):
                name = f"{_stem(account)}-{action_id}-{today}-{self.stage}{f'-{number}' * (number > 1)}.html"
                if (earlier := self.home.store.read(f"{_folder(action_id)}/{name}")) in (None, text.encode()):
                    break
            if earlier is None:
                self.home.store.write(f"{_folder(action_id)}/{name}", text)
            files[name] = text.encode()
        return files

    def zipped(self) -> bytes:
        """Save the dated copies, and return them as a zip file."""
        with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for name, page in self.kept().items():
                archive.writestr(name, page)
        return content.getvalue()

    def _explanation(self) -> Iterator[str]:
        outcome = self.bulletin.outcome
        action, method = outcome.registration.action, outcome.registration.action.method
        yield self.bulletin.sentence
        start = f"from {in_full(action.effective_date)}"
        if method.effect is Effect.SETTLE:
            yield f"The last day of trading is {in_full(outcome.registration.timeline.last_cum_day)}."
        elif method.effect is Effect.RENAME:
            yield f"Your contracts have new names {start}. Their sizes, strikes and prices stay the same."
        elif outcome.adjustment and outcome.adjustment.changes_nothing:
            yield f"The sizes, strikes and prices of your contracts stay the same {start}."
        elif method.subtracts and method.nature is Nature.PAYMENT:
            yield f"The payment is taken off strikes and futures' prices {start}, so that contracts keep their value."
        else:
            more = "the number of your contracts" if action.multiply == "positions" else "the shares in each contract"
            yield (
                f"Your contracts are adjusted so that they keep their value: {more} and the prices change in opposite"
                f" directions. The new terms apply {start}."
            )
        if action.suspends:
            yield f"The contracts do not trade from {in_full(action.ex_date)} until then."

    def _settlement_to_come(self) -> str:
        outcome = self.bulletin.outcome
        has_futures = any(new.product is Product.FUTURE for step in outcome.steps for _, new in step.transfers.replaced)
        if not has_futures or any(step.settlement() for step in outcome.steps):
            return ""
        day = in_full(outcome.registration.action.effective_date)
        return f"On {day}, the daily settlement of futures starts from their adjusted price."

    @cached_property
    def _disputed(self) -> set[str]:
        """The accounts that have an open break with this action. An empty name stands for every account."""
        outcome = self.bulletin.outcome
        differences = (opened.difference for opened in breaks.still_open(outcome.connection))
        return {diff.account for diff in differences if diff.action_id == outcome.registration.id}

    def _caution(self, statement: Statement) -> str:
        outcome = self.bulletin.outcome
        if outcome.registration.ending is Ending.ABANDONED:
            return "What is shown here was carried out. The rest of the adjustment was called off."
        if outcome.obstacle or not all(outcome.progress.has_passed(entry.step) for entry in outcome.progress.applied):
            return "These figures are provisional, since the adjustment has not passed its checks."
        if not self._disputed.isdisjoint(("", statement.account)) or outcome.accepted_figures:
            return "These figures are provisional, since the clearing house's records differ from them."
        if not outcome.is_forecast:
            return ""
        basis = (
            f"your positions and the prices of {in_full(outcome.book_date)}"
            if outcome.book_date
            else "the announcement"
        )
        return f"These figures rest on {basis}, and the final ones may differ. {self.bulletin.about_approval}".strip()


def write_statements(home: Home, action_id: str, account: str | None, folder: Path | None) -> list[Path]:
    """Write one account's statement as a page and a workbook, or every account's as a dated page."""
    with reading(home) as connection:
        pages = StatementPages.of(connection, home, action_id, account)
        if account is not None and not pages.statements.by_account:
            raise BadInput(f"{action_id} changes no position, order or posting of account {account!r}")
        files, workbook = pages.kept(), account is not None and pages.bulletin.workbook()
    if account is not None and workbook:
        [page] = files.values()
        return write_files(
            home, action_id, {f"{_stem(account)}.html": page, f"{_stem(account)}.xlsx": workbook}, folder
        )
    return (
        write_files(home, action_id, files, folder)
        if folder
        else [home.root / _folder(action_id) / name for name in files]
    )


def kept_statements(home: Home, action_id: str, account: str) -> dict[str, str]:
    """Return the names in the home of an account's saved statements, by their day and stage."""
    start = re.escape(f"{_stem(account)}-{action_id}")
    pattern = rf"{start}-(\d{{4}}-\d\d-\d\d-(?:notice|final)(?:-\d+)?)\.html"
    found = ((re.fullmatch(pattern, name.rpartition("/")[2]), name) for name in home.store.files_in(_folder(action_id)))
    return {match[1]: name for match, name in found if match}


def _folder(action_id: str) -> str:
    return f"reports/{action_id}/statements"


def _stem(account: str) -> str:
    """Return a safe start for a file name. An account name that had to be changed gets a hash, to stay unique."""
    safe = re.sub(r"[^A-Za-z0-9-]", "_", account)[:60]
    return f"statement-{safe if safe == account else f'{safe}-{hashlib.sha256(account.encode()).hexdigest()[:8]}'}"
