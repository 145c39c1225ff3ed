"""Creating and upgrading a home and its book."""

from functools import partial
from pathlib import Path

from exdate.actions.one_market import require_one_market
from exdate.actions.submissions import retime, rewrite_schedules
from exdate.book import database
from exdate.cli.upgrade import finish_upgrade
from exdate.documents import MAX_BYTES, read_text
from exdate.errors import BadInput
from exdate.home import MOUNT_MARKER, Home, settings
from exdate.home.places import place_of
from exdate.home.store import SETTINGS


def set_up(home: Home, settings_file: Path | None = None) -> None:
    """With a file, its settings replace the home's."""
    database.url_of(home)
    text = read_settings(settings_file) if settings_file else None
    if settings_file and text is not None:
        settings.parse_settings(text, settings_file, is_shared=home.is_in_database)
    if not home.is_in_database:
        for name in ("schedules", "expectations", "inbox", "outbox", "reports", "logs"):
            (home.root / name).mkdir(parents=True, exist_ok=True)
        if not home.settings_file.exists():
            home.store.write(SETTINGS, settings.TEMPLATE)
        if text is None:
            # Settings that are wrong stop this before the book is migrated.
            home.settings()
    database.migrate(home, then=partial(finish_upgrade, home))
    if settings_file and text is not None:
        store_settings(home, text, settings_file)
    home.calendar()
    _mark_mounts(home.settings().storage)
    if not home.is_in_database:
        home.actions.mkdir(exist_ok=True)
    require_one_market(home)
    retime(home)
    rewrite_schedules(home)


def read_settings(file: Path) -> str:
    return settings.text_of_settings(partial(read_text, file, MAX_BYTES), file)


def store_settings(home: Home, text: str, source: Path) -> None:
    new = settings.parse_settings(text, source, is_shared=home.is_in_database)
    home.calendar(new)
    require_one_market(home, new.rulebook)
    _mark_mounts(new.storage)
    home.store.write(SETTINGS, text)


def _mark_mounts(storage: settings.Storage) -> None:
    for name, url in storage.model_dump().items():
        if url and url.startswith("file:") and isinstance(folder := place_of(url), Path):
            if not folder.is_dir():
                raise BadInput(f"storage.{name}: there is no folder {folder}. Mount it here first")
            (folder / MOUNT_MARKER).touch()
