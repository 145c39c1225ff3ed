"""A season's actions from a vendor's sheet."""

import gzip
from datetime import date

import openpyxl
import pytest

from exdate.action_file import KEYS
from exdate.book import sources
from exdate.book.database import reading
from exdate.domain.tables import ACTIONS
from exdate.drafting.marking import origins
from tests.support.books import CAPITAL_RETURN

HEADER = "id,underlying,kind,ex_date,shares_before,shares_after,amount,status"
SPLIT, CASH, OTHERS = (
    "s,ALFA,split,13/06/2024,1,2,,",
    "c,BETA,capital return,14/06/2024,,,0.30,",
    "z,ZETA,agm,14/06/2024,,,,",
)


@pytest.fixture
def market(market):
    market.load()
    return market


def sheet(market, *rows, header=HEADER):
    (path := market.folder / "season.csv").write_text("\n".join([header, *rows]))
    return path


def imported(market, *rows, header=HEADER, options=("--yes",)):
    return {
        row["id"]: row["outcome"]
        for row in market.as_json("import", sheet(market, *rows, header=header), *options)["rows"]
    }


def terms(market, action_id):
    return market.progress(action_id).registration.action.as_written()


def test_a_sheet_may_have_every_term():
    assert set(ACTIONS.header) == {"id", "status", *KEYS}


def test_it_shows_what_it_would_do_and_does_just_that_on_request(any_market):
    market, wanted = any_market, {"s": "new", "c": "new", "z": "not_held"}
    market.load()
    assert imported(market, SPLIT, CASH, OTHERS, options=()) == wanted
    assert (market.history(event="added"), market.home.store.files_in("actions")) == ([], {})
    assert imported(market, SPLIT, CASH, OTHERS) == wanted
    assert (terms(market, "s")["products"], terms(market, "c")["products"]) == (
        ["futures", "lending", "options"],
        ["futures"],
    )
    assert imported(market, SPLIT, CASH) == {"s": "unchanged", "c": "unchanged"}
    assert [event["action"] for event in market.history() if event["action"]] == ["s", "c"]
    own = market.progress("c").registration
    with reading(market.home) as connection:
        source = sources.of_action(connection, own)
    assert "ex_date: 14/06/2024" in source.text
    assert [origin.key for origin in origins(own.action, source) if origin.by_hand] == ["products"]


def test_an_imported_action_needs_approval_as_any_other(market):
    market.configure(approval=True)
    market.by("anna", "import", sheet(market, CASH), "--yes")
    assert [market.by(person, "approve", "c").status for person in ("anna", "boris")] == [2, 0]


def test_a_refused_row_names_its_cause_and_the_others_still_count(market):
    rows = [CASH, "a,ALFA,split,13/06/2024,2,1,,", "b,ALFA,spilt,13/06/2024,1,2,,", "d/1,ALFA,split,17/06/2024,1,2,,"]
    rows += [
        "e,ALFA,split,15/06/2024,1,2,,",
        "f,ALFA,split,18/06/2024,1,2,,perhaps",
        "g,ALFA,capital_return,19/06/2024,,,0,30,",
    ]
    rows += [
        "h,ALFA,split,20/06/2024,1,2,,",
        "h,ALFA,split,20/06/2024,1,3,,",
        "i,ALFA,split,21/06/2024,1,1.000,,",
        ",ALFA,split,25/06/2024,1,2,,",
    ]
    ended = market.command("import", sheet(market, *rows), "--yes")
    causes = [
        "upside down",
        "'spilt' is not one of",
        "cannot be an action's id",
        "not an ATHEX session",
        "'perhaps'",
        "status: '30'",
        "have this id and differ",
        "is ambiguous",
        "id: is empty",
    ]
    assert (ended.status, [cause for cause in causes if cause not in ended.out]) == (1, [])
    assert [own["id"] for own in market.as_json("status")["actions"]] == ["c"]


def test_a_later_sheet_amends_cancels_and_points_out_what_has_vanished(market):
    imported(market, SPLIT, CASH)
    market.add(CAPITAL_RETURN, "typed", ex_date="2024-07-10")
    later = market.as_json("import", sheet(market, CASH.replace("0.30", "0.35")), "--yes")
    assert (later["rows"][0]["message"], later["vanished"]) == ("Amount from 0.3 to 0.35", ["s"])
    assert market.status("s").state != "cancelled"
    assert imported(market, SPLIT + "Withdrawn") == {"s": "cancelled"}
    assert market.status("s").detail.endswith("season.csv gives it as cancelled, in row 2")
    assert imported(market, SPLIT + "cancelled") == {"s": "unchanged"}
    assert imported(market, SPLIT) == {"s": "new"}


