"""Read what only an exchange's notice says: its products, its dated steps and its new contract size.

The `typos_in_` functions compare the notice with what exdate computes, and warn of each difference.
"""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import pairwise

from exdate.domain.action import Action
from exdate.domain.numbers import plain
from exdate.domain.rulebook import Timing
from exdate.domain.symbols import MODIFIER_LETTERS
from exdate.domain.timeline import Timeline, Verb
from exdate.drafting.texts import kinds
from exdate.drafting.texts.clauses import Clause
from exdate.drafting.texts.cues import ASIDE, SUSPENDS, DateRole
from exdate.drafting.texts.findings import NEGATION, Found, TextFindings
from exdate.drafting.texts.mentions import DATE, NUMBER, date_of, number_of
from exdate.errors import Refusal

LENDING_SYMBOL = r"(?-i:\b(?P<stem>[A-Z]{2,8}?)(?P<product>SL|SB|RA)(?P<year>\d+)(?P<letter>[A-Z]?)\b)"
FAMILIES = {
    "futures": r"\bfutures\b|\bfuture (?:contract|product|series)",
    "options": r"\boptions\b|\boption (?:contract|product|series)",
    "lending": rf"\brepos?\b|\bstras?\b|\blending\b|{LENDING_SYMBOL}",
}
_IN_PASSING = r"\bexpir(?:es?|y date|ation date|(?:y|ation) of)\b|\bindex\b|\bplan\b|employees|executives"
_ADJUSTS = r"adjust|size|new series|affected|N_?new|restat"
_DENIES = (
    rf"{NEGATION}(?: \S+){{0,5}}? (?:re-?)?(?:adjust|affect|change|listed|options|lending)"
    r"|unaffected|unadjusted|remains? unchanged"
)
# With these words, a denial is about something less than a whole product.
_PARTLY = (
    r"expir|open (position|interest)|deal price|rates?\b|dividend|number of|strike|other\b|further"
    rf"|\([a-z]\)|capital increase|{ASIDE}"
)

_LENDING_NAMES = {
    "SL": r"(?<!reverse )\brepos?\b|(?-i:\bSL\b)",
    "SB": r"reverse repo|(?-i:\bSB\b)",
    "RA": r"(?-i:\b(?:ST)?RAs?\b)",
}

_DAY = rf"(?:\w+day,? )?(?P<day>{DATE.pattern})"
# "Date: 27/08/2018" dates the notice itself, and "X Date 29/08/2018" is a row of its table.
_HEADINGS = (
    rf"date {_DAY}(?: \([^)]*\))?(?::|$)",
    rf"(?:date: |on )?{_DAY}(?: \([^)]*\))?:",
    rf"(?:x|ex|record)[ -]?date(?: ?- ?1)? \({_DAY}\)",
    rf"{_DAY}(?:\t| - |$)",
)
# The first pattern that matches a clause names the clause's step.
_STEPS = {
    Verb.RESUME: r"resum|lifted",
    Verb.SUSPEND: rf"^(?!.*original).*{SUSPENDS}",
    Verb.DELETE_ORDERS: r"orders.*(?:deleted|cancell?ed|removed)",
    Verb.END_OF_MONTH: r"end.of.month",
    Verb.SECONDARY_SERIES: r"secondary series",
    Verb.TRADING_SERIES: r"new trading series",
    Verb.ADJUST_LENDING: rf"contract size.*(?:{FAMILIES['lending']})",
    Verb.ADJUST_FUTURES_OPTIONS: rf"{FAMILIES['futures']}|{FAMILIES['options']}",
}
_AFTER_CLEARING = r"\b(?:after|follow(?:s|ing)|once|upon|when) (?:\S+ ){0,5}?clearing(?! member| house)|evening of"
_IN_THE_MORNING = (
    r"(?:before|prior to|ahead of) the (?:\w+ )?(?:open|start of|session)|morning of"
    r"|(?:adjusted|made|performed|effect) on the (?:e?x|first)"
)

