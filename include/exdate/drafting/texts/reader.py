"""Turn an exchange's notice or an issuer's announcement into a draft action file."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path

from exdate.domain.calendar import Calendar
from exdate.domain.kinds import Kind
from exdate.domain.timeline import Verb
from exdate.drafting.draft import Draft, DraftOptions, DraftOutcome, Term, is_same
from exdate.drafting.texts import asides, companies, identifiers, kinds, mergers, notice, parts, rivals, subject
from exdate.drafting.texts.clauses import Clause, clauses_of
from exdate.drafting.texts.cues import DateRole
from exdate.drafting.texts.currencies import in_euros
from exdate.drafting.texts.dates import (
    DATES,
    DateFinder,
    DatesByRole,
    dates_by_role,
    ex_dates_of_a_bulletin,
    read_dates,
)
from exdate.drafting.texts.findings import Found, TextFindings
from exdate.drafting.texts.mentions import DATE
from exdate.drafting.texts.pages import read_lines
from exdate.drafting.texts.payments import SUMS, check_sums, money_in

_MAX_LISTED, _MAX_UNUSED = 50, 20

_SPECIAL = f"(?:{kinds.KINDS[kinds.SPECIAL_DIVIDEND]})"
_RETURN = "(?:capital return|return of (?:share )?capital)"
# Wordings that would mislead the reader. The first group of each match is removed.
_MISLEADING = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        # One payment under two names.
        rf"{_RETURN}( \({_SPECIAL}\))",
        rf"({_SPECIAL} )\({_RETURN}\)",
        # The old day in "moved from one day to another".
        rf"\b(?:move[sd]?|change[sd]?|shift\w*|rescheduled|forward) (?:\S+ ){{0,14}}?"
        rf"(from (?:the )?(?:\w+day,? )?(?:{DATE.pattern}),? )(?=(?:to|on|for) )",
    )
]


def draft(path: Path, calendar: Calendar, told: DraftOptions) -> Draft:
    """Read a file of prose into a draft.

    The steps are: keep the clauses about one company, drop earlier events, find the kind, read the terms, look for
    rival figures, and validate the result.
    """
    clauses = in_euros(list(map(trimmed, clauses_of(read_lines(path, told.rules.code_page)))), told.rules.currency)
    findings, days = TextFindings(clauses, told=_as_found(told)), DateFinder(clauses)
    companies.narrow(findings, told)
    if findings.problems:
        return Draft(DraftOutcome.ACTION, problems=findings.problems)
    recalled = asides.remove(findings, days)
    named = subject.read_kinds(findings)
    if (kind := findings.told.get("kind")) and kind.value is not kinds.COMBINED:
        named = {kind.value: named.get(kind.value, kind)}
    if not named:
        return _unread(findings, days, told, recalled)
    is_notice = notice.is_notice(findings)
    _read_subject(findings, named, told, is_notice)
    dates, steps = _read_terms(findings, named, days, calendar, is_notice)
    if is_notice:
        notice.read_published_size(findings, told.rules.standard_size)
    check_sums(findings, told.rules.currency, is_notice)
    rivals.check(findings, days, is_notice)
    drafted, whole = _as_draft(DraftOutcome.ACTION, findings, days, told).checked(path, calendar, told.rules)
    if not whole:
        return drafted
    action, timeline = whole
    warnings = [*drafted.warnings, *notice.typos_in_symbols(findings, action), *notice.typos_in_sizes(findings, action)]
    if not is_notice:
        dates = {role: dates[role] if role is DateRole.LAST_CUM else [] for role in DateRole}
    warnings += notice.typos_in_dates(dates, steps, action, timeline)
    if action.method.needs_close:
        day = timeline.last_cum_day
        warnings.append(f"the factor needs the close of {day}: load it with the book, or add cum_price")
    return replace(drafted, warnings=_listed(warnings))


def _unread(findings: TextFindings, days: DateFinder, told: DraftOptions, recalled: list[Found]) -> Draft:
    """Draft a text that names no known kind. Unless it is an ordinary dividend, read at least its company."""
    if (outcome := subject.without_action(findings, recalled)).sense is not DraftOutcome.UNREAD:
        return outcome
    findings.problems += outcome.problems
    _read_subject(findings, {}, told, is_notice=False)
    findings.settle("ex_date", [], "it cannot be read until the kind is known")
    return _as_draft(DraftOutcome.UNREAD, findings, days, told)


def _as_found(told: DraftOptions) -> dict[str, Found]:
    readers: dict[str, Callable[[str], object]] = {"kind": Kind, "ex_date": date.fromisoformat, "amount": Decimal}
    given = {key: read(told.terms[key]) for key, read in readers.items() if told.terms.get(key)}
    return {key: Found(value, "given with --set") for key, value in given.items()}


def _as_draft(sense: DraftOutcome, findings: TextFindings, days: DateFinder, told: DraftOptions) -> Draft:
    """Build the draft, and offer the text's unused dates and sums as candidates for the terms that are blank."""
    terms = {key: found.as_term() for key, found in findings.terms.items()}
    drafted = Draft(sense, terms, _listed(findings.problems), _listed(findings.warnings)).as_told(told)
    used = [term.value for term in drafted.firm.values()]
    used += [value for part in findings.actions()[1:] if "parts" in drafted.firm for value in part.values()]

    def unused(found: Iterable[Found]) -> list[Term]:
        first = {finding.value: finding.as_term() for finding in reversed(list(found))}
        spare = (term for term in first.values() if not any(is_same(term.value, value) for value in used))
        return sorted(spare, key=lambda term: term.words)[:_MAX_UNUSED]

    spare_days = unused(
        Found(day.day, clause.quote(day.start, day.end))
        for clause in findings.clauses
        for day in days.found_in(clause)
        if day.day
    )
    spare_sums = unused(
        Found(value, clause.quote(*span)) for clause in findings.clauses for value, span in money_in(clause)
    )
    candidates = dict.fromkeys(DATES, spare_days) | dict.fromkeys(SUMS, spare_sums)
    for keys, offered in findings.candidates.items():
        candidates |= {key: [found.as_term() for found in offered] for key in keys.split(" and ")}
    return replace(drafted, candidates=candidates, unused=spare_days + spare_sums)


