"""An action's terms in words, for the DAG's runbook, the plan, the bulletin and the desk."""

from decimal import Decimal

from exdate.domain.kinds import FACTOR_TERMS
from exdate.domain.numbers import plain
from exdate.domain.registration import Registration
from exdate.domain.terms import Adjustment


def terms(registration: Registration) -> list[tuple[str, str]]:
    action = registration.action
    rounding = action.rounding
    numbers = {
        name.replace("_", " ").capitalize(): plain(getattr(action, name))
        for name in (*FACTOR_TERMS, "cum_price", "expected_size")
    }
    facts = {
        "Action": action.kind.label,
        "Underlying": action.underlying,
        "Issuer": action.issuer,
        "ISIN": action.isin,
        **numbers,
        "Last cum day": registration.timeline.last_cum_day,
        "Ex-date": action.ex_date,
        "Record date": action.record_date,
        "New shares trade": action.new_shares_date,
        "Products": ", ".join(action.products),
        "Lending rates adjusted": action.has_lending and (", ".join(action.reprice_lending) or "none"),
        "Rounding": (
            f"sizes {rounding.size_mode.replace('_', ' ')} to {plain(rounding.size_step)},"
            f" prices half up to {plain(rounding.price_step)}, strikes half up to {plain(rounding.strike_step)}"
            + ("" if rounding.factor_decimals is None else f", the factor to {rounding.factor_decimals} decimals")
        ),
    }
    return [(name, str(value)) for name, value in facts.items() if value]


def formula(registration: Registration, cum_price: Decimal | None, adjustment: Adjustment | None) -> str:
    written = f"factor = {registration.action.formula(cum_price)}"
    if adjustment is None:
        unknown = cum_price is None and registration.action.method.needs_close
        return f"{written}, where S is the close on {registration.timeline.last_cum_day}" if unknown else written
    value = Decimal(adjustment.factor_text)
    return f"{written} {'=' if value == adjustment.factor else '≈'} {plain(value)}"
