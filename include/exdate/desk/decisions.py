"""The routes for decisions on an action: accept a doubt, approve, restart, cancel and revert."""

from fastapi import APIRouter, Request, Response

from exdate.actions import decisions, reverts
from exdate.desk.access import Who, dag_of
from exdate.desk.action_view import viewing
from exdate.desk.forms import Sent
from exdate.desk.pages import done, render
from exdate.errors import BadInput
from exdate.flow import internals
from exdate.flow.approval import settle_requests
from exdate.flow.hosting import current_home

router = APIRouter(prefix="/actions/{action_id}")
_RESULTS = {
    "revert": "{} is reverted.",
    "abandon": "{} is abandoned. What it had adjusted and posted stays in the book.",
    "unpublished": "The step is taken back. {} can go on once you restart it.",
}


@router.post("/accept")
def accept(request: Request, form: Sent, action_id: str) -> Response:
    form.sender.require_editing(dag_of(action_id))
    said = decisions.accept(current_home(), action_id, form["code"], form.sender.name, form.reason(), form["facts"])
    return done(request, form, f"/actions/{action_id}", [said])


@router.post("/approve")
def approve(request: Request, form: Sent, action_id: str) -> Response:
    form.sender.require_editing(dag_of(action_id), approving=True)
    if form["answer"] not in ("approve", "reject"):
        raise BadInput("choose Approve or Reject")
    home, approved, revision = current_home(), form["answer"] == "approve", form.number("revision")
    reason = "" if approved else form.reason()
    said = decisions.decide(home, action_id, revision, form.sender.name, "desk", approved=approved, reason=reason)
    settle_requests(home)
    return done(request, form, f"/actions/{action_id}", [said])


@router.post("/restart")
def restart(request: Request, form: Sent, action_id: str) -> Response:
    form.sender.require_editing(dag_of(action_id))
    registration = decisions.restart(current_home(), action_id, form.sender.name)
    internals.make_way(registration.dag_id, registration.renewed_at)
    said = f"Airflow starts a new run of {registration.dag_id} when it next reads its DAGs."
    return done(request, form, f"/actions/{action_id}", [said])


@router.get("/revert")
def ask_before_ending(request: Request, viewer: Who, action_id: str, unpublished: bool = False) -> Response:
    """Show the confirmation page. It offers to cancel an action that changed nothing, or else to revert or abandon."""
    viewer.require_editing(dag_of(action_id))
    with viewing(viewer, action_id) as view:
        entries = reverts.entries_to_revert(view.outcome.connection, view.registration, unpublished=unpublished)
        shown = reverts.extent(view.registration, entries)
        return render(request, viewer, "revert.html", view=view, entries=entries, shown=shown, unpublished=unpublished)


@router.post("/cancel")
def cancel(request: Request, form: Sent, action_id: str) -> Response:
    form.sender.require_editing(dag_of(action_id))
    reverts.cancel(home := current_home(), action_id, form.reason(), form.sender.name, form["shown"])
    settle_requests(home)
    return done(request, form, f"/actions/{action_id}", [f"{action_id} is cancelled."])


@router.post("/revert")
def revert(request: Request, form: Sent, action_id: str) -> Response:
    form.sender.require_editing(dag_of(action_id))
    if (way := form["way"]) not in _RESULTS:
        raise BadInput(f"nothing was done. Choose whether to revert {action_id} or to abandon it")
    if form["confirmation"] != action_id:
        raise BadInput(f"nothing was done. Type the action's id, {action_id}, to confirm")
    lines = reverts.revert(
        home := current_home(),
        action_id,
        unpublished=way == "unpublished",
        abandon=way == "abandon",
        reason=form.reason(),
        person=form.sender.name,
        shown=form["shown"],
    )
    settle_requests(home)
    return done(request, form, f"/actions/{action_id}", [_RESULTS[way].format(action_id), *lines])
