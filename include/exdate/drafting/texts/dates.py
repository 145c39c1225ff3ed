"""Find the dates in a text, sort them by their roles, and check them against each other."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from exdate.domain.calendar import Calendar
from exdate.domain.kinds import Kind
from exdate.drafting.texts import cues, kinds
from exdate.drafting.texts.clauses import Clause
from exdate.drafting.texts.cues import CUE, WEEKDAY, WITHOUT, DateRole, role_of
from exdate.drafting.texts.findings import Found, TextFindings
from exdate.drafting.texts.kinds import named_in
from exdate.drafting.texts.mentions import DATE, date_of
from exdate.drafting.texts.payments import ORDINARY, sums_in, sums_of
from exdate.drafting.texts.qualifiers import qualified_date
from exdate.drafting.texts.rare_kinds import RENAME, SQUEEZE_OUT, is_day_of_a_rename

_DAY = re.compile(
    rf"(?:\b(?:today|tomorrow),? (?:on )?(?:\w+day,? )?)?(?P<date>{DATE.pattern})|\b(?P<near>today|tomorrow)\b(?!'?s)",
    re.IGNORECASE,
)
_DATELINE = r"(?i)(?:^|bulletin\b.{0,40}|announcements?\b.{0,8}|athens,? |date: |press release\W+)(?:\w+day,? )?$"
_BULLETIN = r"bulletin|^(?:\S+ ){0,2}\S*corporate (?:actions|events)\b"

DATES = ("ex_date", "record_date", "new_shares_date")
DatesByRole = dict[DateRole, list[Found]]
_TERMS = {
    DateRole.EX: "ex_date",
    DateRole.SUSPENSION: "ex_date",
    DateRole.RECORD: "record_date",
    DateRole.NEW_SHARES: "new_shares_date",
}
_LIKEWISE = re.compile(r"(?i),? (?:and|while|whereas) (?:that |the one )?(?:of|for) ")

_TRADES = r"(?i)\b(?:are|is) trad(?:ed|ing)\b|\btrades?\b"
_ANOTHER_DAY = (
    r"(?i)\b(?:will|shall|next|since|yesterday|tomorrow|already|week|as of|(?:mon|tues|wednes|thurs|fri)day"
    r"|from (?:the |that |this )(?:\w+ )?(?:day|date))\b"
)

# When Europe's markets are due to settle in one day, which makes the record date the ex-date.
_NEXT_DAY_SETTLEMENT = date(2027, 10, 11)


class DateMention(NamedTuple):
    """A place in a clause that names a day, by a date or by a word such as "tomorrow"."""

    start: int
    end: int
    # None if the date is not in the calendar, or if the day that is meant cannot be worked out.
    day: date | None
    is_spelt_out: bool


class Dated(NamedTuple):
    """A date with the role that its cues give it."""

    role: DateRole
    found: Found
    is_spelt_out: bool
    # The words, if any, that leave a doubt whether this date is the action's ex-date.
    qualifier: str


class DateFinder:
    """Finds the dates in clauses. It uses the whole text to work out "today" and any date that has no year."""

    def __init__(self, clauses: list[Clause]) -> None:
        spelt = (found[0] for clause in clauses for found in DATE.finditer(clause.text) if not found["yearless"])
        self.known = sorted({day for day in map(date_of, spelt) if day})
        self.years = {int(year) for clause in clauses for year in re.findall(r"(?<!\d)20\d\d(?!\d)", clause.text)}
        self.today = next(filter(None, map(_dateline, clauses[:3])), None)
        is_preview = any(clause.has(r"\b(?:forthcoming|upcoming|weekly)\b") for clause in clauses)
        self.is_bulletin = any(clause.has(_BULLETIN) for clause in clauses[:3]) and not is_preview

    def found_in(self, clause: Clause) -> Iterator[DateMention]:
        for found in _DAY.finditer(clause.text):
            if found["near"]:
                day = self.today and self.today + timedelta(days=found["near"].lower() == "tomorrow")
            elif found["yearless"]:
                day = self._with_year(found["date"], WEEKDAY.search(clause.text[: found.start("date")][-30:]))
            else:
                day = date_of(found["date"])
            yield DateMention(*found.span(), day, not found["near"] and not found["yearless"])

    def _with_year(self, mention: str, weekday: re.Match[str] | None) -> date | None:
        """Complete a date with the only year that fits its weekday and puts it near the text's other dates."""
        years = {year + offset for year in self.years | {day.year for day in self.known} for offset in (0, 1)}
        years = {year for year in years if not self.known or abs(year - self.known[-1].year) < 2}
        days = [day for year in years if (day := date_of(f"{mention}{'/' if '/' in mention else ' '}{year}"))]
        if weekday:
            days = [day for day in days if f"{day:%A}".lower() == weekday[1].lower()]
        if self.known or not weekday:
            days = [day for day in days if self.known and -60 < (day - self.known[-1]).days < 200]
        return days[0] if len(days) == 1 else None


