"""The commands that set up a home, show its configuration, and run Airflow."""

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
from exdate.cli.common import ActionIdArgument, AsJson, console, home, print_json
from exdate.documents import parse_document
from exdate.errors import BadInput, Refusal, Waiting
from exdate.home import Home, secrets
from exdate.home.settings import current_user
from exdate.home.store import SETTINGS

_STYLES = {"ok": "green", "waiting": "yellow", "fault": "red", "failed": "bold red"}
_ENDINGS = {
    0: "done",
    Refusal.exit_status: "failed",
    Waiting.exit_status: "waiting. Run it again once what it waits for has happened",
}


def init(
    settings: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A settings file to use. A home in a database needs one.")
    ] = None,
    migrate_airflow_database: Annotated[
        bool,
        typer.Option(
            "--migrate-airflow-database",
            help="Migrate the database in AIRFLOW__DATABASE__SQL_ALCHEMY_CONN, even if exdate did not set it up.",
        ),
    ] = False,
) -> None:
    """Create the home and its databases, or upgrade them. It is safe to run this again."""
    print(f"Ready: {_set_up(Home.from_environment(), settings, asked=migrate_airflow_database).root}")


def settings(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A file that replaces the current settings.")
    ] = None,
    show_secrets: Annotated[
        bool, typer.Option("--show-secrets", help="Also print webhook URLs and passwords, such as for a backup.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Print the settings with their secrets hidden, or replace them with a file after checking it."""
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
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="A shipped rulebook's name, or a file. Default: the home's rulebook."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Print a market's rulebook as YAML, which you can edit and use as your own."""
    _print_yaml(
        rulebooks.as_yaml(rulebooks.named(name) if name else Home.from_environment().settings().rulebook), as_json
    )


def layout(
    name: Annotated[str, typer.Argument(help=f"One of: {', '.join(layouts.NAMES)}.")], as_json: AsJson = False
) -> None:
    """Print a shipped layout, which describes one system's daily files.

    Its keys are settings, so you can use it as an example for describing your own files.
    """
    try:
        _print_yaml(layouts.as_yaml(name), as_json)
    except ValueError as error:
        raise BadInput(str(error)) from None


def run(
    action_id: Annotated[str | None, typer.Argument(metavar="[ID]", help="The action to run.")] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Load the inbox's folders and run every unfinished action, day by day.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Run one action, or all of them, now. Each runs through Airflow as far as its dates and clearing allow."""
    from exdate.actions import holdups
    from exdate.actions.action_files import require_readable
    from exdate.actions.one_market import require_one_market
    from exdate.actions.step_run import StepRun
    from exdate.cli import catching_up
    from exdate.flow.embedded import foreground

    current = home().require_folder("run")
    if everything == (action_id is not None):
        raise BadInput("give either an action's id or --all")
    if action_id is None:
        raise typer.Exit(catching_up.run_all(current, as_json=as_json))
    registration = StepRun(current, action_id, "", "").registration()
    if registration.ending:
        raise Refusal(f"{action_id} was {registration.ending}, and does not run unless you add it again")
    require_one_market(current)
    require_readable(current, registration)
    with foreground.airflow_in_process(current, f"run-{action_id}") as (terminal, log):
        status = foreground.run(current, registration, (lambda *_: None) if as_json else task_lines(console(terminal)))
    if as_json:
        print_json({"actions": [catching_up.as_document(catching_up.status_now(current, action_id))], "log": log})
        raise typer.Exit(status)
    print(f"{action_id}: {_ENDINGS[status]}. Airflow's log: {log}")
    if status and (stop := holdups.stop_of(current, registration)):
        print(f"It will not go on by itself: {stop.cause}.")
    raise typer.Exit(status)


def restart(action_id: ActionIdArgument) -> None:
    """Start a new Airflow run for an action that has failed or stopped. Finished steps are not repeated."""
    from exdate.actions import decisions
    from exdate.flow import internals, rest_api
    from exdate.flow.embedded import airflow_home

    registration = decisions.restart(home(), action_id, current_user())
    print(f"{action_id} is restarted: Airflow starts a new run of {registration.dag_id} when it next reads its DAGs.")
    if (address := home().settings().airflow_url) and os.environ.get(rest_api.TOKEN):
        rest_api.make_way(str(address), registration.dag_id, registration.renewed_at)
    elif not (airflow_home.enter(home()) and internals.make_way(registration.dag_id, registration.renewed_at)):
        print(
            "If that DAG is paused, unpause it in Airflow. This command does that for you if airflow_url and"
            f" {rest_api.TOKEN} are set."
        )


def demo(
    made_up: Annotated[
        bool, typer.Option("--made-up", help="Run a made-up merger, takeover and reverse split with rights instead.")
    ] = False,
    nse: Annotated[
        bool, typer.Option("--nse", help="Run a real Indian rights issue instead, and compare with NSE's strikes.")
    ] = False,
    member: Annotated[
        bool, typer.Option("--member", help="Run a clearing member's week instead, from daily files to statements.")
    ] = False,
) -> None:
    """Run five real example actions through Airflow. The home is ./exdate-demo unless EXDATE_HOME is set."""
    from exdate.cli.demo import EXAMPLES, MADE_UP, MEMBER, ON_NSE, run_demo, run_members_demo

    if made_up + nse + member > 1:
        raise BadInput("give only one of --made-up, --nse and --member")
    demo_home, rules = Home.from_environment().require_folder("demo"), "nse" if nse else rulebooks.DEFAULT
    # These variables belong to another Airflow, whose database, executor and logs the demo must not touch.
    for name in [name for name in os.environ if name.startswith("AIRFLOW__")]:
        del os.environ[name]
    if not os.environ.get("EXDATE_HOME"):
        # Made-up books must not land in a real database.
        demo_home = replace(
            demo_home, root=Path("exdate-demo" + "-nse" * nse + "-member" * member).resolve(), database_url=None
        )
        os.environ.pop("EXDATE_DATABASE_URL", None)
    print(f"Setting up {demo_home.root}", flush=True)
    if nse and not demo_home.settings_file.exists():
        demo_home.store.write(SETTINGS, "rulebook: nse\n")
    if member and not demo_home.settings_file.exists():
        demo_home.store.write(SETTINGS, (MEMBER / SETTINGS).read_bytes())
    if member:
        raise typer.Exit(run_members_demo(_set_up(demo_home)))
    if demo_home.settings().rulebook.market != rulebooks.preset(rules).market:
        raise BadInput(f"{demo_home.root} is a home of another market, and these examples need the rulebook {rules}")
    raise typer.Exit(run_demo(_set_up(demo_home), task_lines, ON_NSE if nse else MADE_UP if made_up else EXAMPLES))


def up(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port of the web pages, on 127.0.0.1.")] = 8080,
) -> None:
    """Run Airflow and the desk in the foreground, until you press Ctrl-C."""
    from exdate.flow.embedded import services

    services.up(_set_up(Home.from_environment().require_folder("up")), port, lambda line: print(line, flush=True))


def airflow(context: typer.Context) -> None:
    """Run an `airflow` command against this home, such as `exdate airflow backfill create`."""
    from exdate.flow.embedded import airflow_home

    airflow_home.configure(home().require_folder("airflow"))
    command = [*airflow_home.AIRFLOW, *context.args]
    os.execve(command[0], command, os.environ | airflow_home.environment(home()))


def task_lines(out: Console) -> Callable[[str, str, str], None]:
    """Return a callback that shows a spinner while a task runs, and prints one line when the task ends."""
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


def _set_up(target: Home, settings_file: Path | None = None, *, asked: bool = False) -> Home:
    """Create or upgrade the home, and its Airflow if it has one. `asked` is --migrate-airflow-database."""
    from exdate.cli.setup import set_up
    from exdate.flow.embedded import airflow_home, outside_database

    if target.is_in_database:
        if asked:
            raise BadInput("--migrate-airflow-database is for a home in a folder. Your own Airflow migrates itself")
        _warn(set_up(target, settings_file))
        return target
    # Permission is checked first, so that a refusal leaves everything unchanged.
    permit = outside_database.permit(target, asked=asked)
    _warn(set_up(target, settings_file))
    airflow_home.prepare(target, permit)
    return target
