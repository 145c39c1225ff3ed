"""What companies announce for one day, in the order that they mean, and the slips that a person makes in typing it."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from tests.simulator.auditor import PAYMENTS, factor_of

RATIOS = ("split", "reverse_split", "bonus_issue")
ADJUSTMENTS = (*PAYMENTS, *RATIOS, "rights_issue", "ratio", "combined")
KINDS = (*ADJUSTMENTS, "merger", "package", "rename", "early_expiry")
SLIPS = ("upside down", "a hundred times", "the wrong day", "the wrong ticker")


@dataclass(frozen=True)
class Notice:
    kind: str
    share: str
    # The acquirer, or the new ticker.
    other: str | None = None


def as_the_rules_order(notices):
    """The companies' order, except where the rules know better."""
    ordered = list(notices)
    for place in range(len(ordered) - 1):
        first, second = ordered[place : place + 2]
        pays_first = second.kind in PAYMENTS and first.kind in (*RATIOS, "merger")
        renames_last = first.kind == "rename" and second.kind in (*ADJUSTMENTS, "package")
        if first.share == second.share and (pays_first or renames_last):
            ordered[place : place + 2] = second, first
    return ordered


def terms_of(notice, prices, days, random):
    """Sound terms, at the prices that the notices before it leave. `days` are sessions from the ex-date on."""
    price = prices[notice.share]

    def part(least, most):
        return euros(price * random.randint(least, most) / 100)

    def rights(before, after, at):
        return {"shares_before": before, "shares_after": after, "subscription_price": at}

    terms = {"kind": notice.kind, "underlying": notice.share, "ex_date": days[0], "timing": "after_clearing"}
    terms["products"] = ["futures", "options"]
    reverse_split = {"shares_before": random.choice((2, 3, 5)), "shares_after": 1}
    match notice.kind:
        case "capital_return":
            return terms | {"amount": part(2, 30)} | random.choice(({}, {"dividend": Decimal("0.05")}))
        case "special_dividend":
            return terms | {"amount": part(2, 20), "equalisation": True}
        case "spin_off":
            return terms | {"spun_off_per_share": Decimal("0.5"), "spun_off_price": part(10, 70)}
        case "split":
            return terms | {"shares_before": 1, "shares_after": random.choice((2, 3, 4, 5, 10))}
        case "bonus_issue":
            return terms | {"shares_before": (held := random.choice((2, 3, 10, 22))), "shares_after": held + 1}
        case "reverse_split":
            return terms | reverse_split | {"new_shares_date": days[1]}
        case "rights_issue":
            return terms | rights(*random.choice(((1, 2), (4, 5), (11, 15))), part(30, 80))
        case "ratio":
            return terms | {"price_factor": Decimal(random.randint(60, 97)) / 100}
        case "combined":
            parts = [{"kind": "reverse_split"} | reverse_split, {"kind": "rights_issue"} | rights(2, 3, part(60, 150))]
            return terms | {"parts": parts, "new_shares_date": days[1]}
        case "merger":
            cash = random.choice((0, part(10, 30)))
            shares = euros(100 * (price - Fraction(cash)) / prices[notice.other])
            terms |= {"shares_before": 100, "shares_after": shares} | ({"amount": cash} if cash else {})
        case "package":
            terms["components"] = {notice.share: Decimal(1), "SPUN": Decimal(random.randint(1, 99)) / 100}
        case "early_expiry":
            return terms | random.choice(({}, {"settlement_price": part(100, 103)}))
    return terms | {"new_underlying": notice.other}


def go_ex(terms, prices):
    """Changes `prices`, which are by ticker. Each ticker keeps one, also when its share has left it."""
    share, other = terms["underlying"], terms.get("new_underlying")
    if terms["kind"] in ADJUSTMENTS:
        prices[share] = (prices[share] - Fraction(terms.get("dividend", 0))) * factor_of(terms, prices[share])
    elif terms["kind"] in ("package", "rename"):
        prices[other] = prices[share]


def mistype(terms, slip, bystander, days, random):
    """The terms with that slip, or None if it cannot happen to them. `days` start with the one before the ex-date."""
    numbers = [name for name, value in terms.items() if isinstance(value, int | Decimal) and value is not True]
    match slip:
        case "upside down" if "shares_before" in terms:
            return terms | {"shares_before": terms["shares_after"], "shares_after": terms["shares_before"]}
        case "upside down" if "price_factor" in terms:
            return terms | {"price_factor": round(1 / terms["price_factor"], 6)}
        case "a hundred times" if numbers:
            return terms | {(name := random.choice(numbers)): terms[name] * 100}
        case "upside down" | "a hundred times" if "parts" in terms:
            place, parts = random.randrange(2), list(terms["parts"])
            parts[place] = mistype(parts[place], slip, bystander, days, random)
            return terms | {"parts": parts}
        case "the wrong day":
            shift = random.choice((0, 2))
            return terms | dict(
                zip([name for name in ("ex_date", "new_shares_date") if name in terms], days[shift:], strict=False)
            )
        case "the wrong ticker":
            return terms | {
                random.choice(("underlying", "new_underlying")[: 1 + (terms["kind"] == "merger")]): bystander
            }
    return None


def size_of_the_slip(true, typed, prices):
    """How far the theoretical price that the typed terms give is from the true one, as a share of the lesser."""

    def theoretical(terms):
        """Over the price at which the share will trade or end, so that 1 is right for a merger or a takeover."""
        own = prices[terms["underlying"]]
        match terms["kind"]:
            case "merger":
                acquirer = prices[terms["new_underlying"]]
                return own * factor_of(terms, acquirer) / acquirer
            case "early_expiry":
                return Fraction(terms.get("settlement_price", own)) / own
        return factor_of(terms, own)

    is_misplaced = (typed["underlying"], typed["ex_date"]) != (true["underlying"], true["ex_date"])
    # On another day or another share, nothing happens to the price.
    due = 1 if is_misplaced and true["kind"] in ADJUSTMENTS else theoretical(true)
    lesser, greater = sorted((due, theoretical(typed)))
    return greater / lesser - 1 if lesser > 0 else 100


def euros(value):
    return max(round(Decimal(value.numerator) / value.denominator, 2), Decimal("0.01"))