def _dateline(clause: Clause) -> date | None:
    """Return the date of the text itself, if this clause gives it."""
    found = DATE.search(clause.text)
    if not found or found["yearless"] or not re.search(_DATELINE, clause.text[: found.start()]):
        return None
    return None if CUE.search(clause.text[: found.end() + 40]) else date_of(found[0])


def dates_by_role(findings: TextFindings, named: Collection[Kind], days: DateFinder) -> DatesByRole:
    """Sort the text's dates by role, and keep the most reliable for each role.

    A date that is spelt out outranks an inferred date, and both outrank a date about an unrelated issue of shares.
    """
    ranks: list[DatesByRole] = [defaultdict(list) for _ in range(3)]
    is_aside = [clause.has(cues.ASIDE) and not any(kinds.named_in(clause)) for clause in findings.clauses]
    irrelevant = {DateRole.NEW_SHARES} if set(named) <= set(kinds.PAYMENTS) else set()
    qualifiers: dict[Found, str] = {}
    for place, (clause, is_dividends) in enumerate(_with_topics(findings, named)):
        for role, found, is_spelt_out, qualifier in _dates_in(clause, findings, days, irrelevant, RENAME in named):
            qualifiers[found] = qualifier
            role = _for_these_kinds(role, clause, named, is_dividends)
            aside = kinds.RIGHTS_ISSUE not in named and any(is_aside[max(place - 1, 0) : place + 1])
            ranks[2 if aside else 0 if is_spelt_out else 1][role].append(found)
    for role in _TERMS:
        if not ranks[0][role] and ranks[1][role]:
            day, source = ranks[1][role][0]
            findings.warnings.append(f"{day} is inferred from the text's other dates ({source})")
    dates = {role: next((rank[role] for rank in ranks if rank[role]), []) for role in DateRole}
    if dates[DateRole.EX] and all(qualifiers[found] for found in dates[DateRole.EX]):
        day, source = first = dates[DateRole.EX][0]
        said = f'the text gives it only with "{qualifiers[first]}", so it may be another date ({source})'
        # The record date is checked against the ex-date later, and so confirms it.
        if any(record > day for record, _ in dates[DateRole.RECORD]):
            findings.warnings.append(f"check the ex-date: {said}")
        else:
            findings.refuse("ex_date", f"is unclear: {said}")
    # The par value changes on the ex-date of a return or a split, and with the new shares after a suspension.
    if kinds.REVERSE_SPLIT in named or kinds.MERGER in named or dates[DateRole.SUSPENSION]:
        dates[DateRole.NEW_SHARES] = dates[DateRole.NEW_SHARES] or dates[DateRole.NEW_PAR]
    elif set(named) <= {kinds.CAPITAL_RETURN, kinds.SPLIT}:
        dates[DateRole.EX] = dates[DateRole.EX] or dates[DateRole.NEW_PAR]
    return dates


def _with_topics(findings: TextFindings, named: Collection[Kind]) -> Iterator[tuple[Clause, bool]]:
    """Yield each clause, and whether it is only about an ordinary dividend. A heading or a sum sets the topic."""
    dividend_sums, is_special = sums_of(findings, "dividend"), kinds.SPECIAL_DIVIDEND in named
    if not findings.has(ORDINARY) and (is_special or not (dividend_sums or findings.has(r"(?<!ex.)dividend"))):
        yield from ((clause, False) for clause in findings.clauses)
        return
    topic = False
    for clause in findings.clauses:
        if any(kinds.named_in(clause)) or clause.has(r"\bboth\b"):
            topic = False
            yield clause, False
        elif clause.has(ORDINARY if is_special else "dividend"):
            topic = not clause.has(r"\d") or any(sums_in(clause))
            yield clause, True
        else:
            yield clause, topic


