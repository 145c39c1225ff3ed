"""The routes that turn an announcement into a registered action: read it, edit the terms, see the plan, register.

Each stage saves its form as a draft, and redirects to that draft's page. A draft either makes a new action or amends an
existing action. An amendment carries the action's id in `amending`, and the version that the user saw in `version`.
"""

from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, count
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse
from sqlalchemy import Connection

from exdate.actions import submissions
from exdate.actions.submissions import Submission
from exdate.book import history, registry, sources
from exdate.book.database import imagining, reading
from exdate.book.sources import Source
from exdate.desk import kept_forms
from exdate.desk.access import Viewer, Who, dag_of
from exdate.desk.action_view import ActionView
from exdate.desk.forms import Form, Sent
from exdate.desk.pages import desk_of, done, render
from exdate.desk.source_view import SourceView
from exdate.desk.term_form import TermForm
from exdate.domain.action import check_id
from exdate.domain.registration import Registration
from exdate.domain.spelling import latin, read_date, ticker
from exdate.drafting import announcements
from exdate.drafting.draft import Draft, DraftOutcome, Term
from exdate.drafting.marking import source_of
from exdate.drafting.texts.pages import MAX_BYTES
from exdate.errors import BadInput
from exdate.flow.approval import settle_requests
from exdate.flow.hosting import current_home
from exdate.reports import figures
from exdate.reports.history import changes_in_words
from exdate.reports.outcome import outcome_of

router = APIRouter()
_FORM = Path("the form")
# The fields that a draft carries from page to page, besides its terms. `source` is the key of the saved announcement.
_CARRIED = ("id", "amending", "version", "source")


@router.get("/new")
def new_action(request: Request, viewer: Who) -> Response:
    return render(request, viewer, "new.html")


@router.get("/actions/{action_id}/amend")
def amend(request: Request, viewer: Who, action_id: str) -> Response:
    viewer.require_editing(dag_of(action_id))
    old, carried = _to_amend(action_id)
    return _terms_page(request, viewer, TermForm.of(old), carried, None)


@router.post("/draft")
def read(request: Request, form: Sent) -> Response:
    """Save a pasted or uploaded announcement, or a correction notice, and redirect to the draft made from it."""
    form.sender.require_editing(dag_of(form["amending"] or "new"))
    announcements.told_by(form["underlying"], form["isin"], None)
    fields = {name: form[name] for name in ("amending", "underlying", "isin")}
    with form.files() as folder:
        if form["text"]:
            (folder / "the pasted text").write_text(form["text"], encoding="utf-8", errors="replace")
        if len(files := list(folder.iterdir())) > 1:
            raise BadInput("give one text: paste it or upload it, not both")
        for file in files:
            fields["source"] = kept_forms.keep_file(form.sender, file, MAX_BYTES)
    return _on_to_the_draft(request, form.sender, fields.items())


@router.post("/plan")
def plan(request: Request, form: Sent) -> Response:
    """Save the terms as typed, and redirect to their plan. `instead` names an existing action to amend with them."""
    fields, carried = TermForm.sent(form), {name: form[name] for name in _CARRIED}
    form.sender.require_editing(dag_of(form["instead"] or form["amending"] or "new"))
    if form["instead"]:
        old, amending = _to_amend(form["instead"])
        fields, carried = fields.over(TermForm.of(old)), carried | amending
    elif not (carried["id"] or carried["amending"]):
        with reading(current_home()) as connection:
            carried["id"] = _free_id(connection, fields)
    return _on_to_the_draft(request, form.sender, [*fields.as_sent(), *carried.items()], "#plan")


@router.get("/drafts/{key}")
def draft(request: Request, viewer: Who, key: str) -> Response:
    """Show a saved draft: with its plan if the terms have been submitted, or else as read from the announcement."""
    form = Form(viewer, kept_forms.get(viewer, key).data)
    return _with_its_plan(request, form, key) if "kind" in form.data else _as_read(request, form)


@router.post("/actions")
def register(request: Request, sent: Sent) -> Response:
    """Register or amend the action. The terms come from the saved draft, so they are those that the plan showed."""
    sent.sender.require_editing(dag_of(sent["amending"] or "new"))
    if not (kept := kept_forms.find(sent.sender, sent["draft"])):
        raise BadInput("the plan is more than a week old. Please start again")
    home, form = current_home(), Form(sent.sender, kept.data)
    fields = TermForm.sent(form)
    if not (form["amending"] or sent["separate"]) and (alike := _likely_corrected(form.sender, fields)):
        raise BadInput(
            f"{alike[0].id} is an unfinished action of this share and kind. Say whether this is a separate event"
        )
    try:
        new, verdict = submissions.register(home, _submission(form, fields, _source(form)))
    except BadInput as error:
        raise BadInput(_cause(fields, error)) from None
    settle_requests(home)
    return done(request, sent, f"/actions/{new.id}", [f"{new.id} is {verdict}."])