DatedSteps = list[tuple[Verb, Found]]

_SIZE = (
    rf"\bN\W?_?new ?=[^=]{{0,120}}= ?(?P<size>{NUMBER})",
    rf"(?:contract size|multiplier)[^=]{{0,90}}? from {NUMBER}(?: shares)? to (?P<size>{NUMBER})",
    rf"(?:new|adjusted|resulting) contract size(?:[^=\d]{{0,50}}?(?: is| be| to|[=:\t])| of)? ?(?P<size>{NUMBER})",
    rf"contract size[^=]{{0,70}}? (?:becomes?|(?:adjusted|changed?|changes|set) to|will be) (?P<size>{NUMBER})",
    rf"(?:\ba|whose) contract size (?:of|is) (?P<size>{NUMBER})",
    rf"contracts? (?:\w+ ){{0,5}}?(?:cover|represent|correspond|comprise)s? (?:to )?(?P<size>{NUMBER}) shares",
    rf"contract size after (?:\w+ ?){{1,3}}[:\t] ?(?P<size>{NUMBER})",
)

_SYMBOL = r"(?-i:[A-Z][A-Z0-9.]*[A-Z0-9])"
_EXAMPLE = rf"\b(?=[A-Z]+\d)({_SYMBOL}),? (?:\w+,? ){{0,3}}?(?:to|becomes?|renamed|as|by|→|->) ({_SYMBOL})"


def is_notice(findings: TextFindings) -> bool:
    """Whether the text says what becomes of derivatives.

    An issuer mentions derivatives only to say when they expire.
    """
    about = [clause for clause in findings.clauses if _families_in(clause) or clause.has(r"\bderivatives\b")]
    return bool(_product_list(findings)) or any(clause.has(rf"{_ADJUSTS}|{SUSPENDS}") for clause in about)


def read_products(findings: TextFindings, told: tuple[str, ...] | None) -> None:
    """Set the products from `--products`, or else from the notice, or else assume futures and options."""
    if is_notice(findings):
        _read_named(findings)
    if told:
        if (named := findings.value("products")) and set(named) != set(told):
            findings.warnings.append(f"the text names {' and '.join(named)}, but the draft follows --products")
        findings.terms["products"] = Found(told, "from --products")
    elif "products" not in findings.terms:
        findings.terms["products"] = Found(("futures", "options"), "assumed: the text names no products")
        findings.warnings.append("the text names no products, so futures and options are assumed: see --products")


def _read_named(findings: TextFindings) -> None:
    """Set the products to those that the notice names and does not say are unaffected."""
    denials = [clause for clause in findings.clauses if clause.has(_DENIES)]
    named = {
        family: clause
        for clause in reversed(_product_list(findings) or findings.clauses)
        if clause not in denials
        for family in _families_in(clause)
    }
    for denial in denials:
        for family in [] if denial.has(_PARTLY) else _families_in(_denied_part(denial)) or list(FAMILIES):
            named.pop(family, None)
        named |= dict.fromkeys(set(_families_in(denial)) - set(_families_in(_denied_part(denial))), denial)
    if denials and not named:
        findings.problems.append(f"the text announces no adjustment ({denials[0].quote()})")
        return
    if "lending" in named and len(named) > 1 and findings.value("kind") not in kinds.SHARE_RATIOS:
        source = named.pop("lending").quote()
        findings.warnings.append(f"lending is left out: it is adjusted for share ratios only ({source})")
    if not named:
        return
    families = [family for family in FAMILIES if family in named]
    cue = named[families[-1]].has(FAMILIES[families[-1]])
    findings.terms["products"] = Found(tuple(families), named[families[-1]].quote(cue.start() if cue else 0))


def _product_list(findings: TextFindings) -> list[Clause]:
    """Return the clauses of a list headed "Affected products", which overrides what the standard wording mentions."""
    for place, clause in enumerate(findings.clauses):
        if clause.has(r"^(affected (\w+ )?products|(\w+ )?products affected|products\s*[:\t])"):
            listed = [clause]
            for item in findings.clauses[place + 1 :]:
                if len(item.text) > 80 or not _families_in(item):
                    break
                listed.append(item)
            return listed if any(map(_families_in, listed)) else []
    return []


