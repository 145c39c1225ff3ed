"""Commands on actions."""

import json
import sys
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from exdate import rulebooks
from exdate.cli import doubts
from exdate.cli.common import ActionId, AsJson, console, home, print_json, print_lines, print_table
from exdate.cli.decisions import telling_airflow
from exdate.cli.doubts import print_doubts, rehearsed
from exdate.domain.method import figure
from exdate.domain.spelling import read_number
from exdate.errors import BadInput, Refusal
from exdate.home import Home

if TYPE_CHECKING:
    from exdate.book.sources import Source

File = Annotated[Path, typer.Argument(metavar="FILE", help="An action file.")]


def draft(
    notice: Annotated[
        Path,
        typer.Argument(metavar="NOTICE", help="A notice or announcement (text, HTML or PDF), an MT564 or a seev.031."),
    ],
    underlying: Annotated[str | None, typer.Option(metavar="T", help="The ticker, if the text has none.")] = None,
    isin: Annotated[str | None, typer.Option(metavar="I", help="Picks one company among several.")] = None,
    products: Annotated[str | None, typer.Option(metavar="P,…", help="Of futures, options and lending.")] = None,
    terms: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Supplies or settles a term.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Print the action file for a notice, announcement or message, for a person to review. Warnings go to stderr."""
    from exdate.drafting import announcements
    from exdate.drafting.draft import action_file, with_blanks

    told = announcements.told_by(underlying, isin, products, terms or ())
    drafted = announcements.draft(Home.from_environment(), notice, told)
    if as_json:
        found = {key: term.value for key, term in drafted.firm.items()}
        print_json(
            {"terms": found, "blanks": list(drafted.blanks), "problems": drafted.problems, "warnings": drafted.warnings}
        )
        raise typer.Exit(BadInput.exit_status if drafted.problems else 0)
    if drafted.problems:
        print(with_blanks(drafted), end="")
    print(action_file(drafted, notice), end="")
    print("".join(f"warning: {warning}\n" for warning in drafted.warnings), end="", file=sys.stderr)


def add(
    file: File,
    source: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The announcement, to keep and to show to the approver.")
    ] = None,
) -> None:
    """Check and register an action, or amend the one of that name."""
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
            f"{other.id} is an unfinished {other.action.title} too, with the ex-date {other.action.ex_date}. If this"
            f" file corrects it, cancel {registration.id} and add the file as {other.id}.yaml."
        )
    if not registration.starts_by_itself:
        print(f"Its dates are past, so it does not start by itself: `exdate run {registration.id}`, or backfill it.")
    if stop := holdups.stop_of(home(), registration):
        print(f"It is stopped: {stop.cause}.")
    if home().settings().approval and verdict != "unchanged":
        print(f"Somebody else must approve it: `exdate approve {registration.id}`, or in Airflow.")
    print_doubts(rehearsed(registration.id)[0])


def _source(file: Path, announcement: Path) -> "Source":
    from exdate.action_file import BY_NAME
    from exdate.documents import read_document
    from exdate.drafting import announcements

    # `add` says what is wrong with the action file.
    named = {key: str(value).upper() for key, value in read_document(file, BY_NAME).items() if value}
    return announcements.source_for(home(), announcement, named.get("underlying"), named.get("isin"))


def plan(action_id: ActionId, as_json: AsJson = False) -> None:
    """Show the timeline and every change that would be made. Writes nothing."""
    from exdate.actions.replanning import check_against_book
    from exdate.book import registry
    from exdate.book.database import reading
    from exdate.cli.plan import as_document, print_outcome
    from exdate.reports.outcome import outcome_of

    found, unapproved = rehearsed(action_id)
    with reading(home()) as connection:
        registration = registry.get(connection, action_id)
        outcome = outcome_of(connection, registration)
        if outcome.obstacle:
            try:
                check_against_book(connection, registration)
            except Refusal as refusal:
                raise BadInput(f"{home().action_file(action_id)}: {refusal}") from None
        if as_json:
            print_json(as_document(outcome) | {"doubts": list(map(doubts.as_document, found))})
        else:
            print_outcome(console(), outcome)
            print_doubts(found)
            print_lines(console(), "Waiting for approval", unapproved)
    if outcome.obstacle:
        raise Refusal(f"{action_id} would be refused: {outcome.obstacle}")


def status(action_id: Annotated[str | None, typer.Argument(metavar="[ID]")] = None, as_json: AsJson = False) -> None:
    """Show where the actions stand, or one action step by step."""
    from exdate.cli.status import print_status

    print_status(console(), home(), action_id, as_json=as_json)


def report(
    action_id: ActionId,
    account: Annotated[str | None, typer.Option(help="Write this account's statement instead.")] = None,
    all_accounts: Annotated[
        bool, typer.Option("--all-accounts", help="Write every affected account's statement.")
    ] = False,
    out: Annotated[Path | None, typer.Option(help="The folder to write to. Default: reports/ID in the home.")] = None,
    as_json: AsJson = False,
) -> None:
    """Write the members' bulletin, or statements for clients."""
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
    file: File,
    size: Annotated[list[str] | None, typer.Option(metavar="N", help="A contract size. May be repeated.")] = None,
    price: Annotated[list[str] | None, typer.Option(metavar="P", help="A price. May be repeated.")] = None,
    strike: Annotated[list[str] | None, typer.Option(metavar="K", help="A strike. May be repeated.")] = None,
    rulebook: Annotated[str, typer.Option(metavar="NAME_OR_FILE", help="Whose rules.")] = rulebooks.DEFAULT,
    as_json: AsJson = False,
) -> None:
    """Do an action's arithmetic alone, with no home and no book. A size or a price is a future's."""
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
