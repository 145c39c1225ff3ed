"""The home holds all of exdate's state: in a folder, or in the book's database for workers that share no disk.

This package owns the settings, the small files and locks that workers share, and the locations of the inbox and the
outbox. It may use the domain, and knows nothing of what the book holds. Only `places` imports Airflow, which it needs
for an object store.
"""

import os
import re
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

from exdate.domain.calendar import Calendar
from exdate.errors import BadInput
from exdate.home.calendar import calendar_of
from exdate.home.places import Place, place_of
from exdate.home.settings import Settings, parse_settings, text_of_settings
from exdate.home.store import SETTINGS, FolderStore, Store

# `exdate init` puts this file in an inbox or outbox on a shared mount. A worker that lacks the mount may have a folder
# of the same name on its local disk, and the missing file gives that away.
MOUNT_MARKER = ".exdate"
# What messages call the root of a home in the database.
_DATABASE = Path("<database>")
_MISTYPED_URL = re.compile(r"^\W*postgres[\w+]*(:|//)|:.*@|\bpassword\s*=", re.IGNORECASE)


@dataclass(frozen=True)
class Home:
    """One installation's state: it says where each file belongs, and reads the settings and the calendar."""

    root: Path
    # A PostgreSQL URL, with its password, or None for the SQLite book in the home.
    database_url: str | None = field(default=None, repr=False)

    @classmethod
    def from_environment(cls) -> "Home":
        """Return the home that the environment names, or else `~/.exdate`."""
        return cls.named_by_environment() or cls._at("~/.exdate")

    @classmethod
    def named_by_environment(cls) -> "Home | None":
        """Return the home in EXDATE_HOME, or else the home that contains AIRFLOW_HOME, or else None."""
        named = os.environ.get("EXDATE_HOME") or _around_airflow_home()
        return cls._at(str(named)) if named else None

    @classmethod
    def in_database(cls, url: str) -> "Home":
        return cls(_DATABASE, url)

    @classmethod
    def _at(cls, place: str) -> "Home":
        """Return the home at a folder's path or a database's URL."""
        if "://" in place:
            return cls.in_database(place)
        if _MISTYPED_URL.search(place) and not Path(place, "actions").expanduser().is_dir():
            raise BadInput(
                "EXDATE_HOME looks like a mistyped database URL. It is not shown here, because it may hold a"
                " password. Give a folder, or a URL like postgresql://user:password@host:port/database"
            )
        return cls(Path(place).expanduser().resolve(), os.environ.get("EXDATE_DATABASE_URL") or None)

    @property
    def is_in_database(self) -> bool:
        return self.root == _DATABASE

    @cached_property
    def store(self) -> Store:
        """The small files and locks that the workers share."""
        if not (self.is_in_database and self.database_url):
            return FolderStore(self.root)
        from exdate.home.database_store import DatabaseStore

        return DatabaseStore(self.database_url)

    @property
    def settings_file(self) -> Path:
        return self.root / SETTINGS

    @property
    def book_file(self) -> Path:
        return self.root / "book.db"

    @property
    def actions(self) -> Path:
        return self.root / "actions"

    @property
    def schedules(self) -> Path:
        return self.root / "schedules"

    @property
    def expectations(self) -> Path:
        return self.root / "expectations"

    @property
    def inbox(self) -> Place:
        return self._place("inbox")

    @property
    def outbox(self) -> Place:
        return self._place("outbox")

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def logs(self) -> Path:
        return self.root / "logs"

    @property
    def airflow(self) -> Path:
        return self.root / "airflow"

    @property
    def scratch(self) -> Path:
        """The folder for caches and locks. Everything in it can be made again."""
        return self.root / "scratch"

    def action_file(self, action_id: str) -> Path:
        return self.actions / f"{action_id}.yaml"

    def settings_text(self) -> str:
        return text_of_settings(partial(self.store.text, SETTINGS), self.settings_file)

    def settings(self) -> Settings:
        """Read the current settings. A home in a folder that has no settings file gets the defaults."""
        try:
            text = self.settings_text()
        except FileNotFoundError:
            if self.is_in_database:
                raise BadInput("the database's home has no settings: run `exdate init --settings FILE`") from None
            text = ""
        return parse_settings(text, self.settings_file, is_shared=self.is_in_database)

    def calendar(self, settings: Settings | None = None) -> Calendar:
        """Return the market's calendar, with the user's corrections from the settings."""
        settings = settings or self.settings()
        return calendar_of(settings.rulebook, self.store, settings.calendar)

    def exists(self) -> bool:
        return self.is_in_database or self.actions.is_dir()

    def require(self) -> "Home":
        """Return this home, or raise BadInput if it has not been set up."""
        if not self.exists():
            raise BadInput(f"{self.root} is not an exdate home: run `exdate init`, or set EXDATE_HOME")
        return self

    def require_folder(self, command: str) -> "Home":
        """Return this home, or refuse the command if the home is in a database."""
        if self.is_in_database:
            raise BadInput(
                f"`exdate {command}` is for a home in a folder. This home is in a database, so your own Airflow runs it"
            )
        return self

    def _place(self, name: str) -> Place:
        """Return the inbox or the outbox: at the URL in the settings, or else in the home's folder."""
        url = getattr(self.settings().storage, name)
        place = place_of(url) if url else self.root / name
        if url and isinstance(place, Path) and not (place / MOUNT_MARKER).exists():
            raise BadInput(f"storage.{name}: {place} is not the folder that `exdate init` marked. Is it mounted here?")
        return place


def _around_airflow_home() -> Path | None:
    """Return the home that contains AIRFLOW_HOME, so that the plain `airflow` command needs no other variable."""
    airflow_home = os.environ.get("AIRFLOW_HOME")
    parent = Path(airflow_home).expanduser().resolve().parent if airflow_home else None
    return parent if parent and (parent / "schedules").is_dir() else None