def _families_in(clause: Clause) -> list[str]:
    if clause.has(_IN_PASSING) and not clause.has(r"adjust|contract size"):
        return []
    return [family for family, cue in FAMILIES.items() if clause.has(cue)]


def _denied_part(clause: Clause) -> Clause:
    """Return the negative part of a clause: the second half of "futures are adjusted, but options are not"."""
    joints = re.finditer(r"(?i),? \b(?:but|while|whereas)\b|, and\b", clause.text)
    parts = (clause.part(*span) for span in pairwise([0, *(joint.start() for joint in joints), len(clause.text)]))
    return next((part for part in parts if part.has(NEGATION)), clause)


def read_repricing(findings: TextFindings) -> None:
    """Read which lending products have their deal prices adjusted."""
    priced: dict[str, Clause] = {}
    for clause in findings.clauses:
        if clause.has(r"(deal|trade|transaction) prices?|\brates? (of|for|on)\b") and not clause.has(NEGATION):
            products = [found["product"] for found in re.finditer(LENDING_SYMBOL, clause.text)]
            products = products or [name for name, cue in _LENDING_NAMES.items() if clause.has(cue)]
            priced |= dict.fromkeys(products, clause)
    if not priced:
        findings.warnings.append("the notice does not say which lending rates are adjusted: the default is SB and RA")
        return
    names = tuple(name for name in _LENDING_NAMES if name in priced)
    findings.terms["reprice_lending"] = found = Found(names, priced[names[0]].quote())
    if names != ("SB", "RA"):
        said = f"the notice reprices {' and '.join(names)}, where other notices say SB and RA"
        findings.warnings.append(f"{said}. The draft follows this notice ({found.source})")


def dated_steps(findings: TextFindings) -> Iterator[tuple[Verb, Found]]:
    """Find the steps that stand under a heading such as "Date 13/06/2013:", or in a row that starts with a date."""
    day, is_row = None, False
    for clause in findings.clauses:
        if heading := next(filter(None, (re.match(form, clause.text, re.IGNORECASE) for form in _HEADINGS)), None):
            day, is_row = date_of(heading["day"]), heading[0].endswith(("\t", "- "))
        elif is_row or clause.has(r"^(notes?|for (further|more) information)\b"):
            day = None
        verb = day and next((verb for verb, cue in _STEPS.items() if clause.has(cue)), None)
        if verb and not clause.has(NEGATION):
            yield verb, Found(day, clause.quote())


def read_timing(findings: TextFindings, steps: DatedSteps, dates: dict[DateRole, list[Found]]) -> None:
    """Decide whether the adjustment is made after clearing or on the day, from the most direct evidence."""
    ex_date = findings.value("ex_date")
    adjusting = [step for verb, step in steps if verb is Verb.ADJUST_FUTURES_OPTIONS] + dates[DateRole.ADJUSTMENT]
    said = _said(findings, _AFTER_CLEARING, Timing.AFTER_CLEARING)
    said += [
        Found(Timing.AFTER_CLEARING if day < ex_date else Timing.ON_THE_DAY, source)
        for day, source in adjusting
        if ex_date
    ]
    said += _said(findings, _IN_THE_MORNING, Timing.ON_THE_DAY)
    said += [Found(Timing.ON_THE_DAY, found.source) for found in dates[DateRole.SETTLEMENT]]
    findings.settle("timing", said[:1])
    if not said:
        findings.warnings.append("the notice does not say when the adjustment is made: the default is after_clearing")


def _said(findings: TextFindings, cue: str, timing: Timing) -> list[Found]:
    """Find a cue for the timing in the clauses about derivatives.

    In other clauses the same words say when the share goes ex, or when the share's price is adjusted.
    """
    return [
        Found(timing, quote)
        for found, quote in findings.matches(cue)
        if re.search(rf"(?i)series|contract|derivativ|adjustment|{'|'.join(FAMILIES.values())}", found.string)
    ]


