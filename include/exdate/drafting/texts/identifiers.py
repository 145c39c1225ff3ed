"""Read the ticker and the ISIN of the share that a text is about."""

import re

from exdate.drafting.texts.findings import Found, TextFindings
from exdate.drafting.texts.gloss import GREEK

ISIN = r"(?-i:\b(?!GRR)[A-Z]{2}(?:[A-Z0-9]{3}\d{7}|000[A-Z0-9]{6}\d)\b)"
_NEW_ISIN = r"(?i)\bnew(?:ly)? (?:\w+ )?(?:isin|code)[^;\d]{0,40}$|\b(?:chang|replac)\w+ (?:\S+ ){0,3}(?:to|by) $"
_OF_NEW_SHARES = (
    rf"{_NEW_ISIN}|\b(?:new|newly|after|will be|becomes)\b(?:(?!\bold\b|existing|current|from $)[^;]){{0,120}}$"
)
_NOT_TICKERS = "ATHEX|ATHEXGROUP|ATHEXCLEAR|HELEX|ISIN|SA|BOD|STRA|STRAS|DSS|EUR|OASIS|ADEX|ASE|HFSF|ALL|THE|AND|STOCK"
_NOT_TICKERS += "|FTSE|GEMI|CR|KO|AGM|EGM|NASDAQ|OMX|EUREX|EURONEXT|NSE|ASX"
TICKER = rf"(?-i:\b(?!(?:{_NOT_TICKERS})\b)(?P<ticker>[A-Z][A-Z0-9]{{1,7}})\b(?! [A-Z]{{2}}| S\.A))"
_LABELLED = (
    rf"{TICKER}\"? \((?:the )?underlying",
    rf"(?:underlying|ticker|(?:oasis|trading|stock) (?:code|symbol))(?: \w+)??(?: is|:)?[\s(\"]+{TICKER}",
    rf"\" ?\({TICKER}[),]",
)
_IN_PASSING = (
    rf"(?:\"|\bS\.?A\.?|\bplc) ?\({TICKER}[),]",
    rf"(?:futures?|options?|products|contracts|derivatives|expiries|series|repos)\)? (?:on|of) \"?{TICKER}",
    rf"{TICKER} (?:stock )?(?:futures|options|derivatives|products)\b",
)
_ENDS_A_SYMBOL = r"(?-i:\b(?P<ticker>[A-Z]{2,8})(?:SL|SB|RA)\d\d[A-Z]?\b)"


def read_isin(findings: TextFindings, told: str | None) -> None:
    """Set `isin` to the first ISIN that is not of new shares, or check the person's ISIN against the text."""
    isins = [Found(found[0], quote) for found, quote in findings.matches(ISIN)]
    # The new shares of a split or a reverse split may have another ISIN, even if the text does not call it new.
    is_replaced = findings.value("kind") in ("split", "reverse_split", "combined", None)
    leads = {found[0]: found.string[: found.start()] for found, _ in reversed([*findings.matches(ISIN)])}
    new = {isin for isin, lead in leads.items() if re.search(_OF_NEW_SHARES if is_replaced else _NEW_ISIN, lead)}
    new |= {found[1] for found, _ in findings.matches(rf"({ISIN})\W+(?:is|will be|as) (?:the|its) new")}
    if told and isins and told not in (found.value for found in isins):
        named = ", ".join(dict.fromkeys(found.value for found in isins))
        findings.refuse("isin", f"--isin says {told}, but the text names only {named}")
    elif told:
        findings.terms["isin"] = next((found for found in isins if found.value == told), Found(told, "from --isin"))
    else:
        findings.settle("isin", [found for found in isins if found.value not in new][:1])


def read_underlying(findings: TextFindings, told: str | None, is_notice: bool) -> None:
    """Set `underlying` to the ticker in the text, or check the person's ticker against the text.

    Only an exchange's notice is trusted for a ticker that has no label. Elsewhere, capitals near a name are more often
    its initials.
    """
    named = _tickers(findings, *_LABELLED, *(_IN_PASSING if is_notice else ()))
    # "Futures on JUMBO" names the company. Its ticker may be another.
    named = [found for found in named if found.value not in (findings.value("issuer") or "").split()] or named
    named = named or _tickers(findings, _ENDS_A_SYMBOL)
    isin = findings.value("isin")
    if told is None:
        only = f"the notice gives only the ISIN {isin}" if isin else "no ticker is named"
        findings.settle("underlying", named, f"{only}. Give the ticker with --underlying")
        return
    agreeing = [found for found in named if found.value == told]
    # A share has a Greek code too, which need not look like its Latin one.
    others = [found for found in named if not GREEK.search(str(found.source))]
    if others and not agreeing:
        said = f"{others[0].value} ({others[0].source})"
        findings.refuse("underlying", f"--underlying says {told}, but the text gives {said}")
        return
    findings.terms["underlying"] = agreeing[0] if agreeing else Found(told, "from --underlying")
    if not agreeing and not findings.has(rf"\({re.escape(told)}\)"):
        said = f"the text has the code {named[0].value}" if named else "the notice names no ticker"
        findings.warnings.append(f"{said}: make sure that {told} is {f'ISIN {isin}' if isin else 'right'}")


def _tickers(findings: TextFindings, *patterns: str) -> list[Found]:
    return [Found(found["ticker"], quote) for pattern in patterns for found, quote in findings.matches(pattern)]
