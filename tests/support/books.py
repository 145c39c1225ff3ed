"""A small made-up book and action, which each test bends to its need."""

import re

import yaml

from exdate.domain.tables import TABLES

LAST_CUM_DAY = "2024-06-11"
BOOK = {
    "series": """
        ALFA24F,ALFA,future,2024-06-21,,,100,0,1.2345,,
        ALFA24I,ALFA,future,2024-09-20,,,100,0,1.2500,,
        ALFA24FC1.20,ALFA,option,2024-06-21,call,1.20,100,0,0.0700,,
        ALFA24FP1.20,ALFA,option,2024-06-21,put,1.20,100,0,0.0400,,
        ALFA24IC1.40,ALFA,option,2024-09-20,call,1.40,100,0,0.0300,,
        ALFASL24,ALFA,SL,,,,100,0,,,
        ALFASB24,ALFA,SB,,,,100,0,,,
        ALFASB23,ALFA,SB,,,,100,0,,,
        ALFARA24,ALFA,RA,,,,100,0,,,
        BETA24F,BETA,future,2024-06-21,,,100,0,7.5000,,
    """,
    "positions": """
        0001,ALFA24F,30,0
        0002,ALFA24F,0,20
        0001,ALFA24FC1.20,5,0
        0001,ALFASL24,400,0
        0002,ALFASL24,0,300
        0001,ALFASB24,7,0
        0001,ALFASB23,2,1
        0002,BETA24F,9,0
    """,
    "deals": """
        D1,0001,ALFA24F,buy,30,1.2001,2024-06-03
        D2,0002,ALFA24F,sell,20,1.2600,2024-06-10
        D3,0001,ALFA24FC1.20,buy,5,0.0650,2024-06-04
        D4,0001,ALFASL24,buy,400,4.5000,2024-05-20
        D5,0002,ALFASL24,sell,300,3.6000,2024-06-05
        D6,0001,ALFASB24,buy,7,4.0000,2024-06-05
        D7,0002,BETA24F,buy,9,7.4000,2024-06-05
    """,
    "orders": """
        O1,0001,ALFA24F,buy,5,1.2000,day
        O2,0001,ALFA24F,buy,5,1.1000,until_date
        O3,0002,ALFA24I,sell,5,1.3000,until_expiration
        O4,0002,ALFA24I,sell,5,1.3100,day
        O5,0002,ALFASL24,sell,5,4.0000,day
        O6,0001,BETA24F,buy,5,7.0000,until_date
    """,
    "closes": """
        ALFA,2024-06-11,1.2000
        BETA,2024-06-11,7.5000
    """,
}
WITHOUT_LOANS = {table: re.sub(r".*ALFA(SL|SB|RA).*\n", "", rows) for table, rows in BOOK.items()}
HEADERS = {table.name: ",".join(table.header) for table in TABLES}

REVERSE_SPLIT = {
    "kind": "reverse_split",
    "underlying": "ALFA",
    "shares_before": 10,
    "shares_after": 1,
    "ex_date": "2024-06-12",
    "new_shares_date": "2024-06-17",
    "products": ["futures", "options", "lending"],
    "timing": "on_the_day",
}
BONUS = REVERSE_SPLIT | {"kind": "bonus_issue", "shares_before": 22, "shares_after": 23, "record_date": "2024-06-13"}
CAPITAL_RETURN = {
    "kind": "capital_return",
    "underlying": "ALFA",
    "amount": "0.20",
    "ex_date": "2024-06-12",
    "products": ["futures", "options"],
}
SPLIT = CAPITAL_RETURN | {"kind": "split", "amount": None, "shares_before": 1, "shares_after": 2}
EVENT = CAPITAL_RETURN | {"amount": None}
MERGER = EVENT | {"kind": "merger", "new_underlying": "BETA", "shares_before": 25, "shares_after": 4}
RENAME = EVENT | {"kind": "rename", "new_underlying": "LAMD"}
TAKEOVER = EVENT | {"kind": "early_expiry", "settlement_price": "1.30"}
PACKAGE = EVENT | {"kind": "package", "new_underlying": "ALFAB", "components": {"ALFA": 1, "NewC": "0.25"}}
SPIN_OFF = EVENT | {"kind": "spin_off", "spun_off_per_share": "0.25", "spun_off_price": "0.60", "amount": "0.01"}
PARTS = [
    {"kind": "reverse_split", "shares_before": 7, "shares_after": 1},
    {"kind": "rights_issue", "shares_before": 1, "shares_after": 20, "subscription_price": "0.30"},
]
COMBINED = EVENT | {"kind": "combined", "parts": PARTS, "new_shares_date": "2024-06-17"}


def table_text(name, rows=None):
    lines = (BOOK[name] if rows is None else rows).splitlines()
    return "".join(f"{line}\n" for line in (HEADERS[name], *filter(None, map(str.strip, lines))))


def write_book(folder, **tables):
    """A table is its rows, or an (old, new) pair to replace in the usual rows, or None to leave the file out."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in (BOOK | tables).items():
        if isinstance(rows, tuple):
            assert rows[0] in BOOK[name]
            rows = BOOK[name].replace(*rows)
        if rows is not None:
            (folder / f"{name}.csv").write_text(table_text(name, rows), encoding="utf-8")
    return folder


def write_action(path, terms):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(yaml.safe_dump({key: value for key, value in terms.items() if value is not None}))
    return path


def book_of(underlying, day=LAST_CUM_DAY):
    """The usual book under other names, as of any day, so that tests can share one server."""
    names = {"ALFA": underlying, "BETA": f"{underlying}B", f",{LAST_CUM_DAY},": f",{day},"}
    names |= {"2024-06-21": "2059-06-20", "2024-09-20": "2059-09-19"}
    return {table: re.sub("|".join(names), lambda found: names[found[0]], rows) for table, rows in BOOK.items()}