def _read_subject(findings: TextFindings, named: dict[Kind, Found], told: DraftOptions, is_notice: bool) -> None:
    """Read what the action is and what it applies to: its kind, its share and its products."""
    if len(named) == 1:
        findings.settle("kind", named.values())
    subject.read_reservations(findings, named)
    if kinds.MERGER in named:
        mergers.read_parties(findings, told.underlying)
    else:
        identifiers.read_isin(findings, told.isin)
        identifiers.read_underlying(findings, told.underlying, is_notice)
    notice.read_products(findings, told.products)


def _read_terms(
    findings: TextFindings, named: dict[Kind, Found], days: DateFinder, calendar: Calendar, is_notice: bool
) -> tuple[DatesByRole, notice.DatedSteps]:
    """Read the action's dates and numbers. Return the text's dates and steps, to be compared with the timeline."""
    dates, steps = dates_by_role(findings, named, days), list(notice.dated_steps(findings)) if is_notice else []
    if not dates[DateRole.EX] and not dates[DateRole.SUSPENSION]:
        dates[DateRole.EX] = list(ex_dates_of_a_bulletin(findings.clauses, named, days))[:1]
        findings.warnings += [
            f"the ex-date {day} is the bulletin's own date ({quote})" for day, quote in dates[DateRole.EX]
        ]
    if len(named) > 1:
        parts.read_parts(findings, named, dates, days)
    for role, verb in ((DateRole.SUSPENSION, Verb.SUSPEND), (DateRole.NEW_SHARES, Verb.RESUME)):
        # A step's heading gives the date only if the prose does not. If both do, a difference is reported as a typo.
        if not dates[role] and not (role is DateRole.SUSPENSION and dates[DateRole.EX]):
            dates[role] = [step for step_verb, step in steps if step_verb is verb]
    suspensions = [step for verb, step in steps if verb is Verb.SUSPEND] + dates[DateRole.SUSPENSION]
    may_suspend = is_notice or kinds.SPLIT in named
    if suspensions and may_suspend and not named.keys() & {kinds.REVERSE_SPLIT, kinds.MERGER}:
        findings.terms["suspend"] = Found(True, suspensions[0].source)
    read_dates(findings, named, dates, kinds.REVERSE_SPLIT in named or "suspend" in findings.terms, calendar)

    if len(named) == 1:
        parts.read_numbers(findings, findings.value("kind"), dates)
    if is_notice:
        notice.read_timing(findings, steps, dates)
        if "lending" in findings.value("products"):
            notice.read_repricing(findings)
    return dates, steps


def _listed(complaints: list[str]) -> list[str]:
    return list(dict.fromkeys(complaints))[:_MAX_LISTED]


def trimmed(clause: Clause) -> Clause:
    """Remove from a clause the wordings that would mislead the reader."""
    for pattern in _MISLEADING:
        clause = clause.replacing(pattern)
    return clause
