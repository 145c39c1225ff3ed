"""What the desk's pages say, apart from how they look. tests/browser has the pages themselves."""

from datetime import date, datetime
from decimal import Decimal

import pytest

from exdate import BadInput
from exdate.action_file import KEYS, read_action
from exdate.book.database import reading
from exdate.desk.access import Viewer
from exdate.desk.accounts import AccountView
from exdate.desk.overview import Overview
from exdate.desk.search import Search
from exdate.desk.term_fields import QUESTIONS
from exdate.desk.term_form import TermForm
from exdate.domain.rulebook import FIRST_RULES
from exdate.drafting.draft import Term
from exdate.reports import wording
from exdate.reports.lineage import lineages
from tests.support import books
from tests.support.books import BONUS, CAPITAL_RETURN, SPLIT, TAKEOVER, book_of
from tests.support.clock import at
from tests.support.market import ATHENS

pytestmark = pytest.mark.usefixtures("loans_left_as_they_are")


class Reader(Viewer):
    """A login that may read every DAG but those that it is made with."""

    def __init__(self, *hidden):
        self.hidden = set(hidden)

    def readable(self, dag_ids):
        return set(dag_ids) - self.hidden


def overview_at(market, *moment):
    with at(datetime(*moment, tzinfo=ATHENS)), reading(market.home) as connection:
        view = Overview(market.home, connection, Reader())
        return {str(day): states for day, states in view.books.items()}, [problem.kind for problem in view.attention()]


def test_missing_books_need_attention_and_todays_book_hides_no_gap_of_yesterday(market):
    market.load()
    assert overview_at(market, 2024, 6, 12, 9) == ({"2024-06-11": {"in": ["ALFA", "BETA"]}}, [])
    assert overview_at(market, 2024, 6, 12, 19)[1] == ["waiting for books"]
    market.next_book().only("BETA").drop("2024-06-13")
    books, attention = overview_at(market, 2024, 6, 13, 12)
    assert books == {day: {"missing": ["ALFA"], "in": ["BETA"]} for day in ("2024-06-13", "2024-06-12")}
    assert "late books" in attention


def test_an_unreadable_book_stays_on_the_overview_when_its_day_is_cleared(market):
    market.load()
    market.next_book().set("positions", "0001", "ALFA24F", long="thirty").drop("2024-06-12")
    market.clear("2024-06-12")
    books, attention = overview_at(market, 2024, 6, 13, 9)
    assert (books["2024-06-12"]["held back"], attention) == (["ALFA"], ["held back"])


def test_a_series_has_the_day_of_its_own_step_and_expires(market):
    market.stage(BONUS).run()
    with reading(market.home) as connection:
        [(_, future)], [(_, loan)] = (lineages(connection, symbol) for symbol in ("ALFA24FX", "ALFASL24X"))
    assert (future.made_on, loan.made_on) == (
        "2024-06-12 morning",
        str(market.progress().registration.timeline.step("adjust_lending").slot),
    )
    assert loan.made_on[:10] > "2024-06-12"
    assert [future.status(date(2024, 6, day)) for day in (21, 22)] == ["active", "expired"]


@pytest.mark.parametrize(
    ("earlier", "is_made", "price"),
    [
        ([SPLIT], False, "0.4"),
        ([SPLIT], True, "0.4"),
        ([CAPITAL_RETURN | {"dividend": "0.10"}, SPLIT], False, "0.25"),
        ([SPLIT | {"ex_date": "2024-06-14"}, SPLIT], False, "0.1"),
        ([SPLIT | {"ex_date": "2024-07-11"}], False, "1"),
    ],
)
def test_a_later_payment_starts_from_the_price_that_the_actions_before_it_leave(market, earlier, is_made, price):
    market.load()
    for number, terms in enumerate(earlier):
        market.add(terms, f"earlier{number}")
    if is_made:
        market.clear_for("earlier0")
        market.run("earlier0")
    market.add(CAPITAL_RETURN, ex_date="2024-07-10")
    plan = market.as_json("plan", "alfa")
    assert Decimal(plan["theoretical_price"]) == Decimal(plan["starting_price"]) - Decimal("0.2") == Decimal(price)


