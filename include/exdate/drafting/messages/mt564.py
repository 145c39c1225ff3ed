"""Read MT564 messages into events. The tables here say which field holds which fact."""

import re
from collections.abc import Callable, Iterator

from exdate.drafting.messages import fin, mt564_values, values
from exdate.drafting.messages.event import Fact, Item, Section, Unreadable
from exdate.drafting.messages.fin import FinField, Sequence

_SEQUENCES = ("GENL", "USECU", "INTSEC", "CADETL", "CAOPTN", "ADDINFO")
_QUALIFIED = re.compile(r":([A-Z0-9]{4})/([A-Z0-9]{0,8})/(.*)")
_CODES = {
    "CAEV": Item.EVENT_TYPE,
    "CAMV": Item.PARTICIPATION,
    "ADDB": Item.PROCESS,
    "ESTA": Item.STAGE,
    "DIVI": Item.DIVIDEND_TYPE,
    "CHAN": Item.CHANGE_TYPE,
    "OFFE": Item.OFFER_TYPE,
    "RHDI": Item.RIGHTS_TYPE,
    "CAOP": Item.OPTION_TYPE,
    "OSTA": Item.OPTION_STATUS,
    "CRDB": Item.DIRECTION,
}
_DATES = {
    "XDTE": Item.EX_DATE,
    "RDTE": Item.RECORD_DATE,
    "EFFD": Item.EFFECTIVE_DATE,
    "TSDT": Item.SUSPENSION_DATE,
    "LTRD": Item.LAST_TRADING_DATE,
    "AVAL": Item.AVAILABLE_DATE,
    "PAYD": Item.PAYMENT_DATE,
}
_RATIOS = {
    "NEWO": Item.NEW_FOR_OLD,
    "ADEX": Item.ADDITIONAL,
    "ADSR": Item.FOR_SUBSCRIBED,
    "RTUN": Item.RIGHTS_FOR_SHARES,
}
_PRICES = {"PRPP": Item.PRICE_PAID, "OFFR": Item.PRICE_RECEIVED, "INDC": Item.MARKET_PRICE, "MRKT": Item.MARKET_PRICE}
# The tag's number matters as much as the qualifier: 19B::GRSS is an account's total, and 92F::GRSS the rate.
_READERS: list[tuple[str, dict[str, Item], Callable[[str, str], object]]] = [
    ("20", {"CORP": Item.EVENT_ID, "COAF": Item.OFFICIAL_ID}, lambda _, text: values.reference(text)),
    ("22", _CODES, lambda _, text: values.code(text)),
    ("25", {"PROC": Item.STATUS}, lambda _, text: values.code(text)),
    ("70", dict.fromkeys(("ADTX", "TXNR", "INCO", "COMP"), Item.NARRATIVE), lambda _, text: text),
    ("90", _PRICES, mt564_values.price),
    ("92", _RATIOS, mt564_values.ratio),
    ("92", {"GRSS": Item.GROSS_RATE, "NETT": Item.NET_RATE}, mt564_values.rate),
    ("98", _DATES, mt564_values.day),
]


def events(text: str, warnings: list[str]) -> list[Section]:
    """Read every MT564 in the text."""
    return [_event(message) for message in fin.messages(text, warnings)]


def _event(message: Sequence) -> Section:
    # A message may have no header. Then only its sequences and its CAMV field tell an MT564 from an instruction, a
    # confirmation or a narrative.
    if other := next((sequence for sequence in message.inner if sequence.name not in _SEQUENCES), None):
        raise Unreadable(f"line {other.line}: an MT564 has no sequence {other.name} at that level")
    event = Section(_facts(*message.named("GENL", "CADETL", "ADDINFO")))
    if not event.facts_of(Item.PARTICIPATION):
        raise Unreadable(f"line {message.line}: GENL has no 22F::CAMV, so this is not an MT564")
    event.facts += (fact for fact in _facts(*message.named("USECU")) if fact.item is Item.SECURITY)
    event.facts += (fact for fact in _facts(*message.named("INTSEC")) if fact.item is Item.RIGHTS_FOR_SHARES)
    for fact in _facts(*message.inner[0].named("LINK")):
        if fact.item in (Item.EVENT_ID, Item.OFFICIAL_ID):
            event.facts.append(fact._replace(item=Item.LINKED_ID))
    for option in message.named("CAOPTN"):
        securities, cash = (
            [Section(_facts(sequence)) for sequence in option.named(name)] for name in ("SECMOVE", "CASHMOVE")
        )
        event.options.append(Section(_facts(option), securities=securities, cash=cash))
    return event


def _facts(*sequences: Sequence) -> list[Fact]:
    return [Fact(*read, field.source) for sequence in sequences for field in sequence.fields for read in _read(field)]


def _read(field: FinField) -> Iterator[tuple[Item, object]]:
    text = " ".join(field.lines)
    if field.tag == "35B":
        yield Item.SECURITY, mt564_values.security(field.lines)
    elif field.tag == "23G":
        # What follows the slash only says that this is a copy.
        yield Item.FUNCTION, values.code(text.partition("/")[0])
    elif field.tag == "28E":
        yield Item.PAGE, "ONLY" if re.fullmatch(r"[0-9]+/ONLY|0*1/LAST", text) else "MORE"
    elif found := _QUALIFIED.fullmatch(text):
        qualifier, scheme, data = found[1], found[2], found[3].strip()
        for number, items, read in _READERS:
            if field.tag[:2] == number and qualifier in items:
                # In 92J a scheme names only the tax class.
                if scheme and field.tag != "92J":
                    yield items[qualifier], values.PROPRIETARY
                else:
                    is_unknown = data in ("UKWN", "OPEN", "ONGO", "TBSP", "UNSP") and number != "20"
                    yield items[qualifier], values.UNKNOWN if is_unknown else read(field.tag[2:], data)
    elif any(field.tag[:2] == number for number, _, _ in _READERS):
        raise Unreadable(f"{field.source} does not start with a qualifier, as :XDTE// does")
