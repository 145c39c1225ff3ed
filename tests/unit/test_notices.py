import re
from datetime import date
from fractions import Fraction
from types import SimpleNamespace

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from exdate import BadInput
from exdate.drafting.draft import DraftOptions, action_file
from exdate.drafting.texts import pages
from exdate.drafting.texts.reader import draft
from exdate.home.calendar import calendar_of
from tests.support.notices import BONUS, CAPITAL_RETURN, REVERSE_SPLIT, TABLE, as_html, as_markdown, wrapped, write_pdf

DATES = "ex_date: 2024-06-12, record_date: 2024-06-13"
TERMS = {
    REVERSE_SPLIT: "kind: reverse_split, underlying: THAL, issuer: THALASSA LINES S.A.,"
    " shares_before: 7, shares_after: 1,"
    f" expected_size: 14, {DATES}, new_shares_date: 2024-06-17, products: [futures, lending], timing: on_the_day,"
    " reprice_lending: [SB, RA]",
    TABLE: "kind: split, underlying: KRIT, issuer: KRITI FOODS SA, isin: GRS123456789, shares_before: 2,"
    f" shares_after: 5, {DATES}, products: [futures], timing: after_clearing",
    BONUS: f"kind: bonus_issue, underlying: IONC, issuer: IONIAN CABLES S.A., {DATES},"
    " shares_before: 25, shares_after: 28, new_shares_date: 2024-06-17,"
    " products: [futures, options, lending], timing: on_the_day, reprice_lending: [SB, RA]",
    CAPITAL_RETURN: "kind: capital_return, underlying: AEOL, issuer: AEOLOS ENERGY S.A., amount: 0.25, dividend: 0.08,"
    " ex_date: 2024-06-12, products: [futures], timing: after_clearing",
}
FORMATS = {
    "plain.txt": lambda path, text: path.write_text(text),
    "windows.txt": lambda path, text: path.write_text(wrapped(text, 60), "cp1253", newline="\r\n"),
    "unicode.txt": lambda path, text: path.write_text(wrapped(text, 78), "utf-16"),
    "notice.md": lambda path, text: path.write_text(as_markdown(text)),
    "notice.html": lambda path, text: path.write_text(as_html(text)),
    "notice.pdf": write_pdf,
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notices")

    def drafted(text, name="plain.txt"):
        FORMATS[name](folder / name, text)
        made = draft(folder / name, calendar_of(), DraftOptions("KRIT" if "KRITI" in text else None))
        return SimpleNamespace(text=action_file(made, name), warnings=made.warnings)

    return drafted


def fields(text):
    return yaml.load(text, yaml.BaseLoader)


def changed(text, old, new):
    assert old in text
    return text.replace(old, new)


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("notice", TERMS, ids=["reverse_split", "table", "bonus", "capital_return"])
def test_each_layout_is_read_from_each_format(read, notice, name):
    drafted = read(notice, name)
    assert fields(drafted.text) == fields(f"{{{TERMS[notice]}}}")
    assert [one for one in drafted.warnings if not re.search("names no ticker|needs the close", one)] == []


def test_each_field_cites_its_line(read):
    cited = dict(re.findall(r"(?m)^(\w+):.*# line (\d+): .", text := read(REVERSE_SPLIT).text))
    assert cited.keys() == fields(text).keys()
    assert (cited["ex_date"], cited["expected_size"], cited["shares_before"]) == ("6", "15", "4")


def test_any_terms_in_any_spelling_and_order_are_read_back(read):
    def spelt(day, form):
        ending = "th" if 4 <= day.day <= 20 else {1: "st", 2: "nd", 3: "rd"}.get(day.day % 10, "th")
        return form.format(day=day, th=ending)

    sessions = calendar_of().sessions(date(2010, 1, 4), date(2030, 1, 1))
    forms = [
        "{day.day}/{day.month}/{day.year}",
        "{day:%B %d}{th}, {day.year}",
        "{day.day}{th} of {day:%B %Y}",
        "{day:%A}, {day:%d %b %Y}",
    ]

    @settings(max_examples=150)
    @given(
        st.integers(0, len(sessions) - 5),
        st.sampled_from(forms),
        st.integers(10**7, 10**10),
        st.fractions("3/2", 90, max_denominator=4),
        st.sampled_from(",. "),
        st.permutations(range(5)),
        st.integers(50, 400),
    )
    def reads_back(place, form, count, ratio, mark, order, width):
        days = [sessions[place + ahead] for ahead in (0, 1, 3)]
        old, new = (f"{number:,}".replace(",", mark) for number in (count, round(count / ratio)))
        sentences = [
            f"In a reverse split, {old} existing shares are exchanged for {new} new shares.",
            f"Trading will be halted as of {spelt(days[0], form)}.",
            f"{spelt(days[1], form)} is the record date.",
            f"Trading resumes on {spelt(days[2], form)}.",
            "Options on ZEUS are adjusted after the clearing.",
        ]
        found = fields(read(wrapped(" ".join(sentences[place] for place in order), width)).text)
        assert Fraction(int(found["shares_before"]), int(found["shares_after"])) == ratio
        assert [found[name] for name in ("ex_date", "record_date", "new_shares_date")] == list(map(str, days))

    reads_back()


def test_a_mangled_notice_is_drafted_or_refused_and_never_crashes(read):
    @settings(max_examples=200)
    @given(
        st.sampled_from(list(TERMS)), st.integers(0, 600), st.integers(0, 40), st.text('019.,/:() \t\n€a"#', max_size=8)
    )
    def survives(notice, start, length, junk):
        try:
            assert "kind" in fields(read(notice[:start] + junk + notice[start + length :]).text)
        except BadInput as refusal:
            assert "plain.txt: " in str(refusal)  # noqa: PT017

    survives()


@pytest.mark.parametrize(
    ("notice", "old", "new", "warning"),
    [
        (REVERSE_SPLIT, "THAL4FX", "THALAFX", "THALAFX looks like a typo for THAL4FX"),
        (REVERSE_SPLIT, "THALSB24", "THALSL24", "the notice reprices SL and RA"),
        (REVERSE_SPLIT, "Date 17/06/2024", "Date 18/06/2024", "adjust_futures_options on 18/06/2024"),
        (REVERSE_SPLIT, "on 11/06/2024", "on 11/06/2021", "the last cum day on 11/06/2021"),
        (REVERSE_SPLIT, "Wednesday", "Thursday", "is a Wednesday, not a Thursday"),
        (REVERSE_SPLIT, "Deal prices", "From 17/03/2027 the original series take no trade. Deal prices", "17/03/2027"),
        (BONUS, "IONCSL24F", "IONCSL241F", "IONCSL241F looks like a typo for IONCSL24F"),
        (BONUS, "size=12", "size=11", "the secondary series' size is 12, not 11"),
        (CAPITAL_RETURN, "on the same day", "on 3 July 2024", "the dividend goes ex on another day"),
    ],
    ids=lambda value: value[:20],
)
def test_a_slip_is_pointed_out_and_not_stopped_at(read, notice, old, new, warning):
    assert warning in "\n".join(read(changed(notice, old, new)).warnings)


@pytest.mark.parametrize(
    ("notice", "old", "new", "cause"),
    [
        (REVERSE_SPLIT, "The new shares start trading on 17/6/2024.", "", "new_shares_date: is missing"),
        (REVERSE_SPLIT, "size of 14", "size of 15", "expected_size: the terms turn a contract of 100 shares into 14"),
        (REVERSE_SPLIT, "reverse split.", "reverse split of 1 new share for every 8 old.", "is contradictory: 8 to 1"),
        (REVERSE_SPLIT, "48.120.337", "48.121.999", "give no simple ratio"),
        (REVERSE_SPLIT, "17/6/2024.", "31/6/2024.", "31/6/2024 is no day of the calendar"),
        (TABLE, "Futures\n", "Futures\n\nThe ex-date is 14 June 2024.\n", "ex_date: is contradictory"),
        (TABLE, "X Date\t12/06/2024", "", "ex_date: is missing"),
        (TABLE, "action\t5", "action\t1", "upside down"),
        (TABLE, "KRITI", "OTHER", "only the ISIN GRS123456789. Give the ticker with --underlying"),
        (BONUS, "three (3)", "three (4)", "shares_before and shares_after: is missing"),
        (CAPITAL_RETURN, " of €0,25 per share", "", "amount: is missing"),
        (CAPITAL_RETURN, " of 8 cents per share", "", "dividend: is missing"),
        (CAPITAL_RETURN, "are adjusted after clearing", "will not be adjusted", "announces no adjustment"),
        (CAPITAL_RETURN, "capital return", "payment", "could not read"),
    ],
    ids=lambda value: value[:20],
)
def test_it_never_guesses(read, notice, old, new, cause):
    with pytest.raises(BadInput, match=re.escape(cause)):
        read(changed(notice, old, new))


def test_a_scanned_a_damaged_and_an_oversized_file_are_refused(tmp_path):
    file = write_pdf(tmp_path / "notice.pdf", "")
    for content, cause in (
        (file.read_bytes(), "no text layer"),
        (b"%PDF-1.7 and no more", "not a readable PDF"),
        (b" " * (pages.MAX_BYTES + 1), "the limit is 20 MB"),
    ):
        file.write_bytes(content)
        with pytest.raises(BadInput, match=cause):
            draft(file, calendar_of(), DraftOptions())


def test_the_command_prints_a_file_that_add_takes_and_warns_on_stderr(market):
    (notice := market.folder / "notice.txt").write_text(TABLE)
    ended = market.command("draft", notice, "--underlying", "krit")
    assert (ended.status, ended.err) == (
        0,
        "warning: the notice names no ticker: make sure that KRIT is ISIN GRS123456789\n",
    )
    (file := market.folder / "krit.yaml").write_text(ended.out)
    assert market.command("add", file).status == 0


@pytest.mark.parametrize(
    "wording",
    [
        "Trading is suspended on Wednesday, 12 June 2024, and the new shares start trading on Monday, 17 June 2024.",
        "The 12th of June 2024 is the ex-date and the 17th of June 2024 the first trading day of the new shares.",
        "The suspension of trading begins on 12/6/2024, and the new shares are admitted on 17/6/2024.",
        "ATHEX approved on 3/6/2024 the listing of the new shares. Trading stops on 12/6/2024, to resume on 17/6/2024.",
        "To issue the new shares, a suspension of trading starts on 12/6/2024. Trading restarts on 17/6/2024.",
        "On 12 June 2024 trading ceases, and on 17 June 2024 the new shares are listed.",
        "Dealing is interrupted from 12/6/2024 until 14/6/2024. Dealing in the new shares commences on 17/6/2024.",
        "12/06/2024 - ex-date; trading is suspended\n17/06/2024 - start of trading of the new shares",
        "X Date\tRecord Date\tFirst trading day\n12/06/2024\t13/06/2024\t17/06/2024",
        "The last trading day before the suspension is 11/6/2024. Ex-date:\n12/6/2024\nTrading resumes on 17/6/2024.",
    ],
)
def test_a_date_takes_its_role_from_the_words_around_it(read, wording):
    found = fields(
        read(f"A reverse split joins every two shares into one.\n\n{wording}\n\nZEUS futures are adjusted.").text
    )
    assert (found["ex_date"], found["new_shares_date"], found["shares_before"]) == ("2024-06-12", "2024-06-17", "2")
