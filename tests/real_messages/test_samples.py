"""Public messages, which are not ours to ship. MESSAGES names the folder that has them."""

import os
from pathlib import Path

import pytest

from exdate.drafting.draft import DraftOutcome
from tests.support.messages import drafted

READINGS = {
    "prowide-dvca-92h-92j.fin": (DraftOutcome.NO_ADJUSTMENT, ["DV200000168730 is an ordinary dividend"]),
    "prowide-dvca-with-ack.fin": (DraftOutcome.NO_ADJUSTMENT, ["D455103 is an ordinary dividend"]),
    "prowide-dvca-zurich.fin": (DraftOutcome.NO_ADJUSTMENT, ["D455103 is an ordinary dividend"]),
    "prowide-dtcc-intr-repl-031.002.09.xml": (DraftOutcome.NO_ADJUSTMENT, ["111111111 is an interest payment"]),
    "prowide-rhdi-sandfire.fin": (
        DraftOutcome.ACTION,
        ["incomplete", "ex_date: is not known", "counts rights", "in AUD"],
    ),
    "finos-bonu-031.002.15.xml": (DraftOutcome.ACTION, ["shares_after: holders have 2 options"]),
    "finos-rhts-031.002.15.xml": (DraftOutcome.ACTION, ["shares_after: holders have 2 options"]),
    "finos-rhdi-031.002.15.xml": (DraftOutcome.UNREAD, ["not said to be for a subscription"]),
    "finos-tend-031.002.15.xml": (DraftOutcome.UNREAD, ["only if it is mandatory"]),
}


@pytest.mark.parametrize("name", READINGS)
def test_a_public_sample_is_refused_for_the_right_reasons(tmp_path, name):
    sense, reasons = READINGS[name]
    draft = drafted(tmp_path, (Path(os.environ["MESSAGES"]) / name).read_bytes())
    assert draft.sense is sense
    assert all(reason in " ".join(draft.problems) for reason in reasons), draft.problems
    assert not draft.terms.keys() & {"shares_before", "shares_after", "amount", "subscription_price"}
