"""The desk's responses: a page, a redirect after a form, and a long list a page at a time."""

from collections.abc import Callable, Sequence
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
from exdate.desk.wording import in_the_browser
from exdate.domain.numbers import plain
from exdate.flow.hosting import DESK_PREFIX, current_home
from exdate.reports.bulletin import template_environment
from exdate.reports.history import what_changed
from exdate.reports.wording import sentence

# The browser itself refuses anything from outside, and any script that is not ours.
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


_templates = template_environment("exdate.desk")
_templates.filters.update(
    local=_local,
    plain=plain,
    worded=in_the_browser,
    what_changed=what_changed,
    sentence=sentence,
    segment=lambda text: quote(text, safe=""),
)


def desk_of(request: Request) -> str:
    """Airflow may be served below a path of its own."""
    return str(request.scope.get("root_path", DESK_PREFIX))


def render(request: Request, viewer: Viewer | None, template: str, status: int = 200, **values: Any) -> HTMLResponse:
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
    """Go on to a page of the desk, with a note on what the form has done."""
    return _with_a_note(request, page, kept_forms.keep(form.sender, [], "\n".join(lines)))


def refused(request: Request, form: Form, message: str) -> RedirectResponse:
    """Go back to the page that the form came from, with the cause and with what was typed."""
    key = kept_forms.keep(form.sender, form.data.multi_items(), message, is_refused=True)
    return _with_a_note(request, form["page"], key)


def _with_a_note(request: Request, page: str, key: str) -> RedirectResponse:
    return RedirectResponse(f"{desk_of(request)}/{page.lstrip('/')}{'&' if '?' in page else '?'}sent={key}", 303)


@dataclass(frozen=True)
class Page(Generic[Item]):
    items: Sequence[Item]
    number: int
    last: int
    total: int


def page_of(total: int, fetch: Callable[[int, int], Sequence[Item]], number: int) -> Page[Item]:
    last = max(-(-total // ROWS), 1)
    number = min(max(number, 1), last)
    return Page(fetch((number - 1) * ROWS, number * ROWS), number, last, total)


def page_among(items: Sequence[Item], number: int) -> Page[Item]:
    return page_of(len(items), lambda start, stop: items[start:stop], number)
