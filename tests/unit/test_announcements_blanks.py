"""What is not unmistakable is left to a person, with little to type. The texts are model-written, and made up."""

import pytest
import yaml

from exdate import rulebooks
from exdate.drafting.draft import action_file, with_blanks
from tests.support.notices import announced

EX = "The ex-date is 12 June 2024."
RETURN = f"Aegean Mills S.A. makes a capital return of €0.20 per share. {EX}"


def values(drafted):
    return {key: term.value for key, term in drafted.firm.items()}


@pytest.mark.parametrize(
    "words",
    [
        "On the pre-ex-date (11 June 2024) it closes at 9.00.",
        "The day preceding the ex-date is 11 June 2024.",
        "On the eve of the ex-date, 11 June 2024, orders are deleted.",
        "The post-ex-date is 13 June 2024.",
        "The cum-ex date is 11 June 2024.",
        "Last year's ex-date was 12 June 2023.",
        "The previous ex-date of 11 June 2024 no longer applies.",
        "Η παραμονή της αποκοπής είναι η 11 Ιουνίου 2024.",
        "The day after the ex-date is 13 June 2024.",
    ],
)
def test_a_neighbour_of_the_ex_date_is_not_it(tmp_path, words):
    drafted = announced(tmp_path, f"Olive Ferries makes a bonus issue of 2 new shares for every 1 share held. {words}")
    assert list(drafted.blanks) == ["ex_date"]


@pytest.mark.parametrize(
    "name",
    [
        "The provisional ex-date",
        "Indicative Ex-Date",
        "The ex-date (tentative)",
        "The ex-date of its bonds",
        "The ex-date for the preference shares",
        "The ADR ex-dividend date",
        "The subsidiary's ex-date",
        "The ex-date on the New York Stock Exchange",
        "The ex-date is not",
        "The ex-date would have been",
        "For holders of ADRs, the ex-date",
        "Its warrants trade without the right from",
        "In London the shares trade without the right from",
        "In Frankfurt the ex-date",
        "The shares will not trade without the right from",
        "Η ενδεικτική ημερομηνία αποκοπής",
        "Η ημερομηνία αποκοπής του τοκομεριδίου",
    ],
)
def test_an_ex_date_with_a_qualifier_is_only_a_candidate(tmp_path, name):
    text = f"Aegean Mills makes a capital return of €0.20 per share.\n{name}: 12 June 2024."
    assert {key: [one.value for one in terms] for key, terms in announced(tmp_path, text).blanks.items()} == {
        "ex_date": ["2024-06-12"]
    }
    assert announced(tmp_path, f"{text} {EX}").problems == []
    borne_out = announced(tmp_path, f"{text} The record date is 13 June 2024.")
    assert (borne_out.problems, any("check the ex-date" in warning for warning in borne_out.warnings)) == ([], True)
    assert list(announced(tmp_path, f"{text} The ex-date is 14 June 2024.").blanks) == ["ex_date"]


@pytest.mark.parametrize(
    "name",
    [
        "The ex-date of the right to the capital return",
        "The company's ex-date",
        "KAPA ex-date",
        "The ex-date for FY2023, as resolved by the Annual General Meeting, is hereby designated as",
        "Η αποκοπή του σχετικού δικαιώματος",
        "The cut-off date (ex-date)",
        "On the Main Market the shares trade without the right from",
        "Ημερομηνία αποκοπής του δικαιώματος λήψης της επιστροφής κεφαλαίου",
    ],
)
def test_words_that_only_point_at_the_action_leave_no_doubt(tmp_path, name):
    drafted = announced(tmp_path, f"Aegean Mills makes a capital return of €0.20 per share.\n{name}: 12 June 2024.")
    assert (values(drafted)["ex_date"], drafted.problems) == ("2024-06-12", [])


