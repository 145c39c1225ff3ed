"""Decide which kinds of action a text announces, or why it announces none."""

import re

from exdate.domain.kinds import Kind
from exdate.drafting.draft import Draft, DraftOutcome
from exdate.drafting.texts import kinds, rare_kinds
from exdate.drafting.texts.cues import EX_DATE, WITHOUT
from exdate.drafting.texts.findings import Found, TextFindings
from exdate.drafting.texts.payments import sums_of

_OTHER_KINDS = r"spin-?off|de-?merger|hive-?down|tender offer|squeeze-?out|(?:distribution|return|dividend) in kind"
_DECLARES = r"(?:corporate action|action type|event)\W{1,3}(?:(?:type|of|the|a)\W{1,3}){0,2}"
_CALLED_OFF = (
    r"postpone\w*|revo[kc]\w+|called off|\breject\w+|not (?:be )?(?:approved?|proceed|take place|go ahead)"
    r"|(?:is|was|been|are) (?:cancell?ed|withdrawn)(?!.*orders)|\bcancels\b"
)
_LAPSES_ANYWAY = r"orders|(?:own|old|existing) (?:\w+ ){0,2}shares|treasury|fraction|exercis"
_AN_OFFER = (
    r"holders? (?:(?!not )\w+ ){0,4}(?:subscribe|buy|purchase)\b"
    r"|(?:period|subscription|exercise) (?:of|for) (?:the |these )?rights?\b"
)
# Beside a dividend, these may be an action in words that the reader does not know.
_MORE_THAN_A_DIVIDEND = (
    r"(?:special|extraordinary|exceptional|one-off|extra)\b"
    r"(?! (?:\S+ ){0,3}?(?:meeting|assembly|provis|categ|tax|account|regime|case))"
    rf"|(?:new|reduced) {kinds.PAR}|(?:lower|reduc|decreas|increas)\w+ (?:\S+ ){{0,4}}(?:{kinds.PAR}|capital\b)"
    r"|capital reduction|\breturn\b(?! tax| on| of \d+ ?%)|share premium|(?:stock|share) dividend|\bfree\b(?! of| cash)"
)


def read_kinds(findings: TextFindings) -> dict[Kind, Found]:
    """Return the kinds of action that the text announces, each with the words that name it."""
    named: dict[Kind, Found] = {}
    for clause in findings.clauses:
        for kind, cue in kinds.named_in(clause):
            named.setdefault(kind, Found(kind, clause.quote(*cue.span())))
    # "The split" is also how a text refers back to a reverse split.
    if kinds.REVERSE_SPLIT in named:
        named.pop(kinds.SPLIT, None)
    # The shares of a split or a merger are free too. Only a bonus issue turns reserves into capital.
    has_free_shares = named.keys() & {kinds.SPLIT, kinds.REVERSE_SPLIT, kinds.MERGER}
    if has_free_shares and not findings.has(r"capitali[sz]|bonus issue"):
        named.pop(kinds.BONUS_ISSUE, None)
    # A dividend is a "return to shareholders" too.
    if findings.has("dividend") and not findings.has(rf"capital|{kinds.PAR}"):
        named.pop(kinds.CAPITAL_RETURN, None)
    # The right to bonus shares is sometimes called pre-emptive too.
    is_paid_for = findings.has(r"in cash|cash (?:pay|contr)|(?:offer|issue) price|subscri|rights issue")
    if kinds.BONUS_ISSUE in named and not is_paid_for:
        named.pop(kinds.RIGHTS_ISSUE, None)
    # A merger with no exchange of shares is the company's history, or a subsidiary's affair.
    if (len(named) > 1 or findings.has("dividend")) and not findings.has(r"exchang(?:e ratio|ed)|ratio exch|absorbed"):
        named.pop(kinds.MERGER, None)
    supported = [kind for kind in named if findings.has(rf"support the {_DECLARES}(?:{kinds.KINDS[kind]})")]
    if len(supported) == 1 and kinds.RIGHTS_ISSUE not in named:
        return {kind: named[kind] for kind in supported}
    return named or rare_kinds.named(findings)


