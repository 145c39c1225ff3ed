"""A template as a response, and a long list a page at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, TypeVar
from urllib.parse import quote, urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import pass_context
from jinja2.runtime import Context

from exdate.desk.access import Viewer
from exdate.desk.forms import token_for
from exdate.desk.wording import in_the_browser, with_labels
from exdate.domain.numbers import plain
from exdate.flow.hosting import DESK_PREFIX, current_home
from exdate.reports.bulletin import template_environment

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
    local=_local, plain=plain, worded=in_the_browser, labelled=with_labels, segment=lambda text: quote(text, safe="")
)


def desk_of(request: Request) -> str:
    """Airflow may be served below a path of its own."""
    return str(request.scope.get("root_path", DESK_PREFIX))


def render(request: Request, viewer: Viewer | None, template: str, status: int = 200, **values: Any) -> HTMLResponse:
    def page_link(number: int, name: str) -> str:
        return "?" + urlencode({**request.query_params, name: number})

    desk = desk_of(request)
    values |= {
        "viewer": viewer,
        "token": viewer and token_for(viewer),
        "rules": viewer and current_home().settings().rulebook,
    }
    links = {"desk": desk, "airflow": desk.removesuffix(DESK_PREFIX), "here": request.url.path, "page_link": page_link}
    return HTMLResponse(_templates.get_template(template).render(values | links), status, HEADERS)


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
