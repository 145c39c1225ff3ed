"""The model of the settings file, its commented template, and helpers for the time and the current user.

Every key is optional in a home that is a folder.
"""

import getpass
import re
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from enum import StrEnum
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    HttpUrl,
    WrapValidator,
    model_validator,
)

from exdate import layouts, rulebooks
from exdate.documents import parse_document, validated
from exdate.domain.rulebook import FIRST_RULES, Rulebook
from exdate.domain.spelling import Day, Number, Word
from exdate.domain.timeline import Slot
from exdate.errors import BadInput
from exdate.home import secrets
from exdate.layouts.keys import Conventions, Layout, OneOrMore

TEMPLATE = """\
# Every setting is optional, and the values shown are the defaults. Times are in the rulebook's time zone.

# rulebook: athex               # or eurex, nse, asx, or overrides: {based_on: athex, rounding: {price_step: 0.01}}
# times:
#   morning: "08:00"            # when morning steps start
#   evening: "18:00"            # when evening steps start
#   clearing_deadline: "22:00"  # after this, the day's clearing is late
# calendar:
#   closed: []                  # days on which the market is closed, though exdate's calendar has it open
#   open: []                    # days on which the market is open, though exdate's calendar has it closed
#   complete_until:             # extends the calendar: the last day up to which `closed` lists every closure
#   complete_from:              # extends it backwards: the first day from which `closed` lists every closure
# alerts:
#   email: []                   # recipients
#   sender:                     # default: the connection's from_email
#   smtp_connection: smtp_default
#   webhook:                    # a URL to which each alert is posted as JSON
#   webhook_body: full          # or text, to send only the key "text", for chat services that refuse others
#   heartbeat:                  # a monitor's URL, which the watchdog requests after each run
#   timeout_seconds: 15         # for one whole exchange with the mail server, the webhook or the monitor
#   lock_held_seconds: 600
#   overdue_after_seconds: 900
#   watch_every_seconds: 300
#   approval_days_ahead: 7
# doubts:                       # the thresholds of docs/doubts.md
#   sessions_apart: 5
#   ordinary_move: 0.10
#   near_factor: 0.25
#   far_basis: 0.10
#   far_close: 0.50
#   far_offer: 0.50
#   large_payment: 0.50
#   expired_days: 10
#   rounding_loss: 0.05
# inbox:                        # how to read delivered files; needed only if they are ambiguous
#   decimal:                    # point or comma
#   dates:                      # day-first, month-first or year-first
#   encoding:
# layout:                       # a shipped description of a system's files: nse. The next six keys override it.
# columns: {}                   # your system's headers, as in {positions: {account: Client}}
# files: {}                     # your system's file names, as in {positions: "POS_*.txt"}
# values: {}                    # your system's coded values, as in {product: {FUT: future}}
# skip: {}                      # the rows to leave out, by header, as in {Type: [INDEX]}
# quantities: {}                # the tables that count shares, not contracts, as in {positions: shares}
# day_column:                   # the header of a column that repeats the book's day on every row
# whole_book: false             # true: an underlying that is missing from a day's folder has no positions
# real_accounts: []             # accounts whose names look like a total line, such as TOTAL
# authority: exdate             # clearing: the clearing house adjusts, and exdate predicts and verifies
# approval: false               # true: a second person must approve each action
# logins: []                    # the UI's users
# viewers: []                   # further users of the UI, who can only read
# storage:                      # to keep the inbox or the outbox outside the home
#   inbox:                      # a URL, as s3://my_connection@bucket/exdate/inbox or file:///mnt/clearing
#   outbox:
# airflow_url:                  # the address of your own Airflow, for `exdate restart`
# keep_logs_days: 30            # how long to keep logs and Airflow's records, in an Airflow that exdate has set up
# keep_books_days: 730          # how long to keep delivered books that no step, break or unfinished action needs
# keep_finished_days: 90        # how long a finished action stays in Airflow's list of DAGs
"""


