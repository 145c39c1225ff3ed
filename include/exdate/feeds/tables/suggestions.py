"""Guesses the settings that would make a folder's files fit. A guess is only printed, for a person to check."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import yaml

from exdate import layouts
from exdate.domain.rulebook import overlaid
from exdate.domain.spelling import latin, word
from exdate.domain.tables import CLOSES, DELIVERED, NET, SIDES, TABLES, Column, Holds, Table, squeezed
from exdate.errors import BadInput
from exdate.feeds.tables.folder import DELIMITED, WORKBOOKS, Folder
from exdate.feeds.tables.headers import header_of
from exdate.feeds.tables.labels import is_blank
from exdate.feeds.tables.sheets import Sheet
from exdate.layouts.keys import NOTHING, Layout, spelling_of

# What other systems call each of exdate's columns, with the likeliest name first.
_HEADERS = {
    "symbol": "contract contract_name contract_code series series_name instrument instrument_name σειρά σύμβολο",
    "underlying": "underlying_symbol underlying_code stock share ticker equity scrip υποκείμενο μετοχή",
    "product": "product_type instrument_type contract_type type προϊόν τύπος",
    "expiry": "expiry_date expiration expiration_date exp_date maturity maturity_date λήξη ημερομηνία_λήξης",
    "option_type": "put_call call_put right cp pc opt_type δικαίωμα",
    "strike": "strike_price exercise_price τιμή_άσκησης",
    "contract_size": "multiplier lot_size lot size market_lot μέγεθος μέγεθος_συμβολαίου",
    "fixing_price": "fixing settle settlement settlement_price settle_price τιμή_εκκαθάρισης",
    "open_interest": "oi open_int ανοικτές_θέσεις",
    "series_id": "instrument_id contract_id token",
    "account": "client client_id client_code customer acct account_id account_no account_number λογαριασμός πελάτης",
    "long": "long_qty long_quantity long_position bought buy_qty θέση_αγοράς",
    "short": "short_qty short_quantity short_position sold sell_qty θέση_πώλησης",
    "net": "net_qty net_quantity net_position position qty quantity καθαρή_θέση",
    "deal_id": "trade_id trade_no trade_number deal deal_no αριθμός_πράξης",
    "order_id": "order order_no order_number αριθμός_εντολής",
    "side": "buy_sell bs direction πλευρά",
    "quantity": "qty volume lots contracts ποσότητα",
    "price": "trade_price limit_price limit rate τιμή",
    "trade_date": "deal_date date ημερομηνία",
    "validity": "time_in_force tif duration διάρκεια",
    "close": "spot spot_price underlying_price closing_price close_price κλείσιμο τιμή_κλεισίματος",
}
# For each of exdate's values, a pattern for how other systems' words for it start.
_WORDS = {
    "product": {"future": "F|STF|ΣΜΕ", "option": "O|STO|ΔΙΚ"},
    "option_type": {"call": "C|ΑΓΟΡ", "put": "P|ΠΩΛ", NOTHING: "XX|F"},
    "side": {"buy": "B|ΑΓΟΡ", "sell": "S|ΠΩΛ"},
    "validity": {"day": "D", "until_date": "GTD", "until_expiration": "GTC|GTE"},
    "status": {"active": "A|T|O", "suspended": "S|H", "closed": "C"},
}
_UNKNOWN = "?"
_KNOWN_HEADERS = Layout().headers(*TABLES) | {
    squeezed(name) for synonyms in _HEADERS.values() for name in synonyms.split()
}


def suggested_settings(folder: Folder, layout: Layout) -> list[str]:
    """Return lines to print that suggest settings for the folder's files, or no lines if no setting seems to help."""
    found = _a_shipped_layout(folder) or _guessed_layout(folder, layout)
    if not found:
        return []
    text = yaml.safe_dump(found, sort_keys=False, allow_unicode=True, width=1000)
    unknown = f", and fill in each {_UNKNOWN}" if f"'{_UNKNOWN}'" in text else ""
    return [f"These settings would probably make the files fit. Check them{unknown}:", *text.splitlines()]


def _a_shipped_layout(folder: Folder) -> dict[str, Any]:
    """Suggest the setting `layout`, if there is no series table and a shipped layout knows the files' names."""
    names = [
        name for file in folder.unclaimed for name in file.names if not Layout().tables_called(DELIVERED, name.stem)
    ]
    fitting = (
        shipped
        for shipped in layouts.NAMES
        if any(layouts.shipped(shipped).tables_called(DELIVERED, name.stem, name.name) for name in names)
    )
    return {"layout": name} if "series" not in folder.sheets and (name := next(fitting, None)) else {}


