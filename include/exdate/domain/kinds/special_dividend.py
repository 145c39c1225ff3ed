"""A special dividend is an extraordinary cash payment. Assumption: it is adjusted for as a capital return is."""

from exdate.domain.kinds.capital_return import CapitalReturn


class SpecialDividend(CapitalReturn):
    label = "special dividend"
