"""The small files that every worker must see, and the locks that they share. Names are paths below the home."""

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
    @abstractmethod
    def read(self, name: str) -> bytes | None: ...

    @abstractmethod
    def text(self, name: str, code_page: int = FIRST_RULES.code_page) -> str:
        """Raises FileNotFoundError if there is none, and BadInput if it is not text."""

    @abstractmethod
    def files_in(self, folder: str) -> dict[str, datetime]:
        """The names directly in it, in order and without the hidden ones, and when each was written."""

    @abstractmethod
    def write(self, name: str, content: str | bytes, *, private: bool = False) -> None:
        """Whole, or not at all."""

    @abstractmethod
    def delete(self, name: str) -> None: ...

    @abstractmethod
    def locked(self, name: str) -> AbstractContextManager[None]:
        """A lock that ends with its process."""

    def fenced(self, _connection: "Connection | None" = None) -> AbstractContextManager[None]:
        """Around the moment at which work under a lock takes effect. It raises if this thread has lost one."""
        return nullcontext()

    def contents(self, folder: str) -> dict[str, bytes]:
        return {name: content for name in self.files_in(folder) if (content := self.read(name)) is not None}


@dataclass(frozen=True)
class FolderStore(Store):
    root: Path

    def read(self, name: str) -> bytes | None:
        try:
            return (self.root / name).read_bytes()
        except FileNotFoundError:
            return None

    def text(self, name: str, code_page: int = FIRST_RULES.code_page) -> str:
        """In whatever encoding a person's editor has left it."""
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
