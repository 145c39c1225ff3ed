"""Submitted forms, which are saved in the home for a week.

The desk answers every form with a redirect to a page that reads the saved form. So Reload, Back and a new login all
lead to a page that can be opened again, and nothing that was typed is lost.
"""

import re
import secrets
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

from fastapi import HTTPException
from pydantic import BaseModel
from starlette.datastructures import FormData

from exdate.desk.access import Viewer
from exdate.desk.forms import new_file, upload_folder
from exdate.documents import check_size
from exdate.flow.hosting import current_home
from exdate.home.settings import now

_FOLDER = "scratch/forms"
_KEPT_FOR = timedelta(days=7)
_LONGEST_MESSAGE = 20_000


class KeptForm(BaseModel):
    """A saved form, which only the login that sent it may read."""

    login: str
    fields: list[tuple[str, str]]
    # The result of sending the form, to be shown at the top of the next page.
    message: str = ""
    is_refused: bool = False

    @property
    def data(self) -> FormData:
        return FormData([*self.fields])


def keep(sender: Viewer, fields: Iterable[tuple[str, object]], message: str = "", *, is_refused: bool = False) -> str:
    """Save a form without its uploads, and return the key to find it by. Also delete forms that have expired."""
    store, key = current_home().store, secrets.token_hex(12)
    for name, written_at in store.files_in(_FOLDER).items():
        if written_at < now() - _KEPT_FOR:
            store.delete(name)
    texts = [(name, value) for name, value in fields if isinstance(value, str) and name != "token"]
    form = KeptForm(login=sender.user.get_id(), fields=texts, message=message[:_LONGEST_MESSAGE], is_refused=is_refused)
    store.write(f"{_FOLDER}/{key}.json", form.model_dump_json())
    return key


def find(viewer: Viewer, key: str) -> KeptForm | None:
    """Return the saved form, or None if it does not exist or belongs to another login."""
    text = current_home().store.read(f"{_FOLDER}/{key}.json") if re.fullmatch("[0-9a-f]{24}", key) else None
    form = KeptForm.model_validate_json(text) if text else None
    return form if form and form.login == viewer.user.get_id() else None


def get(viewer: Viewer, key: str) -> KeptForm:
    """Return the saved form, or raise HTTP 404."""
    if form := find(viewer, key):
        return form
    raise HTTPException(404, "This form is more than a week old, or belongs to another login. Please start again.")


def keep_file(sender: Viewer, path: Path, limit: int) -> str:
    """Save an uploaded file of at most `limit` bytes, and return its key."""
    check_size(path, limit)
    return keep(sender, [("name", path.name), ("content", b64encode(path.read_bytes()).decode())])


@contextmanager
def file_of(viewer: Viewer, key: str) -> Iterator[Path]:
    """Yield a saved upload as a temporary file with its original name."""
    kept = dict(get(viewer, key).fields)
    with upload_folder() as folder:
        (path := new_file(folder, kept.get("name", ""))).write_bytes(b64decode(kept.get("content", "")))
        yield path
