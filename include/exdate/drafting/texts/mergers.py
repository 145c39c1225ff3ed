"""Read the parties and the cash of a merger. The action belongs to the company that is absorbed, the target."""

import re

from exdate.drafting.texts.findings import Found, TextFindings
from exdate.drafting.texts.identifiers import TICKER
from exdate.drafting.texts.payments import sums_of
from exdate.drafting.texts.share_counts import Pair

_PARTY = r"(?i)(?P<target>absorbed|acquired|target)|absorbing|acquir(?:er|ing)|surviving|retain|keep|continue to hold"
_CODE = rf"\((?:ticker:? )?{TICKER}\)"
_TARGET, _ACQUIRER = (_CODE.replace("<ticker>", f"<{party}>") for party in ("target", "acquirer"))
_WHO_ABSORBS_WHOM = (
    rf"(?:absorption|merger) of [^()]{{0,90}}{_TARGET},? (?:by|into|from) [^()]{{0,90}}{_ACQUIRER}",
    rf"{_TARGET},? (?:\w+ ){{0,3}}(?:absorbed (?:by|from)|merge[sd]? into) [^()]{{0,90}}{_ACQUIRER}",
    rf"{_ACQUIRER},? (?:\w+ ){{0,2}}absorbs? [^()]{{0,90}}{_TARGET}",
)


def of_the_target(pairs: list[Pair]) -> list[Pair]:
    """Keep the ratios that apply to the target's holders, since the acquirer's holders may be given a ratio too."""
    parties = [_party(pair) for pair in pairs]
    targets = [pair for pair, party in zip(pairs, parties, strict=True) if party and party["target"]]
    return targets or [pair for pair, party in zip(pairs, parties, strict=True) if not party]


def read_parties(findings: TextFindings, told: str | None) -> None:
    """Read the target's ticker as `underlying`, and the acquirer's as `new_underlying`."""
    said = [match for pattern in _WHO_ABSORBS_WHOM for match in findings.matches(pattern)]
    fitting = [(found, quote) for found, quote in said if told in (None, found["target"])]
    if told and said and not fitting:
        found, quote = said[0]
        findings.refuse("underlying", f"the company that is absorbed is {found['target']}, not {told} ({quote})")
        return
    targets = [Found(found["target"], quote) for found, quote in fitting]
    if told and not targets:
        targets = [Found(told, "from --underlying")]
    findings.settle("underlying", targets, "give the absorbed company's ticker with --underlying")
    acquirers = [Found(found["acquirer"], quote) for found, quote in fitting]
    findings.settle("new_underlying", acquirers, "the text does not give the acquirer's ticker")
    if not fitting:
        findings.warnings.append("a merger adjusts the absorbed company's contracts: check that these are its terms")


def read_cash(findings: TextFindings) -> None:
    """Read the cash that is paid for each share, leaving out cash for fractions."""
    paying = findings.about([clause for clause in findings.having(r"\bcash\b") if not clause.has("fraction")])
    sums = [payment.found for payment in sums_of(paying, "", "other")]
    is_due = paying.has(r"(?:plus|and|with) (?:\S+ ){0,6}cash")
    findings.settle("amount", sums, "the text speaks of cash, but gives no sum per share" if is_due else None)


def _party(pair: Pair) -> re.Match[str] | None:
    """Find the words that say whose the old shares of a ratio are: straight after those shares, or before the ratio."""
    text = pair.clause.text
    after = re.match(r"(?:[^,;\d]|\d[.,]\d+){0,60}", text[pair.old.end :])
    end = pair.new.start - pair.old.end if pair.new.start > pair.old.end else None
    before = list(re.finditer(_PARTY, text[max(pair.span[0] - 110, 0) : pair.span[0]]))
    return re.search(_PARTY, after[0][:end] if after else "") or (before[-1] if before else None)