@pytest.mark.parametrize(
    "words",
    [
        "0.30 per share in Turkish lira",
        "TRY 0.30 per share, €5 million in all",
        "30 cents a share",
        "0.30 per share",
        "€0.30 per ADR",
        "€0.30 for every ten shares",
        "€0.30 per 10 shares",
        "€0.30 per preference share",
        "€0.30 in total",
    ],
)
def test_a_sum_that_is_not_plainly_for_one_share_in_the_books_currency_is_only_a_candidate(tmp_path, words):
    drafted = announced(tmp_path, f"Blue Tankers pays a special dividend of {words}. {EX}")
    assert {key: [float(one.value) for one in terms] for key, terms in drafted.blanks.items()} == {"amount": [0.3]}


@pytest.mark.parametrize(
    ("text", "amount"),
    [
        (f"Blue Tankers pays a special dividend of €1,250 per share. {EX}", None),
        (f"Blue Tankers pays a special dividend of €1.250 per share. {EX}", "1.250"),
        (f"Blue Tankers pays a special dividend of €1,250 per share. Its par value is €0,30. {EX}", "1.250"),
        ("Η Κάπα κάνει επιστροφή κεφαλαίου 1.250 ευρώ ανά μετοχή. Ημερομηνία αποκοπής: 12.06.2024.", None),
        ("Η Κάπα κάνει επιστροφή κεφαλαίου 1,250 ευρώ ανά μετοχή. Ημερομηνία αποκοπής: 12.06.2024.", "1.250"),
    ],
)
def test_three_decimals_need_the_texts_own_decimal_mark(tmp_path, text, amount):
    drafted = announced(tmp_path, text)
    assert (values(drafted).get("amount"), list(drafted.blanks)) == (amount, [] if amount else ["amount"])


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("0.60 per share. All amounts are in US dollars.", "US dollars"),
        ("$0.60 per share.", "dollars"),
        ("60 cents per share, payable in USD.", "USD"),
        ("GBP 0.60 per share.", "GBP"),
        ("0.60 per share. Sums are in SEK.", "SEK"),
        ("60 pence per share.", "pence"),
        ("0.60 per share. Τα ποσά είναι σε λίρες Αγγλίας.", "λίρες"),
    ],
)
def test_a_sum_that_may_be_in_another_currency_is_left_open(tmp_path, words, named):
    drafted = announced(tmp_path, f"Blue Tankers pays a special dividend of {words} {EX}")
    assert list(drafted.blanks) == ["amount"]
    assert f"the book is in EUR, and the text speaks of {named}" in " ".join(drafted.problems)


@pytest.mark.parametrize(
    ("rulebook", "words", "amount"),
    [
        ("athex", "€0.55 per share (about $0.60)", "0.55"),
        ("nse", "Rs. 8 per share", "8"),
        ("nse", "₹8.50 per share", "8.50"),
        ("asx", "$0.40 per share", "0.40"),
        ("asx", "A$0.40 per share", "0.40"),
        ("asx", "US$0.40 per share", None),
        ("asx", "$0.40 per share, in Singapore dollars", None),
        ("asx", "HK$0.40 per share", None),
        ("nse", "€0.40 per share", None),
    ],
)
def test_a_sum_counts_in_the_rulebooks_currency(tmp_path, rulebook, words, amount):
    text = f"Blue Tankers pays a special dividend of {words}. {EX}"
    assert values(announced(tmp_path, text, rules=rulebooks.named(rulebook))).get("amount") == amount


@pytest.mark.parametrize(
    ("words", "isin"),
    [
        ("under the newly assigned ISIN GRS999003007", None),
        ("with ISIN GRS999003007", None),
        ("as planned. After that the ISIN will be GRS999003007", None),
        ("as planned. GRS999003007 is the new ISIN", None),
        ("and the ISIN changes from GRS999003005 to GRS999003007", "GRS999003005"),
        ("in place of the old ones, ISIN GRS999003005", "GRS999003005"),
    ],
)
def test_only_the_old_isin_is_drafted(tmp_path, words, isin):
    text = f"""Delta makes a reverse split of 10 old shares into 1 new share. Trading is suspended from 12 June 2024.
The new shares start trading on 17 June 2024, {words}."""
    drafted = announced(tmp_path, text)
    assert (values(drafted).get("isin"), drafted.problems) == (isin, [])


