"""What a holder gives and gets: the one option that applies, with its movements."""

from dataclasses import dataclass

from exdate.drafting.messages.event import Fact, Item, Section, quoted
from exdate.drafting.messages.findings import Findings
from exdate.drafting.messages.values import Money, Ratio, Security

RATIOS = (Item.NEW_FOR_OLD, Item.ADDITIONAL)
RATES = (Item.GROSS_RATE, Item.PRICE_RECEIVED)


@dataclass(frozen=True)
class Outturn:
    event: Section
    option: Section

    def facts(self, *items: Item) -> list[Fact]:
        """Older messages give for the event what newer ones give for a movement."""
        return self.event.own(*items) + self.option.anywhere(*items)

    @property
    def credits(self) -> list[Section]:
        """An option with no movements stands for its own."""
        if not self.option.securities:
            return [self.option] if self.option.own(Item.SECURITY, *RATIOS) else []
        return [section for section in self.option.securities if section.code(Item.DIRECTION) == "CRED"]

    @property
    def debits(self) -> list[Section]:
        return [section for section in self.option.securities if section.code(Item.DIRECTION) == "DEBT"]

    @property
    def received(self) -> Security:
        return self.credits[0].security if len(self.credits) == 1 else Security()

    @property
    def received_source(self) -> str:
        return quoted([fact for section in self.credits for fact in section.own(Item.SECURITY)])

    @property
    def receives_another(self) -> bool:
        """Whether it is known to be another security than the one that the event is on."""
        own, new = self.event.security.isin, self.received.isin
        return bool(own and new and own != new)

    @property
    def pays_cash(self) -> bool:
        """Cash for fractions has a movement and no rate, and does not count."""
        return bool(self.facts(*RATES, Item.NET_RATE)) or self.option.code(Item.OPTION_TYPE) in ("CASH", "CASE")

    @property
    def changes_holding(self) -> bool:
        """An exchange of one for one, for a new nominal value or a new name, does not."""
        return any(
            fact.item is Item.ADDITIONAL or not isinstance(fact.value, Ratio) or fact.value.new != fact.value.old
            for fact in self.facts(*RATIOS)
        )


def of_capital(rates: list[Fact]) -> list[Fact]:
    """The part of a payment that comes out of capital."""
    return [fact for fact in rates if isinstance(fact.value, Money) and fact.value.part == "CAPO"]


def open_options(event: Section) -> list[Section]:
    return [section for section in event.options if section.code(Item.OPTION_STATUS) not in ("CANC", "INTV")]


def sole(findings: Findings, event: Section, options: list[Section], keys: tuple[str, ...]) -> Outturn | None:
    """None, with a problem for each key, unless one plain outturn holds for every holder."""
    outturn = Outturn(event, options[0] if options else Section())
    movements = outturn.option.securities + outturn.option.cash
    securities = [fact for section in outturn.credits for fact in section.own(Item.SECURITY)]
    if len(options) > 1:
        listed = quoted([fact for section in options for fact in section.own(Item.OPTION_TYPE)])
        reason = f"holders have {len(options)} options, and the exchange says which one contracts follow ({listed})"
    elif odd := next((section for section in movements if section.code(Item.DIRECTION) not in ("CRED", "DEBT")), None):
        reason = f"a movement is neither a credit nor a debit ({odd.quoted(Item.DIRECTION)})"
    elif len(outturn.credits) > 1:
        reason = f"holders receive securities in several movements, as in a package ({quoted(securities)})"
    elif securities and outturn.received == Security():
        reason = f"the security that holders receive cannot be read ({quoted(securities)})"
    elif len(paying := [section for section in outturn.option.cash if section.own(*RATES)]) > 1:
        reason = f"holders are paid in several movements ({quoted([section.own(*RATES)[0] for section in paying])})"
    elif paying and paying[0].code(Item.DIRECTION) == "DEBT":
        reason = f"the cash is taken from holders, not paid to them ({paying[0].quoted(Item.DIRECTION)})"
    else:
        return outturn
    for key in keys:
        findings.refuse(key, reason)
    return None
