"""From a pasted text to a registered action: read it, correct its terms, see the plan, and register or amend."""

from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from exdate.actions import submissions
from exdate.actions.submissions import Submission
from exdate.book import registry
from exdate.book.database import imagining, reading
from exdate.book.sources import Source
from exdate.desk.access import Viewer, Who
from exdate.desk.action_view import ActionView, viewing
from exdate.desk.forms import Form, Sent
from exdate.desk.pages import desk_of, render
from exdate.desk.source_view import SourceView
from exdate.desk.term_form import TermForm
from exdate.domain.action import check_id
from exdate.domain.registration import DAG_PREFIX, Registration
from exdate.drafting import announcements
from exdate.drafting.draft import Draft, Sense, Term
from exdate.drafting.marking import source_of
from exdate.errors import BadInput
from exdate.flow.hosting import current_home
from exdate.home import Home
from exdate.reports import figures, wording
from exdate.reports.outcome import outcome_of

router = APIRouter()
_FORM = Path("the form")


@router.get("/new")
def new_action(request: Request, viewer: Who) -> Response:
    return render(request, viewer, "new.html", typed={})


@router.post("/draft")
def draft(request: Request, form: Sent) -> Response:
    home = current_home()
    try:
        drafted, source = _draft(home, form)
    except BadInput as error:
        return render(request, form.sender, "new.html", 400, typed=form.data, error=error)
    form.sender.require(*filter(None, [drafted.concerns]))
    terms = drafted.firm
    if drafted.concerns and drafted.sense is Sense.REPLACEMENT:
        with reading(home) as connection:
            terms = _amended(registry.get(connection, drafted.concerns), drafted)
    fields = TermForm.of(drafted.concerns or _id_for(terms), terms, drafted.blanks)
    return _terms_page(request, form.sender, fields, source, draft=drafted, senses=Sense)


@router.get("/actions/{action_id}/amend")
def amend(request: Request, viewer: Who, action_id: str) -> Response:
    viewer.require_editing(DAG_PREFIX + action_id)
    with viewing(viewer, action_id) as view:
        return _terms_page(request, viewer, TermForm.of(action_id, _terms_of(view.registration)), view.source)


@router.post("/plan")
def plan(request: Request, form: Sent) -> Response:
    home, fields = current_home(), TermForm.sent(form)
    source = _carried(home, form)
    try:
        submission = _submission(form, fields, source)
        with imagining(home) as connection:
            old = registry.find(connection, submission.id)
            new, verdict, _ = submissions.store(connection, home, submission)
            view = ActionView(home, outcome_of(connection, new))
            tables = [make(view.outcome) for make in (figures.day, figures.timeline, figures.series)]
            changes = wording.changes(old, new) if old and verdict == "amended" else []
            shown: dict[str, Any] = {"view": view, "tables": tables, "verdict": verdict, "changes": changes}
            return _terms_page(request, form.sender, fields, source, replacing=old.revision if old else 0, **shown)
    except BadInput as error:
        return _refused(request, form, fields, source, error)


@router.post("/actions")
def register(request: Request, form: Sent) -> Response:
    home, fields = current_home(), TermForm.sent(form)
    source = _carried(home, form)
    try:
        new, _ = submissions.register(home, _submission(form, fields, source, form.number("replacing")))
    except BadInput as error:
        return _refused(request, form, fields, source, error)
    return RedirectResponse(f"{desk_of(request)}/actions/{new.id}", 303)


def _draft(home: Home, form: Form) -> tuple[Draft, Source | None]:
    told = announcements.told_by(form["underlying"], form["isin"], ",".join(form.choices("products")))
    with form.files() as folder:
        if form["text"]:
            (folder / "the pasted text").write_text(form["text"], encoding="utf-8", errors="replace")
        match list(folder.iterdir()):
            case [path]:
                drafted = announcements.draft(home, path, told)
                return drafted, source_of(path, drafted, home.settings().rulebook.code_page)
            case []:
                given = {"underlying": told.underlying, "isin": told.isin, "products": told.products}
                return Draft(Sense.ACTION, {key: Term(value, "") for key, value in given.items() if value}), None
    raise BadInput("give one text: paste it or upload it, not both")


def _carried(home: Home, form: Form) -> Source | None:
    """It is read again, so that no form can say what the text holds."""
    if not form["source"]:
        return None
    with form.carried("source") as path:
        return announcements.source_for(home, path, form["underlying"].upper() or None, form["isin"].upper() or None)


def _submission(form: Form, fields: TermForm, source: Source | None, replacing: int | None = None) -> Submission:
    try:
        action_id = check_id(fields.action_id)
    except ValueError as error:
        raise BadInput(f"id: {error}") from None
    form.sender.require_editing(DAG_PREFIX + action_id)
    return Submission(action_id, fields.action_file(), form.sender.name, _FORM, replacing, source)


def _refused(request: Request, form: Form, fields: TermForm, source: Source | None, error: BadInput) -> Response:
    return _terms_page(request, form.sender, fields, source, 400, error=str(error).removeprefix(f"{_FORM}: "))


def _terms_page(
    request: Request, viewer: Viewer, fields: TermForm, source: Source | None, status: int = 200, **values: Any
) -> Response:
    return render(request, viewer, "terms.html", status, form=fields, shown=source and SourceView(source), **values)


def _terms_of(registration: Registration) -> dict[str, Term]:
    source = f"as in revision {registration.revision}"
    return {key: Term(value, source) for key, value in registration.action.as_written().items()}


def _amended(registration: Registration, drafted: Draft) -> dict[str, Term]:
    """A message knows nothing of the products, the timing and the rest that a person has chosen, so those stay."""
    old = _terms_of(registration)
    kept = {key: term for key, term in old.items() if key not in (*registration.action.numbers, *drafted.blanks)}
    return kept | drafted.firm | {"products": old["products"]}


def _id_for(terms: dict[str, Term]) -> str:
    named = (str(terms[key].value).lower() for key in ("underlying", "ex_date") if key in terms)
    return "-".join(named).replace("&", "")
