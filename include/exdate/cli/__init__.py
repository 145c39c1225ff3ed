"""The `exdate` command line: arguments, printing, exit statuses, setting up a home, and the demo.

This package may use any other except the desk. Each command imports what it needs only when it runs, so that quick
commands stay quick. A command's docstring is its `--help` text.
"""

import codecs
import sys
from collections.abc import Callable
from io import TextIOWrapper
from typing import Annotated

import typer

from exdate import __version__, scratch
from exdate.cli import actions, books, decisions, doubts, logins, runs, season
from exdate.collector import collect_seldom
from exdate.errors import BadInput, ExdateError, Refusal, cause_of

app = typer.Typer(
    help="Adjust listed derivatives for corporate actions. exdate keeps its data in its home, which EXDATE_HOME names"
    " (default ~/.exdate). The book is its copy of your series, positions, deals and orders.",
    epilog="Exit status: 0 if done, 1 if a step or a check failed, 2 for bad input, and 3 if an action is waiting for"
    " a date, for clearing, for approval or for an answer to a doubt.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
_COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Running": [runs.init, runs.settings, runs.rulebook, runs.layout, runs.demo, runs.up, runs.run, runs.restart],
    "The book": [books.load, books.cleared, books.inbox, books.reconcile, books.verify, books.export],
    "Actions": [
        actions.draft,
        actions.add,
        actions.plan,
        actions.status,
        actions.report,
        actions.calc,
    ],
    "Decisions": [
        decisions.approve,
        decisions.cancel,
        decisions.revert,
        decisions.resume,
        decisions.republish,
        decisions.forget,
        decisions.history,
    ],
    "Doubts and expectations": [doubts.check, doubts.accept, doubts.expect],
}
for _panel, _commands in _COMMANDS.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_command)
app.command("import", rich_help_panel="Actions")(season.import_actions)
_PASS_ALL_ON = {"allow_extra_args": True, "ignore_unknown_options": True}
app.command(rich_help_panel="Running", add_help_option=False, context_settings=_PASS_ALL_ON)(runs.airflow)
logins.register(app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"exdate {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line. An expected error is printed as a message, and sets the exit status."""
    collect_seldom()
    for stream in (sys.stdout, sys.stderr):
        # Under cron the locale is often ASCII, and a Greek name must not end the command.
        if isinstance(stream, TextIOWrapper) and codecs.lookup(stream.encoding).name == "ascii":
            stream.reconfigure(encoding="utf-8")
    try:
        with scratch.cleaning_up():
            app()
    except ExdateError as error:
        _stop(str(error), error.exit_status)
    except OSError as error:
        is_bad_path = isinstance(
            error, FileNotFoundError | FileExistsError | PermissionError | NotADirectoryError | IsADirectoryError
        )
        _stop(
            f"{error.filename}: {error.strerror}" if error.filename else str(error),
            (BadInput if is_bad_path else Refusal).exit_status,
        )
    except Exception as error:
        if cause := _database_fault(error):
            _stop(f"the book's database: {cause}", Refusal.exit_status)
        raise


def _database_fault(error: Exception) -> str | None:
    from sqlalchemy.exc import DBAPIError

    return cause_of(error) if isinstance(error, DBAPIError) else None


def _stop(message: str, status: int) -> None:
    print(f"exdate: {message}", file=sys.stderr)
    sys.exit(status)
