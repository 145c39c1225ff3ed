"""The Airflow asset that each publication updates."""

from typing import TYPE_CHECKING, Any

from airflow.sdk import Asset, AssetAlias

if TYPE_CHECKING:
    from exdate.book.journal import Entry
    from exdate.home import Home

OUTBOX = Asset("exdate_outbox")
# The outlet of a task that has a publication to announce in only some of its runs.
OUTBOX_ALIAS = AssetAlias("exdate_publications")


def extra(home: "Home", entries: "list[Entry]") -> dict[str, Any]:
    """Return the data for an asset event: the outbox folders of these entries."""
    from exdate.reports.outbox import folder_of

    return {"folders": [str(folder_of(home, entry)) for entry in entries]}