def _wall_clock(value: object) -> object:
    if not isinstance(value, str):
        return value
    if not re.fullmatch(r"\d\d?:\d\d(:\d\d)?", value):
        raise ValueError(f"{value!r} is not a time of day: write 08:00, with no time zone")
    return value if value[2] == ":" else f"0{value}"


def _web_address(value: object, validate: Callable[[object], HttpUrl]) -> HttpUrl:
    try:
        return validate(value)
    except ValueError:
        raise ValueError("is not a URL that starts with http or https. It is not shown, as it may be secret") from None


def _url(text: str) -> str:
    if re.match(r"(?!file:)[^@]*:(?!//)[^@]*@", text):
        raise ValueError("must not hold a password. Put the keys in an Airflow connection, and name that before the @")
    if not re.fullmatch(r"file:///.+|(?!file:)[a-z][a-z0-9+]*://[^/].*", text):
        raise ValueError(
            f"{text!r} is not a URL: write s3://connection@bucket/folder, or file:///folder for a shared mount"
        )
    return text.rstrip("/")


Login = Annotated[str, Field(pattern=r"^[\w.@-]+$")]
WebAddress = Annotated[HttpUrl, WrapValidator(_web_address)]
WallClock = Annotated[time, BeforeValidator(_wall_clock)]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Times(_Section):
    """When steps start and when the clearing is late, in the rulebook's time zone."""

    morning: WallClock = time(8)
    evening: WallClock = time(18)
    clearing_deadline: WallClock = time(22)

    @model_validator(mode="after")
    def _morning_comes_first(self) -> Self:
        if self.morning > self.evening:
            raise ValueError("morning must not be later than evening")
        return self


class CalendarCorrections(_Section):
    """The user's corrections to the market's calendar."""

    closed: tuple[Day, ...] = ()
    open: tuple[Day, ...] = ()
    # These extend the range of the library's calendar: the user vouches that `closed` lists every closure between them.
    complete_from: Day | None = None
    complete_until: Day | None = None


class Alerts(_Section):
    """Where the watchdog sends alerts, and how long it waits before it raises them."""

    email: Annotated[tuple[str, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)] = ()
    sender: str | None = None
    smtp_connection: str = "smtp_default"
    webhook: WebAddress | None = None
    webhook_body: Annotated[Literal["full", "text"], Word] = "full"
    heartbeat: WebAddress | None = None
    timeout_seconds: Annotated[int, Field(ge=1, le=60)] = 15
    lock_held_seconds: Annotated[int, Field(ge=0)] = 600
    overdue_after_seconds: Annotated[int, Field(ge=0)] = 900
    watch_every_seconds: Annotated[int, Field(ge=5)] = 300
    approval_days_ahead: Annotated[int, Field(ge=0, le=36_500)] = 7


Share = Annotated[Number, Field(gt=0)]


class Thresholds(_Section):
    """The setting `doubts`: how unusual a figure must be to raise a doubt. docs/doubts.md explains the keys."""

    sessions_apart: Annotated[int, Field(ge=0)] = 5
    ordinary_move: Share = Decimal("0.10")
    near_factor: Share = Decimal("0.25")
    far_basis: Share = Decimal("0.10")
    far_close: Share = Decimal("0.50")
    far_offer: Share = Decimal("0.50")
    large_payment: Share = Decimal("0.50")
    expired_days: Annotated[int, Field(ge=0, le=36_500)] = 10
    rounding_loss: Share = Decimal("0.05")


Url = Annotated[str, AfterValidator(_url)]


class Storage(_Section):
    """The URLs of the inbox and the outbox, if they are not in the home's folder."""

    inbox: Url | None = None
    outbox: Url | None = None

    @model_validator(mode="after")
    def _they_are_apart(self) -> Self:
        inbox, outbox = f"{self.inbox}/", f"{self.outbox}/"
        if self.inbox and (inbox.startswith(outbox) or outbox.startswith(inbox)):
            raise ValueError("the inbox and the outbox must be separate folders, with neither inside the other")
        return self


class Authority(StrEnum):
    """Who makes the adjustment that counts: exdate, or a clearing house whose result exdate predicts and verifies."""

    EXDATE = "exdate"
    CLEARING = "clearing"


