"""The commands that draft, register, preview and report on an action."""

import json
import sys
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from exdate import rulebooks
from exdate.cli import doubts
from exdate.cli.common import ActionIdArgument, AsJson, console, home, print_json, print_lines, print_table
from exdate.cli.decisions import telling_airflow
from exdate.cli.doubts import print_doubts, rehearsed
from exdate.domain.method import figure
from exdate.domain.spelling import read_number
from exdate.errors import BadInput, Refusal
from exdate.home import Home

if TYPE_CHECKING:
    from exdate.book.sources import Source

ActionFileArgument = Annotated[
    Path, typer.Argument(metavar="FILE", help="A YAML file with the terms of one corporate action.")
]


def draft(
    notice: Annotated[
        Path,
        typer.Argument(metavar="NOTICE", help="A notice or announcement (text, HTML or PDF), an MT564 or a seev.031."),
    ],
    underlying: Annotated[
        str | None, typer.Option(metavar="T", help="The share's ticker, if the text does not give it.")
    ] = None,
    isin: Annotated[
        str | None, typer.Option(metavar="I", help="The ISIN of the share that you want, if the text covers several.")
    ] = None,
    products: Annotated[
        str | None, typer.Option(metavar="P,…", help="The products to adjust: any of futures, options and lending.")
    ] = None,
    terms: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Give a term that is missing or unclear. May be repeated."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Draft an action file from a notice, announcement or message, and print it for you to review.

    Warnings go to standard error.
    """
    from exdate.drafting import announcements
    from exdate.drafting.draft import action_file, with_blanks

    told = announcements.told_by(underlying, isin, products, terms or ())
    drafted = announcements.draft(Home.from_environment(), notice, told)
    if as_json:
        values = {key: term.value for key, term in drafted.firm.items()}
        print_json(
            {
                "terms": values,
                "blanks": list(drafted.blanks),
                "problems": drafted.problems,
                "warnings": drafted.warnings,
            }
        )
        raise typer.Exit(BadInput.exit_status if drafted.problems else 0)
    if drafted.problems:
        print(with_blanks(drafted), end="")
    print(action_file(drafted, notice), end="")
    print("".join(f"warning: {warning}\n" for warning in drafted.warnings), end="", file=sys.stderr)


def add(
    file: ActionFileArgument,
    source: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The original announcement, which is kept and shown to the approver."),
    ] = None,
) -> None:
    """Check an action file and register the action. If its id is already registered, amend that action."""
    from exdate.actions import holdups, submissions
    from exdate.book.database import reading
    from exdate.reports import wording

    with telling_airflow():
        registration, verdict = submissions.add(home(), file, _source(file, source) if source else None)
    steps = registration.timeline.steps
    span = " to ".join(dict.fromkeys(str(step.slot) for step in (steps[0], steps[-1])))
    print(f"{registration.id} {verdict}: {registration.action.title}, {span}, DAG {registration.dag_id}")
    print(wording.sentence(registration.action))
    with reading(home()) as connection:
        alike = submissions.likely_corrected(connection, registration.underlying, registration.action.kind)
    for other in (other for other in alike if verdict == "added" and other.id != registration.id):
        print(
            f"Another {other.action.title} ({other.id}) is unfinished, with the ex-date {other.action.ex_date}. If this"
            f" file corrects that action, cancel {registration.id} and add the file as {other.id}.yaml."
        )
    if not registration.starts_by_itself:
        print(
            "The action's dates are in the past, so it does not start by itself. Start it with"
            f" `exdate run {registration.id}`, or with a backfill in Airflow."
        )
    if stop := holdups.stop_of(home(), registration):
        print(f"It is stopped: {stop.cause}.")
    if home().settings().approval and verdict != "unchanged":
        print(f"Somebody else must approve it: `exdate approve {registration.id}`, or in Airflow.")
    print_doubts(rehearsed(registration.id).doubts)


def _source(file: Path, announcement: Path) -> "Source":
    """Read the announcement that was given with an action file, for the share that the action file names."""
    from exdate.action_file import BY_NAME
    from exdate.documents import read_document
    from exdate.drafting import announcements

    # The action file is not validated here, because `add` reports any error in it.
    named = {key: str(value).upper() for key, value in read_document(file, BY_NAME).items() if value}
    return announcements.source_for(home(), announcement, named.get("underlying"), named.get("isin"))


def plan(action_id: ActionIdArgument, as_json: AsJson = False) -> None:
    """Show an action's timeline and every change that it would make, without changing anything."""
    from exdate.actions.replanning import check_against_book
    from exdate.book import registry
    from exdate.book.database import reading
    from exdate.cli.plan import as_document, print_outcome
    from exdate.reports.outcome import outcome_of

    action_doubts, unapproved, _ = rehearsed(action_id)
    with reading(home()) as connection:
        registration = registry.get(connection, action_id)
        outcome = outcome_of(connection, registration)
        if outcome.obstacle:
            try:
                check_against_book(connection, registration)
            except Refusal as refusal:
                raise BadInput(f"{home().action_file(action_id)}: {refusal}") from None
        if as_json:
            print_json(as_document(outcome) | {"doubts": list(map(doubts.as_document, action_doubts))})
        else:
            print_outcome(console(), outcome)
            print_doubts(action_doubts)
            print_lines(console(), "Waiting for approval", unapproved)
    if outcome.obstacle:
        raise Refusal(f"{action_id} would be refused: {outcome.obstacle}")


def status(
    action_id: Annotated[str | None, typer.Argument(metavar="[ID]", help="Show this action's steps.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show the state of every action, or of each step of one action, and any problems."""
    from exdate.cli.status import print_status

    print_status(console(), home(), action_id, as_json=as_json)


def report(
    action_id: ActionIdArgument,
    account: Annotated[str | None, typer.Option(help="Write this account's statement instead of the bulletin.")] = None,
    all_accounts: Annotated[
        bool,
        typer.Option("--all-accounts", help="Write a statement for every affected account instead of the bulletin."),
    ] = False,
    out: Annotated[Path | None, typer.Option(help="The folder to write to. Default: reports/ID in the home.")] = None,
    as_json: AsJson = False,
) -> None:
    """Write an action's bulletin for members, or its statements for clients."""
    from exdate.reports.bulletin import write_report
    from exdate.reports.statement_files import write_statements

    if all_accounts and account is not None:
        raise BadInput("give either --account or --all-accounts")
    if all_accounts or account is not None:
        written = write_statements(home(), action_id, account, out)
    else:
        written = write_report(home(), action_id, out)
    if as_json:
        print_json({"files": written})
    else:
        print("\n".join(map(str, written)) or f"{action_id} changes no account's positions, orders or cash.")


def calc(
    file: ActionFileArgument,
    size: Annotated[
        list[str] | None, typer.Option(metavar="N", help="A future's contract size to adjust. May be repeated.")
    ] = None,
    price: Annotated[
        list[str] | None, typer.Option(metavar="P", help="A future's price to adjust. May be repeated.")
    ] = None,
    strike: Annotated[
        list[str] | None, typer.Option(metavar="K", help="An option's strike to adjust. May be repeated.")
    ] = None,
    rulebook: Annotated[
        str, typer.Option(metavar="NAME_OR_FILE", help="The market's rules: a shipped rulebook's name, or a file.")
    ] = rulebooks.DEFAULT,
    as_json: AsJson = False,
) -> None:
    """Work out an action's factor, and adjust the sizes, prices and strikes that you give.

    This needs no home and no book. Sizes and prices are adjusted by the rules for futures.
    """
    from exdate.action_file import read_terms

    terms = read_terms(file, rulebooks.named(rulebook))
    given = {"size": size, "price": price, "strike": strike}
    old = {name: [_amount(text, name) for text in texts or []] for name, texts in given.items()}
    try:
        adjustment = terms.adjustment()
        new = {name: list(map(getattr(adjustment, name), values)) for name, values in old.items()}
    except Refusal as refusal:
        raise BadInput(f"{file}: {refusal}") from None
    if as_json:
        results = {f"{name}s": [f"{value:f}" for value in values] for name, values in new.items()}
        multiple = {"contracts_for_one": adjustment.multiple} if adjustment.multiple > 1 else {}
        less = {"subtracted": figure(adjustment.subtracted)} if adjustment.subtracted else {}
        print(json.dumps({"price_factor": adjustment.factor_text, **results, **multiple, **less}))
    else:
        print(f"factor = {terms.formula()} = {adjustment.factor_text}")
        if adjustment.subtracted:
            print(f"{figure(adjustment.subtracted)} comes off strikes and futures' prices")
        if adjustment.multiple > 1:
            print(f"each contract becomes {adjustment.multiple}")
        print_table(
            console(),
            "",
            ("", "old", "new"),
            [(name, *pair) for name in old for pair in zip(old[name], new[name], strict=True)],
        )


def _amount(text: str, option: str) -> Decimal:
    try:
        value = read_number(text)
    except ValueError as error:
        raise BadInput(f"--{option}: {error}") from None
    if value < 0:
        raise BadInput(f"--{option}: {text} must not be negative")
    return value
