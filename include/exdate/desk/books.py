"""The delivered books: what is held back, the breaks, and loading a day by hand."""

from pathlib import Path

from fastapi import APIRouter, Request, Response

from exdate.book import breaks, interventions
from exdate.book.database import reading
from exdate.desk.access import Who
from exdate.desk.forms import Sent
from exdate.desk.pages import page_of, render
from exdate.documents import validated
from exdate.domain.registration import DAG_PREFIX, INBOX_DAG
from exdate.domain.spelling import read_date
from exdate.errors import BadInput
from exdate.feeds.deliveries import by_hand, inbox
from exdate.feeds.deliveries.policy import Ruling
from exdate.feeds.problems import held_back
from exdate.flow.hosting import current_home
from exdate.layouts.keys import Conventions
from exdate.proofs import evidence
from exdate.reports.breaks import COLUMNS, row_of

router = APIRouter(prefix="/books")


@router.get("")
def books(request: Request, viewer: Who, page: int = 1) -> Response:
    with reading(current_home()) as connection:
        held, found, deeds = (
            held_back(connection),
            breaks.still_open(connection),
            interventions.latest(connection, None),
        )
        lacking = evidence.recently_not_compared(connection, current_home().settings())
    readable = viewer.readable([INBOX_DAG, *map(_dag_of, found), *(DAG_PREFIX + own.action for own in lacking)])
    lacking = [own for own in reversed(lacking) if DAG_PREFIX + own.action in readable]
    found = [opened for opened in found if _dag_of(opened) in readable]
    return render(
        request,
        viewer,
        "books.html",
        held=held if INBOX_DAG in readable else [],
        deeds=deeds if INBOX_DAG in readable else [],
        columns=COLUMNS,
        breaks=page_of(len(found), lambda start, stop: list(map(row_of, found[start:stop])), page),
        not_compared_columns=evidence.COLUMNS,
        not_compared=page_of(len(lacking), lambda start, stop: lacking[start:stop], 1),
        newest={opened.underlying: opened.id for opened in sorted(found, key=lambda opened: opened.id)},
        may_edit=viewer.may_edit(INBOX_DAG),
    )


@router.post("")
def load(request: Request, form: Sent) -> Response:
    form.sender.require_editing(INBOX_DAG)
    home, person = current_home(), form.sender.name
    try:
        day = read_date(form["date"])
    except ValueError as error:
        raise BadInput(f"date: {error}") from None
    conventions = validated(Conventions, {key: form[key] or None for key in ("decimal", "dates")}, Path("the form"))
    ruling = Ruling(person, form["reason"]) if form["reason"] else None
    with form.files() as folder:
        loaded = by_hand.load(home, folder, day, conventions, rewind=bool(form["rewind"]), ruling=ruling, person=person)
        lines = str(loaded).replace(f"{folder}/", "").splitlines()
    if form["cleared"]:
        by_hand.record_clearing(home, [day], person)
        lines.append(f"{day} is cleared.")
    return render(request, form.sender, "done.html", title=f"Loaded the book of {day}", lines=lines, back="/")


@router.post("/accept")
def accept(request: Request, form: Sent) -> Response:
    home, underlying = current_home(), form["underlying"]
    with reading(home) as connection:
        actions = set(map(_dag_of, breaks.still_open(connection, underlying)))
    form.sender.require_editing(INBOX_DAG, *sorted(actions))
    lines = inbox.accept(home, underlying, Ruling(form.sender.name, form.reason()), form.number("newest"))
    return render(
        request, form.sender, "done.html", title=f"The book of {underlying} stands", lines=lines, back="/books"
    )


def _dag_of(found: breaks.Break) -> str:
    """A break that no action explains is the inbox's."""
    return DAG_PREFIX + found.difference.action_id if found.difference.action_id else INBOX_DAG
