"""The history's pages and downloads: for the whole home, for an underlying and for an action."""

from collections.abc import Iterable

from fastapi import APIRouter, HTTPException, Request, Response
from sqlalchemy import Connection

from exdate.book import history, registry, sources
from exdate.book.database import reading
from exdate.book.history import Event
from exdate.desk.access import Viewer, Who, dag_of
from exdate.desk.action_view import viewing
from exdate.desk.pages import HEADERS, page_among, render
from exdate.desk.source_view import SourceView
from exdate.flow.hosting import current_home
from exdate.reports import wording
from exdate.reports.history import as_csv

router = APIRouter()


@router.get("/history")
def of_the_home(request: Request, viewer: Who, underlying: str = "", page: int = 1) -> Response:
    with reading(current_home()) as connection:
        events = page_among(readable_events(connection, viewer, underlying)[::-1], page)
    return render(request, viewer, "history.html", events=events, underlying=underlying)


@router.get("/history.csv")
def download(viewer: Who, underlying: str = "") -> Response:
    with reading(current_home()) as connection:
        return _as_a_file(readable_events(connection, viewer, underlying), "history")


@router.get("/actions/{action_id}/history")
def of_an_action(request: Request, viewer: Who, action_id: str, page: int = 1) -> Response:
    with viewing(viewer, action_id) as view:
        events = page_among(view.progress.events[::-1], page)
        return render(request, viewer, "action_history.html", view=view, events=events)


@router.get("/actions/{action_id}/history.csv")
def download_of_an_action(viewer: Who, action_id: str) -> Response:
    with viewing(viewer, action_id) as view:
        return _as_a_file(view.progress.events, f"{action_id}-history")


@router.get("/actions/{action_id}/revisions/{number}")
def revision(request: Request, viewer: Who, action_id: str, number: int) -> Response:
    with viewing(viewer, action_id) as view:
        if not 1 <= number <= view.registration.revision:
            raise HTTPException(404, f"{action_id} has no revision {number}.")
        earlier = registry.get(view.outcome.connection, action_id, number)
        source = sources.of_action(view.outcome.connection, earlier)
        events = [event for event in view.progress.events if event.revision == number]
        terms, shown = wording.terms(earlier), source and SourceView(source)
        return render(
            request, viewer, "revision.html", view=view, events=events, earlier=earlier, terms=terms, shown=shown
        )


def readable_events(connection: Connection, viewer: Viewer, underlying: str = "") -> list[Event]:
    """Return the events of the whole home, or of one underlying, that the user may see."""
    events = history.of_underlying(connection, underlying) if underlying else history.everything(connection)
    readable = viewer.readable(dag_of(event.action_id) for event in events)
    return [event for event in events if dag_of(event.action_id) in readable]


def _as_a_file(events: Iterable[Event], name: str) -> Response:
    headers = HEADERS | {"Content-Disposition": f'attachment; filename="{name}.csv"'}
    return Response(as_csv(events, current_home().settings().rulebook.zone), 200, headers, "text/csv")
