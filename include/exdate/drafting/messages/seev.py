"""Read seev.031 and seev.039 messages into events.

The tables here say which element holds which fact. Names are matched without their namespace, so every version is read.
"""

from collections.abc import Callable, Iterator

from exdate.drafting.messages import seev_values as read
from exdate.drafting.messages.elements import Element, parse
from exdate.drafting.messages.event import Fact, Item, Section, Unreadable

Places = dict[str, tuple[Item, Callable[[Element], object]]]

_EVENT: Places = {
    "Pgntn": (Item.PAGE, read.page),
    "NtfctnGnlInf/NtfctnTp": (Item.FUNCTION, read.code),
    "NtfctnGnlInf/PrcgSts": (Item.STATUS, read.status),
    "EvtsLkg/EvtId": (Item.LINKED_ID, read.reference),
    "CorpActnGnlInf/CorpActnEvtId": (Item.EVENT_ID, read.reference),
    "CorpActnGnlInf/OffclCorpActnEvtId": (Item.OFFICIAL_ID, read.reference),
    "CorpActnGnlInf/EvtTp": (Item.EVENT_TYPE, read.code),
    "CorpActnGnlInf/MndtryVlntryEvtTp": (Item.PARTICIPATION, read.code),
    "CorpActnGnlInf/UndrlygScty/FinInstrmId": (Item.SECURITY, read.security),
    "CorpActnGnlInf/UndrlygScty/SctyId": (Item.SECURITY, read.security),
    "CorpActnGnlInf/UndrlygSctyId": (Item.SECURITY, read.security),
    "CorpActnGnlInf/FinInstrmId": (Item.SECURITY, read.security),
    "IntrmdtScty/IntrmdtSctiesToUndrlygRatio": (Item.RIGHTS_FOR_SHARES, read.ratio),
    "CorpActnDtls/DtDtls/ExDvddDt": (Item.EX_DATE, read.day),
    "CorpActnDtls/DtDtls/RcrdDt": (Item.RECORD_DATE, read.day),
    "CorpActnDtls/DtDtls/FctvDt": (Item.EFFECTIVE_DATE, read.day),
    "CorpActnDtls/DtDtls/TradgSspdDt": (Item.SUSPENSION_DATE, read.day),
    "CorpActnDtls/DtDtls/PmtDt": (Item.PAYMENT_DATE, read.day),
    "CorpActnDtls/DvddTp": (Item.DIVIDEND_TYPE, read.code),
    "CorpActnDtls/ChngTp": (Item.CHANGE_TYPE, read.code),
    "CorpActnDtls/OfferTp": (Item.OFFER_TYPE, read.code),
    "CorpActnDtls/EvtStag": (Item.STAGE, read.code),
    "CorpActnDtls/IntrmdtSctiesDstrbtnTp": (Item.RIGHTS_TYPE, read.code),
    "CorpActnDtls/FllwngEvtTpInd": (Item.RIGHTS_TYPE, read.code),
}
# An option and its movements use the same names for these facts.
_DETAILS: Places = {
    "OptnTp": (Item.OPTION_TYPE, read.code),
    "OptnAvlbtySts": (Item.OPTION_STATUS, read.code),
    "CdtDbtInd": (Item.DIRECTION, read.code),
    "FinInstrmId": (Item.SECURITY, read.security),
    "SctyDtls/FinInstrmId": (Item.SECURITY, read.security),
    "SctyDtls/SctyId": (Item.SECURITY, read.security),
    "DtDtls/PmtDt": (Item.PAYMENT_DATE, read.day),
    "DtDtls/AvlblDt": (Item.AVAILABLE_DATE, read.day),
    "DtDtls/LastTradgDt": (Item.LAST_TRADING_DATE, read.day),
    "RateDtls/NewToOd": (Item.NEW_FOR_OLD, read.ratio),
    "RateDtls/AddtlQtyForExstgScties": (Item.ADDITIONAL, read.ratio),
    "RateDtls/AddtlQtyForSbcbdRsltntScties": (Item.FOR_SUBSCRIBED, read.ratio),
    "RateAndAmtDtls/GrssDvddRate": (Item.GROSS_RATE, read.money),
    "RateAndAmtDtls/GrssDstrbtnRate": (Item.GROSS_RATE, read.money),
    "RateAndAmtDtls/NetDvddRate": (Item.NET_RATE, read.money),
    "RateAndAmtDtls/NetDstrbtnRate": (Item.NET_RATE, read.money),
    "PricDtls/GncCshPricPdPerPdct": (Item.PRICE_PAID, read.money),
    "PricDtls/GncCshPricRcvdPerPdct": (Item.PRICE_RECEIVED, read.money),
    "PricDtls/IndctvOrMktPric": (Item.MARKET_PRICE, read.money),
}
_NARRATIVES: Places = {
    f"AddtlInf/{name}": (Item.NARRATIVE, read.words) for name in ("AddtlTxt", "NrrtvVrsn", "InfConds", "InfToCmplyWth")
}


def events(text: str, warnings: list[str]) -> list[Section]:
    """Read every notification and cancellation in the XML text."""
    root = parse(text)
    if root.text:
        warnings.append("text outside the XML was not read")
    return [_event(message) for message in _messages(root)]


def _messages(element: Element) -> Iterator[Element]:
    """Find the messages under an element.

    The inside of a message is not searched, because its supplementary data may hold another Document.
    """
    for child in element.children:
        if child.name in ("CorpActnNtfctn", "CorpActnCxlAdvc"):
            yield child
        elif element.name == "Document" and child.name.startswith("CorpActn"):
            raise Unreadable(f"it has a {child.name[:80]}, and only seev.031 and seev.039 are read")
        else:
            yield from _messages(child)


def _event(message: Element) -> Section:
    event = Section(_facts(message, _EVENT | _NARRATIVES))
    if message.name == "CorpActnCxlAdvc":
        reason = next(iter(message.at("CxlAdvcGnlInf/CxlRsnCd")), message)
        event.facts.append(Fact(Item.FUNCTION, "WITH" if reason.text == "WITH" else "CANC", reason.source))
    for option in message.at("CorpActnOptnDtls"):
        securities, cash = (
            [Section(_facts(element, _DETAILS)) for element in option.at(name)]
            for name in ("SctiesMvmntDtls", "CshMvmntDtls")
        )
        event.options.append(Section(_facts(option, _DETAILS | _NARRATIVES), securities=securities, cash=cash))
    return event


def _facts(element: Element, places: Places) -> list[Fact]:
    return [
        Fact(item, value(child), child.source) for path, (item, value) in places.items() for child in element.at(path)
    ]
