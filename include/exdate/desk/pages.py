"""Builds the desk's responses: pages, redirects after a form, and long lists split into pages."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, TypeVar
from urllib.parse import quote, urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import pass_context
from jinja2.runtime import Context

from exdate.desk import kept_forms
from exdate.desk.access import Viewer
from exdate.desk.forms import Form, token_for
from exdate.desk.wording import in_the_browser, names_in_words, without_the_folder
from exdate.domain.numbers import plain
from exdate.errors import BadInput
from exdate.flow.hosting import DESK_PREFIX, current_home
from exdate.home import Home
from exdate.reports.bulletin import template_environment
from exdate.reports.history import what_changed
from exdate.reports.wording import sentence

# These headers make the browser refuse outside content, and any script that the desk did not serve.
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; frame-ancestors 'self'; "
    "form-action 'self'",
    "Cache-Control": "no-store",
}

ROWS = 50
Item = TypeVar("Item")


@pass_context
def _local(page: Context, moment: datetime | None) -> str:
    return f"{moment.astimezone(page['rules'].zone):%Y-%m-%d %H:%M:%S}" if moment else ""


def _worded(message: object) -> str:
    """Reword a message for the desk, and leave out where the home, the inbox and the outbox are on the server."""
    text = in_the_browser(message)
    # The error page must still be shown if the home is what is wrong.
    with suppress(BadInput):
        if home := Home.named_by_environment():
            text = without_the_folder(text, home.root)
            for name, place in (("inbox", home.inbox), ("outbox", home.outbox)):
                text = without_the_folder(text, place, called=f"{name}/")
    return text


_templates = template_environment("exdate.desk")
_templates.filters.update(
    local=_local,
    plain=plain,
    worded=_worded,
    what_changed=what_changed,
    in_words=names_in_words,
    sentence=sentence,
    segment=lambda text: quote(text, safe=""),
)


def desk_of(request: Request) -> str:
    """Return the desk's base path, which includes any prefix under which Airflow is served."""
    return str(request.scope.get("root_path", DESK_PREFIX))


def render(request: Request, viewer: Viewer | None, template: str, status: int = 200, **values: Any) -> HTMLResponse:
    """Render a template with the values that every page needs. `viewer` is None on an error page."""
    desk, query = desk_of(request), dict(request.query_params)
    settings = viewer and current_home().settings()
    sent = viewer and kept_forms.find(viewer, query.pop("sent", ""))

    def page_link(number: int, name: str) -> str:
        return "?" + urlencode({**query, name: number})

    values |= {
        "sent": sent,
        "this_page": quote(request.url.path.removeprefix(desk)) + (f"?{urlencode(query)}" if query else ""),
        "viewer": viewer,
        "token": viewer and token_for(viewer),
        "rules": settings and settings.rulebook,
        "today": settings and settings.today(),
    }
    links = {"desk": desk, "airflow": desk.removesuffix(DESK_PREFIX), "here": request.url.path, "page_link": page_link}
    return HTMLResponse(_templates.get_template(template).render(values | links), status, HEADERS)


def done(request: Request, form: Form, page: str, lines: Sequence[str]) -> RedirectResponse:
    """Redirect to a page of the desk, which then shows a note on what the form has done."""
    return _with_a_note(request, page, kept_forms.keep(form.sender, [], "\n".join(lines)))


def refused(request: Request, form: Form, message: str) -> RedirectResponse:
    """Redirect back to the form's page, which then shows the reason for the refusal and what was typed."""
    key = kept_forms.keep(form.sender, form.data.multi_items(), message, is_refused=True)
    return _with_a_note(request, form["page"], key)


def _with_a_note(request: Request, page: str, key: str) -> RedirectResponse:
    return RedirectResponse(f"{desk_of(request)}/{page.lstrip('/')}{'&' if '?' in page else '?'}sent={key}", 303)


@dataclass(frozen=True)
class Page(Generic[Item]):
    """One page of a long list. `number` and `last` are page numbers from 1, and `total` counts all the items."""

    items: Sequence[Item]
    number: int
    last: int
    total: int


def page_of(total: int, fetch: Callable[[int, int], Sequence[Item]], number: int) -> Page[Item]:
    """Fetch one page with `fetch(start, stop)`. A number that is out of range gives the nearest page."""
    last = max(-(-total // ROWS), 1)
    number = min(max(number, 1), last)
    return Page(fetch((number - 1) * ROWS, number * ROWS), number, last, total)


def page_among(items: Sequence[Item], number: int) -> Page[Item]:
    """Return one page of a list that is already in memory."""
    return page_of(len(items), lambda start, stop: items[start:stop], number)
