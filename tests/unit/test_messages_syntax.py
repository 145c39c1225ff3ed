"""Envelopes, spellings and limits of the two formats."""

import re

import pytest

from exdate.drafting.draft import DraftOutcome
from exdate.drafting.messages.formats import MAX_BYTES, MAX_MESSAGES, format_of
from exdate.errors import BadInput
from exdate.home import Home
from tests.support.messages import BONUS, HEADER, PAYMENT, drafted, mt564, seev, values

FIN, XML = mt564(PAYMENT), seev(PAYMENT)
BARE, DOCUMENT = FIN.removeprefix(HEADER).removesuffix("-}\n"), XML.partition("\n")[2]
RATE, AMOUNT = ":92F::GRSS//EUR0,5", '<Amt Ccy="EUR">0.5</Amt>'
ACK = "{1:F21BANKGRAAAXXX0000000000}{4:{177:2406031035}{451:0}}"

SAME = {
    "bare block 4": BARE,
    "block 4 alone": "{4:\n" + BARE + "-}",
    "blocks 3 and 5": FIN.replace("{4:", "{3:{108:REF}}{4:").replace("-}", "-}{5:{CHK:000000000000}}"),
    "acknowledged": ACK + FIN,
    "on the header's line": FIN.replace("{4:\n", "{4:").replace("\n-}", "-}"),
    "CRLF": FIN.replace("\n", "\r\n"),
    "indented": FIN.replace("\n", " \n\n  "),
    "in an email": f"Dear all,\nsee below.\n{FIN}Regards",
    "coloured": FIN.replace("KAPA FOODS SA", "\x1b[32mKAPA FOODS SA\x1b[0m"),
    "a copy": FIN.replace("NEWM", "NEWM/COPY"),
    "92H": FIN.replace(RATE, ":92H::GRSS//EUR0,5/ACTU"),
    "92J": FIN.replace(RATE, ":92J::GRSS//CAPO/EUR0,500"),
    "an account's total": FIN.replace(RATE, f":19B::GRSS//EUR3500,\n{RATE}"),
    "a date with a time": FIN.replace("98A::XDTE//20240612", "98C::XDTE//20240612090000"),
    "an agreeing repeat": FIN.replace(RATE, f"{RATE}\n{RATE}0"),
    **{f"FIN in {name}": FIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be")},
    **{f"XML in {name}": XML.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le")},
    "a declared code page": XML.replace("UTF-8", "ISO-8859-1")
    .replace("</Doc", "<!-- Société --></Doc")
    .encode("latin1"),
    "an envelope": f'<e:Envelope xmlns:e="x"><AppHdr/><e:Body>{DOCUMENT}</e:Body></e:Envelope>',
    "a header beside it": f"<AppHdr/>{DOCUMENT}",
    "a prefix": re.sub(r"<(/?)(?=\w)", r"<\1ca:", XML).replace("xmlns=", "xmlns:ca="),
    "another version": XML.replace("001.16", "002.99"),
    "no namespace": re.sub(r' xmlns="[^"]*"', "", XML),
}
BROKEN = {
    "cut in a sequence": (FIN[: FIN.index(RATE) + 16], "cut short"),
    "cut between sequences": (FIN.removesuffix("-}\n"), "cut short"),
    "crossed sequences": (FIN.replace(":16S:CASHMOVE", ":16S:CAOPTN"), "does not close CASHMOVE"),
    "another type": (FIN.replace("I564", "I566"), "MT566"),
    "a bare instruction": (BARE.replace("NEWM", "CANC").replace("CAOPTN", "CAINST"), "no sequence CAINST"),
    "rejected": (ACK.replace("451:0", "451:1") + FIN, "rejected"),
    "one page": (FIN.replace(":20C::CORP", ":28E:1/MORE\n:20C::CORP"), "one page of several"),
    "a decimal point": (FIN.replace("EUR0,5", "EUR0.5"), "amount: is not written"),
    "no comma": (FIN.replace("EUR0,5", "EUR5"), "amount: is not written"),
    "a percentage": (FIN.replace(RATE, ":92A::GRSS//5,"), "amount: is not an amount"),
    "a price for a lot": (FIN.replace(RATE, ":90F::OFFR//ACTU/EUR50,/UNIT/100,"), "amount: is not an amount"),
    "indicative": (FIN.replace(RATE, ":92H::GRSS//EUR0,5/INDI"), "amount: is only indicative"),
    "equal parts": (
        FIN.replace(RATE, ":92J::GRSS//TXBL/EUR0,5\n:92J::GRSS//TXFR/EUR0,5"),
        "amount: is paid in several parts",
    ),
    "only a total": (FIN.replace(RATE, ":19B::GRSS//EUR3500,"), "amount: is missing"),
    "two rates": (FIN.replace(RATE, f"{RATE}\n{RATE}1"), "amount: the message contradicts"),
    "two ex-dates": (FIN.replace(RATE, f"{RATE}\n:98A::XDTE//20240611"), "ex_date: the message contradicts"),
    "no such day": (FIN.replace("20240612", "20240631"), "ex_date: is not a day"),
    "a sender's own code": (FIN.replace("CAEV//", "CAEV/BANK/"), "kind: exdate drafts no action"),
    "a zero in a ratio": (mt564(BONUS).replace("/22,", "/0,"), "shares_before: is not a ratio"),
    "special in words": (
        FIN.replace("CAPD", "DVCA").replace(":16S:CADETL", ":70E::ADTX//SPECIAL DIVIDEND\n:16S:CADETL"),
        "its narrative suggests",
    ),
    "deep sequences": (":16R:GENL\n" + ":16R:LINK\n" * 5000, "the limit"),
    "many messages": (FIN * (MAX_MESSAGES + 1), "the limit"),
    "many options": (mt564(PAYMENT.but(*PAYMENT.options * 300)), "the limit"),
    "cut XML": (XML[:-40], "cut short"),
    "another message": (XML.replace("CorpActnNtfctn", "CorpActnMvmntConf"), "only seev.031 and seev.039"),
    "a comma in XML": (XML.replace("0.5", "0,5"), "amount: is not a number"),
    "unknown in XML": (XML.replace(AMOUNT, "<NotSpcfdRate>UKWN</NotSpcfdRate>"), "amount: is not known"),
    "indicative in XML": (
        XML.replace(AMOUNT, f"<AmtAndRateSts>{AMOUNT}<RateSts>INDI</RateSts></AmtAndRateSts>"),
        "amount: is only indicative",
    ),
    "midnight elsewhere": (XML.replace("<Dt>2024-06-12</Dt>", "<DtTm>2024-06-11T21:00:00Z</DtTm>"), "another day"),
    "an entity": ('<!DOCTYPE d [<!ENTITY a "0.5">]>' + DOCUMENT.replace("0.5", "&a;"), "has a DTD"),
    "an undeclared entity": (XML.replace("0.5", "&a;"), "undefined entity"),
    "deep elements": (XML.replace("0.5", "<a>" * 50_000 + "</a>" * 50_000), "the limit"),
    "many elements": (XML.replace("0.5", "<a/>" * 100_001), "the limit"),
}


@pytest.mark.parametrize("name", SAME)
def test_a_message_reads_the_same_however_it_is_wrapped(tmp_path, name):
    draft = drafted(tmp_path, SAME[name])
    assert (values(draft), draft.problems) == (values(drafted(tmp_path, FIN)), [])


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_message_is_refused_with_its_cause(tmp_path, name):
    content, cause = BROKEN[name]
    assert cause in " ".join(drafted(tmp_path, content).problems)


@pytest.mark.parametrize(
    ("text", "name", "encoding", "is_guessed"),
    [
        (FIN, "ΚΑΠΑ ΤΡΟΦΙΜΑ", "cp1253", True),
        (FIN, "Société Kapa", "cp1252", True),
        (XML.replace("UTF-8", "windows-1251"), "Капа", "cp1251", False),
        (XML.replace("UTF-8", "ISO-8859-7"), "ΚΑΠΑ ΤΡΟΦΙΜΑ", "utf-8", False),
    ],
)
def test_a_code_page_is_declared_or_guessed_aloud(tmp_path, text, name, encoding, is_guessed):
    (home := Home(tmp_path)).settings_file.write_text("rulebook: eurex" if encoding == "cp1252" else "")
    draft = drafted(tmp_path, text.replace("KAPA FOODS SA", name).encode(encoding), home)
    assert (values(draft)["issuer"], "not Unicode" in " ".join(draft.warnings)) == (name, is_guessed)


@pytest.mark.parametrize("blank", ["NONREF", "null"])
def test_the_official_id_stands_in_for_a_blank_one(tmp_path, blank):
    text = mt564(PAYMENT.but(id=blank))
    assert "event_id" not in drafted(tmp_path, text).terms
    assert values(drafted(tmp_path, text.replace("SEME//MSG1", "COAF//GR1")))["event_id"] == "GR1"


def test_a_message_has_a_size_limit(tmp_path):
    with pytest.raises(BadInput, match="limit is 2 MB"):
        drafted(tmp_path, FIN + " " * MAX_BYTES)


def test_cancelling_a_payment_advice_leaves_the_event(tmp_path):
    draft = drafted(tmp_path, mt564(PAYMENT.but(function="CANC", ADDB="CAPA")))
    assert draft.sense is DraftOutcome.NO_ADJUSTMENT
    assert "CA2024000417 stands" in draft.problems[0]


def test_a_ticker_in_the_message_is_used_and_must_agree(tmp_path):
    text = FIN.replace("KAPA FOODS", "/TS/KAPA\nKAPA FOODS")
    assert values(drafted(tmp_path, text, underlying=None))["underlying"] == "KAPA"
    assert drafted(tmp_path, text, underlying="BETA").problems[0].startswith("underlying:")


@pytest.mark.parametrize("text", ["KAPA splits its shares, as the MT564 says.", "<html><p>See seev.031</p></html>"])
def test_other_texts_are_not_messages(tmp_path, text):
    (path := tmp_path / "message.xml").write_text(text)
    assert format_of(path) is None
