"""The rules that a row must satisfy across its cells, and the conversion of its values for the book, all as SQL."""

from collections.abc import Iterator
from typing import NamedTuple

from exdate.columnar import among, amount, quoted
from exdate.domain.numbers import LIMIT, SCALE
from exdate.domain.series import FUTURES_AND_OPTIONS, LENDING
from exdate.domain.tables import CLOSES, HOLDINGS, NAMING_TERMS, NET, ORDERS, POSITIONS, SERIES, SIDES, Table
from exdate.feeds.tables.columns import Columns
from exdate.feeds.tables.context import BookContext
from exdate.feeds.tables.headers import Header


class RowRule(NamedTuple):
    """A check on a row. `column` names the column to blame, and is empty if the whole row is at fault."""

    column: str
    # Both are SQL expressions: the condition under which the row fails, and the message.
    is_broken: str
    cause: str


def with_series(table: Table, header: Header, rows: str, series: str | None) -> str:
    """Give each position, deal or order the `underlying`, `symbol`, `product` and `contract_size` of its series."""
    if table not in HOLDINGS or not series:
        return rows
    if not header.names_series_by_terms:
        return (
            f"(FROM {rows} LEFT JOIN (SELECT symbol, underlying, product, contract_size FROM {series}) USING (symbol))"
        )
    terms = [column.name for column in NAMING_TERMS if column.name in header.places]
    given = ", ".join(f"{name} AS given_{name}" for name in terms)
    found = ", ".join(f"min({name}) AS {name}" for name in ("symbol", "underlying", "product", "contract_size"))
    same = " AND ".join(f"own.{name} IS NOT DISTINCT FROM given_{name}" for name in terms)
    return (
        f"(SELECT own.* EXCLUDE (underlying, product, contract_size), named.* FROM {rows} own LEFT JOIN"
        f" (SELECT {given}, {found}, count(*) AS matches, max(symbol) AS rival FROM {series} GROUP BY ALL) named"
        f" ON {same})"
    )


def rules_of(table: Table, header: Header, columns: Columns) -> Iterator[RowRule]:
    """Yield the rules that apply to this table, given the columns that its sheet has."""
    if header.names_series_by_terms:
        terms = f"concat_ws(' ', {', '.join(f'nullif({columns.cell(c.name)}, {quoted(str())})' for c in NAMING_TERMS)})"
        yield RowRule("", "symbol IS NULL", f"'no series in the series table has the terms ' || {terms}")
        twins = "symbol || ' and ' || rival || ' have the same terms. Add the column symbol or contract_size'"
        yield RowRule("", "matches > 1", twins)
    for name in (column.name for column in header.present if column.may_be_rate and columns.has_percentages(column)):
        is_rate = f"contains({columns.cell(name)}, '%') AND NOT {among('product', LENDING)}"
        yield RowRule(name, is_rate, "'is a percentage, but only the price of a loan is a rate'")
    if table is SERIES:
        yield from _of_series()
    if table is POSITIONS:
        yield from _of_positions(header, columns)
    if table in HOLDINGS and columns.counts_shares:
        for name in (name for name in table.summed if name in header.places):
            cause = (
                f"{name} || ' shares are not a whole number of contracts of ' || {amount('contract_size')} || ' shares'"
            )
            yield RowRule(name, f"{name}::HUGEINT * {SCALE} % contract_size <> 0", cause)
            yield RowRule(name, f"abs({_contracts(name)}) >= {LIMIT}", quoted(f"is not below {LIMIT:,} contracts"))


def values_of(table: Table, header: Header, context: BookContext) -> dict[str, str]:
    """Return SQL for the columns whose value is not simply what the cell says, such as a long derived from a net.

    Quantities stay in the file's unit, whether shares or contracts.
    """
    if table is POSITIONS:
        sides = zip(SIDES, ("net", "-net"), strict=True)
        return {
            side: f"if(coalesce(long, short) IS NULL, greatest({net}, 0), coalesce({side}, 0))" for side, net in sides
        }
    if table is SERIES:
        # On the day of its final settlement, an option is listed at the share's price, which is not a premium.
        premium = f"if(final_settlement_date = DATE '{context.day}', NULL, fixing_price)"
        # Only an option can be worth nothing.
        return {"fixing_price": f"if(product = 'option', {premium}, nullif(fixing_price, 0))"}
    if table is CLOSES and "date" not in header.places:
        return {"date": f"DATE '{context.day}'"}
    return {"price": "coalesce(price, 0)"} if table is ORDERS else {}


def in_contracts(table: Table) -> dict[str, str]:
    """Return SQL that converts each quantity to contracts, for a table that counts shares."""
    if table is SERIES:
        # Open interest only says whether an expiry is open, so a part of a contract counts as one.
        return {"open_interest": f"(open_interest::HUGEINT * {SCALE} + contract_size - 1) // contract_size"}
    return {name: _contracts(name) for name in table.summed if name in table.header}


def _contracts(name: str) -> str:
    return f"{name}::HUGEINT * {SCALE} // contract_size"


def _of_series() -> Iterator[RowRule]:
    needed = "'is empty, and product ' || product || ' needs it'"
    yield RowRule("expiry", f"expiry IS NULL AND {among('product', FUTURES_AND_OPTIONS)}", needed)
    for name in ("option_type", "strike"):
        yield RowRule(name, f"{name} IS NULL AND product = 'option'", needed)
        yield RowRule(name, f"{name} IS NOT NULL AND product <> 'option'", "'must be empty for product ' || product")


def _of_positions(header: Header, columns: Columns) -> Iterator[RowRule]:
    if header.places.keys().isdisjoint(SIDES):
        yield RowRule(NET.name, "net IS NULL", "'is empty'")
        return
    yield RowRule("long", "coalesce(long, short, net) IS NULL", "'long and short are both empty'")
    # An empty cell or a dash is a way to write 0. NULL or n/a beside a 0 is more likely a figure that was lost.
    says_null = f"regexp_matches({' || '.join(map(columns.cell, SIDES))}, '[^-0-9.,–—−\\s]')"
    is_lost = f"net IS NULL AND (long IS NULL) <> (short IS NULL) AND coalesce(long, short) = 0 AND {says_null}"
    yield RowRule("long", is_lost, "'one side is 0 and the other has no value, so a figure may have been lost'")
    long, short = (f"coalesce({side}, 0)" for side in SIDES)
    cause = f"format('net is {{}}, but long {{}} less short {{}} is {{}}', net, {long}, {short}, {long} - {short})"
    yield RowRule(NET.name, f"coalesce(long, short) IS NOT NULL AND net <> {long} - {short}", cause)