def read_reservations(findings: TextFindings, named: dict[Kind, Found]) -> None:
    """Record a problem or a warning for each sign that the action cannot be taken as it stands.

    The signs are a second action, a new ticker, a postponement, and an approval that is still to come.
    """
    is_common = bool(named.keys() & kinds.KINDS.keys())
    for _, (new, source) in rare_kinds.new_tickers(findings)[:1] if is_common else ():
        findings.warnings.append(f"the ticker may become {new}: if so, add new_underlying ({source})")
    for other, quote in [*findings.matches(_OTHER_KINDS)][:1] if is_common else ():
        said = f"the text also speaks of a {other[0]}, which this draft leaves out ({quote})"
        if findings.having(_OTHER_KINDS, rf"{EX_DATE}|{WITHOUT}") or "in kind" in other[0]:
            findings.refuse("kind", said)
        else:
            findings.warnings.append(said)
    for clause in [] if kinds.RIGHTS_ISSUE in named else findings.clauses:
        # A reverse split detaches no right, so a right that the text detaches belongs to another action.
        is_unexplained = kinds.REVERSE_SPLIT in named and clause.has(WITHOUT) and not any(kinds.named_in(clause))
        is_unexplained = is_unexplained or (
            kinds.REVERSE_SPLIT in named and clause.has(_AN_OFFER) and not clause.has("fraction")
        )
        if is_unexplained or (clause.has(rf"{EX_DATE}|{WITHOUT}") and clause.has(r"offer price|increase in cash")):
            quote = clause.quote()
            findings.refuse("kind", f"there may be a second action, in words that exdate cannot read ({quote})")
    for found, quote in findings.matches(_CALLED_OFF):
        if not re.search(_LAPSES_ANYWAY, found.string, re.IGNORECASE):
            findings.problems.append(f"the action may have been put off or called off ({quote})")
            break
    pending = r"subject to (?:\w+ ){0,2}approval" + ("" if findings.has("approved") else r"|\bpropos\w+")
    for _, quote in [*findings.matches(pending)][:1]:
        findings.warnings.append(f"make sure that the action has been approved ({quote})")


def without_action(findings: TextFindings, recalled: list[Found]) -> Draft:
    """Explain a text that names no kind of action: it is either an ordinary dividend, or could not be read.

    It is an ordinary dividend only if a dividend has a sum or an ex-date, and nothing hints at more. `recalled` holds
    the kinds that the text names as earlier events.
    """
    causes = [
        f"it speaks of a {other[0]}, and not of what that does to a share ({quote})"
        for other, quote in findings.matches(_OTHER_KINDS)
    ]
    causes += [f"it speaks of a {kind.label} only as an earlier event ({quote})" for kind, quote in recalled]
    signs = [payment.found.source for payment in sums_of(findings, "dividend")]
    signs += [clause.quote() for clause in findings.having("dividend", rf"{EX_DATE}|{WITHOUT}|\bex.div")]
    more = findings.matches(_MORE_THAN_A_DIVIDEND)
    hints = [quote for found, quote in more if not re.search(r"(?i)\bno (?:\w+ )?$", found.string[: found.start()])]
    if not findings.has("reinvest|scrip"):
        hints += [quote for _, quote in findings.matches(r"new (?:\w+ ){0,3}shares|capital increase")]
    causes += [f"it has a dividend, but perhaps something more ({hint})" for hint in hints if signs]
    if signs and not causes:
        said = f"this is an ordinary dividend, so nothing is adjusted ({signs[0]})"
        return Draft(DraftOutcome.NO_ADJUSTMENT, problems=[said])
    cause = causes[0] if causes else "it names no kind of action in words that exdate knows"
    return Draft(DraftOutcome.UNREAD, problems=[f"kind: could not read this text: {cause}"])
