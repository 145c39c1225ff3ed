"""The documentation that Airflow shows for an action's DAG. It is built during parsing, so it cannot use the book."""

from exdate.domain.registration import Registration
from exdate.reports import wording
from exdate.reports.wording import escaped, table

_DOC = """\
# {title}

{terms}

`{formula}`. {effects}

## Timeline

{timeline}

## When a task fails

`exdate status {id}` gives the cause, and so does the [desk]({desk}/actions/{id}).
From any state, `exdate restart {id}` or the desk's Restart button starts a new run, which skips what is already done.
Clearing a task is safe too. Marking a task successful does not help, because the next task checks the book itself.

| Task | What it means, and what to do |
| --- | --- |
| A sensor keeps waiting | Clearing is late. Deliver the day's folder, or see if it is [held back]({desk}/books). |
| A check keeps waiting | A doubt holds the action. `exdate check {id}` gives the figures and the remedy. |
| A check before a step fails | Nothing has changed yet. Load a corrected book or amend the action, then restart. |
| A step fails | The step was refused, and changed nothing. Fix the cause that its log gives, then restart. |
| A check after a step fails | It is unpublished. Read the failed rows, then `exdate revert {id} --unpublished`. |
| Publishing fails | Make the outbox writable, then restart. |
| The last task fails | The action is not finished. Look for an earlier task that failed or was skipped. |
"""


def dag_doc(registration: Registration, desk: str) -> str:
    action = registration.action
    steps = [
        (step.slot, step.label, f"the clearing of {step.clearing}" if step.clearing else "its date")
        for step in registration.timeline.steps
    ]
    return _DOC.format(
        id=registration.id,
        desk=desk,
        title=escaped(action.title),
        terms=table(("Term", "Value"), wording.terms(registration)),
        formula=wording.formula(registration, action.given_price, None),
        effects=escaped(" ".join(wording.effects(action))),
        timeline=table(("When", "Step", "Waits for"), steps),
    )
