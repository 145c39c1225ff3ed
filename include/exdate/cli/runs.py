"""Commands that set up or run Airflow."""

import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.text import Text

from exdate import layouts, rulebooks
from exdate.cli.common import ActionId, AsJson, console, home, print_json
from exdate.documents import parse_document
from exdate.errors import BadInput, Refusal, Waiting
from exdate.home import Home, secrets
from exdate.home.settings import current_user
from exdate.home.store import SETTINGS

_STYLES = {"ok": "green", "waiting": "yellow", "fault": "red", "failed": "bold red"}
_ENDINGS = {0: "done", Refusal.exit_status: "failed", Waiting.exit_status: "waiting; run it again when that has come"}


def init(
    settings: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Its settings. A home in a database needs them.")
    ] = None,
    migrate_airflow_database: Annotated[
        bool,
        typer.Option(
            "--migrate-airflow-database",
            help="Migrate the database in AIRFLOW__DATABASE__SQL_ALCHEMY_CONN, though exdate did not set it up.",
        ),
    ] = False,
) -> None:
    """Create or upgrade the home and its databases. Safe to repeat."""
    print(f"Ready: {_set_up(Home.from_environment(), settings, asked=migrate_airflow_database).root}")


def settings(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]")] = None,
    show_secrets: Annotated[
        bool, typer.Option("--show-secrets", help="Print webhook URLs and passwords too, as for a backup.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Print the settings with their secrets hidden, or check a file and make it the settings."""
    from exdate.cli.setup import read_settings, store_settings

    if file:
        text, kept = read_settings(home(), file)
        store_settings(home(), text, file)
        _warn(kept)
        print("The settings are in force.")
    else:
        text = home().settings_text()
        _print_yaml(text if show_secrets else secrets.hidden(text), as_json)


def rulebook(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="A preset, or a file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Print a whole rulebook, or the home's, as YAML that can be edited and used."""
    _print_yaml(
        rulebooks.as_yaml(rulebooks.named(name) if name else Home.from_environment().settings().rulebook), as_json
    )


def layout(
    name: Annotated[str, typer.Argument(help=f"One of: {', '.join(layouts.NAMES)}.")], as_json: AsJson = False
) -> None:
    """Print a shipped layout. Its keys are settings, so it is also an example for describing your own files."""
    try:
        _print_yaml(layouts.as_yaml(name), as_json)
    except ValueError as error:
        raise BadInput(str(error)) from None


def run(
    action_id: Annotated[str | None, typer.Argument(metavar="[ID]", help="The action to run.")] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Take the inbox and run every unfinished action, day by day.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Run an action's DAG now, or all of them, through Airflow, as far as dates and clearing allow."""
    from exdate.actions import holdups
    from exdate.actions.action_files import require_readable
    from exdate.actions.one_market import require_one_market
    from exdate.actions.step_run import StepRun
    from exdate.cli import catching_up
    from exdate.flow.embedded import foreground

    own = home().require_folder("run")
    if everything == (action_id is not None):
        raise BadInput("give either an action's id or --all")
    if action_id is None:
        raise typer.Exit(catching_up.run_all(own, as_json=as_json))
    registration = StepRun(own, action_id, "", "").registration()
    if registration.ending:
        raise Refusal(f"{action_id} was {registration.ending}, and does not run until it is added anew")
    require_one_market(own)
    require_readable(own, registration)
    with foreground.airflow_in_process(own, f"run-{action_id}") as (terminal, log):
        status = foreground.run(own, registration, (lambda *_: None) if as_json else task_lines(console(terminal)))
    if as_json:
        print_json({"actions": [catching_up.as_document(catching_up.status_now(own, action_id))], "log": log})
        raise typer.Exit(status)
    print(f"{action_id}: {_ENDINGS[status]}. Airflow's log: {log}")
    if status and (stop := holdups.stop_of(own, registration)):
        print(f"It will not go on by itself: {stop.cause}.")
    raise typer.Exit(status)


def restart(action_id: ActionId) -> None:
    """Give an action a live run in Airflow again, which does only what the book still lacks."""
    from exdate.actions import decisions
    from exdate.flow import internals, rest_api
    from exdate.flow.embedded import airflow_home

    registration = decisions.restart(home(), action_id, current_user())
    print(f"{action_id} is restarted: Airflow starts a new run of {registration.dag_id} when it next reads its DAGs.")
    if (address := home().settings().airflow_url) and os.environ.get(rest_api.TOKEN):
        rest_api.make_way(str(address), registration.dag_id, registration.renewed_at)
    elif not (airflow_home.enter(home()) and internals.make_way(registration.dag_id, registration.renewed_at)):
        print(f"If that DAG is paused, unpause it in Airflow. With airflow_url and {rest_api.TOKEN} set, this does.")


def demo(
    made_up: Annotated[
        bool, typer.Option("--made-up", help="A merger, a takeover and a reverse split with rights instead.")
    ] = False,
    nse: Annotated[
        bool, typer.Option("--nse", help="A real rights issue in India instead, beside the exchange's own strikes.")
    ] = False,
    member: Annotated[
        bool, typer.Option("--member", help="A clearing member's week instead, from its own files to statements.")
    ] = False,
) -> None:
    """Run the five example actions through Airflow, in ./exdate-demo unless EXDATE_HOME is set."""
    from exdate.cli.demo import EXAMPLES, MADE_UP, MEMBER, ON_NSE, run_demo, run_members_demo

    if made_up + nse + member > 1:
        raise BadInput("give only one of --made-up, --nse and --member")
    own, rules = Home.from_environment().require_folder("demo"), "nse" if nse else rulebooks.DEFAULT
    # They belong to another Airflow, whose database, executor and logs the demo must not reach.
    for name in [name for name in os.environ if name.startswith("AIRFLOW__")]:
        del os.environ[name]
    if not os.environ.get("EXDATE_HOME"):
        # Made-up books must not land in a real database.
        own = replace(own, root=Path("exdate-demo" + "-nse" * nse + "-member" * member).resolve(), database_url=None)
        os.environ.pop("EXDATE_DATABASE_URL", None)
    print(f"Setting up {own.root}", flush=True)
    if nse and not own.settings_file.exists():
        own.store.write(SETTINGS, "rulebook: nse\n")
    if member and not own.settings_file.exists():
        own.store.write(SETTINGS, (MEMBER / SETTINGS).read_bytes())
    if member:
        raise typer.Exit(run_members_demo(_set_up(own)))
    if own.settings().rulebook.market != rulebooks.preset(rules).market:
        raise BadInput(f"{own.root} is a home of another market, and these examples need the rulebook {rules}")
    raise typer.Exit(run_demo(_set_up(own), task_lines, ON_NSE if nse else MADE_UP if made_up else EXAMPLES))


def up(port: Annotated[int, typer.Option(min=1, max=65535, help="The UI's port, on 127.0.0.1.")] = 8080) -> None:
    """Run Airflow and its UI in the foreground until interrupted."""
    from exdate.flow.embedded import services

    services.up(_set_up(Home.from_environment().require_folder("up")), port, lambda line: print(line, flush=True))


def airflow(context: typer.Context) -> None:
    """Run an `airflow` command against this home, such as `exdate airflow backfill create`."""
    from exdate.flow.embedded import airflow_home

    airflow_home.configure(home().require_folder("airflow"))
    command = [*airflow_home.AIRFLOW, *context.args]
    os.execve(command[0], command, os.environ | airflow_home.environment(home()))


def task_lines(out: Console) -> Callable[[str, str, str], None]:
    from exdate.cli.progress import progress_on

    at_work = ExitStack()

    def print_line(task_id: str, outcome: str, detail: str) -> None:
        at_work.close()
        if outcome == "started":
            at_work.enter_context(progress_on(out)).add_task(task_id, total=None)
            return
        said = "" if detail == "ready" else f": {detail}"
        out.print(
            Text.assemble((f"{outcome:<8}", _STYLES[outcome]), task_id, (said, "dim" if outcome == "ok" else "")),
            soft_wrap=True,
        )

    return print_line


def _print_yaml(text: str, as_json: bool) -> None:
    if as_json:
        print_json(parse_document(text, Path("the settings")))
    else:
        print(text, end="")


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def _set_up(own: Home, settings_file: Path | None = None, *, asked: bool = False) -> Home:
    from exdate.cli.setup import set_up
    from exdate.flow.embedded import airflow_home, outside_database

    if own.is_in_database:
        if asked:
            raise BadInput("--migrate-airflow-database is for a home in a folder. Your own Airflow migrates itself")
        _warn(set_up(own, settings_file))
        return own
    # First, so that a refusal has changed nothing.
    permit = outside_database.permit(own, asked=asked)
    _warn(set_up(own, settings_file))
    airflow_home.prepare(own, permit)
    return own
