"""Creating and upgrading a home and its book."""

from contextlib import suppress
from functools import partial
from pathlib import Path

from exdate.actions.one_market import require_one_market
from exdate.actions.publication import record_earlier_folders
from exdate.actions.submissions import retime, rewrite_schedules
from exdate.book import database
from exdate.cli.upgrade import finish_upgrade
from exdate.documents import MAX_BYTES, read_text
from exdate.errors import BadInput
from exdate.home import MOUNT_MARKER, Home, secrets, settings
from exdate.home.files import AS_THE_UMASK_ALLOWS, make_folder
from exdate.home.permissions import close_to_others
from exdate.home.places import place_of
from exdate.home.store import SETTINGS


def set_up(home: Home, settings_file: Path | None = None) -> list[str]:
    """Create or upgrade the home and its book, and return any warnings. A settings file replaces the settings."""
    database.url_of(home)
    text, kept = read_settings(home, settings_file) if settings_file else (None, [])
    if settings_file and text is not None:
        settings.parse_settings(text, settings_file, is_shared=home.is_in_database)
    if not home.is_in_database:
        # The parent folders keep the usual permissions, since other users may need to pass through them.
        make_folder(home.root.parent, AS_THE_UMASK_ALLOWS)
        for name in ("schedules", "expectations", "inbox", "outbox", "reports", "logs"):
            make_folder(home.root / name)
        if not home.settings_file.exists():
            home.store.write(SETTINGS, settings.TEMPLATE)
        if text is None:
            # Read the settings now, so that an error in them stops the set-up before the book is migrated.
            home.settings()
    database.migrate(home, then=partial(finish_upgrade, home))
    if settings_file and text is not None:
        store_settings(home, text, settings_file)
    home.calendar()
    _mark_mounts(home.settings().storage)
    if not home.is_in_database:
        make_folder(home.actions)
    warnings = kept + ([] if home.is_in_database else close_to_others(home))
    require_one_market(home)
    retime(home)
    rewrite_schedules(home)
    # An outbox in an object store needs an Airflow connection, which this machine may lack. Its earlier folders are
    # recorded when the inbox is next loaded.
    is_on_disk = (home.settings().storage.outbox or "file:").startswith("file:")
    return warnings + (record_earlier_folders(home) if is_on_disk else [])


def read_settings(home: Home, file: Path) -> tuple[str, list[str]]:
    """Read a settings file, and replace each placeholder with the secret that the home already has.

    Return the text, and a warning for each secret that was kept in this way.
    """
    stored = ""
    # A new home has no settings yet, and an old home's settings may be unreadable.
    with suppress(FileNotFoundError, BadInput):
        stored = home.store.text(SETTINGS)
    read = partial(read_text, file, MAX_BYTES)
    text = settings.text_of_settings(lambda code_page: secrets.restored(read(code_page), stored, file), file)
    kept = secrets.placeholders(read())
    return text, [f"{file} has {name}, so the secret that this home had there is kept" for name in kept]


def store_settings(home: Home, text: str, source: Path) -> None:
    """Check the settings, and then save them in the home."""
    new = settings.parse_settings(text, source, is_shared=home.is_in_database)
    home.calendar(new)
    require_one_market(home, new.rulebook)
    _mark_mounts(new.storage)
    home.store.write(SETTINGS, text)


def _mark_mounts(storage: settings.Storage) -> None:
    """Put a marker file in each `file:` storage folder, so that a missing mount can be told from an empty one."""
    for name, url in storage.model_dump().items():
        if url and url.startswith("file:") and isinstance(folder := place_of(url), Path):
            if not folder.is_dir():
                raise BadInput(f"storage.{name}: there is no folder {folder}. Mount it here first")
            (folder / MOUNT_MARKER).touch()
