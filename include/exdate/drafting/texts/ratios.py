"""Read the ratio of an action: how many shares before it become how many shares after it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from itertools import permutations
from typing import NamedTuple

from exdate.domain.kinds import Kind
from exdate.drafting.texts import kinds, mergers, share_counts
from exdate.drafting.texts.findings import Found, TextFindings
from exdate.drafting.texts.payments import par_values
from exdate.drafting.texts.share_counts import ADDING, COUNT, Pair, announced_in, bare_pairs, in_table

TERMS = "shares_before and shares_after"


@dataclass(frozen=True)
class DraftedRatio:
    """Shares before and after. Two ratios are equal if their factors are, so 2 to 4 agrees with 1 to 2."""

    before: Decimal = field(compare=False)
    after: Decimal = field(compare=False)
    factor: Fraction

    def __str__(self) -> str:
        return f"{self.before:f} to {self.after:f}"


class _SplitEvidence(NamedTuple):
    """What the whole text says on whether a split's new shares replace the old shares or are added to them."""

    pars: set[Fraction]
    totals: set[Fraction]
    has_total: bool
    replaces: bool


def read_ratio(findings: TextFindings, kind: Kind, base: Iterable[Found] = ()) -> None:
    """Set `shares_before` and `shares_after` from the announced ratio, or else from share counts or par values.

    `base` holds share counts before and after that come from another part of a combined action.
    """
    worded = [pair for clause in findings.clauses for pair in announced_in(clause)]
    worded = mergers.of_the_target(worded) if kind is kinds.MERGER else worded
    evidence = _split_evidence(findings) if worded and kind is kinds.SPLIT else None
    # A ratio that a clause repeats is read once.
    distinct = {(pair.clause, pair.old.value, pair.new.value): pair for pair in reversed(worded)}
    worded = list(reversed(distinct.values()))
    pairs = [Found((pair.old.value, after), pair.source) for pair in worded if (after := _after(pair, kind, evidence))]
    spoken_for = {pair.clause for pair in worded}
    for clause in findings.clauses:
        pairs += [found for found in bare_pairs(clause, kind) if clause not in spoken_for or max(found.value) >= COUNT]
    pairs += in_table(findings, kind)
    announced = [Found(_ratio(*pair), source) for pair, source in pairs if max(pair) < COUNT]
    counted = [finding for finding in pairs if max(finding.value) >= COUNT]
    counted = counted or share_counts.counted_pairs(findings, kind) or list(base)
    if worded and not announced:
        said = "the text does not say whether the new shares replace the old or are added"
        findings.refuse(TERMS, f"is unclear: {said} ({worded[0].source})")
        return
    if kind is kinds.MERGER or (announced and kind is kinds.RIGHTS_ISSUE):
        # Share counts cannot be used here: after a merger they include the acquirer's shares, and a rights issue gives
        # only the most that it may issue.
        counted = []
    elif announced:
        counted = [finding for finding in counted if not _agrees(announced[0].value, finding, kind)]
    elif not counted and kind not in ADDING:
        counted = share_counts.only_two_counts(findings, kind) or _from_par_values(findings, kind)
    ratios = announced + [Found(_simplest(*pair), source) for pair, source in counted]
    if found := findings.agreed(TERMS, ratios, "the text gives no ratio, and no share counts before and after"):
        ratio, source = found
        if max(ratio.before, ratio.after) >= COUNT:
            findings.refuse(TERMS, f"the share counts {ratio} give no simple ratio ({source})")
        else:
            findings.terms.update(shares_before=Found(ratio.before, source), shares_after=Found(ratio.after, source))


def _split_evidence(findings: TextFindings) -> _SplitEvidence:
    return _SplitEvidence(
        _quotients({payment.found.value for payment in par_values(findings)}),
        _quotients(share_counts.large_numbers(findings)),
        findings.has(r"from [\d.,]{7,} (?:\S+ ){0,5}to [\d.,]{7,}|total|divided into"),
        findings.has("replac|exchanged"),
    )


def _after(pair: Pair, kind: Kind, evidence: _SplitEvidence | None) -> Decimal | None:
    """Return how many shares a holder has afterwards, or None if that is unclear.

    In a split, "2 new shares for each old one" may leave the holder with two shares or with three.
    """
    old, new = pair.old.value, pair.new.value
    if not evidence:
        return old + new if kind in ADDING else new
    pars, totals, has_total, replaces = evidence
    added, replaced = Fraction(old + new) / Fraction(old), Fraction(new) / Fraction(old)
    if (added in pars) != (replaced in pars):
        return old + new if added in pars else new
    if totals & {added, added / replaced} or pair.clause.has("additional|in addition") or new <= old:
        return old + new
    is_total = replaced in totals and has_total
    return new if is_total or replaces or pair.clause.has(r"\binto\b|become|split to") else None


def _quotients(values: Iterable[Decimal]) -> set[Fraction]:
    return {Fraction(one) / Fraction(other) for one, other in permutations(list(values)[:30], 2)}


def _agrees(ratio: DraftedRatio, counted: Found, kind: Kind) -> bool:
    """Whether share counts fit the announced ratio.

    The match is loose, since counts seldom divide exactly and treasury shares get no bonus.
    """
    old, new = counted.value
    # The "new" shares of a split may be all of them, or those that are added.
    others = [(old, old + new), (abs(old - new), old)] if kind is kinds.SPLIT and old != new else []
    slack = min(abs(ratio.after - ratio.before), ratio.after) / 12
    return any(abs(after / before * ratio.before - ratio.after) <= slack for before, after in [(old, new), *others])


def _from_par_values(findings: TextFindings, kind: Kind) -> list[Found]:
    """Work out a split's ratio from the old and the new par value, unless the text changes the capital too."""
    pars = {payment.found.value: payment.found.source for payment in par_values(findings)}
    changes = r"capital (?:incr|reduc)|(?:increas|reduc|decreas)\w+ (?:\S+ ){0,4}capital|loss|reserve"
    if len(pars) != 2 or findings.has(changes) or max(pars) % min(pars):
        return []
    return [Found(tuple(sorted(pars, reverse=kind is kinds.REVERSE_SPLIT)), pars[min(pars)])]


def _simplest(before: Decimal, after: Decimal) -> DraftedRatio:
    simple = share_counts.simplest_ratio(before, after)
    return _ratio(Decimal(simple.numerator), Decimal(simple.denominator)) if simple else _ratio(before, after)


def _ratio(before: Decimal, after: Decimal) -> DraftedRatio:
    return DraftedRatio(before, after, Fraction(before) / Fraction(after))
