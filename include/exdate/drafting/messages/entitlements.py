"""Read the terms that say what a holder receives: cash, shares or rights."""

from decimal import Decimal
from fractions import Fraction

from exdate.domain.numbers import plain, to_places
from exdate.drafting.draft import Term
from exdate.drafting.messages.event import Fact, Item, Section, quoted
from exdate.drafting.messages.findings import MessageFindings
from exdate.drafting.messages.outturn import RATES, RATIOS, Outturn, of_capital, open_options, sole_outturn
from exdate.drafting.messages.values import Money

SHARES = ("shares_before", "shares_after")
_PLACES = 12

_KEYS = (*SHARES, "subscription_price")
# These options change no term: to let rights lapse, to trade them, or to ask for more shares than the rights give.
_BESIDE_THE_POINT = ("LAPS", "NOAC", "SLLE", "BUYA", "OVER")


def read_payment(findings: MessageFindings, outturn: Outturn) -> None:
    """Read the amount of a capital return or a special dividend, and any dividend that is paid as part of it."""
    if outturn.changes_holding:
        ratios = quoted(outturn.facts(*RATIOS))
        findings.refuse("kind", f"the message moves shares as well as cash, so the kind may be `combined` ({ratios})")
    elif outturn.option.securities and not outturn.facts(*RATIOS):
        findings.refuse("kind", "the message moves shares as well as cash, but gives no ratio for the shares")
    rates = outturn.facts(*RATES)
    parts = {fact.value.part if isinstance(fact.value, Money) else None for fact in rates}
    if findings.value("kind") == "capital_return" and parts == {"CAPO", "INCO"}:
        findings.take_money("amount", capital := of_capital(rates))
        findings.take_money("dividend", [fact for fact in rates if fact not in capital])
        return
    take_cash(findings, outturn, "amount")
    findings.warnings.append(
        "an ordinary dividend comes in a separate message. If one has the same ex-date, add its amount as dividend"
    )


def read_buyout(findings: MessageFindings, outturn: Outturn) -> None:
    """Read the price of a cash takeover."""
    take_cash(findings, outturn, "settlement_price")
    findings.warnings.append("settlement_price is the offer's price: the exchange may announce other final prices")


def take_cash(findings: MessageFindings, outturn: Outturn, key: str) -> None:
    """Set the term `key` to the gross cash that is paid for one share."""
    if rates := outturn.facts(*RATES):
        findings.take_money(key, rates)
    elif net := outturn.facts(Item.NET_RATE):
        findings.refuse(key, f"is missing: the message gives only the rate after tax ({net[0].source})")
    else:
        findings.report_missing(key, *RATES)


def read_share_ratio(findings: MessageFindings, outturn: Outturn) -> None:
    """Read the share counts before and after a split, a reverse split or a bonus issue."""
    if cash := outturn.facts(*RATES, Item.NET_RATE, Item.PRICE_PAID):
        findings.refuse(
            "kind", f"the message moves cash as well as shares, so the kind may be `combined` ({quoted(cash)})"
        )
    if not (fact := _ratio(findings, outturn)):
        return
    if fact.item is Item.ADDITIONAL and outturn.debits:
        refuse_shares(findings, f"the ratio adds to a holding that the message also takes away ({fact.source})")
    elif fact.item is Item.ADDITIONAL and outturn.receives_another:
        refuse_shares(findings, f"the added shares are another security ({outturn.received_source})")
    else:
        take_shares(findings, fact.value.old, _after(fact), fact.source)
        _take_new_isin(findings, outturn)
    if fact.item is Item.NEW_FOR_OLD and findings.value("kind") == "bonus_issue" and not outturn.debits:
        findings.warnings.append(
            f"a bonus issue is usually given as ADEX. This ratio is read as the whole new holding ({fact.source})"
        )
    if (ticker := outturn.received.ticker) and ticker != findings.value("underlying"):
        findings.warnings.append(
            f"the new shares have the ticker {ticker}. If the ticker changes in the book too, add new_underlying"
        )


