"""The small files that every worker must see, and the locks that the workers share.

A file's name is its path relative to the home.
"""

import os
from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from exdate.documents import MAX_BYTES, read_text
from exdate.domain.rulebook import FIRST_RULES
from exdate.home.files import OWNER_AND_GROUP, OWNER_ONLY, locked, replacing

if TYPE_CHECKING:
    from sqlalchemy import Connection

SETTINGS = "settings.yaml"


class Store(ABC):
    """The interface to the home's small files and locks, whether they are in a folder or in the database."""

    @abstractmethod
    def read(self, name: str) -> bytes | None:
        """Return a file's content, or None if there is no such file."""

    @abstractmethod
    def text(self, name: str, code_page: int = FIRST_RULES.code_page) -> str:
        """Return a file's text. Raises FileNotFoundError if it is missing, and BadInput if it is not text."""

    @abstractmethod
    def files_in(self, folder: str) -> dict[str, datetime]:
        """Map each file directly in a folder to the time it was written, sorted by name and without hidden files."""

    @abstractmethod
    def write(self, name: str, content: str | bytes, *, private: bool = False) -> None:
        """Write a file atomically. In a folder, only the owner can read a `private` file."""

    @abstractmethod
    def delete(self, name: str) -> None:
        """Delete a file, if it exists."""

    @abstractmethod
    def locked(self, name: str) -> AbstractContextManager[None]:
        """Hold the named lock for the length of a block. The lock is also released if the process dies."""

    def fenced(self, _connection: "Connection | None" = None) -> AbstractContextManager[None]:
        """Guard the moment at which work done under a lock takes effect. Raises if this thread has lost a lock.

        A lock on a file cannot be lost, so by default this does nothing.
        """
        return nullcontext()

    def contents(self, folder: str) -> dict[str, bytes]:
        """Map the name of each file directly in a folder to its content."""
        return {name: content for name in self.files_in(folder) if (content := self.read(name)) is not None}


@dataclass(frozen=True)
class FolderStore(Store):
    """Keeps the files and the locks in the home's folder."""

    root: Path

    def read(self, name: str) -> bytes | None:
        try:
            return (self.root / name).read_bytes()
        except FileNotFoundError:
            return None

    def text(self, name: str, code_page: int = FIRST_RULES.code_page) -> str:
        """Return a file's text, decoded from whatever encoding a person's editor has saved it in."""
        (self.root / name).stat()
        return read_text(self.root / name, MAX_BYTES, code_page)

    def files_in(self, folder: str) -> dict[str, datetime]:
        found = {}
        with suppress(FileNotFoundError), os.scandir(self.root / folder) as files:
            for file in files:
                with suppress(FileNotFoundError):
                    if not file.name.startswith(".") and file.is_file():
                        found[f"{folder}/{file.name}"] = datetime.fromtimestamp(file.stat().st_mtime, UTC)
        return dict(sorted(found.items()))

    def write(self, name: str, content: str | bytes, *, private: bool = False) -> None:
        with replacing(self.root / name, OWNER_ONLY if private else OWNER_AND_GROUP) as draft:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)

    def delete(self, name: str) -> None:
        (self.root / name).unlink(missing_ok=True)

    def locked(self, name: str) -> AbstractContextManager[None]:
        return locked(self.root / "scratch" / "locks" / name)
