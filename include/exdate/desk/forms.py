"""Reads submitted forms, after checking that each came from a page that the desk gave to the same login."""

import shutil
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path, PureWindowsPath
from typing import Annotated

from airflow.configuration import conf
from fastapi import Depends, HTTPException, Request
from itsdangerous import BadData, URLSafeTimedSerializer
from starlette.datastructures import FormData, UploadFile

from exdate.desk.access import Viewer, Who
from exdate.documents import validated
from exdate.domain.spelling import read_date, read_reason
from exdate.errors import BadInput
from exdate.layouts.keys import Conventions
from exdate.scratch import temporary_folder

_MAX_BYTES = 2**30
_TOKEN_SECONDS = 24 * 3600


@dataclass(frozen=True)
class Form:
    """A submitted form and its sender. Indexing gives a field's text, or "" if the field is absent."""

    sender: Viewer
    data: FormData

    def __getitem__(self, name: str) -> str:
        value = self.data.get(name)
        return value.strip() if isinstance(value, str) else ""

    def choices(self, name: str) -> list[str]:
        return [value for value in self.data.getlist(name) if isinstance(value, str)]

    def number(self, name: str) -> int:
        if not (self[name].isascii() and self[name].isdigit() and len(self[name]) < 10):
            raise BadInput("part of the form is missing. Open its page again")
        return int(self[name])

    def reason(self) -> str:
        try:
            return read_reason(self["reason"])
        except ValueError as error:
            raise BadInput(f"Reason: {error}") from None

    def day(self, name: str) -> date:
        try:
            return read_date(self[name])
        except ValueError as error:
            raise BadInput(f"Day: {error}") from None

    def conventions(self) -> Conventions:
        """Return the decimal mark and the order of dates that the user chose for the uploaded files."""
        return validated(Conventions, {key: self[key] or None for key in ("decimal", "dates")}, Path("the form"))

    @contextmanager
    def files(self) -> Iterator[Path]:
        """Yield a temporary folder that holds the uploaded files under their original names."""
        with upload_folder() as folder:
            for upload in self.data.getlist("files"):
                if isinstance(upload, UploadFile) and upload.filename:
                    with new_file(folder, upload.filename).open("wb") as file:
                        shutil.copyfileobj(upload.file, file)
            yield folder


@contextmanager
def upload_folder() -> Iterator[Path]:
    """Yield a temporary folder, and remove its path from any BadInput that is raised while it is open."""
    with temporary_folder() as folder:
        try:
            yield folder
        except BadInput as error:
            raise BadInput(str(error).replace(f"{folder}/", "").replace(str(folder), "the upload")) from None


def new_file(folder: Path, sent_as: str) -> Path:
    """Return the path for an upload in the folder. Refuse a name that is unsafe or already taken."""
    name = PureWindowsPath(sent_as).name
    if not (name.strip(".") and name.isprintable() and len(name.encode()) < 250) or Path(folder, name).exists():
        raise BadInput(f"{sent_as[:100]!r}: give each file a plain name of its own")
    return Path(folder, name)


def token_for(viewer: Viewer) -> str:
    """Return the token that protects a form against cross-site request forgery.

    Another site can make the browser send the login's cookie, but cannot read this token from the desk's page.
    """
    return _signer().dumps(viewer.user.get_id())


async def _sent(request: Request, sender: Who) -> AsyncIterator[Form]:
    """Yield the request's form, once its origin and token are checked. The body is read only after the login."""
    forged = HTTPException(403, "This form did not come from the desk, or is too old. Open its page again.")
    if request.headers.get("sec-fetch-site", "same-origin") != "same-origin":
        raise forged
    if int(request.headers.get("content-length", 0)) > _MAX_BYTES:
        raise HTTPException(413, "The upload is larger than 1 GB. Use the inbox.")
    async with request.form(max_files=20, max_fields=300, max_part_size=2**25) as data:
        form = Form(sender, data)
        try:
            if _signer().loads(form["token"], max_age=_TOKEN_SECONDS) != sender.user.get_id():
                raise forged
        except BadData:
            raise forged from None
        # The error handler needs the form too, to put what was typed back on the page.
        request.state.form = form
        yield form


def _signer() -> URLSafeTimedSerializer:
    return URLSafeTimedSerializer(conf.get_mandatory_value("api", "secret_key"), salt="exdate desk")


Sent = Annotated[Form, Depends(_sent)]