def test_the_search_finds_each_kind_of_thing_and_nothing_of_a_hidden_action(market):
    market.stage(SPLIT | {"issuer": "Άλφα Τρόφιμα"}, "alfa-24").run("alfa-24")

    def search(text, *hidden):
        with reading(market.home) as connection:
            found = Search(market.home, connection, Reader(*hidden), text)
            return found.only_page or (
                [one.registration.id for one in found.actions],
                found.tickers,
                found.symbols,
                found.accounts,
            )

    assert [search(text) for text in ("ALFA-24", "beta", "alfa24fx", "0002")] == [
        "/actions/alfa-24",
        "/underlyings/BETA",
        "/series?symbol=ALFA24FX",
        "/account?name=0002",
    ]
    assert search("τροφιμα split") == (["alfa-24"], [], [], [])
    assert search("00")[3] == ["0001", "0002"]
    assert search("' OR 1=1 --") == search("%") == search("alfa", "ca_alfa-24") == ([], [], [], [])
    assert search("00", "ca_alfa-24")[3] == ["0002"]


def test_an_account_has_its_holdings_and_the_actions_that_touched_it(market):
    market.stage(TAKEOVER, **books.WITHOUT_LOANS).run()
    market.stage(
        SPLIT | {"underlying": "GAMA"},
        "gama",
        **book_of("GAMA") | {"positions": "0003,GAMA24F,1,0", "deals": "", "orders": ""},
    )
    with reading(market.home) as connection:
        views = {name: AccountView(market.home, connection, Reader(), name, None) for name in ("0001", "0003")}
        assert [[one.registration.id for one in view.actions()] for view in views.values()] == [["alfa"], ["gama"]]
        assert [row[1] for row in views["0003"].holdings(1).items] == ["GAMA24F"]
        assert AccountView(market.home, connection, Reader(), "0001", 2023).actions() == []


def form_of(terms):
    return TermForm.of({key: Term(value, "") for key, value in terms.items() if value is not None})


def action_of(form, tmp_path):
    return read_action(form.action_file(), tmp_path, FIRST_RULES)


def test_the_form_asks_for_every_term():
    assert {question.key for question in QUESTIONS} == {*KEYS, "new_shares", "shares_held"}


RIGHTS = SPLIT | {"kind": "rights_issue", "shares_before": 3, "shares_after": 7, "subscription_price": "0.50"}


@pytest.mark.parametrize(
    ("terms", "sentence"),
    [
        (SPLIT, "Every share becomes 2 shares."),
        (books.REVERSE_SPLIT, "Every 10 shares become 1 share."),
        (BONUS, "Shareholders receive 1 new share for every 22 shares held, so 22 shares become 23."),
        (RIGHTS, "Shareholders may buy 4 new shares for every 3 shares held, at 0.50 EUR each, so 3 shares become 7."),
        (CAPITAL_RETURN, "Shareholders are paid 0.20 EUR for each share."),
        (books.MERGER, "Every 25 shares of ALFA become 4 shares of BETA."),
        (books.RENAME, "The share's ticker changes from ALFA to LAMD."),
        (TAKEOVER, "The contracts end early, and are settled in cash at 1.30 EUR a share."),
        (books.PACKAGE, "Each share becomes the basket ALFAB, which holds 1 share of ALFA and 0.25 shares of NEWC."),
        (
            books.SPIN_OFF,
            "For each share, shareholders receive 0.25 shares of another company, which are valued at 0.6",
        ),
        (
            books.EVENT | {"kind": "combined", "parts": books.PARTS, "suspend": False},
            "Every 7 shares become 1 share. Then ",
        ),
        (books.EVENT | {"kind": "ratio", "price_factor": "0.9"}, "The exchange has announced that the share's price"),
    ],
)
def test_each_kind_goes_through_the_form_unchanged_and_is_restated_in_a_sentence(terms, sentence, tmp_path):
    action = read_action(books.write_action(tmp_path / "a.yaml", terms).read_text(), tmp_path, FIRST_RULES)
    assert action_of(form_of(action.as_written()), tmp_path) == action
    assert wording.sentence(action).startswith(sentence)


def test_rights_are_asked_for_as_notices_give_them(tmp_path):
    assert [form_of(RIGHTS)[key] for key in ("new_shares", "shares_held")] == ["4", "3"]
    typed = RIGHTS | {"shares_before": None, "shares_after": "99", "new_shares": "4", "shares_held": "3", "amount": "1"}
    action = action_of(form_of(typed), tmp_path)
    assert (action.shares_before, action.shares_after, action.amount) == (3, 7, None)
    with pytest.raises(BadInput, match="new_shares: must be above 0"):
        form_of(typed | {"new_shares": "-1"}).action_file()