def _guessed_layout(folder: Folder, layout: Layout) -> dict[str, Any]:
    """Suggest the settings `files`, `columns` and `values` from the files' names, headers and cells."""
    found: dict[str, Any] = {}
    for table in TABLES:
        if sheet := folder.sheets.get(table.name):
            found = overlaid(found, _for_a_table(sheet, table, layout, is_named=True) or {})
    absent = [table for table in TABLES if table.name not in folder.sheets]
    for pattern, sheet in _unclaimed_sheets(folder, layout) if absent else ():
        for table in (table for table in absent if table.name not in found.get("files", {})):
            if (keys := _for_a_table(sheet, table, layout, is_named=False)) is not None:
                found = overlaid(found, {"files": {table.name: pattern}} | keys)
    # The user will paste these keys over the same keys in the settings, so they must repeat what is there.
    given = _as_typed(layout.model_dump(mode="json", include=set(found)))
    return {key: overlaid(given[key], found[key]) for key in ("files", "columns", "values") if key in found}


def _as_typed(value: Any) -> Any:
    """Replace each list that has a single name with that name, as a person would type it."""
    if isinstance(value, dict):
        return {key: _as_typed(item) for key, item in value.items()}
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _unclaimed_sheets(folder: Folder, layout: Layout) -> Iterator[tuple[str, Sheet]]:
    """Yield each sheet that no table uses, with a pattern for its file's name that would fit other days too."""
    for file in folder.unclaimed:
        if file.suffix in (*DELIMITED, *WORKBOOKS, ".dat"):
            pattern = re.sub(r"\d[-_.\d]{2,}\d", "*", re.sub(r"[\[*?]", r"[\g<0>]", file.names[0].name))
            with suppress(BadInput):
                sheets = folder.visible_sheets(file, _KNOWN_HEADERS | layout.headers(*TABLES))
                yield from [(pattern, sheet) for sheet in sheets if sheet.top]


def _for_a_table(sheet: Sheet, table: Table, layout: Layout, *, is_named: bool) -> dict[str, Any] | None:
    """Suggest `columns` and `values` for reading a sheet as this table, or return None if it does not look like it.

    `is_named` says that the sheet's name already marks it as this table.
    """
    if not (row := sheet.header(_KNOWN_HEADERS | layout.headers(table))):
        return None
    titles = [title.strip() for title in sheet.top[row - 1]]
    names = list(map(squeezed, titles))
    header = header_of(table, row, names, layout)
    places = dict(header.places)
    guessed = _guessed_places(table, names, places) if header.faults or not is_named else {}
    places |= guessed
    has_a_quantity = NET.name in places and places.keys().isdisjoint(SIDES)
    has_terms = {"underlying", "expiry"} <= places.keys() and table.name != "series"
    missing = [
        column.name
        for column in table.columns
        if not (column.may_be_absent or column.name in places)
        and not (has_a_quantity and column.name in SIDES)
        and not (has_terms and column.name == "symbol")
    ]
    is_another_table = table.key[0] in missing or (table.name == "positions" and {"side", "buysell"} & set(names))
    if not is_named and (is_another_table or len(missing) > (table is not CLOSES)):
        return None
    columns = {name: titles[place] for name, place in guessed.items()} | dict.fromkeys(missing, _UNKNOWN)
    values = {
        column.name: words
        for column in table.nameable
        if column.holds is Holds.WORD
        and column.name in places
        and (words := _guessed_words(column, sheet.top[row:], places[column.name], len(titles), layout))
    }
    return ({"columns": {table.name: columns}} if columns else {}) | ({"values": values} if values else {})


def _guessed_places(table: Table, names: list[str], known: Mapping[str, int]) -> dict[str, int]:
    """Guess the places of the columns that were not found, from the headers that other systems commonly use."""
    found: dict[str, int] = {}
    for column in table.nameable:
        places = {**known, **found}
        is_needless = ("symbol" in places and column not in table.readable) or (column is NET and "long" in places)
        if column.name not in places and not is_needless:
            theirs = (squeezed(name) for name in (column.name, *_HEADERS.get(column.name, "").split()))
            free = (names.index(name) for name in theirs if name in names and names.index(name) not in places.values())
            if (place := next(free, None)) is not None:
                found[column.name] = place
    return found


def _guessed_words(column: Column, rows: list[list[str]], place: int, width: int, layout: Layout) -> dict[str, str]:
    """Guess the meaning of each unknown value in a column from its first letters."""
    # Leave out the rows that fill few cells, since those are totals and titles.
    cells = {row[place].strip() for row in rows if place < len(row) and 2 * sum(map(bool, row)) > width}
    known = layout.system_words(column)
    unknown = (
        cell
        for cell in sorted(cells)
        if not (is_blank(cell) or cell == "0" or word(latin(cell)) in column.words or spelling_of(cell) in known)
    )
    starts = _WORDS[column.name].items()
    return {
        cell: next((ours for ours, start in starts if re.match(latin(start).lower(), spelling_of(cell))), _UNKNOWN)
        for cell in unknown
    }
