"""What a message says about an event, in the same shape for both formats."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

from exdate.drafting.messages.values import Security


class Unreadable(Exception):
    """The file is meant as a message, and breaks its format or a limit."""


class Item(Enum):
    """The value is how a person finds it, in an MT564 and in a seev.031."""

    EVENT_ID = "CORP, CorpActnEvtId"
    OFFICIAL_ID = "COAF, OffclCorpActnEvtId"
    LINKED_ID = "LINK, EvtsLkg"
    FUNCTION = "23G, NtfctnTp"
    PROCESS = "ADDB, AddtlBizPrcInd"
    PAGE = "28E, Pgntn"
    STATUS = "PROC, PrcgSts"
    STAGE = "ESTA, EvtStag"
    EVENT_TYPE = "CAEV, EvtTp"
    PARTICIPATION = "CAMV, MndtryVlntryEvtTp"
    DIVIDEND_TYPE = "DIVI, DvddTp"
    CHANGE_TYPE = "CHAN, ChngTp"
    OFFER_TYPE = "OFFE, OfferTp"
    RIGHTS_TYPE = "RHDI, FllwngEvtTpInd"
    SECURITY = "35B, FinInstrmId"
    NARRATIVE = "70E, AddtlInf"
    EX_DATE = "XDTE, ExDvddDt"
    RECORD_DATE = "RDTE, RcrdDt"
    EFFECTIVE_DATE = "EFFD, FctvDt"
    SUSPENSION_DATE = "TSDT, TradgSspdDt"
    LAST_TRADING_DATE = "LTRD, LastTradgDt"
    AVAILABLE_DATE = "AVAL, AvlblDt"
    PAYMENT_DATE = "PAYD, PmtDt"
    OPTION_TYPE = "CAOP, OptnTp"
    OPTION_STATUS = "OSTA, OptnAvlbtySts"
    DIRECTION = "CRDB, CdtDbtInd"
    NEW_FOR_OLD = "NEWO, NewToOd"
    ADDITIONAL = "ADEX, AddtlQtyForExstgScties"
    FOR_SUBSCRIBED = "ADSR, AddtlQtyForSbcbdRsltntScties"
    RIGHTS_FOR_SHARES = "RTUN, IntrmdtSctiesToUndrlygRatio"
    GROSS_RATE = "92a GRSS, GrssDvddRate or GrssDstrbtnRate"
    NET_RATE = "92a NETT, NetDvddRate or NetDstrbtnRate"
    PRICE_PAID = "PRPP, GncCshPricPdPerPdct"
    PRICE_RECEIVED = "OFFR, GncCshPricRcvdPerPdct"
    MARKET_PRICE = "INDC or MRKT, IndctvOrMktPric"


class Fact(NamedTuple):
    item: Item
    # An MT564's code, a date, or a type of `values`.
    value: Any
    source: str


@dataclass
class Section:
    """The event, one of its options, or one of an option's movements."""

    facts: list[Fact] = field(default_factory=list)
    options: list["Section"] = field(default_factory=list)
    securities: list["Section"] = field(default_factory=list)
    cash: list["Section"] = field(default_factory=list)

    def own(self, *items: Item) -> list[Fact]:
        return [fact for fact in self.facts if fact.item in items]

    def anywhere(self, *items: Item) -> list[Fact]:
        return [fact for section in self.sections() for fact in section.own(*items)]

    def sections(self) -> Iterator["Section"]:
        yield self
        for inner in (*self.options, *self.securities, *self.cash):
            yield from inner.sections()

    def codes(self, item: Item) -> set[Any]:
        return {fact.value for fact in self.own(item)}

    def code(self, item: Item) -> str | None:
        """None unless it is there, readable, and the same each time."""
        values = list(self.codes(item))
        return values[0] if len(values) == 1 and isinstance(values[0], str) else None

    def quoted(self, item: Item) -> str:
        return quoted(self.own(item)) or f"it has no {item.value}"

    @property
    def security(self) -> Security:
        """Blank unless the section names exactly one."""
        values = list(self.codes(Item.SECURITY))
        return values[0] if len(values) == 1 and isinstance(values[0], Security) else Security()

    @property
    def event_id(self) -> str | None:
        return next(iter(self.ids), None)

    @property
    def ids(self) -> list[str]:
        """The sender's and the official one. NONREF stands where a sender has none, or a NULL from its database."""
        given = self.code(Item.EVENT_ID), self.code(Item.OFFICIAL_ID)
        return [reference for reference in given if reference and reference.upper() not in ("NONREF", "NULL")]

    @property
    def title(self) -> str:
        return f"event {self.event_id}" if self.event_id else "an event with no id"

    @property
    def content(self) -> tuple[object, ...]:
        """Equal for two copies of a message, wherever they stand in the file."""
        return tuple(tuple((fact.item, fact.value) for fact in section.facts) for section in self.sections())


def quoted(facts: list[Fact]) -> str:
    return "; ".join(fact.source for fact in facts[:4])


def quote(place: str, words: str) -> str:
    words = " ".join("".join(letter if letter.isprintable() else " " for letter in words[:400]).split())
    return f'{place}: "{words if len(words) <= 160 else words[:159] + "…"}"'
