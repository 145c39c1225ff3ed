"""The announcement behind an action, as its approver sees it."""

import ast
import re
from dataclasses import replace

import pytest

from exdate.book import sources
from exdate.book.database import reading
from exdate.desk.term_form import TermForm
from exdate.desk.wording import in_the_browser, without_the_folder
from exdate.drafting.marking import origins, values_in
from tests.support.books import CAPITAL_RETURN, SPLIT, write_action
from tests.support.manual import ROOT
from tests.support.messages import PAYMENT, WRITERS, cash, event, option

TEXT = """Η ΓΣ της 3 Ιουνίου 2024 αποφάσισε επιστροφή κεφαλαίου 0,20 ευρώ ανά μετοχή. Ημερομηνία αποκοπής είναι η 12
Ιουνίου 2024. Ημερομηνία καταγραφής: 13/06/2024."""


def add(market, text=TEXT, **changes):
    (source := market.folder / "notice.txt").write_bytes(text if isinstance(text, bytes) else (text or "").encode())
    file = write_action(market.folder / "alfa.yaml", CAPITAL_RETURN | changes)
    assert market.command("add", file, *(["--source", source] if text else [])).status == 0
    registration = market.progress().registration
    with reading(market.home) as connection:
        kept = sources.of_action(connection, registration)
    return kept, {origin.key: origin.by_hand for origin in origins(registration.action, kept)}


def marked(source):
    return {key: [source.text[start:end] for start, end in read.spans] for key, read in source.terms.items()}


def test_it_is_kept_with_the_words_behind_each_term(any_market):
    source, by_hand = add(any_market)
    assert (source.name, source.content) == ("notice.txt", TEXT.encode())
    assert marked(source) == {
        "kind": ["επιστροφή κεφαλαίου"],
        "amount": ["0,20 ευρώ"],
        "ex_date": ["12\nΙουνίου 2024"],
        "record_date": ["13/06/2024"],
    }
    assert by_hand == dict.fromkeys(("kind", "amount", "ex_date"), "") | {
        "record_date": "left out by hand: the text gives 2024-06-13",
        "underlying": "typed by hand",
        "products": "typed by hand",
    }


def test_an_amendment_is_held_against_the_last_source_until_it_brings_its_own(market):
    add(market)
    assert add(market, None, amount="0.25")[1]["amount"] == "changed by hand: the text gives 0.20"
    assert add(market, TEXT.replace("0,20", "0,30"), amount="0.3")[1]["amount"] == ""
    latest = market.progress().registration
    with reading(market.home) as connection:
        assert sources.of_action(connection, replace(latest, revision=1)).content == TEXT.encode()


def test_a_file_that_cannot_be_read_is_kept_and_vouches_for_nothing(market):
    source, by_hand = add(market, b"%PDF-1.4 a scan")
    assert (source.text, source.content, set(by_hand.values())) == ("", b"%PDF-1.4 a scan", {"typed by hand"})


def test_a_source_that_is_not_there_adds_nothing(market):
    ended = market.command("add", write_action(market.folder / "alfa.yaml", CAPITAL_RETURN), "--source", "nowhere.txt")
    assert (ended.status, "nowhere.txt" in ended.err, "alfa" in market.command("status").out) == (2, True, False)


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_a_messages_fields_are_marked(market, write):
    source, by_hand = add(market, write(PAYMENT), amount="0.5")
    assert (by_hand["amount"], by_hand["ex_date"]) == ("", "")
    assert re.search(r"0[.,]5", marked(source)["amount"][-1])
    assert {"0.5", "2024-06-12"} <= {value.text for value in values_in(source.text)}


@pytest.mark.parametrize(
    ("rates", "status", "said"),
    [
        (["CAPO/EUR1,5", "INCO/EUR0,2"], 0, r"kind: capital_return .*amount: 1.5 .*dividend: 0.2 "),
        (["CAPO/EUR1,5"], 0, r"kind: capital_return .*amount: 1.5 "),
        (["CAPO/EUR1,5", "TXFR/EUR0,2"], 2, r"is paid in several parts.*\namount:\n"),
    ],
)
def test_a_dividend_with_a_capital_part_is_not_ordinary(market, rates, status, said):
    message = WRITERS["mt564"](event("DVCA", option("CASH", cash(GRSS="EUR0.5"))))
    fields = "\n".join(f":92J::GRSS//{rate}" for rate in rates)
    (file := market.folder / "message.txt").write_text(re.sub(r":92.::GRSS//\S+", fields, message))
    ended = market.command("draft", file, "--underlying", "KAPA")
    assert (ended.status, bool(re.search(said, ended.out, re.DOTALL))) == (status, True), ended


