"""The page "Books and breaks": held-back books, open breaks, and forms to load a day or record its clearing."""

from fastapi import APIRouter, Request, Response

from exdate.book import breaks
from exdate.book.database import reading
from exdate.desk.access import Who, dag_of
from exdate.desk.forms import Sent
from exdate.desk.pages import done, page_among, render
from exdate.domain.registration import INBOX_DAG
from exdate.feeds.deliveries import by_hand, inbox
from exdate.feeds.deliveries.policy import Ruling
from exdate.feeds.problems import held_back
from exdate.flow.hosting import current_home
from exdate.proofs import evidence, reconciliation

router = APIRouter(prefix="/books")


@router.get("")
def books(request: Request, viewer: Who, page: int = 1) -> Response:
    with reading(home := current_home()) as connection:
        open_breaks, lacking = (
            breaks.still_open(connection),
            evidence.recently_not_compared(connection, home.settings()),
        )
        action_ids = {
            None,
            *(opened.difference.action_id for opened in open_breaks),
            *(item.action for item in lacking),
        }
        readable = viewer.readable(map(dag_of, action_ids))
        open_breaks = [opened for opened in open_breaks if dag_of(opened.difference.action_id) in readable]
        shown = page_among(open_breaks, page)
        # A book can be accepted only on a page that shows some of its breaks.
        at_stake = {
            name: reconciliation.at_stake(connection, name) for name in {item.underlying for item in shown.items}
        }
        held = held_back(connection) if INBOX_DAG in readable else []
    return render(
        request,
        viewer,
        "books.html",
        held=held,
        breaks=shown,
        at_stake=at_stake,
        not_compared_columns=evidence.COLUMNS,
        not_compared=page_among([item for item in reversed(lacking) if dag_of(item.action) in readable], 1),
        may_edit=viewer.may_edit(INBOX_DAG),
    )


@router.post("")
def load(request: Request, form: Sent) -> Response:
    form.sender.require_editing(INBOX_DAG)
    home, person, day = current_home(), form.sender.name, form.day("date")
    ruling = Ruling(person, form.reason()) if form["reason"] else None
    with form.files() as folder:
        loaded = by_hand.load(
            home, folder, day, form.conventions(), rewind=bool(form["rewind"]), ruling=ruling, person=person
        )
        lines = [f"Loaded the book of {day}.", *str(loaded).replace(f"{folder}/", "").splitlines()]
    if form["cleared"]:
        by_hand.record_clearing(home, [day], person)
        lines.append(f"The clearing of {day} is recorded.")
    return done(request, form, "/books", lines)


@router.post("/cleared")
def cleared(request: Request, form: Sent) -> Response:
    form.sender.require_editing(INBOX_DAG)
    by_hand.record_clearing(current_home(), [day := form.day("date")], form.sender.name)
    return done(request, form, "/books", [f"The clearing of {day} is recorded."])


@router.post("/accept")
def accept(request: Request, form: Sent) -> Response:
    """Accept an underlying's delivered book as right, which closes its breaks."""
    home, underlying = current_home(), form["underlying"]
    with reading(home) as connection:
        actions = {dag_of(opened.difference.action_id) for opened in breaks.still_open(connection, underlying)}
    form.sender.require_editing(INBOX_DAG, *sorted(actions))
    lines = inbox.accept(home, underlying, Ruling(form.sender.name, form.reason()), form["shown"])
    return done(request, form, "/books", [f"The delivered book of {underlying} is accepted.", *lines])