@pytest.mark.parametrize(
    "words",
    ['"We are proud of this year", said its chair.', '"Record Year".', '"OMEGA BANK S.A." acts as paying agent.'],
)
def test_a_quotation_or_a_paying_bank_is_not_the_issuer(tmp_path, words):
    drafted = announced(tmp_path, f"{words}\n{RETURN}")
    assert ("issuer" in drafted.terms, drafted.problems) == (False, [])


@pytest.mark.parametrize("total", ["€12 million", "€12m", "EUR 12 mio", "€12,5 εκατ.", "€12εκ."])
def test_a_total_is_no_sum_for_a_share(tmp_path, total):
    drafted = announced(tmp_path, f"Pindos Dairy pays a special dividend of {total} or €0.30 per share. {EX}")
    assert (values(drafted)["amount"], drafted.problems) == ("0.30", [])


@pytest.mark.parametrize(
    ("text", "due"),
    [
        (
            "With effect from 12 June 2024 the shares of Ionian Foods trade under the new ticker IONF.",
            {"kind": "rename", "ex_date": "2024-06-12", "new_underlying": "IONF"},
        ),
        (
            "Από τις 12 Ιουνίου 2024 ο κωδικός ΟΑΣΗΣ της μετοχής αλλάζει από «KAPA» σε «VORE».",
            {"kind": "rename", "ex_date": "2024-06-12", "new_underlying": "VORE"},
        ),
        ("Από τις 12 Ιουνίου 2024 ο νέος κωδικός ΟΑΣΗΣ είναι «ΒΟΡΕ».", {"kind": "rename", "ex_date": "2024-06-12"}),
        (
            "The board decided on 3 June 2024 to change the ticker from KAPA to IONF.",
            {"kind": "rename", "new_underlying": "IONF"},
        ),
        (
            "The buyer exercises its squeeze-out right at €6.10 per share. Trading ceases from 12 June 2024."
            " The shares are delisted on 20 June 2024.",
            {"kind": "early_expiry", "ex_date": "2024-06-12", "settlement_price": "6.10"},
        ),
        (
            "In the squeeze-out holders get €6.10 per share. The last trading day is 11 June 2024.",
            {"kind": "early_expiry", "settlement_price": "6.10"},
        ),
        (
            f"In the demerger holders receive 1 new share for every 4 shares held. {EX}",
            {"kind": "spin_off", "ex_date": "2024-06-12", "spun_off_per_share": "0.25"},
        ),
        (
            "On 12 June 2024 Ionian Foods will be quoted under the ticker 'IONF', which replaces the ticker 'KAPA'.",
            {"kind": "rename", "ex_date": "2024-06-12", "new_underlying": "IONF"},
        ),
        (
            "A squeeze-out is approved. At the close 900 shares were left, for a consideration of €6.10 per share.",
            {"kind": "early_expiry", "settlement_price": "6.10"},
        ),
        (
            "Its shares trade under the symbol IONF (formerly KAPA) from 12 June 2024.",
            {"kind": "rename", "ex_date": "2024-06-12", "new_underlying": "IONF"},
        ),
        ("The company completes the spin-off of its mills into a subsidiary on 12 June 2024.", {}),
        ("The company's name changes on 12 June 2024. Its ticker does not change.", {}),
    ],
)
def test_a_rarer_kind_is_read_as_far_as_it_is_plain(tmp_path, text, due):
    found = values(announced(tmp_path, text))
    assert {key: found[key] for key in found.keys() - {"underlying", "products"}} == due


def test_the_first_day_on_a_split_adjusted_basis_is_the_ex_date(tmp_path):
    text = "Olive Ferries has a 4-for-1 split. Its shares begin trading on a split-adjusted basis on June 12, 2024."
    assert values(announced(tmp_path, text))["ex_date"] == "2024-06-12"


