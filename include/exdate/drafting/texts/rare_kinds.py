"""Read a change of ticker, a squeeze-out or a spin-off. These are looked for only if a text names no commoner kind."""

import re
from collections.abc import Callable
from fractions import Fraction

from exdate.domain.kinds import Kind
from exdate.domain.numbers import to_places
from exdate.drafting.texts import cues
from exdate.drafting.texts.clauses import Clause
from exdate.drafting.texts.findings import NEGATION, Found, TextFindings
from exdate.drafting.texts.identifiers import TICKER
from exdate.drafting.texts.payments import sums_in
from exdate.drafting.texts.share_counts import announced_in

RENAME, SQUEEZE_OUT, SPIN_OFF = Kind("rename"), Kind("early_expiry"), Kind("spin_off")

_CODE = r"(?:ticker|(?<=the )symbol|(?:trading|stock|share|oasis) (?:code|symbol|mnemonic))(?: code| symbol)?"
_NAMES = {
    SQUEEZE_OUT: r"squeeze[ -]?out|compulsor\w+ (?:acqui|buy|purchas)\w*",
    SPIN_OFF: r"sp[iu]ns?[ -]?off|de-?merger",
    RENAME: rf"{_CODE} \S+ \(formerly|\bnew {_CODE}|{_CODE}[^;]{{0,80}}?\bchang\w+"
    rf"|\b(?:chang|replac)\w+ (?:\S+ ){{0,6}}?{_CODE}",
}
_OLD, _NEW = (TICKER.replace("<ticker>", f"<{side}>") for side in ("old", "new"))
_TICKERS = (
    rf"{_CODE} \W?{_NEW}\W? \(formerly:? \W?{_OLD}",
    rf"\bfrom \W?{_OLD}\W? to \W?{_NEW}",
    rf"\b(?:new|will (?:\S+ ){{1,6}}under the) {_CODE}(?: will be| is| of)?\W+{_NEW}",
    rf"{_CODE}[^;]{{0,80}}?\bchang\w+ to \W?{_NEW}",
)
# In the sentence that announces a new ticker, these words lead up to the day on which it takes effect.
_TAKES_EFFECT = r"(?i)\b(?:on|from|as of|effective|effect)(?: the)? (?:\w+day,? )?$"


def named(findings: TextFindings) -> dict[Kind, Found]:
    """Return the first rare kind that the text names and does not deny."""
    for kind, name in _NAMES.items():
        for found, quote in findings.matches(name):
            is_denied = re.search(rf"(?i){NEGATION}[^,;:]{{0,30}}$", found.string[: found.end()])
            if not is_denied and (kind is not SPIN_OFF or _gives_shares(findings)):
                return {kind: Found(kind, quote)}
    return {}


def new_tickers(findings: TextFindings) -> list[tuple[str | None, Found]]:
    """Find each new ticker that the text announces. Each pair has the old ticker, if it is given, and the new."""
    about = findings.about(findings.having(_CODE))
    return [
        (found.groupdict().get("old"), Found(found["new"], quote))
        for pattern in _TICKERS
        for found, quote in about.matches(pattern)
        # A share's Greek code need not look like its Latin one.
        if found["new"] in quote.exactly.text
    ]


def is_day_of_a_rename(clause: Clause, lead: str, rest: str) -> bool:
    """Whether the date between `lead` and `rest` is when a new ticker takes effect, and not when it was decided."""
    is_of_a_meeting = cues.OF_A_MEETING.search(lead) or cues.A_MEETING_FOLLOWS.match(rest)
    is_reported = cues.REPORTS.match(rest[2:]) or re.search(rf"{cues.REPORTS.pattern} (?:\S+ ){{0,2}}$", lead)
    is_of_the_news = is_of_a_meeting or is_reported
    return bool(clause.has(_NAMES[RENAME]) and re.search(_TAKES_EFFECT, lead) and not is_of_the_news)


def _gives_shares(findings: TextFindings) -> bool:
    """Whether a spin-off gives shares to the holders. A business that is hived down into a subsidiary does not."""
    return any(map(announced_in, findings.clauses)) or findings.has(rf"{cues.EX_DATE}|{cues.WITHOUT}")


def _read_rename(findings: TextFindings) -> None:
    underlying, said = findings.value("underlying"), new_tickers(findings)
    for old, (new, source) in said:
        if underlying and (new == underlying or old not in (None, underlying)):
            findings.refuse("underlying", f"must be the old ticker, which {underlying} is not ({source})")
    findings.settle("new_underlying", [found for _, found in said], "the text does not give the new ticker")


def _read_squeeze_out(findings: TextFindings) -> None:
    prices = [
        payment.found
        for clause in findings.clauses
        for payment in sums_in(clause)
        if not payment.is_margin
        if re.search(r"(?i)consideration (?:\S+ ){0,2}$", payment.lead)
        or (payment.role in ("", "price", "subscription_price") and clause.has(_NAMES[SQUEEZE_OUT]))
    ]
    findings.settle("settlement_price", prices, "no price per share is given for the squeeze-out")
    findings.warnings.append(
        "ex_date must be the first day without trading. Check it, because a text often gives the last trading day"
    )
    findings.warnings.append("settlement_price is the buyer's price: the exchange may announce other final prices")


def _read_spin_off(findings: TextFindings) -> None:
    pairs = [pair for clause in findings.clauses for pair in announced_in(clause)]
    exact = [(Fraction(pair.new.value) / Fraction(pair.old.value), pair.source) for pair in pairs]
    shares = [Found(to_places(value, 12).normalize(), source) for value, source in exact]
    findings.settle("spun_off_per_share", shares, "the text does not say how many shares one share receives")
    # A text gives several prices, and seldom says plainly whose each is.
    findings.settle("spun_off_price", [], "the exchange sets the price of the company that is spun off")


READERS: dict[Kind, Callable[[TextFindings], None]] = {
    RENAME: _read_rename,
    SQUEEZE_OUT: _read_squeeze_out,
    SPIN_OFF: _read_spin_off,
}
