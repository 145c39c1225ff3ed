"""Drives one home as its operators and its DAGs do, without Airflow."""

import csv
import io
import json
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import count
from pathlib import Path
from unittest import mock
from zoneinfo import ZoneInfo

import pytest
import yaml
from sqlalchemy import text

from exdate.actions import decisions, reverts, submissions
from exdate.actions.doubts import rehearse
from exdate.actions.status import status_of
from exdate.actions.step_run import StepRun
from exdate.book import breaks, clearings, registry
from exdate.book.database import reading, writing
from exdate.book.progress import Progress
from exdate.cli import main
from exdate.feeds.deliveries import by_hand, inbox
from exdate.flow.watchdog import problems
from exdate.home import places
from exdate.home.settings import now
from exdate.reports.export import export
from tests.support.books import HEADERS, LAST_CUM_DAY, REVERSE_SPLIT, write_action, write_book
from tests.support.delivered import Delivered

EXDATE = (sys.executable, "-m", "exdate")
ATHENS = ZoneInfo("Europe/Athens")
_numbers = count()


def today():
    return now().astimezone(ATHENS).date()


@dataclass
class Ended:
    status: int
    out: str
    err: str


class Market:
    rulebook = "athex"

    def __init__(self, home, folder):
        self.home, self.folder = home, folder

    @property
    def env(self):
        place = self.home.database_url if self.home.is_in_database else str(self.home.root)
        return {"EXDATE_HOME": place, "EXDATE_DATABASE_URL": self.home.database_url or ""}

    def new_folder(self):
        return self.folder / f"files-{next(_numbers)}"

    def last_session(self):
        return self.home.calendar().session_before(today())

    def coming_ex_dates(self):
        """The sessions whose last cum day is not past, also when today is a holiday."""
        return self.home.calendar().sessions(today(), today() + timedelta(days=45))[1:]

    def configure(self, **settings):
        self.home.settings_file.write_text(yaml.safe_dump({"rulebook": self.rulebook} | settings))

    def under(self, rulebook):
        """Whatever else is configured later."""
        self.rulebook = rulebook
        self.configure()
        return self

    def load(self, day=LAST_CUM_DAY, source=None, **tables):
        return by_hand.load(self.home, source or write_book(self.new_folder(), **tables), _day(day))

    def drop(self, day=LAST_CUM_DAY, **tables):
        """As the clearing system does: the files first, and the marker last."""
        (folder := self.home.inbox / str(day)).mkdir(parents=True, exist_ok=True)
        for file in write_book(self.new_folder(), **tables).iterdir():
            places.copy(file, folder / file.name)
        (folder / "COMPLETE").write_bytes(b"")
        return folder

    def next_book(self):
        """What a clearing system that has applied the outbox would deliver."""
        return Delivered(
            self, {name: rows_of(folder / f"{name}.csv") for folder in [self.export()] for name in HEADERS}
        )

    def take(self):
        """The state of each underlying's delivery, in the last folder that had it."""
        return {name: state for one in inbox.take_ready(self.home) for name, (state, _) in one.verdicts.items()}

    def revert(self, action_id="alfa"):
        reverts.revert(self.home, action_id)
        return self

    def as_json(self, *arguments):
        return json.loads(self.command(*arguments, "--json").out)

    def history(self, *arguments, **wanted):
        """The events that `exdate history` prints, as far as they have these values."""
        return [event for event in self.as_json("history", *arguments)["events"] if wanted.items() <= event.items()]

    def by(self, person, *arguments):
        """A command, as that person."""
        with mock.patch.dict(os.environ, LOGNAME=person):
            return self.command(*arguments)

    def bulletin(self, action_id="alfa"):
        """As it lies in the home."""
        return self.home.store.read(f"reports/{action_id}/bulletin.html").decode()

    def doubts(self, action_id="alfa"):
        with reading(self.home) as connection:
            return {one.code: one for one in rehearse(connection, self.home, self.progress(action_id))}

    def accept(self, code, action_id="alfa", by="checker"):
        decisions.accept(self.home, action_id, code, by, "it is as the notice says")
        return self

    def leave_the_loans(self, action_id="alfa"):
        """Accept `products_left_out` if the action leaves out lending and nothing else."""
        action = self.progress(action_id).registration.action
        is_about_loans = set(action.families) - set(action.products) <= {"lending"} and not action.has_lending
        may_be_asked = action.families and (action.method.takes_lending or not action.method.keeps_the_share)
        if (
            is_about_loans
            and may_be_asked
            and (doubt := self.doubts(action_id).get("products_left_out"))
            and doubt.holds
        ):
            self.accept(doubt.code, action_id)
        return self

    def is_cleared(self, underlying, day=LAST_CUM_DAY):
        with reading(self.home) as connection:
            return clearings.is_cleared(connection, underlying, _day(day))

    def breaks(self):
        with reading(self.home) as connection:
            return [str(one.difference) for one in breaks.still_open(connection)]

    def problems(self):
        with reading(self.home) as connection:
            return problems(self.home, connection)

    def add(self, terms=REVERSE_SPLIT, action_id="alfa", by="maker", **changes):
        with mock.patch.dict(os.environ, LOGNAME=by):
            return submissions.add(self.home, write_action(self.new_folder() / f"{action_id}.yaml", terms | changes))[1]

    def clear(self, *days):
        by_hand.record_clearing(self.home, list(map(_day, days)))

    def stage(self, terms=REVERSE_SPLIT, action_id="alfa", **tables):
        """A book, an action and all the clearing that it needs."""
        self.load(**tables)
        self.add(terms, action_id)
        self.clear_for(action_id)
        return self

    def clear_for(self, action_id="alfa"):
        self.clear(*(step.clearing for step in self.steps(action_id) if step.clearing))

    def step(self, step_id, action_id="alfa"):
        return StepRun(self.home, action_id, step_id, "test")

    def steps(self, action_id="alfa"):
        return self.progress(action_id).registration.timeline.steps

    def run(self, action_id="alfa", *, stop_before=None):
        for step in self.steps(action_id):
            if step.id == stop_before:
                break
            self.run_step(step.id, action_id)
        return self

    def run_step(self, step_id, action_id="alfa"):
        run = self.apply(step_id, action_id)
        run.check_after()
        run.publish()

    def apply(self, step_id, action_id="alfa"):
        run = self.step(step_id, action_id)
        if self.progress(action_id).registration.timeline.step(step_id).has_gate_before:
            run.check_before()
        run.apply()
        return run

    def progress(self, action_id="alfa"):
        with reading(self.home) as connection:
            return Progress.of(connection, registry.get(connection, action_id))

    def status(self, action_id="alfa"):
        with reading(self.home) as connection:
            return status_of(connection, self.home, self.progress(action_id))

    def export(self):
        with reading(self.home) as connection:
            export(connection, folder := self.new_folder())
        return folder

    def book(self):
        return files_in(self.export())

    def outbox(self):
        return {name: content for name, content in files_in(self.home.outbox).items() if not name.startswith(".")}

    def rows(self, table):
        return rows_of(self.export() / f"{table}.csv")

    def by_key(self, table, *columns):
        """These columns of each row, by the row's first."""
        return {next(iter(row.values())): " ".join(row[name] for name in columns) for row in self.rows(table)}

    def sql(self, statement):
        with writing(self.home) as connection:
            result = connection.execute(text(statement))
            return result.all() if result.returns_rows else result.rowcount

    def command(self, *arguments):
        """The command line, in this process."""
        with (
            mock.patch.dict(os.environ, self.env),
            mock.patch.object(sys, "argv", ["exdate", *map(str, arguments)]),
            redirect_stdout(io.StringIO()) as out,
            redirect_stderr(io.StringIO()) as err,
            pytest.raises(SystemExit) as ending,
        ):
            main()
        return Ended(ending.value.code, out.getvalue(), err.getvalue())

    def process(self, *arguments, **env):
        """The command line, in a process of its own."""
        command, env = [*EXDATE, *map(str, arguments)], os.environ | self.env | env
        done = subprocess.run(command, env=env, cwd=self.folder, capture_output=True, text=True, timeout=600)
        return Ended(done.returncode, done.stdout, done.stderr)


def files_in(folder: Path):
    files = sorted(filter(Path.is_file, folder.rglob("*")))
    return {str(path.relative_to(folder)): path.read_text(encoding="utf-8") for path in files}


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _day(day):
    return date.fromisoformat(str(day))