def _as_read(request: Request, form: Form) -> Response:
    """Show the form filled in with the terms that were read from the announcement."""
    home, told = current_home(), announcements.told_by(form["underlying"], form["isin"], None)
    given = {"underlying": told.underlying, "isin": told.isin}
    drafted, source = Draft(DraftOutcome.ACTION, {key: Term(value, "") for key, value in given.items() if value}), None
    if form["source"]:
        with kept_forms.file_of(form.sender, form["source"]) as path:
            try:
                drafted = announcements.draft(home, path, told)
            except BadInput as error:
                drafted = Draft(DraftOutcome.UNREAD, drafted.terms, [str(error).replace(f"{path.parent}/", "")])
            source = source_of(path, drafted, home.settings().rulebook.code_page)
    form.sender.require(*filter(None, [drafted.concerns, form["amending"]]))
    terms, carried = drafted.firm, {"source": form["source"]}
    if action_id := form["amending"] or (drafted.concerns if drafted.sense is DraftOutcome.REPLACEMENT else None):
        old, amending = _to_amend(action_id)
        terms, drafted = announcements.as_a_correction(old, drafted, source)
        carried |= amending
    return _terms_page(
        request, form.sender, TermForm.of(terms, drafted.blanks), carried, source, draft=drafted, senses=DraftOutcome
    )


def _with_its_plan(request: Request, form: Form, key: str) -> Response:
    """Show the form with its plan. The plan comes from registering the terms in a transaction that is rolled back."""
    home, fields, source = current_home(), TermForm.sent(form), _source(form)
    carried, shown = {name: form[name] for name in _CARRIED}, dict[str, Any]()
    try:
        submission = _submission(form, fields, source)
        with imagining(home) as connection:
            old = registry.find(connection, submission.id)
            new, verdict, _ = submissions.store(connection, home, submission)
            view = ActionView(home, outcome_of(connection, new))
            shown["tables"] = [make(view.outcome) for make in (figures.day, figures.timeline, figures.series)]
            shown["changes"] = changes_in_words(new.action.changes_from(old.action)) if old else []
            return _terms_page(
                request, form.sender, fields, carried, source, view=view, verdict=verdict, key=key, **shown
            )
    except BadInput as error:
        return _terms_page(request, form.sender, fields, carried, source, error=_cause(fields, error))


def _terms_page(
    request: Request, viewer: Viewer, fields: TermForm, carried: dict[str, str], source: Source | None, **values: Any
) -> Response:
    carried, amended = dict.fromkeys(_CARRIED, "") | carried, None
    if carried["amending"]:
        with reading(current_home()) as connection:
            amended = registry.get(connection, carried["amending"])
            source = source or sources.of_action(connection, amended)
    alike = [] if amended else _likely_corrected(viewer, fields)
    shown = source and SourceView(source)
    return render(
        request, viewer, "terms.html", form=fields, carried=carried, amended=amended, alike=alike, shown=shown, **values
    )


def _on_to_the_draft(request: Request, sender: Viewer, fields: Iterable[tuple[str, str]], anchor: str = "") -> Response:
    return RedirectResponse(f"{desk_of(request)}/drafts/{kept_forms.keep(sender, fields)}{anchor}", 303)


def _to_amend(action_id: str) -> tuple[dict[str, Term], dict[str, str]]:
    """Return the action's current terms, and the hidden fields that tie an amendment to this version of them."""
    with reading(current_home()) as connection:
        current, version = registry.get(connection, action_id), history.version_of(connection, action_id)
    terms = {
        key: Term(value, f"as in revision {current.revision}") for key, value in current.action.as_written().items()
    }
    return terms, {"amending": action_id, "version": str(version)}


def _likely_corrected(viewer: Viewer, fields: TermForm) -> list[Registration]:
    """Return the unfinished actions of the same share and kind, of which the form may be a correction."""
    with reading(current_home()) as connection:
        alike = submissions.likely_corrected(connection, latin(fields["underlying"].upper()), fields["kind"])
    return [other for other in alike if viewer.may_edit(other.dag_id)]


def _free_id(connection: Connection, fields: TermForm) -> str:
    """Make an unused id from the ticker and the ex-date. Return an empty string until the form has both."""
    with suppress(ValueError):
        stem = f"{ticker(fields['underlying'])}-{read_date(fields['ex_date'])}".lower().replace("&", "")
        taken = set(map(str.lower, registry.ids(connection)))
        return next(name for name in chain([stem], (f"{stem}-{number}" for number in count(2))) if name not in taken)
    return ""


def _submission(form: Form, fields: TermForm, source: Source | None) -> Submission:
    try:
        # The id is empty only while the ticker or the ex-date is wrong, and the terms will be refused for that.
        action_id = check_id(form["amending"] or form["id"] or "new")
    except ValueError as error:
        raise BadInput(f"id: {error}") from None
    form.sender.require_editing(dag_of(action_id))
    version = form.number("version") if form["amending"] else 0
    return Submission(action_id, fields.action_file(), form.sender.name, _FORM, version, source)


def _source(form: Form) -> Source | None:
    """Read the saved announcement again on the server, so that a form cannot misstate what its text says."""
    if not form["source"]:
        return None
    with kept_forms.file_of(form.sender, form["source"]) as path:
        return announcements.source_for(
            current_home(), path, form["underlying"].upper() or None, form["isin"].upper() or None
        )


def _cause(fields: TermForm, error: BadInput) -> str:
    """Return the error's message, with the form's labels in place of the keys of terms."""
    return fields.labelled(str(error).removeprefix(f"{_FORM}: "))
