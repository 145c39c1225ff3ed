"""Describes an action's terms in words and in Markdown, for the DAG's page, the plan, the bulletin and the desk."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction

from exdate import rulebooks
from exdate.domain.action import Action
from exdate.domain.method import Nature, figure
from exdate.domain.numbers import plain
from exdate.domain.registration import Registration
from exdate.domain.rulebook import FIRST_RULES, Rulebook
from exdate.domain.spelling import word
from exdate.domain.terms import Adjustment, Part

_ESCAPES = str.maketrans({mark: f"\\{mark}" for mark in "\\`*_[]<>|#"})


def terms(registration: Registration) -> list[tuple[str, str]]:
    """Return a label and a value for each term that applies to the action."""
    action = registration.action
    numbers = action.numbers | {"cum_price": action.cum_price, "expected_size": action.expected_size}
    facts = {
        "Action": action.kind.label,
        "Underlying": action.underlying,
        "Issuer": action.issuer,
        "ISIN": action.isin,
        "Event id": action.event_id,
        "New underlying": action.new_underlying,
        "New ISIN": action.new_isin,
        **{name.replace("_", " ").capitalize(): _written(value) for name, value in numbers.items()},
        "Multiplied": action.multiply == "positions" and "the contracts of positions and deals, not the sizes",
        "Equalisation": action.equalisation and "option holders are paid for the value lost in rounding the size",
        "After": ", ".join(action.after),
        "Announced symbols": ", ".join(f"{old} becomes {new}" for old, new in (action.symbols or {}).items()),
        "Unheld series delisted from": action.wind_down_date,
        "Last cum day": registration.timeline.last_cum_day,
        "Ex-date": action.ex_date,
        "Record date": action.record_date,
        "New shares trade": action.new_shares_date,
        "Products": ", ".join(action.products),
        "Lending rates adjusted": action.has_lending and (", ".join(action.reprice_lending) or "none"),
        "Rounding": action.method.has_factor and _rounding(action),
        "Rulebook": action.rules not in (FIRST_RULES, rulebooks.preset()) and _rulebook(action.rules),
    }
    return [(name, str(value)) for name, value in facts.items() if value]


def sentence(action: Action) -> str:
    """Say what happens to a shareholder, so that a person can compare the terms with the notice."""
    return action.method.in_words(action.rules.currency)


def _rounding(action: Action) -> str:
    rounding = action.rounding
    sizes, prices = (mode.replace("_", " ") for mode in (rounding.size_mode, rounding.price_mode))
    said = [
        f"sizes {sizes} to {plain(rounding.size_step)}",
        rounding.option_size_step and f"options' sizes to {plain(rounding.option_size_step)}",
        f"prices {prices} to {plain(rounding.price_step)}"
        + " where a factor changes them" * (action.rules.payments == "subtract"),
        f"strikes {prices} to {plain(rounding.strike_step)}",
        rounding.theoretical_size_decimals is not None
        and f"the theoretical size to {rounding.theoretical_size_decimals} decimals",
        rounding.factor_decimals is not None and f"the factor to {rounding.factor_decimals} decimals",
        rounding.keep_size_below and f"a standard size stays if it would be below {plain(rounding.keep_size_below)}",
    ]
    return ", ".join(part for part in said if isinstance(part, str))


def _rulebook(rules: Rulebook) -> str:
    """Name the rulebook, and list where it differs from the shipped rulebook, which an approver needs to see."""
    base = rulebooks.preset(rules.name) if word(rules.name) in rulebooks.NAMES else rulebooks.preset()
    changes = rules.changes_from(base)
    return f"{rules.name}, in {rules.currency}" + (f", which changes {', '.join(changes)}" if changes else "")


def formula(registration: Registration, price: Decimal | Fraction | None, adjustment: Adjustment | None) -> str:
    """Write out the factor's formula, with its value if that is known."""
    action = registration.action
    written = f"factor = {action.formula(price)}"
    less = f", less {figure(adjustment.subtracted)}" if adjustment and adjustment.subtracted else ""
    if written == "factor = 1":
        return written + less
    if adjustment is None:
        unknown = price is None and action.method.needs_close
        whose = f" of {registration.priced_share}" if action.method.is_priced_in_new_shares else ""
        return f"{written}, where S is the close{whose} on {registration.timeline.last_cum_day}" if unknown else written
    value = Decimal(adjustment.factor_text)
    return f"{written} {'=' if value == adjustment.factor else '≈'} {plain(value)}{less}"


def effects(action: Action, sizes: Iterable[Decimal] = ()) -> list[str]:
    """Return sentences on what happens to a member's contracts. `sizes` are those of the replaced series."""
    lines = []
    if action.method.has_factor:
        contracts = (
            "Prices and strikes are multiplied by this factor. Sizes stay, and every account's contracts are "
            "divided by it."
            if action.multiply == "positions"
            else "Prices and strikes are multiplied by this factor, and contract sizes are divided by it. Every account"
            " keeps its number of contracts."
        )
        if action.method.subtracts:
            payment = "The payment comes off strikes, and off the fixing and deal prices of futures."
            contracts = f"{payment} Sizes stay." if action.method.nature is Nature.PAYMENT else f"{contracts} {payment}"
        which = "in every expiry" if action.rules.series == "all" else "only in expiries with open positions"
        dropped = "paid to the holders of options by their writers" if action.equalisation else "not paid"
        lines.append(
            f"{contracts} Futures and options change {which}. Orders on a replaced series"
            f" are deleted, and must be entered again. Any value lost to rounding is {dropped}."
        )
    lines += (
        line for size in sorted(set(sizes)) or [action.rules.standard_size] for line in action.method.remarks(size)
    )
    if action.renames:
        lines.append(f"Every series moves to the ticker {action.new_underlying}. Its orders must be entered again.")
    return list(dict.fromkeys(lines))


def basket(name: str, parts: Mapping[str, str]) -> str:
    return f"One unit of the basket {name} then delivers {components(parts)}. The terms of its series do not change."


def components(parts: Mapping[str, str]) -> str:
    return " and ".join(f"{count} {share}" for share, count in parts.items())


def _written(value: object) -> str:
    if isinstance(value, Part):
        numbers = (f"{name.replace('_', ' ')} {_written(number)}" for name, number in value.numbers.items())
        return f"{value.kind.label} ({', '.join(numbers)})"
    if isinstance(value, dict):
        return ", ".join(f"{name} {_written(number)}" for name, number in value.items())
    if isinstance(value, tuple):
        return ", then ".join(map(_written, value))
    return plain(value) if isinstance(value, Decimal) else ""


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table."""
    lines = [header, ["---"] * len(header), *([escaped(str(cell)) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def escaped(text: str) -> str:
    """Put text on one line, and escape the characters that Markdown would interpret."""
    return " ".join(text.split()).translate(_ESCAPES)