def read_merger(findings: MessageFindings, outturn: Outturn) -> None:
    """Read a merger's exchange ratio, any cash, and the acquirer's share."""
    if fact := _ratio(findings, outturn):
        if fact.item is Item.ADDITIONAL:
            refuse_shares(findings, f"a merger replaces the shares, and this ratio adds to them ({fact.source})")
        else:
            take_shares(findings, fact.value.old, fact.value.new, fact.source)
    if outturn.received.isin and outturn.received.isin == outturn.event.security.isin:
        findings.refuse(
            "kind", f"holders receive the same share, so it may be the acquirer ({outturn.received_source})"
        )
    if outturn.pays_cash:
        take_cash(findings, outturn, "amount")
    _take_new_share(findings, outturn, "the acquirer's ticker")


def read_rename(findings: MessageFindings, outturn: Outturn) -> None:
    """Read the new ticker, and check that nothing else changes."""
    if outturn.changes_holding or outturn.pays_cash:
        findings.refuse("kind", f"more than the name changes ({quoted(outturn.facts(*RATIOS, *RATES))})")
    _take_new_share(findings, outturn, "the new ticker. If the ticker stays, nothing is adjusted")


def read_spin_off(findings: MessageFindings, outturn: Outturn) -> None:
    """Read how many spun-off shares one share receives, their price, and any cash."""
    key, facts = "spun_off_per_share", outturn.facts(*RATIOS)
    if outturn.debits or outturn.facts(Item.NEW_FOR_OLD):
        findings.refuse(key, f"the old shares are replaced, as in a package, not added to ({quoted(facts)})")
    elif outturn.received.isin and outturn.received.isin == outturn.event.security.isin:
        findings.refuse(key, f"holders receive the same share, not another company's ({outturn.received_source})")
    elif not facts:
        findings.report_missing(key, Item.ADDITIONAL)
    elif fact := findings.agreed(key, facts, _multiple):
        exact = _multiple(fact) - 1
        findings.terms[key] = Term(plain(rounded := to_places(exact, _PLACES)), fact.source)
        if Fraction(rounded) != exact:
            findings.warnings.append(f"{key} is {exact}, rounded to {_PLACES} decimals")
    if prices := [fact for section in outturn.credits for fact in section.facts_of(Item.MARKET_PRICE)]:
        findings.take_money("spun_off_price", prices)
        findings.warnings.append("spun_off_price is the sender's indication: replace it by the exchange's price")
    else:
        findings.report_missing("spun_off_price", Item.MARKET_PRICE)
    if outturn.pays_cash:
        take_cash(findings, outturn, "amount")


def take_shares(findings: MessageFindings, before: Decimal, after: Decimal, source: str) -> None:
    """Set `shares_before` and `shares_after`."""
    findings.terms |= {key: Term(plain(count), source) for key, count in zip(SHARES, (before, after), strict=True)}


def refuse_shares(findings: MessageFindings, reason: str) -> None:
    """Record the same problem for `shares_before` and `shares_after`."""
    for key in SHARES:
        findings.refuse(key, reason)


def _ratio(findings: MessageFindings, outturn: Outturn) -> Fact | None:
    facts, fact = outturn.facts(*RATIOS), None
    if facts and outturn.option.securities and not outturn.credits:
        refuse_shares(findings, f"no movement credits the new shares ({quoted(facts)})")
        return None
    for key in SHARES:
        if not facts:
            findings.report_missing(key, *RATIOS)
        fact = findings.agreed(key, facts, _multiple)
    return fact


def _after(fact: Fact) -> Decimal:
    """Return the holding after the event. NEWO a/b turns b shares into a, and ADEX a/b turns them into a + b."""
    return Decimal(fact.value.new + fact.value.old if fact.item is Item.ADDITIONAL else fact.value.new)


def _multiple(fact: Fact) -> Fraction:
    return Fraction(_after(fact)) / Fraction(fact.value.old)


def _take_new_isin(findings: MessageFindings, outturn: Outturn) -> None:
    if outturn.receives_another:
        findings.terms["new_isin"] = Term(outturn.received.isin, outturn.received_source)


def _take_new_share(findings: MessageFindings, outturn: Outturn, wanted: str) -> None:
    _take_new_isin(findings, outturn)
    if ticker := outturn.received.ticker:
        findings.terms["new_underlying"] = Term(ticker, outturn.received_source)
        findings.warnings.append(f"new_underlying {ticker} is the sender's ticker: check that it is the book's")
    elif "new_underlying" not in findings.terms:
        findings.refuse("new_underlying", f"is missing: the message does not give {wanted}")


