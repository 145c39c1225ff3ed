"""Made-up notices, and the formats in which they arrive."""

import html
import re
import textwrap
from decimal import Decimal
from fractions import Fraction

import pytest
from pypdf import PdfWriter
from pypdf.generic import DecodedStreamObject, DictionaryObject, NameObject

from exdate.drafting.draft import DraftOptions
from exdate.drafting.texts.reader import draft
from exdate.home.calendar import calendar_of

REVERSE_SPLIT = """\
Corporate action for "THALASSA LINES S.A." (THAL)

At its meeting of 28 May 2024 the board approved a reverse split.
48.120.337 new ordinary shares replace the 336.842.361 existing ordinary shares,
and the par value rises from euro 0.30 to euro 2.10.
Trading in the shares is suspended on Wednesday, June 12th, 2024. The record date is the 13th of June 2024.
The new shares start trading on 17/6/2024.

Stock Futures and Stock Repos on THAL are adjusted.

Date 12/06/2024:
All derivatives of THAL are suspended.

Date 17/06/2024:
Futures with open positions at the end of trading on 11/06/2024 get a new contract size of 14.
THAL4F, say, becomes THAL4FX.
Deal prices of THALSB24 and THALRA24 are adjusted.
"""

TABLE = """\
Date: 03/06/2024
Subject: Corporate Action "Split" of company "KRITI FOODS SA"

Corporate Action\tSplit
Underlying\tGRS123456789
X Date -1\t11/06/2024
Shares before corporate action\t2
Shares after corporate action\t5
X Date\t12/06/2024
Record Date\t13/06/2024

Affected Derivative Products
Futures

Following the rules for futures and options, series are adjusted after the clearing of 11/06/2024.
"""

BONUS = """\
"IONIAN CABLES S.A." (IONC) gives its shareholders three (3) free shares for every twenty-five (25) shares held.
On 17 June 2024 the bonus shares will be admitted to trading.
From 12 June 2024 the shares trade without the right to them.
Holders registered on 13 June 2024 are the beneficiaries.

Futures, options and lending products on IONC are adjusted before the open.
New Secondary Series IONCSL24F (contract size=12) track what lenders are owed.
The deal prices of IONCSB24 and IONCRA24 change too.
"""

CAPITAL_RETURN = """\
"AEOLOS ENERGY S.A." (AEOL) lowers the par value of its shares from €1,50 to €1,25
and makes a capital return of €0,25 per share, €6.250.000 in total.
The ex-date is 12.06.2024 and payment will start on 19.06.2024.
A gross dividend of 8 cents per share goes ex on the same day.
Futures on AEOL are adjusted after clearing. Options are not affected.
"""


def wrapped(text, width):
    text = re.sub(r"\n(?=[a-z])", " ", text)
    return "\n".join(
        line if "\t" in line else textwrap.fill(line, width, break_on_hyphens=False) for line in text.splitlines()
    )


def as_markdown(text):
    lines = (f"| {line.replace(chr(9), ' | ')} |" if "\t" in line else line for line in text.splitlines())
    return "# " + "\n".join(lines).replace("2024", "**2024**").replace("th,", "<sup>th</sup>,")


def as_html(text):
    text = re.sub(r"\n(?=[a-z])", " ", text)

    def block(line):
        line = html.escape(line).replace("2024", "<b>2024</b>").replace(" June", "&nbsp;June")
        if "\t" in line:
            return "<table><tr>{}</tr></table>".format("".join(f"<td><p>{cell}</p></td>" for cell in line.split("\t")))
        return f"<p>{line}</p>"

    body = "\n".join(map(block, text.splitlines()))
    return f"<html><head><script>let split = 'the ex-date is 1/1/2020'</script></head><body>{body}</body></html>"


def write_pdf(path, text):
    writer = PdfWriter()
    page = writer.add_blank_page(595, 842)
    font = {"/Type": "/Font", "/Subtype": "/Type1", "/BaseFont": "/Helvetica", "/Encoding": "/WinAnsiEncoding"}
    named = DictionaryObject({NameObject(key): NameObject(value) for key, value in font.items()})
    page[NameObject("/Resources")] = DictionaryObject(
        {NameObject("/Font"): DictionaryObject({NameObject("/F"): named})}
    )
    lines = wrapped(text, 90).replace("\t", "    ").splitlines()
    content = DecodedStreamObject()
    shown = "".join(f"<{line.encode('cp1252').hex()}> Tj T* " for line in lines)
    content.set_data(f"BT /F 10 Tf 14 TL 40 800 Td {shown}ET".encode())
    page.replace_contents(content)
    writer.write(path)
    return path


def announced(folder, text, underlying="KAPA", **told):
    (file := folder / "announcement.txt").write_text(text)
    return draft(file, calendar_of(), DraftOptions(underlying, **told))


def renamed(text):
    """The company under a name that does not look like its ticker, which stays where it is given as one."""
    names = {"Kapa": "Northwind", "KAPA": "NORTHWIND", "Κάπα": "Βορέας", "ΚΑΠΑ": "ΒΟΡΕΑΣ"}
    return re.sub(rf"(?<!\()(?<!code )(?<!: )(?:{'|'.join(names)})\b(?!\))", lambda found: names[found[0]], text)


def gist(drafted):
    """The kind, its numbers and the days of June 2024, as `split 1:3 ex 12 record 13 new 17`."""

    def numbers(terms):
        ratio = "shares_before" in terms and Fraction(terms["shares_after"]) / Fraction(terms["shares_before"])
        sums = (
            f"{Decimal(terms[key]).normalize():f}"
            for key in ("amount", "dividend", "subscription_price")
            if key in terms
        )
        return [terms.get("kind", "?"), *([f"{ratio.denominator}:{ratio.numerator}"] if ratio else []), *sums]

    terms = {key: term.value for key, term in drafted.terms.items()}
    days = {"ex": "ex_date", "record": "record_date", "new": "new_shares_date"}
    words = [word for part in (terms, *terms.get("parts", ())) for word in numbers(part)]
    return " ".join(
        words + [f"{name} {terms[key].removeprefix('2024-06-')}" for name, key in days.items() if key in terms]
    )


def cases(listing):
    """Each starts with "= " and what is due."""
    split = (case.partition("\n") for case in listing.split("\n= ")[1:])
    return [pytest.param(due, text, id=str(place)) for place, (due, _, text) in enumerate(split)]