def _dates_in(
    clause: Clause, findings: TextFindings, days: DateFinder, irrelevant: set[DateRole], renames: bool
) -> Iterator[Dated]:
    """Give each date in a clause its role. Report a date that is not in the calendar, or has the wrong weekday."""
    mentions, text = list(days.found_in(clause)), clause.text
    is_row = bool(mentions) and not cues.WEEKDAY.sub("", text[: mentions[0].start])
    start, waiting, last = 0, "", DateRole.OTHER
    paired = _respectively(text, mentions)
    company_names = [name for key in ("underlying", "issuer") if (name := findings.value(key))]
    has_both = len(mentions) > 1 and clause.has("dividend") and any(kinds.named_in(clause))
    for place, mention in enumerate(mentions):
        is_last = place + 1 == len(mentions)
        lead = text[start : mention.start]
        # In "the ex-date, as decided on 3 June, is 12 June" the name waits for its verb.
        lead = waiting + lead if re.match(r"\)?,? (?:is|will be)\b", lead) else lead
        rest = text[mention.end : len(text) if is_last else mentions[place + 1].start]
        heads = is_row and bool(re.match(r" ?[:\t]| - ", rest))
        role, used = role_of(cues.WEEKDAY.sub("", lead), rest, is_last=is_last, is_row=heads, irrelevant=irrelevant)
        # In "the ex-date of the dividend is 5 June, and that of the return 12 June" the name is said once.
        if role is DateRole.OTHER and _LIKEWISE.match(lead) and not cues.CUE.search(lead):
            role = last
        last = role = paired.get(mention, role)
        if renames and role in (DateRole.OTHER, DateRole.NEW_SHARES) and is_day_of_a_rename(clause, lead, rest):
            role = DateRole.EX
        if has_both and role is DateRole.EX and not used and _is_of_a_dividend(lead):
            role = DateRole.DIVIDEND_ALONE
        start = mention.end + used
        waiting = re.split(r"[,(](?=[^,(]*$)", lead)[0] if role is DateRole.OTHER else ""
        written, quote = clause.as_written(mention.start, mention.end), clause.quote(mention.start, mention.end)
        if mention.day is None:
            if mention.is_spelt_out:
                complaints = findings.problems if role in _TERMS else findings.warnings
                about = f"{_TERMS[role]}: " if role in _TERMS else ""
                complaints.append(f"{about}{written} is no day of the calendar ({quote})")
            continue
        qualifier = qualified_date(f"{cues.WEEKDAY.sub('', lead)}·{rest[: used or None]}", company_names)
        if (named := cues.WEEKDAY.search(lead)) and named[1].lower() != f"{mention.day:%A}".lower():
            findings.warnings.append(f"{written} is a {mention.day:%A}, not a {(qualifier := named[1])} ({quote})")
        yield Dated(role, Found(mention.day, quote), mention.is_spelt_out, qualifier)


def _respectively(text: str, mentions: list[DateMention]) -> dict[DateMention, DateRole]:
    """Pair two days that are followed by "respectively" with the two cues before them.

    If there is only one cue, both days take its role, and so contradict each other.
    """
    start = 0
    for first, second in pairwise(mentions):
        is_pair = re.fullmatch(r"(?i),? and (?:on |the |\w+day,? )*", text[first.end : second.start])
        if is_pair and re.match(r"(?i),? respectively", text[second.end :]):
            roles = [DateRole(cue.lastgroup or "") for cue in cues.CUE.finditer(text[start : first.start])]
            if roles:
                return {first: roles[0], second: roles[-1] if len(roles) == 2 else roles[0]}
        start = first.end
    return {}


def _is_of_a_dividend(lead: str) -> bool:
    return "dividend" in lead.lower() and not re.search("|".join(kinds.KINDS.values()), lead, re.IGNORECASE)


def _for_these_kinds(role: DateRole, clause: Clause, named: Collection[Kind], is_dividends: bool) -> DateRole:
    """Correct the role that the cues gave a date, in the light of the kinds that the text announces."""
    if role is DateRole.DIVIDEND_ALONE:
        # A text soon calls its special dividend "the dividend".
        return DateRole.EX if kinds.SPECIAL_DIVIDEND in named and not clause.has(ORDINARY) else DateRole.DIVIDEND
    # Treasury shares that are cancelled stop trading too, but that is no suspension.
    if (
        role is DateRole.SUSPENSION
        and clause.has(r"(?:own|treasury) (?:\w+ ){0,2}shares")
        and not any(named_in(clause))
    ):
        return DateRole.OTHER
    # Shares are delisted some days after their last session.
    if role is DateRole.SUSPENSION and SQUEEZE_OUT in named and clause.has("delist"):
        return DateRole.OTHER
    if is_dividends:
        return {DateRole.EX: DateRole.DIVIDEND, DateRole.RECORD: DateRole.OTHER}.get(role, role)
    if role is DateRole.DIVIDEND:
        # "Ex-dividend" is also said of any payment, unless the clause gives the action another day.
        is_loose = set(named) <= set(kinds.PAYMENTS) or clause.has(r"\bex\b.*\bex\b")
        has_two = len(re.findall(r"\b20\d\d\b", clause.text)) > 1 and clause.has(rf"{cues.EX_DATE}|{cues.WITHOUT}")
        return DateRole.EX if is_loose and not has_two else role
    return DateRole.OTHER if role is DateRole.NEW_PAR and not clause.has(r"\btrad|listed|negotia") else role