def test_a_sheet_cancels_no_action_that_has_begun_and_none_of_another_company(market):
    imported(market, row := "c,ALFA,capital_return,12/06/2024,,,0.20,", SPLIT)
    market.clear_for("c")
    market.run("c")
    assert set(imported(market, row + "cancelled", SPLIT.replace("ALFA", "BETA") + "cancelled").values()) == {"refused"}


def test_the_same_row_again_does_not_undo_what_a_person_has_done(market):
    imported(market, SPLIT, CASH)
    market.add(terms(market, "c"), "c", amount="0.33", issuer="Beta")
    market.command("cancel", "s", "--reason", "called off")
    assert [row["message"] for row in market.as_json("import", sheet(market, SPLIT, CASH), "--yes")["rows"]] == [
        "it was cancelled by hand, and stays so",
        "it keeps what was amended by hand: amount 0.33",
    ]
    assert imported(market, SPLIT.replace("13/", "17/"), CASH.replace("14/", "17/")) == {"s": "refused", "c": "changed"}
    assert [terms(market, "c")[key] for key in ("amount", "issuer", "ex_date")] == ["0.33", "Beta", "2024-06-17"]


def test_a_row_may_rest_on_one_below_it(market):
    header = "id,underlying,kind,ex_date,new_underlying,amount,after,parts,suspend"
    parts = '"kind: split, shares_before: 1, shares_after: 2; kind: capital_return, amount: 0.1"'
    rows = [
        "paid,LAMD,capital_return,2024-06-13,,0.1,named,,",
        "named,ALFA,rename,2024-06-13,LAMD,,,,",
        f"both,BETA,combined,2024-06-13,,0,,{parts},no",
    ]
    assert set(imported(market, *rows, header=header).values()) == {"new"}
    assert len(terms(market, "both")["parts"]) == 2


def test_one_date_with_the_month_first_refuses_the_whole_sheet(market):
    path = sheet(market, "s,ALFA,split,07/10/2024,1,2,,", "c,BETA,capital_return,06/14/2024,,,0.30,")
    ended = market.command("import", path, "--yes")
    assert (ended.status, "--dates month-first" in ended.err, market.history(event="added")) == (2, True, [])
    market.command("import", path, "--yes", "--dates", "month-first")
    assert terms(market, "s")["ex_date"] == "2024-07-10"


def as_a_workbook(path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Corporate actions calendar"])
    page = workbook.create_sheet("June")
    for row in (HEADER.split(","), ["c", "BETA", "Capital Return", date(2024, 6, 14), None, None, 0.1 + 0.2, None]):
        page.append(row)
    workbook.save(path := path.with_suffix(".xlsx"))
    return path


def as_greek_excel(path):
    text = "Calendar of 10/06/2024\r\nID;Underlying;Kind;Ex Date;Amount\r\n"
    text += "c;ΒΕΤΑ;capital_return;14/6/2024;0,30 €\r\n;;;;\r\nPage 1 of 1\r\n"
    path.write_bytes(text.encode("cp1253"))
    return path


def as_gzipped_utf16(path):
    (packed := path.with_suffix(".txt.gz")).write_bytes(
        gzip.compress(path.read_text().replace(",", "\t").encode("utf-16"))
    )
    return packed


@pytest.mark.parametrize("saved", [as_a_workbook, as_greek_excel, as_gzipped_utf16])
def test_it_reads_the_same_however_the_sheet_was_saved(market, saved):
    assert market.command("import", saved(sheet(market, CASH)), "--yes").status == 0
    assert imported(market, CASH) == {"c": "unchanged"}
    assert terms(market, "c")["amount"] == "0.3"


def test_a_vendors_own_words_are_a_layout_beside_the_books(market):
    columns = {"actions": {"id": "Ref", "underlying": "Ticker", "kind": "Event"}}
    market.configure(
        columns=columns,
        values={"kind": {"CAPD": "capital_return"}, "status": {"X": "cancelled", "H": "suspended"}},
        skip={"Event": "DVCA"},
    )
    header, rows = (
        "Ref,Ticker,Event,ex_date,amount,status",
        ["c,BETA,CAPD,14/06/2024,0.3,", "d,BETA,DVCA,17/06/2024,0.1,"],
    )
    assert imported(market, *rows, header=header) == {"c": "new"}
    assert [imported(market, rows[0] + status, header=header) for status in "HX"] == [
        {"c": "refused"},
        {"c": "cancelled"},
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "season.csv"), ("a,b\n1,2", "has no header row"), ("id,kind\n1,split", "column underlying is missing")],
)
def test_a_file_that_is_no_such_sheet_is_refused(market, text, cause):
    ended = market.command("import", sheet(market, header=text))
    assert (ended.status, cause in ended.err) == (2, True)
