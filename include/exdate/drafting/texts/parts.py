"""Read the numbers of a single action, or of two actions that share an ex-date and so form a combined action."""

from collections.abc import Collection

from exdate.domain.kinds import Kind
from exdate.drafting.texts import kinds, mergers, payments, rare_kinds, ratios, share_counts
from exdate.drafting.texts.clauses import Clause, cut_before
from exdate.drafting.texts.cues import GOES_EX, DateRole
from exdate.drafting.texts.dates import DateFinder, DatesByRole, dates_by_role
from exdate.drafting.texts.findings import Found, TextFindings
from exdate.drafting.texts.share_counts import COUNT, quantities_in

# The pairs of kinds that can be combined, each in the order in which its parts apply. For any other pair, a text seldom
# says which shares the second action is reckoned on.
_ORDERS = (
    (kinds.REVERSE_SPLIT, kinds.RIGHTS_ISSUE),
    (kinds.CAPITAL_RETURN, kinds.SPECIAL_DIVIDEND),
    *((payment, kind) for payment in kinds.PAYMENTS for kind in (kinds.BONUS_ISSUE, kinds.SPLIT)),
)


def read_numbers(findings: TextFindings, kind: Kind, dates: DatesByRole) -> None:
    """Read the sums, the ratio and the other terms that a single kind needs."""
    if kind in kinds.PAYMENTS:
        payments.read_amount(findings, kind)
        dividend_days = {found.value for found in dates[DateRole.DIVIDEND]}
        payments.read_dividend(findings, kind, findings.value("ex_date"), dividend_days)
    elif kind in rare_kinds.READERS:
        rare_kinds.READERS[kind](findings)
    elif kind in kinds.KINDS:
        ratios.read_ratio(findings, kind)
    if kind is kinds.RIGHTS_ISSUE:
        payments.read_subscription_price(findings)
    elif kind is kinds.MERGER:
        mergers.read_cash(findings)


def read_parts(findings: TextFindings, named: dict[Kind, Found], dates: DatesByRole, days: DateFinder) -> None:
    """Read a text that names several kinds as one combined action, or record why it cannot be read so."""
    order = next((order for order in _ORDERS if set(order) == set(named)), None)
    listed = " and a ".join(f"{kind.label} ({found.source})" for kind, found in named.items())
    portions = {kind: findings.about(clauses) for kind, clauses in _portions(findings.clauses, named).items()}
    if not order or not _share_a_day(findings, portions, days):
        advice = "If they share an ex-date, write them as `combined`. If not, draft each from its own lines"
        findings.refuse("kind", f"the text has more than one action: a {listed}. {advice}")
        return
    findings.terms["kind"] = Found(kinds.COMBINED, named[order[0]].source)
    for kind in order:
        part = portions[kind]
        part.terms["kind"] = named[kind]
        if kind is kinds.RIGHTS_ISSUE:
            ratios.read_ratio(part, kind, _on_the_new_shares(portions[kinds.REVERSE_SPLIT], part))
            payments.read_subscription_price(part)
            # The shares that the rights buy are listed weeks after the suspension ends.
            dates[DateRole.NEW_SHARES] = dates_by_role(portions[order[0]], order[:1], days)[DateRole.NEW_SHARES]
        elif kind in kinds.PAYMENTS:
            payments.read_amount(part, kind)
        else:
            ratios.read_ratio(part, kind)
    if order[0] in kinds.PAYMENTS and findings.has(rf"{payments.ORDINARY}|(?<!special )(?<!ordinary )(?<!ex.)dividend"):
        findings.refuse("parts", "a dividend may go ex on the same day too. If so, add it to the first part")
    terms = [portions[kind].terms for kind in order]
    found = (finding.source for part in terms for key, finding in part.items() if key != "kind")
    sources = dict.fromkeys(source for source in found if not isinstance(source, tuple))
    values = tuple({key: finding.value for key, finding in part.items()} for part in terms)
    findings.terms["parts"] = Found(values, tuple(sources))


def _portions(clauses: list[Clause], named: Collection[Kind]) -> dict[Kind, list[Clause]]:
    """Share out the clauses among the kinds. A clause is about the kind that it names, or else the last kind named."""
    portions: dict[Kind, list[Clause]] = {kind: [] for kind in named}
    topic = next(iter(named))
    for clause in clauses:
        cues = [(kind, cue.span()) for kind, cue in kinds.named_in(clause) if kind in named]
        if kinds.RIGHTS_ISSUE in named and (raising := clause.has(r"increase (?:\S+ ){0,5}?in cash|offer price")):
            cues = sorted([*cues, (kinds.RIGHTS_ISSUE, raising.span())], key=lambda cue: cue[1])
        # Only the reverse split stops trading.
        if kinds.REVERSE_SPLIT in named and (resuming := clause.has(r"\bresum")):
            cues = sorted([*cues, (kinds.REVERSE_SPLIT, resuming.span())], key=lambda cue: cue[1])
        turns = [cue for place, cue in enumerate(cues) if not place or cue[0] is not cues[place - 1][0]]
        parts = cut_before(clause, [span for _, span in turns])
        for kind, part in zip([kind for kind, _ in turns] or [topic], parts, strict=True):
            portions[topic := kind].append(part)
    return portions


def _share_a_day(findings: TextFindings, portions: dict[Kind, TextFindings], days: DateFinder) -> bool:
    """Whether the text ties both actions to one ex-date.

    Naming both is not enough: texts often recall earlier actions.
    """
    dates_of_parts = [dates_by_role(TextFindings(part.clauses), [kind], days) for kind, part in portions.items()]
    ex_dates = [
        {finding.value for finding in dates[DateRole.EX] + dates[DateRole.SUSPENSION]} for dates in dates_of_parts
    ]
    if len(set().union(*ex_dates)) > 1:
        return False
    tying = r"same (?:\w+ )?(?:day|date)|that (?:day|date)|simultaneous|\bboth\b"
    return all(ex_dates) or any(
        clause.has(GOES_EX)
        and not clause.has(r"\b(?:(?<!held )(?<!shares )after|following|completed|previous|earlier)\b")
        and (
            (clause.has(tying) and any(kinds.named_in(clause)))
            or set(portions) <= {kind for kind, _ in kinds.named_in(clause)}
        )
        for clause in findings.clauses
    )


def _on_the_new_shares(reverse_split: TextFindings, rights: TextFindings) -> list[Found]:
    """Return the share counts before and after a rights issue, starting from the count after the reverse split."""
    remaining = {found.value[1] for found in share_counts.counted_pairs(reverse_split, kinds.REVERSE_SPLIT)}
    issued = {
        quantity.value: clause.quote(quantity.start)
        for clause in rights.clauses
        for quantity in quantities_in(clause)
        if quantity.side == "new" and quantity.value >= COUNT
    }
    return [Found((old, old + new), quote) for old in remaining for new, quote in issued.items()]