def read_published_size(findings: TextFindings, standard_size: Decimal) -> None:
    """Read the new contract size that the notice publishes, as `expected_size`."""
    sizes = [
        Found(number_of(found["size"]), quote)
        for pattern in _SIZE
        for found, quote in findings.matches(pattern)
        if not re.search(r"(?i)secondary|trading series|\bif\b", found.string)
        and not re.match(r" ?[×x*/%]| times", found.string[found.end() :])
    ]
    # The standard size is mentioned as what contracts had before.
    findings.settle("expected_size", (found for found in sizes if found.value not in (None, standard_size)))


def typos_in_symbols(findings: TextFindings, action: Action) -> Iterator[str]:
    """Warn of each example symbol that does not follow from the ticker and the rules for modifiers."""
    for found, quote in findings.matches(_EXAMPLE):
        old, new = found.groups()
        place = MODIFIER_LETTERS.find(old[-1])
        expected = [
            old + MODIFIER_LETTERS[0],
            *([old[:-1] + MODIFIER_LETTERS[place + 1 : place + 2]] if place >= 0 else []),
        ]
        if not old.startswith(action.underlying) and new[:2] == old[:2] and len(old) < 12:
            yield f"the example {old} is not a series of {action.underlying} ({quote})"
        elif old.startswith(action.underlying) and new not in expected:
            yield f"{new} looks like a typo for {expected[-1]} ({quote})"
    for found, quote in findings.matches(LENDING_SYMBOL):
        expected = [f"{action.underlying}{found['product']}{found['year'][:2]}{found['letter']}"]
        if found[0] not in expected:
            yield f"{found[0]} looks like a typo for {expected[0]} ({quote})"


def typos_in_sizes(findings: TextFindings, action: Action) -> Iterator[str]:
    """Warn if the standard size cannot be adjusted, or the notice gives a secondary series another size than exdate."""
    if action.method.needs_close:
        return
    try:
        expected = action.adjustment().size(action.rules.standard_size) - action.rules.standard_size
    except Refusal as refusal:
        yield f"{refusal}, so such series cannot be adjusted"
        return
    for found, quote in findings.matches(rf"secondary series.{{0,120}}?contract size(?: ?=| of|:)? ?({NUMBER})"):
        if number_of(found[1]) != expected:
            yield f"the secondary series' size is {plain(expected)}, not {found[1]} ({quote})"


def typos_in_dates(
    dates: dict[DateRole, list[Found]], steps: DatedSteps, action: Action, timeline: Timeline
) -> Iterator[str]:
    """Warn of each date in the notice that differs from the action's timeline."""

    def days_of(verb: Verb) -> list[date]:
        return [step.slot.day for step in timeline.steps if step.verb is verb]

    # A suspended series already takes no trade.
    closing = days_of(Verb.TRADING_SERIES) + ([action.ex_date] if action.suspends else [])
    checks = [
        *(("the last cum day", found, [timeline.last_cum_day]) for found in dates[DateRole.LAST_CUM]),
        *(
            ("the first settlement at adjusted prices", day, [action.effective_date])
            for day in dates[DateRole.SETTLEMENT]
        ),
        *(("closing the original lending series", found, closing) for found in dates[DateRole.CLOSING]),
        *(("an adjustment", found, [step.slot.day for step in timeline.steps]) for found in dates[DateRole.ADJUSTMENT]),
        *((f"the step {verb}", found, days_of(verb)) for verb, found in steps),
    ]
    for what, said, planned_days in checks:
        if said.value not in planned_days:
            planned = f"on {' and '.join(map(str, sorted(set(planned_days))))}" if planned_days else "nowhere"
            yield f"the notice has {what} on {said.value:%d/%m/%Y}, and the timeline has it {planned} ({said.source})"
