"""Scores the reader on a folder of texts, each NAME.txt beside its label NAME.json.

    python -m tests.real_notices.score FOLDER

A label has `underlying`, perhaps `isin` and the book's `currency`, the `terms`, and an `outcome`: `draft`,
`incomplete`, `ordinary_dividend`, or any other word for a text that must be refused.
"""

import json
import re
import sys
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from exdate.domain.rulebook import Rulebook
from exdate.drafting.draft import Draft, DraftOptions, DraftOutcome
from exdate.drafting.texts.payments import SUMS
from exdate.drafting.texts.reader import draft
from exdate.home.calendar import calendar_of

VERDICTS = ("right", "refused", "misread")
_SUMS = (*SUMS, "spun_off_per_share")
# These change the adjustment, so a draft must not have one that the label lacks.
_NEVER_UNASKED = (*_SUMS, "ratio", "ex_date", "new_underlying")
# A complete draft does without these only where they change nothing. It is reported, and still right.
_MAY_BE_LEFT_OUT = {"record_date", "new_shares_date"}


def comparable(terms: dict[str, Any]) -> dict[str, Any]:
    """Share counts become their ratio, and the terms of a part are numbered."""
    flat = {key: Decimal(str(value)) if key in _SUMS else value for key, value in terms.items()}
    if "shares_before" in flat and "shares_after" in flat:
        flat["ratio"] = Fraction(str(flat.pop("shares_after"))) / Fraction(str(flat.pop("shares_before")))
    for place, part in enumerate(flat.pop("parts", ()), start=1):
        flat |= {f"{place}.{key}": value for key, value in comparable(part).items()}
    return flat


def judged(drafted: Draft, label: dict[str, Any]) -> tuple[str, list[str]]:
    """The verdict, and the found terms that contradict the label."""
    outcome, due = label["outcome"], comparable(label.get("terms", {}))
    found = comparable({key: term.value for key, term in drafted.firm.items()})
    wrong = [
        f"{key} is {value}, not {due.get(key, 'absent')}"
        for key, value in found.items()
        if (value != due[key] if key in due else key in _NEVER_UNASKED and outcome in ("draft", "incomplete"))
    ]
    if drafted.sense is DraftOutcome.NO_ADJUSTMENT:
        return "misread" if outcome in ("draft", "incomplete") else "right", wrong
    if wrong:
        return "misread", wrong
    if not drafted.problems:
        lost = [f"{key} is left out" for key in due if key not in found]
        is_wrong = outcome != "draft" or due.keys() - found.keys() - _MAY_BE_LEFT_OUT
        return "misread" if is_wrong else "right", wrong + lost
    if outcome not in ("draft", "incomplete"):
        return "refused" if outcome == "ordinary_dividend" else "right", wrong
    named = [re.match(r"([a-z_ ]+): is missing", problem) for problem in drafted.problems]
    # What the label lacks too, the reader can only name.
    is_whole = found.keys() >= due.keys() and all(one and one[1] not in due for one in named)
    return "right" if is_whole else "refused", wrong


def to_supply(drafted: Draft, label: dict[str, Any]) -> int:
    """The blanks, and the label's other terms that a person would have to add. A ratio is one term."""
    due = (label.get("terms", {}).keys() - _MAY_BE_LEFT_OUT - drafted.firm.keys()) | drafted.blanks.keys()
    return len({"ratio" if key.startswith("shares_") else key for key in due})


def main(folder: Path) -> None:
    calendar, tally = calendar_of(), Counter[tuple[str, str]]()
    is_cheap = []
    for file in sorted(folder.glob("*.json")):
        label = json.loads(file.read_text("utf-8"))
        told = DraftOptions(
            label.get("underlying"), label.get("isin"), rules=Rulebook(currency=label.get("currency", "EUR"))
        )
        drafted = draft(file.with_suffix(".txt"), calendar, told)
        verdict, wrong = judged(drafted, label)
        tally.update([(label["outcome"], verdict), ("all", verdict)])
        is_cheap.append(verdict != "misread" and to_supply(drafted, label) <= 2)
        if verdict != "right" or wrong:
            doubt = " (doubtful label)" if "DOUBTFUL" in label.get("note", "") else ""
            print(f"{file.stem}: {verdict}{doubt}", *wrong, *drafted.problems, sep="\n    ")
    print(f"\n{'outcome':<20}", *(f"{verdict:>8}" for verdict in VERDICTS))
    for outcome in [*sorted({outcome for outcome, _ in tally} - {"all"}), "all"]:
        print(f"{outcome:<20}", *(f"{tally[outcome, verdict]:>8}" for verdict in VERDICTS))
    print(f"\nAt most two terms to supply: {sum(is_cheap)} of {len(is_cheap)}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