def test_the_new_ticker_is_not_taken_for_the_underlying(tmp_path):
    drafted = announced(tmp_path, "The ticker changes from KAPA to IONF on 12 June 2024.", "IONF")
    assert "underlying" in drafted.blanks


def test_a_refusal_is_yaml_with_blanks_and_their_candidates(tmp_path):
    text = (
        "Aegean Mills makes a capital return of €0.20 per share, with effect as of 12 June 2024. Its profit was €1.10."
    )
    printed = with_blanks(announced(tmp_path, text))
    assert yaml.safe_load(printed) == {
        "kind": "capital_return",
        "underlying": "KAPA",
        "amount": 0.2,
        "ex_date": None,
        "products": ["futures", "options"],
    }
    assert "ex_date:\n#   perhaps 2024-06-12 (line 1" in printed
    assert "# Not used: 1.10 (line 1" in printed


def test_what_a_whole_draft_leaves_out_is_said(tmp_path):
    drafted = announced(tmp_path, f"{RETURN} It is paid on 18 June 2024. The record date is 11 June 2024.")
    assert "record_date" not in drafted.terms
    assert "the text has a record date, which the draft leaves out" in drafted.warnings[-2]
    assert [line[12:22] for line in action_file(drafted, "").splitlines() if "Not used" in line] == [
        "2024-06-18",
        "2024-06-11",
    ]


@pytest.mark.parametrize(
    ("text", "told", "due"),
    [
        (f"{RETURN} The ex-date is 13 June 2024.", {"ex_date": "2024-06-13"}, {"ex_date": "2024-06-13"}),
        (f"Holders get €0.20 per share in cash. {EX}", {"kind": "special_dividend"}, {"amount": "0.20"}),
        (f"{RETURN} A dividend of €0.10 per share is proposed.", {"dividend": None}, {"amount": "0.20"}),
        (
            f"The split gives 2 new shares for each old share. {EX}",
            {"shares_before": "1", "shares_after": "3"},
            {"shares_after": "3"},
        ),
    ],
)
def test_a_person_settles_a_term(tmp_path, text, told, due):
    assert announced(tmp_path, text).problems
    drafted = announced(tmp_path, text, terms=told)
    assert (drafted.problems, values(drafted).items() >= due.items()) == ([], True)


@pytest.mark.parametrize(
    ("told", "cause"),
    [
        ({"ex_date": "2024-06-09"}, "ex_date: 2024-06-09 (Sunday) is not"),
        ({"ex_date": "2024-06-05"}, "record_date: 2024-06-13 is not one or two sessions after"),
        ({"amount": "-1"}, "amount: "),
    ],
)
def test_what_a_person_sets_is_checked(tmp_path, told, cause):
    [problem] = announced(tmp_path, f"{RETURN} The record date is 13 June 2024.", terms=told).problems
    assert problem.startswith(cause)


def test_setting_a_term_against_the_text_is_warned_of(tmp_path):
    drafted = announced(tmp_path, RETURN, terms={"amount": "0.25"})
    assert any(warning.startswith("amount is as you set it, and the text gives 0.20") for warning in drafted.warnings)


@pytest.mark.parametrize(
    "ratio",
    [
        "half a new share for each old share",
        "one half of one new share for each old share",
        "one tenth of a new share for each share held",
        "1½ new shares for each old share",
        "0.25 of a new share for each share held",
        "1/4 of a new share for each share held",
        "up to 3 new shares for every 10 shares held",
        "about 3 new shares for every 10 shares held",
        "two or three new shares for every 10 shares held",
        "2-3 new shares for every 10 shares held",
        "1 new preference share for every 10 shares held",
        "one new share for every 10 ADRs held",
    ],
)
def test_a_number_that_is_not_plainly_so_many_shares_makes_no_ratio(tmp_path, ratio):
    drafted = announced(tmp_path, f"Olive Ferries makes a bonus issue. Holders receive {ratio}. {EX}")
    assert list(drafted.blanks) == ["shares_before", "shares_after"]