def read_rights(findings: MessageFindings, event: Section, exercise: Section | None) -> None:
    """Read a rights issue, which is either one RHTS event, or a distribution (RHDI) and its exercise (EXRI)."""
    if not (first := _outturn(findings, event)):
        return
    if event.code(Item.EVENT_TYPE) == "RHTS":
        _read_offer(findings, event, first, event.facts_of(Item.RIGHTS_FOR_SHARES), [])
    elif exercise is None:
        refuse_shares(
            findings,
            "is missing: an RHDI counts rights, not shares. Put the EXRI message, which says what they buy, in the"
            " same file",
        )
        _take_price(findings, first.facts(Item.PRICE_PAID))
    elif second := _outturn(findings, exercise):
        rights = first.facts(*RATIOS, Item.RIGHTS_FOR_SHARES)
        _read_offer(findings, event, second, rights, first.facts(Item.PRICE_PAID))


def is_exercise_of(exercise: Section, distribution: Section) -> bool:
    """Whether an EXRI event exercises the rights that an RHDI event distributes, by their ISIN or else by a link."""
    if (distribution.code(Item.EVENT_TYPE), exercise.code(Item.EVENT_TYPE)) != ("RHDI", "EXRI"):
        return False
    rights = {Outturn(distribution, option).received.isin for option in open_options(distribution)} - {None}
    if rights and exercise.security.isin:
        return exercise.security.isin in rights
    pairs = ((exercise, distribution), (distribution, exercise))
    return any(section.codes(Item.LINKED_ID).intersection(other.ids) for section, other in pairs)


def _outturn(findings: MessageFindings, event: Section) -> Outturn | None:
    options = [section for section in open_options(event) if section.code(Item.OPTION_TYPE) not in _BESIDE_THE_POINT]
    return sole_outturn(findings, event, options, _KEYS)


def _read_offer(
    findings: MessageFindings, event: Section, offer: Outturn, rights: list[Fact], prices: list[Fact]
) -> None:
    """Read the subscription price, and work out the share ratio from the rights that are given and what they buy."""
    _take_price(findings, prices + offer.facts(Item.PRICE_PAID))
    ratios, share, new = offer.facts(*RATIOS), event.security.isin, offer.received.isin
    if more := offer.facts(Item.FOR_SUBSCRIBED, *RATES):
        findings.refuse("kind", f"subscribers receive more than the new shares ({quoted(more)})")
    if share and new and share != new:
        return refuse_shares(findings, f"the rights buy another security than the share ({offer.received_source})")
    bought = given = None
    for key in SHARES:
        if not ratios:
            findings.report_missing(key, *RATIOS)
        bought = findings.agreed(key, ratios, lambda fact: (fact.item, _quotient(fact)))
        given = findings.agreed(key, rights, _quotient) if bought else None
    if not bought or (rights and not given):
        return None
    # ADEX counts from the security that is held. That is the share itself only if no rights come in between.
    counts_shares = bought.item is Item.ADDITIONAL and offer.event is event and not offer.debits
    if not given and not counts_shares:
        return refuse_shares(
            findings, f"the ratio counts rights, but no field says how many rights a share gets ({bought.source})"
        )
    if given and bought.item is Item.ADDITIONAL and _quotient(given) != 1:
        return refuse_shares(
            findings, f"it is unclear whether the ratio counts rights or shares ({quoted([given, bought])})"
        )
    if not given or _quotient(given) == 1:
        old, added = bought.value.old, bought.value.new
    else:
        added, old = map(Decimal, (_quotient(given) * _quotient(bought)).as_integer_ratio())
    return take_shares(findings, old, old + added, quoted([given, bought] if given else [bought]))


def _take_price(findings: MessageFindings, prices: list[Fact]) -> None:
    if not prices:
        findings.report_missing("subscription_price", Item.PRICE_PAID)
    findings.take_money("subscription_price", prices)


def _quotient(fact: Fact) -> Fraction:
    return Fraction(fact.value.new) / Fraction(fact.value.old)