def ex_dates_of_a_bulletin(clauses: list[Clause], named: Collection[Kind], days: DateFinder) -> Iterator[Found]:
    """Yield the date of a daily bulletin as the ex-date, where it says that the shares trade without the right."""
    if not days.today or not days.is_bulletin:
        return
    for place, clause in enumerate(clauses):
        # An item of a list takes its verb from the clause before.
        with_verb = clauses[max(place - bool(clause.has(r"^\w\) ")), 0) : place + 1]
        text = " ".join(clause.text for clause in with_verb)
        if (cue := clause.has(WITHOUT)) and re.search(_TRADES, text) and not re.search(_ANOTHER_DAY, text):
            # A day that was not understood may still be the right one.
            others = {day.day for clause in clauses[max(place - 1, 0) : place + 1] for day in days.found_in(clause)}
            if others <= {days.today} and any(kind in named for kind, _ in named_in(clause)):
                yield Found(days.today, clause.quote(*cue.span()))


def read_dates(
    findings: TextFindings, named: Collection[Kind], dates: DatesByRole, suspends: bool, calendar: Calendar
) -> None:
    """Set the ex-date, the record date and the new shares' first trading day, as far as the action needs them."""
    has_secondaries = findings.value("kind") is kinds.BONUS_ISSUE and "lending" in (findings.value("products") or ())
    missing = "the text gives no ex-date, and no first day of a suspension"
    missing += "".join(f". The last cum day may be {day} ({source})" for day, source in dates[DateRole.LAST_CUM][:1])
    is_halted = suspends or kinds.MERGER in named or SQUEEZE_OUT in named
    findings.settle("ex_date", dates[DateRole.EX] + (dates[DateRole.SUSPENSION] if is_halted else []), missing)
    records = _records(findings, dates[DateRole.RECORD], calendar)
    findings.settle("record_date", records, "a bonus issue with lending needs it" if has_secondaries else None)
    if not records and not any(problem.startswith("record_date") for problem in findings.problems):
        for _, quote in [*findings.matches(rf"record[ -]date[^;]{{0,80}}?(?:{DATE.pattern})")][:1]:
            findings.warnings.append(f"the text has a record date, which the draft leaves out ({quote})")
    if suspends or has_secondaries:
        findings.settle(
            "new_shares_date", dates[DateRole.NEW_SHARES], "the text gives no first trading day of the new shares"
        )
    elif set(named) & {*kinds.SHARE_RATIOS, kinds.MERGER}:
        later = [found for found in dates[DateRole.NEW_SHARES] if found.value != findings.value("ex_date")]
        findings.settle("new_shares_date", later)


def _records(findings: TextFindings, records: list[Found], calendar: Calendar) -> list[Found]:
    """Keep the record dates that fit the ex-date, and report the others.

    A trade of the last cum day settles on the record date, so that date confirms or refutes the ex-date.
    """
    ex_date = findings.value("ex_date")
    if not ex_date or not calendar.is_session(ex_date):
        return records
    first = calendar.session_after(ex_date)
    expected = [first, calendar.session_after(first)]
    if ex_date >= _NEXT_DAY_SETTLEMENT:
        expected.append(ex_date)
    # Before there were record dates, the beneficiaries were the holders at the last cum day's close.
    records = [
        record for record in records if not (record.value < ex_date and calendar.session_after(record.value) == ex_date)
    ]
    fitting = [found for found in records if found.value in expected]
    if records and not fitting:
        day, source = records[0]
        said = f"{day} is not one or two sessions after the ex-date {ex_date} ({source})"
        findings.refuse("record_date", said)
    findings.warnings += [
        f"{day} reads as a record date too, but does not fit the ex-date ({source})"
        for day, source in records
        if fitting and day not in expected
    ]
    return fitting
