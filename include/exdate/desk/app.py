"""The desk's FastAPI application. Every route needs a login, and the routes in this file never change the book."""

from mimetypes import guess_type
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import quote, urlsplit

from airflow.api_fastapi.core_api.security import requires_access_dag
from fastapi import Depends, FastAPI, Query, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, HTMLResponse, RedirectResponse, Response, StreamingResponse
from sqlalchemy.exc import DBAPIError
from starlette.exceptions import HTTPException

from exdate.book.database import reading
from exdate.desk import action_forms, books, decisions, history, season
from exdate.desk.access import Who
from exdate.desk.accounts import AccountView
from exdate.desk.action_view import TABLES, viewing
from exdate.desk.overview import Overview
from exdate.desk.pages import HEADERS, desk_of, page_among, page_of, refused, render
from exdate.desk.search import Search
from exdate.desk.underlying_view import UnderlyingView
from exdate.domain.registration import DAG_PREFIX, INBOX_DAG
from exdate.domain.spelling import latin
from exdate.errors import ExdateError
from exdate.flow.hosting import current_home
from exdate.home.places import chunks_of
from exdate.reports import figures
from exdate.reports.lineage import lineages
from exdate.reports.statement_files import StatementPages, kept_statements

app = FastAPI(dependencies=[Depends(requires_access_dag("GET"))], openapi_url=None)
for _routes in (action_forms, decisions, books, history, season):
    app.include_router(_routes.router)
Text = Annotated[str, Query(max_length=200, pattern=r"^[^\x00-\x1f]*$")]
_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@app.get("/")
def overview(request: Request, viewer: Who, page: int = 1) -> Response:
    home = current_home()
    with reading(home) as connection:
        view = Overview(home, connection, viewer)
        return render(request, viewer, "overview.html", view=view, actions=view.actions(page))


@app.get("/search")
def search(request: Request, viewer: Who, q: Text = "", page: int = 1) -> Response:
    if not q.strip():
        return RedirectResponse(f"{desk_of(request)}/")
    with reading(home := current_home()) as connection:
        results = Search(home, connection, viewer, q.strip())
        if results.only_page:
            return RedirectResponse(desk_of(request) + results.only_page)
        return render(request, viewer, "search.html", found=results, actions=page_among(results.actions, page))


@app.get("/account")
def account(
    request: Request, viewer: Who, name: Text, year: Annotated[int | None, Query(ge=1, le=9999)] = None, page: int = 1
) -> Response:
    viewer.require_reading(INBOX_DAG)
    with reading(home := current_home()) as connection:
        view = AccountView(home, connection, viewer, name.strip(), year)
        return render(request, viewer, "account.html", view=view, holdings=view.holdings(page))


@app.get("/dags/{dag_id}")
def from_a_dag(dag_id: str) -> Response:
    """Redirect from a DAG's tab in Airflow to the action's page, or to the overview for any other DAG."""
    return RedirectResponse(f"../actions/{dag_id.removeprefix(DAG_PREFIX)}" if dag_id.startswith(DAG_PREFIX) else "../")


@app.get("/actions/{action_id}")
def action(request: Request, viewer: Who, action_id: str, page: int = 1) -> Response:
    with viewing(viewer, action_id) as view:
        table = figures.series(view.outcome)
        return render(
            request, viewer, "action.html", view=view, table=table, rows=page_of(table.count(), table.page, page)
        )


@app.get("/actions/{action_id}/bulletin.{kind}")
def bulletin(viewer: Who, action_id: str, kind: Literal["html", "xlsx"], account: Text = "") -> Response:
    """Serve the action's bulletin or, if an account is given, that account's statement."""
    with viewing(viewer, action_id) as view:
        pages = StatementPages.of(view.outcome.connection, view.home, action_id, account.strip() or None)
        report = pages.bulletin
        if report.account and not pages.statements.by_account:
            raise HTTPException(404, f"{action_id} changes no position, order or posting of account {account}.")
        if kind == "html":
            return HTMLResponse(
                dict(pages.pages())[report.account] if report.account else report.html(), headers=HEADERS
            )
        name = f"{action_id}-{'statement' if report.account else 'bulletin'}.xlsx"
        return Response(report.workbook(), 200, {"Content-Disposition": f'attachment; filename="{name}"'}, _WORKBOOK)


@app.get("/actions/{action_id}/statements.zip")
def all_statements(viewer: Who, action_id: str) -> Response:
    """Serve a zip file of every affected account's statement, and save a dated copy of each."""
    with viewing(viewer, action_id) as view:
        pages = StatementPages.of(view.outcome.connection, view.home, action_id)
        headers = {"Content-Disposition": f'attachment; filename="{action_id}-statements-{pages.stage}.zip"'}
        return Response(pages.zipped(), 200, HEADERS | headers, "application/zip")


