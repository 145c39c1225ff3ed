"""Find the companies that a text is about. If it covers several, only the clauses about one company are read."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from exdate.drafting.draft import DraftOptions
from exdate.drafting.texts import kinds
from exdate.drafting.texts.clauses import Clause, cut_before
from exdate.drafting.texts.cues import GOES_EX
from exdate.drafting.texts.findings import Found, TextFindings
from exdate.drafting.texts.gloss import folded
from exdate.drafting.texts.identifiers import ISIN, TICKER
from exdate.drafting.texts.kinds import KINDS, named_in
from exdate.drafting.texts.mentions import DATE
from exdate.drafting.texts.pages import MAX_COMPANIES

_FORM = r"(?:S\. ?A\.?(?:[A-Z]\.)*|A\.(?:[A-Z]\.){0,2} ?E\.?(?:[A-Z]\.)*|(?:SA|AE|ABEE|AEBE|PLC|[Pp]lc)\b)"
_NAME = re.compile(
    rf"(?:\"(?P<quoted>[^\s\"][^\"]{{1,119}})\"|(?<![\w\"])(?P<bare>(?:[A-ZΆ-Ϋ][\w&.'-]* ){{1,6}}?{_FORM})"
    r"|(?<=company )(?P<called>[A-ZΆ-Ϋ][\w&-]+(?: [A-ZΆ-Ϋ][\w&-]+){0,3})"
    rf"|^(?P<heading>[A-ZΆ-Ϋ][A-ZΆ-Ϋ&. -]{{2,40}})(?=:| \(|\t)|(?P<alone>)(?={ISIN}))"
    rf"(?: ?\((?:ticker:? )?{TICKER}\))?(?:[^\"]{{0,16}}?(?P<isin>{ISIN}))?"
)
_INTRODUCED = re.compile(
    r"(?i)(?:^(?:\W*|\w\) )(?:the )?|\b(?:shares?|rights?|directors|meeting|shareholders|dividend|return|split) of "
    r"(?:the )?|\b(?:action for|company|issuer|bank|underlying|name):?\s|\d\d:? (?:- )?)$"
)
_IN_PASSING = re.compile(
    r"(?i)(?:through|\bvia\b|paying|agent|managed|operated|administered|\bDSS\b|securities system|subsidiary|sale of"
    r"|advis[oe]r|underwrit)[^,;]{0,60}$|\b(?:paid|payment|credited)\b[^;]{0,80}\b(?:by|from|at) (?:the )?(?:\w+ )?$"
    r"|(?:herein\w+|hence\w+|referred to as|\(the|\bor(?: the)?) $|\($"
)
_ITS_BANK = re.compile(r"(?i)\W+(?:\w+ ){0,5}(?:paying|payment) (?:agent|bank)")
_NO_COMPANY = re.compile(
    rf"(?i){'|'.join(KINDS.values())}|^until|\bdate\b|depository|csd|clearing"
    r"|^(?:the )?(?:company|bank|issuer|athex)$|\bshares\b"
    r"|dividend|announcement|subject|^note|^isin|price|period|bulletin|increase|^athens(?: stock)? exchange"
)
_COMMON = {"sa", "ae", "abee", "plc", "the", "of", "and", "company", "shares", "societe", "anonyme", "anonymi", "tis"}
_SOUNDS = str.maketrans(
    dict(zip("αβγδεζηικλμνξοπρστυφχω", "avgdeziiklmnxoprstyfho", strict=True)) | {"θ": "th", "ψ": "ps", ".": ""}
)


class CompanyName(NamedTuple):
    """A mention of a company, with the ticker and the ISIN that stand beside it."""

    span: tuple[int, int]
    # The name as it is written. Only quotation marks tell for certain where a name starts and ends.
    written: str
    is_quoted: bool
    ticker: str | None
    isin: str | None

    @property
    def words(self) -> list[str]:
        """The words that distinguish the name, in small Latin letters."""
        return _words(self.written)

    def is_same(self, other: "CompanyName") -> bool:
        """Whether two mentions are of one company.

        A name may be cut short, as "NAT. BANK" is, or have words left out.
        """
        if (self.isin and self.isin == other.isin) or (self.ticker and self.ticker == other.ticker):
            return True
        few, many = sorted((self.words, other.words), key=len)
        return bool(few) and all(
            any(longer.startswith(word) or word.startswith(longer) for longer in many) for word in few
        )

    def resembles(self, ticker: str) -> bool:
        """Whether the name, or a word of it, starts with the ticker."""
        return len(ticker) > 2 and any(word.startswith(ticker.lower()) for word in ["".join(self.words), *self.words])


@lru_cache(maxsize=1024)
def _words(name: str) -> list[str]:
    return [word for word in re.findall(r"\w\w+", folded(name).translate(_SOUNDS)) if word not in _COMMON]


def names_in(clause: Clause) -> Iterator[CompanyName]:
    """Find the companies that a clause names, leaving out those named in passing, such as a paying agent."""
    for found in _NAME.finditer(clause.text):
        group = next(name for name in ("quoted", "bare", "called", "heading", "alone") if found[name] is not None)
        lead, written = clause.text[: found.start()][-200:], clause.as_written(*found.span(group)).strip()
        is_coded = found["isin"] or (found["ticker"] and group == "quoted")
        if not found[0] or (group == "alone" and re.search(r"(?i)\b(?:new|rights?)\b.{0,40}$", lead)):
            continue
        is_introduced = _INTRODUCED.search(lead) or (group == "quoted" and re.search(rf"\b{_FORM}", found[group]))
        if _ITS_BANK.match(clause.text, found.end()):
            continue
        is_a_saying = len(re.findall(r"(?<!\S)[a-zά-ώ]\S{2}", written)) > 2
        if not is_coded and (_IN_PASSING.search(lead) or not is_introduced or is_a_saying):
            continue
        if found["isin"] or not (_NO_COMPANY.search(found[group]) or written[:1].islower()):
            # Any words may open a sentence in quotation marks.
            is_certain = is_coded or re.search(r"[a-z]{4}", lead) or re.search(rf"\b{_FORM}", found[group])
            is_quoted = group == "quoted" and bool(is_certain) and not _NO_COMPANY.search(found[group])
            # A heading in capitals is a name only with a code beside it, or a sentence about shares after it.
            if group != "heading" or is_coded or len(clause.text) > found.end() + 40:
                yield CompanyName(found.span(), written, is_quoted, found["ticker"], found["isin"])


@dataclass(eq=False)
class Company:
    """A company in a text: its mentions, and the clauses that are about it."""

    names: list[tuple[CompanyName, Clause]] = field(default_factory=list)
    clauses: list[Clause] = field(default_factory=list)
    is_merging: bool = False

    @property
    def isins(self) -> list[str]:
        return [name.isin for name, _ in self.names if name.isin]

    @property
    def has_action(self) -> bool:
        return any(any(named_in(clause)) or clause.has("dividend") for clause in self.clauses)

    @property
    def has_other_news(self) -> bool:
        return bool(self.clauses and self.clauses[0].has(r"approved|informed|cancel|suspen|delist|\bname\b|\d new"))

    def resembles(self, ticker: str | None) -> bool:
        return any(name.resembles(ticker or "") for name, _ in self.names)

    def __str__(self) -> str:
        name, clause = self.names[0]
        return f"{' '.join([name.written, *self.isins[:1]]).strip()} (line {clause.quote(name.span[0]).line})"


def narrow(findings: TextFindings, told: DraftOptions) -> None:
    """Keep only the opening clauses and the clauses about the company that is meant, and set `issuer`."""
    opening, companies = _sections(findings.clauses)
    if len(companies) > MAX_COMPANIES:
        findings.problems.append(f"the text names more than {MAX_COMPANIES} companies. Keep only the lines about one")
        return
    is_unnamed = any(any(named_in(clause)) for clause in opening) and any(clause.has(GOES_EX) for clause in opening)
    is_named = told.isin or any(company.has_action or company.resembles(told.underlying) for company in companies)
    if is_unnamed and not is_named:
        # The action belongs to a company whose name was not recognised. The named companies may have other news.
        findings.clauses = opening + [
            clause
            for other_company in companies
            if not other_company.has_other_news
            for clause in other_company.clauses
        ]
        return
    if len(companies) > 1:
        if not (company := _meant(companies, told, findings)):
            return
        # A headline may be about any of them.
        shared = [clause for clause in opening if not any(named_in(clause))] if company.has_action else []
        is_alone = not any(other.has_action for other in companies if other is not company)
        findings.clauses = (opening if is_alone else shared) + company.clauses
        companies = [company]
    if not any(kind is kinds.MERGER for clause in findings.clauses for kind, _ in named_in(clause)):
        quoted = [(name, clause) for company in companies for name, clause in company.names if name.is_quoted]
        quoted.sort(key=lambda clause: not clause[0].isin)
        findings.settle("issuer", [Found(name.written, clause.quote(*name.span)) for name, clause in quoted[:1]])


def _sections(clauses: list[Clause]) -> tuple[list[Clause], list[Company]]:
    """Return the clauses before the first company is named, and each company with the clauses about it."""
    opening = current = Company()
    companies: list[Company] = []
    for clause in clauses:
        if len(companies) > MAX_COMPANIES:
            break
        # The parties to a merger share one action.
        is_joint = bool(clause.has(kinds.KINDS[kinds.MERGER]))
        owners: list[tuple[Company, CompanyName]] = []
        for name in names_in(clause):
            known = next((seen for seen in companies if any(name.is_same(other) for other, _ in seen.names)), None)
            is_its_code = not name.written and current is not opening and not current.isins
            in_merger = current is not opening and current.is_merging
            joins = is_its_code or (is_joint and bool(owners)) or (in_merger and clause.has("absor|merger|exchang"))
            current = known or (current if joins else Company())
            if current not in companies:
                companies.append(current)
            if all(name[1:] != other[1:] for other, _ in current.names):
                current.names.append((name, clause))
            if not owners or (owners[-1][0] is not current and not is_joint):
                owners.append((current, name))
        parts = _parts(clause, [name.span for _, name in owners])
        for company, part in zip([company for company, _ in owners] or [current], parts, strict=True):
            company.clauses.append(part)
            company.is_merging |= bool(part.has(r"exchange ratio|absor"))
    return opening.clauses, companies


def _parts(clause: Clause, names: list[tuple[int, int]]) -> list[Clause]:
    """Cut a clause into a part for each company.

    A day that opens the clause holds for each part that has no other day.
    """
    first, *others = cut_before(clause, names)
    if not (day := clause.has(rf"^(?:on|from) (?:\w+day,? )?(?:{DATE.pattern}),? ")):
        return [first, *others]
    another = rf"{DATE.pattern}|day\b|tomorrow|later|earlier|week|month|then\b"
    return [first, *(other if other.has(another) else other.after(clause.part(*day.span())) for other in others)]


def _meant(companies: list[Company], told: DraftOptions, findings: TextFindings) -> Company | None:
    """Choose the company that the person means, or record a problem and return None."""
    acting = [company for company in companies if company.has_action]
    ticker = told.underlying or ""
    coded = [company for company in companies if told.isin in company.isins] or [
        company for company in companies if any(name.ticker == ticker for name, _ in company.names)
    ]
    alike = [company for company in companies if company.resembles(ticker)]
    if len(coded) == 1:
        return coded[0]
    if told.isin and all(company.isins for company in acting or companies):
        listed = "; ".join(map(str, companies))
        findings.refuse("isin", f"--isin says {told.isin}, but the text is about {listed}")
        return None
    # A name that looks like the ticker is weak evidence, so an ISIN is asked for wherever one would settle it.
    if len(alike) == 1 and (len(acting) < 2 or not alike[0].isins):
        chosen = alike[0]
    elif len(acting) < 2:
        chosen = (acting or companies)[0]
    else:
        advice = "Pick one with --isin" if all(company.isins for company in acting) else "Keep only the lines about one"
        findings.problems.append(f"the text has actions of several companies: {'; '.join(map(str, acting))}. {advice}")
        return None
    findings.warnings.append(f"the text names several companies, and this is about {chosen}")
    return chosen
