"""The routes that import a spreadsheet of actions: upload it, preview the changes, and make them."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from exdate.book import registry
from exdate.book.database import reading
from exdate.desk import kept_forms
from exdate.desk.access import Viewer, Who, dag_of
from exdate.desk.forms import Form, Sent
from exdate.desk.pages import desk_of, done, render
from exdate.errors import BadInput
from exdate.feeds.season import Import, RowOutcome, import_sheet
from exdate.flow.approval import settle_requests
from exdate.flow.hosting import current_home

router = APIRouter(prefix="/import")
_MAX_BYTES = 20 * 2**20


@router.get("")
def ask_for_a_sheet(request: Request, viewer: Who) -> Response:
    return render(request, viewer, "import.html")


@router.post("")
def upload(request: Request, form: Sent) -> Response:
    form.sender.require_editing(dag_of("new"))
    with form.files() as folder:
        if len(files := list(folder.iterdir())) != 1:
            raise BadInput("choose one file")
        fields = [("source", kept_forms.keep_file(form.sender, files[0], _MAX_BYTES))]
    key = kept_forms.keep(form.sender, fields + [(name, form[name]) for name in ("decimal", "dates")])
    # A sheet that cannot be read at all is refused here, on the page that has the form.
    _imported(form.sender, key)
    return RedirectResponse(f"{desk_of(request)}/import/{key}", 303)


@router.get("/{key}")
def preview(request: Request, viewer: Who, key: str) -> Response:
    made = _imported(viewer, key)
    by_outcome = {
        outcome: [(row, result) for row, result in made.results.items() if result.outcome is outcome]
        for outcome in RowOutcome
    }
    return render(request, viewer, "import.html", made=made, by_outcome=by_outcome, key=key)


@router.post("/register")
def register(request: Request, form: Sent) -> Response:
    form.sender.require_editing(dag_of("new"))
    if not kept_forms.find(form.sender, form["sheet"]):
        raise BadInput("the sheet was uploaded more than a week ago. Please start again")
    made = _imported(form.sender, form["sheet"], shown=form["shown"])
    settle_requests(current_home())
    lines = [f"{result.id}: {result.outcome}" for result in made.results.values() if result.id in made.changed_ids]
    return done(request, form, "/", ["The sheet is imported.", *lines])


def _imported(viewer: Viewer, key: str, shown: str | None = None) -> Import:
    """Preview a saved sheet, or import it if `shown` gives the digest of the preview that the user saw.

    A sheet may concern any action, so the user must be allowed to read all actions, and to edit those that change.
    """
    home, form = current_home(), Form(viewer, kept_forms.get(viewer, key).data)
    with reading(home) as connection:
        viewer.require(*registry.ids(connection))
    with kept_forms.file_of(viewer, form["source"]) as path:
        made = import_sheet(home, path, form.conventions(), viewer.name, carry_out=False)
        if shown is None:
            return made
        viewer.require_editing(*map(dag_of, made.changed_ids))
        return import_sheet(home, path, form.conventions(), viewer.name, carry_out=True, shown=shown)
