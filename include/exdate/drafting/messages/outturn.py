"""The outturn of an event, which is what a holder gives up and receives."""

from dataclasses import dataclass

from exdate.drafting.messages.event import Fact, Item, Section, quoted
from exdate.drafting.messages.findings import MessageFindings
from exdate.drafting.messages.values import Money, QuantityRatio, Security

RATIOS = (Item.NEW_FOR_OLD, Item.ADDITIONAL)
RATES = (Item.GROSS_RATE, Item.PRICE_RECEIVED)


@dataclass(frozen=True)
class Outturn:
    """One option of an event, with its movements of securities and cash."""

    event: Section
    option: Section

    def facts(self, *items: Item) -> list[Fact]:
        """Return the facts about these items from both the event and the option.

        Older messages state for the whole event what newer messages state for a movement.
        """
        return self.event.facts_of(*items) + self.option.anywhere(*items)

    @property
    def credits(self) -> list[Section]:
        """The movements that give securities to the holder.

        An option with no such sections may state the security or the ratio itself, and then counts as the movement.
        """
        if not self.option.securities:
            return [self.option] if self.option.facts_of(Item.SECURITY, *RATIOS) else []
        return [section for section in self.option.securities if section.code(Item.DIRECTION) == "CRED"]

    @property
    def debits(self) -> list[Section]:
        """The movements that take securities from the holder."""
        return [section for section in self.option.securities if section.code(Item.DIRECTION) == "DEBT"]

    @property
    def received(self) -> Security:
        """The security that the holder receives. It is blank unless there is exactly one credit."""
        return self.credits[0].security if len(self.credits) == 1 else Security()

    @property
    def received_source(self) -> str:
        return quoted([fact for section in self.credits for fact in section.facts_of(Item.SECURITY)])

    @property
    def receives_another(self) -> bool:
        """Whether the holder is known to receive a different security from the one that the event is on."""
        old, new = self.event.security.isin, self.received.isin
        return bool(old and new and old != new)

    @property
    def pays_cash(self) -> bool:
        """Whether the holder is paid cash. Cash for fractions has a movement but no rate, and does not count."""
        return bool(self.facts(*RATES, Item.NET_RATE)) or self.option.code(Item.OPTION_TYPE) in ("CASH", "CASE")

    @property
    def changes_holding(self) -> bool:
        """Whether the number of shares changes. An exchange of one for one, as for a new name, does not change it."""
        return any(
            fact.item is Item.ADDITIONAL
            or not isinstance(fact.value, QuantityRatio)
            or fact.value.new != fact.value.old
            for fact in self.facts(*RATIOS)
        )


def of_capital(rates: list[Fact]) -> list[Fact]:
    """Return the rates for the part of a payment that comes out of capital."""
    return [fact for fact in rates if isinstance(fact.value, Money) and fact.value.part == "CAPO"]


def open_options(event: Section) -> list[Section]:
    """Return the options that are neither cancelled nor inactive."""
    return [section for section in event.options if section.code(Item.OPTION_STATUS) not in ("CANC", "INTV")]


def sole_outturn(
    findings: MessageFindings, event: Section, options: list[Section], keys: tuple[str, ...]
) -> Outturn | None:
    """Return the one simple outturn that applies to every holder.

    If there are several options, or the movements are not simple, record a problem for each of `keys` and return None.
    """
    outturn = Outturn(event, options[0] if options else Section())
    movements = outturn.option.securities + outturn.option.cash
    securities = [fact for section in outturn.credits for fact in section.facts_of(Item.SECURITY)]
    if len(options) > 1:
        listed = quoted([fact for section in options for fact in section.facts_of(Item.OPTION_TYPE)])
        reason = f"holders have {len(options)} options, and the exchange says which one contracts follow ({listed})"
    elif odd := next((section for section in movements if section.code(Item.DIRECTION) not in ("CRED", "DEBT")), None):
        reason = f"a movement is neither a credit nor a debit ({odd.quoted(Item.DIRECTION)})"
    elif len(outturn.credits) > 1:
        reason = f"holders receive securities in several movements, as in a package ({quoted(securities)})"
    elif securities and outturn.received == Security():
        reason = f"the security that holders receive cannot be read ({quoted(securities)})"
    elif len(paying := [section for section in outturn.option.cash if section.facts_of(*RATES)]) > 1:
        reason = (
            f"holders are paid in several movements ({quoted([section.facts_of(*RATES)[0] for section in paying])})"
        )
    elif paying and paying[0].code(Item.DIRECTION) == "DEBT":
        reason = f"the cash is taken from holders, not paid to them ({paying[0].quoted(Item.DIRECTION)})"
    else:
        return outturn
    for key in keys:
        findings.refuse(key, reason)
    return None