class Settings(Layout):
    """All the settings. A layout's keys are top-level settings, and override the shipped layout in `layout`."""

    rulebook: Annotated[Rulebook, BeforeValidator(rulebooks.spelt_out)] = Field(default_factory=rulebooks.preset)
    times: Times = Times()
    calendar: CalendarCorrections = CalendarCorrections()
    alerts: Alerts = Alerts()
    doubts: Thresholds = Thresholds()
    inbox: Conventions = Conventions()
    layout: Annotated[str, AfterValidator(layouts.known_name)] | None = None
    whole_book: bool = False
    real_accounts: OneOrMore = ()
    authority: Annotated[Authority, Word] = Authority.EXDATE
    approval: bool = False
    logins: tuple[Login, ...] = ()
    viewers: tuple[Login, ...] = ()
    storage: Storage = Storage()
    airflow_url: WebAddress | None = None
    keep_logs_days: Annotated[int, Field(ge=1, le=36_500)] = 30
    keep_books_days: Annotated[int, Field(ge=1, le=36_500)] = 730
    keep_finished_days: Annotated[int, Field(ge=0)] = 90

    def today(self) -> date:
        """Return today's date in the market's time zone."""
        return now().astimezone(self.rulebook.zone).date()

    def start_of(self, slot: Slot) -> datetime:
        """Return the moment at which the steps of a day's morning or evening may start."""
        return instant(slot.day, self.rulebook.zone, self.times.evening if slot.evening else self.times.morning)

    def deadline_of(self, session: date) -> datetime:
        """Return the moment after which a session's clearing is late."""
        # A deadline of 02:00 means the night after the session.
        is_after_midnight = self.times.clearing_deadline < self.times.morning
        return instant(session + timedelta(days=is_after_midnight), self.rulebook.zone, self.times.clearing_deadline)

    @model_validator(mode="before")
    @classmethod
    def _over_the_shipped_layout(cls, given: object) -> object:
        return layouts.spelt_out(given) if isinstance(given, dict) else given

    def ui_logins(self) -> tuple[str, ...]:
        """Return the users of the web UI. If the settings list none, there is a single default user.

        That user is `admin`, unless approval is on: under a shared name, authors could approve their own actions.
        """
        return self.logins or ((current_user(),) if self.approval else ("admin",))


@lru_cache(maxsize=8)
def parse_settings(text: str, source: Path, *, is_shared: bool = False) -> Settings:
    """Parse and validate the settings. Error messages show no secrets.

    `is_shared` marks a home in the database. Such a home must state its inbox and outbox, since it has no folder to
    fall back on, and `approval`, since nobody there would see the default.
    """
    secrets.require_no_placeholder(text, source)
    try:
        settings = validated(Settings, parse_document(text, source), source)
    except BadInput as error:
        # The message may quote a value or a key, and a typo can put a secret in either.
        raise BadInput(secrets.hidden(str(error))) from None
    stated = {
        "approval": "approval" in settings.model_fields_set,
        "storage.inbox": settings.storage.inbox,
        "storage.outbox": settings.storage.outbox,
    }
    if is_shared and (missing := [key for key, is_stated in stated.items() if not is_stated]):
        raise BadInput(f"{source}: {', '.join(missing)}: must be stated for a home in the database")
    return settings


def text_of_settings(read: Callable[[int], str], source: Path) -> str:
    """Read the settings' text.

    `read` decodes the file with a given code page. The right code page depends on the rulebook that the file names, so
    a file that is not ASCII is read twice.
    """
    text = read(FIRST_RULES.code_page)
    return text if text.isascii() else read(parse_settings(text, source).rulebook.code_page)


def instant(day: date, zone: ZoneInfo, wall_clock: time = time()) -> datetime:
    """Return a local day and time as a moment in UTC, so that comparing and subtracting work across a clock change."""
    return datetime.combine(day, wall_clock, zone).astimezone(UTC)


def current_user() -> str:
    """Return the name of the operating system's user, or "unknown"."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def now() -> datetime:
    return datetime.now(UTC)