@app.get("/actions/{action_id}/kept-statement")
def kept_statement(viewer: Who, action_id: str, account: Text, copy: Text) -> Response:
    with viewing(viewer, action_id) as view:
        if not (name := kept_statements(view.home, action_id, account).get(copy)):
            raise HTTPException(404, "No such statement is kept.")
        return HTMLResponse(view.home.store.read(name), headers=HEADERS)


@app.get("/actions/{action_id}/outbox/{folder}/{name}")
def published_file(viewer: Who, action_id: str, folder: str, name: str) -> Response:
    with viewing(viewer, action_id) as view:
        if file := view.published_files().get(f"{folder}/{name}"):
            disposition = {"Content-Disposition": f'attachment; filename="{action_id}-{folder}-{name}"'}
            return StreamingResponse(chunks_of(file), 200, disposition, guess_type(name)[0])
    raise HTTPException(404, "The outbox has no such file.")


@app.get("/actions/{action_id}/source/download")
def source_file(viewer: Who, action_id: str) -> Response:
    with viewing(viewer, action_id) as view:
        if not view.source:
            raise HTTPException(404, f"{action_id} was added with no source.")
        # The file is served as a download, so that an HTML announcement cannot run scripts as a page of the desk.
        name = quote(view.source.name if "." in view.source.name else f"{action_id}.txt", safe="")
        headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{name}", "X-Content-Type-Options": "nosniff"}
        return Response(view.source.content, 200, HEADERS | headers, "application/octet-stream")


@app.get("/actions/{action_id}/{tab}")
def action_tab(request: Request, viewer: Who, action_id: str, tab: str, page: int = 1) -> Response:
    with viewing(viewer, action_id) as view:
        if tab in ("source", "gates", "journal", "downloads"):
            return render(request, viewer, f"{tab}.html", view=view)
        if tab not in TABLES:
            raise HTTPException(404, "There is no such page.")
        table = TABLES[tab](view.outcome)
        return render(
            request, viewer, "table.html", view=view, table=table, rows=page_of(table.count(), table.page, page)
        )


@app.get("/underlyings/{ticker}")
def underlying(
    request: Request, viewer: Who, ticker: str, series: str = "", page: int = 1, holders: int = 1
) -> Response:
    home = current_home()
    with reading(home) as connection:
        view = UnderlyingView(home, connection, latin(ticker.upper()))
        viewer.require_reading(INBOX_DAG, *(registration.dag_id for registration in view.registrations))
        if not (view.book.date or view.registrations or view.deliveries):
            raise HTTPException(404, f"No book and no action has an underlying {ticker}.")
        pages = {"series": view.series(page), "holders": view.holders(series, holders)}
        events = history.readable_events(connection, viewer, view.ticker)[::-1]
        return render(request, viewer, "underlying.html", view=view, only=series, pages=pages, events=events)


@app.get("/series")
@app.get("/series/{symbol:path}")
def series(request: Request, viewer: Who, symbol: str = "") -> Response:
    with reading(current_home()) as connection:
        found = lineages(connection, symbol.strip()) or lineages(connection, latin(symbol.strip().upper()))
    if not found:
        raise HTTPException(404, f"The book has never held a series {symbol}.")
    viewer.require(*(generation.made_by.id for lineage in found for generation in lineage if generation.made_by))
    return render(request, viewer, "series.html", symbol=symbol.strip(), lineages=found)


@app.get("/assets/{name}")
def asset(name: Literal["desk.css", "desk.js"]) -> Response:
    return FileResponse(Path(__file__).with_name("assets") / name)


@app.exception_handler(HTTPException)
@app.exception_handler(RequestValidationError)
@app.exception_handler(ExdateError)
@app.exception_handler(DBAPIError)
@app.exception_handler(OSError)
def trouble(request: Request, error: Exception) -> Response:
    """Turn an error into an error page. A refused form goes back to the page from which it was sent."""
    match error:
        # A GET of an address that only takes forms comes from an old bookmark.
        case HTTPException(status_code=405) if request.method == "GET":
            return RedirectResponse(f"{desk_of(request)}/")
        case HTTPException():
            status, message = error.status_code, error.detail
        case RequestValidationError():
            status, message = 404, "There is no such page."
        case DBAPIError():
            status, message = 503, "The book's database does not answer."
        case ExdateError() if request.method == "POST":
            return refused(request, request.state.form, str(error))
        case _:
            status, message = 503, str(error)
    # After logging in, a person goes back to the page that a form was sent from, and not to the form's address.
    page = urlsplit(request.headers.get("referer", "") if request.method == "POST" else str(request.url))
    back = (
        page.path + f"?{page.query}" * bool(page.query)
        if page.path.startswith(f"{desk_of(request)}/")
        else f"{desk_of(request)}/"
    )
    return render(request, None, "trouble.html", status, message=message, needs_login=status == 401, back=back)
