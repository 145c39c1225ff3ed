"""Checks that a contract is worth the same before and after a step, at the book's prices and including any cash."""

from collections.abc import Iterator
from fractions import Fraction

from exdate.gates.due.adjustment import cum_fixings
from exdate.gates.due.departure import final_price
from exdate.gates.entry import StoredEntry
from exdate.gates.rules import Observation
from exdate.gates.stored_book import ONE, amount
from exdate.gates.terms import AnnouncedTerms, half_up, price_of


def unconserved(record: StoredEntry, action: AnnouncedTerms, far_offer: Fraction) -> Iterator[Observation]:
    """Yield each contract whose value changed by more than rounding explains, and each implausible offer.

    Offers are not checked if a person has accepted the doubt `factor_implausible`.
    """
    if record.entry.verb not in ("adjust_futures_options", "settle_in_cash"):
        return
    gone = [series for key, series in record.before.items() if key not in record.after]
    fixings = cum_fixings(gone, record.held, record.listed_on, action, record.book_date)
    for successor in (series for key, series in record.after.items() if key not in record.before):
        if (fixing := fixings.get(successor.source_id or 0)) and successor.fixing_price is not None:
            old, shares = record.before[successor.source_id or 0], successor.contract_size * action.multiple
            # What is subtracted from a future's price is subtracted from its deals' too.
            price = successor.fixing_price + (action.subtracted * ONE if successor.product == "future" else Fraction(0))
            lost = old.contract_size * fixing - shares * price
            if abs(lost) > _most_that_rounding_drops(action, shares, fixing, price):
                yield Observation(
                    successor.symbol, _money(shares * successor.fixing_price), _money(old.contract_size * fixing)
                )
    if not _is_accepted(record):
        yield from _far_offers(record, action, fixings, far_offer)


def _most_that_rounding_drops(action: AnnouncedTerms, shares: int, old_price: int, new_price: Fraction) -> Fraction:
    """Return the most value that rounding can take from a contract.

    It allows for one size step, one price step, and the rounding of the factor if the size is not worked out from the
    rounded factor.
    """
    by_the_factor = abs(action.factor * action.multiple - 1) * shares * old_price if action.multiple > 1 else 0
    if action.rounding.get("theoretical_size_decimals") is not None and action.multiple == 1:
        by_the_factor = Fraction(shares * old_price, 10 ** (action.rounding.get("factor_decimals") or 18))
    kept = Fraction(action.rounding.get("keep_size_below") or 0) * ONE - shares
    is_standard = shares == Fraction(action.rules["standard_size"]) * ONE
    return (
        max(action.step("size"), action.step("option_size"), kept if is_standard else 0)
        * (new_price + action.step("price"))
        + shares * action.step("price")
        + Fraction(by_the_factor)
    )


def _far_offers(
    record: StoredEntry, action: AnnouncedTerms, fixings: dict[int, int | None], far: Fraction
) -> Iterator[Observation]:
    """Yield an observation if what holders get for a share, or a series' final price, is far from the market price."""

    def is_far(given: Fraction, market: Fraction) -> bool:
        return max(given, market) > min(given, market) * (1 + far)

    price = price_of(action, action.underlying)
    if action.kind == "early_expiry":
        offer = action.close
    elif action.kind == "merger":
        acquirer = price_of(action, action.new_underlying or "")
        offer = acquirer and acquirer / action.exact_factor
    else:
        offer = _basket(action, price)
    is_confirmed = "expected_size" in action.terms and action.kind != "early_expiry"
    if price and offer is not None and not is_confirmed and is_far(offer, price):
        yield Observation(f"a share of {action.underlying}", _money(offer * ONE**2), _money(price * ONE**2))
    for key, fixing in fixings.items() if action.kind == "early_expiry" else ():
        series = record.before[key]
        if fixing is not None and (key in record.held or series.open_interest):
            final, market_price = final_price(series, action), Fraction(fixing, ONE)
            if (
                is_far(final, market_price)
                if series.product == "future"
                else price and abs(final - market_price) > price * far
            ):
                yield Observation(f"the final price of {series.symbol}", _money(final * ONE**2), amount(fixing))


def _basket(action: AnnouncedTerms, price: Fraction | None) -> Fraction | None:
    """Return the value of a package's components for one share, or None if the action has no components.

    A component with no price is taken to be worth the share's price less the other components.
    """
    counts = action.terms.get("components", {})
    prices = {name: price_of(action, action.as_called(name)) for name in counts if name != action.terms["underlying"]}
    known = sum((Fraction(counts[name]) * close for name, close in prices.items() if close), Fraction(0))
    is_whole = len(prices) == len(counts) and all(prices.values())
    return None if not counts else known if is_whole else max(known, price or known)


def _is_accepted(record: StoredEntry) -> bool:
    query = (
        "SELECT count(*) FROM acceptances WHERE action_id = :id AND code = 'factor_implausible'"
        " AND coalesce(terms_hash, :terms) = :terms"
    )
    return bool(record.book.value(query, id=record.entry.action_id, terms=record.entry.terms_hash))


def _money(squared_units: int | Fraction) -> str:
    """Format a size times a price, both of which are in hundred-millionths."""
    return amount(half_up(Fraction(squared_units, ONE)))
