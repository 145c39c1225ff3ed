"""What a message says about an event, in the same shape for both formats."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, NamedTuple

from exdate.drafting.messages.values import Security


class Unreadable(Exception):
    """The file looks like a message, but breaks its format or a limit, or does not hold exactly one event to draft."""


class Item(Enum):
    """A sort of fact that a message can state.

    The value names its field in an MT564 and in a seev.031, for a person.
    """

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
    """One field of a message: what it states, its value, and a quotation that shows where it stands."""

    item: Item
    # A code as an MT564 spells it, a date, or an instance of a class in `values`.
    value: Any
    source: str


@dataclass
class Section:
    """A part of a message: the event, an option that holders have, or a movement of securities or cash in an option."""

    facts: list[Fact] = field(default_factory=list)
    options: list["Section"] = field(default_factory=list)
    securities: list["Section"] = field(default_factory=list)
    cash: list["Section"] = field(default_factory=list)

    def facts_of(self, *items: Item) -> list[Fact]:
        """Return the facts about these items in this section, leaving out the sections inside it."""
        return [fact for fact in self.facts if fact.item in items]

    def anywhere(self, *items: Item) -> list[Fact]:
        """Return the facts about these items in this section and in every section inside it."""
        return [fact for section in self.sections() for fact in section.facts_of(*items)]

    def sections(self) -> Iterator["Section"]:
        """Yield this section and every section inside it."""
        yield self
        for inner in (*self.options, *self.securities, *self.cash):
            yield from inner.sections()

    def codes(self, item: Item) -> set[Any]:
        """Return the different values that this section gives for an item."""
        return {fact.value for fact in self.facts_of(item)}

    def code(self, item: Item) -> str | None:
        """Return the item's code, or None if the code is missing, unreadable, or given with different values."""
        values = list(self.codes(item))
        return values[0] if len(values) == 1 and isinstance(values[0], str) else None

    def quoted(self, item: Item) -> str:
        """Quote the item's fields for a problem or a warning, or say that the section has no such field."""
        return quoted(self.facts_of(item)) or f"it has no {item.value}"

    @property
    def security(self) -> Security:
        """The security that the section names. It is blank unless the section names exactly one."""
        values = list(self.codes(Item.SECURITY))
        return values[0] if len(values) == 1 and isinstance(values[0], Security) else Security()

    @property
    def event_id(self) -> str | None:
        return next(iter(self.ids), None)

    @property
    def ids(self) -> list[str]:
        """The sender's id and the official id of the event.

        NONREF and NULL are left out: a sender that has no id writes the first, or passes on the second from its
        database.
        """
        given = self.code(Item.EVENT_ID), self.code(Item.OFFICIAL_ID)
        return [reference for reference in given if reference and reference.upper() not in ("NONREF", "NULL")]

    @property
    def title(self) -> str:
        """How a problem or a warning names the event."""
        return f"event {self.event_id}" if self.event_id else "an event with no id"

    @property
    def content(self) -> tuple[object, ...]:
        """The facts without their positions, so that two copies of a message compare equal."""
        return tuple(tuple((fact.item, fact.value) for fact in section.facts) for section in self.sections())


def quoted(facts: list[Fact]) -> str:
    """Quote the first few of these facts."""
    return "; ".join(fact.source for fact in facts[:4])


def quote(place: str, words: str) -> str:
    """Quote words after their place in the file, on one line and cut short if they are long."""
    words = " ".join("".join(letter if letter.isprintable() else " " for letter in words[:400]).split())
    return f'{place}: "{words if len(words) <= 160 else words[:159] + "…"}"'