@pytest.mark.parametrize(
    "option",
    [
        "exdate=2024-06-12",
        "ex_date",
        "ex_date=soon",
        "kind=gift",
        "amount=1,250",
        "ex_date=[x]",
        "amount={a: 1}",
        "kind=[x]",
    ],
)
def test_a_term_that_cannot_be_set_is_named(market, option):
    (file := market.folder / "notice.txt").write_text(TEXT)
    ended = market.command("draft", file, "--underlying", "ALFA", "--set", option)
    assert (ended.status, ended.out, "--set" in ended.err) == (2, "", True)


def test_each_date_and_figure_has_the_value_that_a_field_takes():
    text = "On 12 June\n2024, three (3) new shares for 10:1, 1.250 shares, €1.250, 60 cents, 4η Ιουλίου 2024."
    assert [(text[slice(*value.span)], value.text) for value in values_in(text)] == [
        ("12 June\n2024", "2024-06-12"),
        ("three (3)", "3"),
        ("10", "10"),
        ("1", "1"),
        ("1.250", "1250"),
        ("1.250", "1.250"),
        ("60", "0.6"),
        ("4η Ιουλίου 2024", "2024-07-04"),
    ]


def test_no_message_names_a_command_an_option_or_a_key_in_the_browser():
    """The desk never uses `--set`."""
    left = set()
    packages = (f"{name}/**/*" for name in ("actions", "book", "domain", "drafting", "feeds", "proofs"))
    for files in (*packages, "documents", "flow/watchdog", "flow/lookout"):
        for file in (ROOT / "include/exdate").glob(f"{files}.py"):
            tree = ast.parse(file.read_text())
            notes = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
            notes |= {id(part) for node in ast.walk(tree) if isinstance(node, ast.JoinedStr) for part in node.values}
            for node in ast.walk(tree):
                if isinstance(node, ast.Constant | ast.JoinedStr) and id(node) not in notes:
                    parts = getattr(node, "values", [node])
                    text = "".join(str(part.value) if isinstance(part, ast.Constant) else "x" for part in parts)
                    worded = re.sub(r"`exdate [^`]*` at a terminal", "", in_the_browser(text))
                    left |= set(re.findall(r"`exdate [^`]*`|(?<!\S)--[a-z]+|`[a-z_]+(?:: [^`]*)?`", worded))
    assert left == {"--set"}


def test_the_desk_spells_out_fields_and_steps_and_shows_no_path_of_the_home():
    assert in_the_browser("A24FX: contract_size: expected 1, found 2") == "A24FX: contract size: expected 1, found 2"
    kept = "alfa/001-end_of_month, check_after_end_of_month"
    assert in_the_browser(f"the gate after end_of_month: {kept}") == f"the gate after “end of month”: {kept}"
    command = f"`exdate add {ROOT}/a.yaml`"
    assert without_the_folder(f"{ROOT}/actions/a.yaml: {command}", ROOT) == f"actions/a.yaml: {command}"
    assert without_the_folder(f"{ROOT}/2024-06-11/a.csv", ROOT, called="inbox/") == "inbox/2024-06-11/a.csv"


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("If so, set `whole_book: true`", "If so, turn on the setting “Whole book”"),
        ("or set `authority: clearing` and load", "or change the setting “Authority” to “clearing” and load"),
        ("With `after: [alfa, beta]` in gama", "With “After: alfa, beta” in gama"),
        ("the other `timing`", "the other “Timing”"),
    ],
)
def test_the_desk_spells_out_the_keys_of_settings_and_terms(message, shown):
    assert in_the_browser(message) == shown


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("ex_date: is missing: no ex-date", "Ex date: is missing: no ex-date"),
        ("shares_before and shares_after: is unclear", "Shares before and Shares after: is unclear"),
        (
            "alfa.yaml: new_isin: is too long; amount: is missing",
            "alfa.yaml: New ISIN: is too long; Amount: is missing",
        ),
        ("the amount and dividend are too large", "the amount and dividend are too large"),
    ],
)
def test_a_message_about_a_term_names_its_field_as_the_form_does(message, shown):
    assert TermForm.of({}).labelled(message) == shown


def test_the_desk_names_a_doubt_by_its_title(market):
    market.stage(SPLIT | {"underlying": "ALFAA"})
    assert in_the_browser(market.doubts()["no_book"]).startswith("“the book does not have the share”: no book has")
