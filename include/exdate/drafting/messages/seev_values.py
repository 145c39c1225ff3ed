"""Read the dates, rates, prices and securities of ISO 20022. Versions differ in how deeply they nest a value."""

import re
from datetime import date
from decimal import Decimal

from exdate.domain.spelling import read_number
from exdate.drafting.messages import values
from exdate.drafting.messages.elements import Element
from exdate.drafting.messages.values import Money, QuantityRatio, Security, Unusable

_DAY = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})(?:(T[0-9:.]{8,20}(?:Z|[+-][0-9:]{5})?)|Z|[+-][0-9]{2}:[0-9]{2})?")
_NUMBER = re.compile(r"\+?([0-9]{1,18}(\.[0-9]{0,18})?|\.[0-9]{1,18})")
_MISSPELT = Unusable("is not a number with a decimal point and a currency")
_STATUSES = {("COMP", "CONF"): "COMP", ("COMP", "UCON"): "COMU", ("INCO", "CONF"): "PREC", ("INCO", "UCON"): "PREU"}
_AS_IN_MT = {"CRDT": "CRED", "DBIT": "DEBT"}


def code(element: Element) -> str | Unusable:
    """Read a code, and spell it as an MT564 does."""
    if element.at("Prtry"):
        return values.PROPRIETARY
    text = element.text_at("Cd") or element.text
    return values.UNKNOWN if text == "UKWN" else values.code(_AS_IN_MT.get(text, text))


def reference(element: Element) -> str | Unusable:
    return values.reference(words(element))


def words(element: Element) -> str:
    """Join the text inside an element, without its language and its date of update."""
    return " ".join(leaf.text for leaf in element.leaves() if leaf.name not in ("Lang", "UpdDt"))


def status(element: Element) -> str | Unusable:
    """Translate the completeness and confirmation of an event into the status code of an MT564."""
    # Early versions have EvtSts where later ones have Cd.
    codes = tuple(leaf.text for leaf in element.leaves())
    return next((mt_code for pair, mt_code in _STATUSES.items() if pair == codes), values.PROPRIETARY)


def page(element: Element) -> str:
    """Return ONLY for a message of one page, and MORE for a page of a longer message."""
    is_first = (element.text_at("PgNb") or "").lstrip("0") == "1"
    return "ONLY" if is_first and element.text_at("LastPgInd") in ("true", "1") else "MORE"


def day(element: Element) -> date | Unusable:
    text = words(element)
    if text in ("UKWN", "ONGO", "OPEN"):
        return values.UNKNOWN
    found = _DAY.fullmatch(text)
    return values.day(found[1] + (found[2] or "")) if found else Unusable("is not a date written as YYYY-MM-DD")


def ratio(element: Element) -> QuantityRatio | Unusable:
    if element.at("NotSpcfdRate"):
        return values.UNKNOWN
    inside = "QtyToQty/" if element.at("QtyToQty") else ""
    return values.ratio(_number(element.text_at(f"{inside}Qty1")), _number(element.text_at(f"{inside}Qty2")))


def money(element: Element) -> Money | Unusable:
    """Read a rate or a price, which must be an actual amount of money for one share."""
    leaves = list(element.leaves())
    texts = {leaf.name: leaf.text for leaf in leaves}
    if {texts.get("NotSpcfdRate"), texts.get("NotSpcfdPric")} & {"UKWN", "TBSP", "UNSP"}:
        return values.UNKNOWN
    if "INDI" in texts.values():
        return values.INDICATIVE
    amounts = [leaf for leaf in leaves if leaf.name in ("Amt", "PricVal")]
    is_for_one = _number(texts.get("Unit", "1")) == 1 and not texts.keys() & {"FaceAmt", "AmtsdVal", "DgtlTknUnit"}
    if len(amounts) != 1 or not is_for_one or "PctgPricTp" in texts or texts.get("AmtPricTp", "ACTU") != "ACTU":
        return values.NOT_FOR_A_SHARE
    amount, currency = _number(amounts[0].text), amounts[0].currency or ""
    if amount is None or not re.fullmatch("[A-Z]{3}", currency):
        return _MISSPELT
    return Money(currency, amount, next(map(words, element.at("RateTpAndAmtAndRateSts/RateTp")), None))


def security(element: Element) -> Security | Unusable:
    ticker = next((child.text_at("Id") for child in element.at("OthrId") if child.text_at("Tp/Cd") == "TIKR"), None)
    return values.security(element.text_at("ISIN"), element.text_at("Desc"), ticker)


def _number(text: str | None) -> Decimal | None:
    return read_number(text) if text and _NUMBER.fullmatch(text) else None
