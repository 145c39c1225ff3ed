"""A text that takes back some of its words. The texts are model-written, and made up."""

import pytest

from tests.support.notices import announced

EX = "The ex-date is 12 June 2024."
RETURN = f"Aegean Mills S.A. makes a capital return of €0.20 per share. {EX}"
GREEK = (
    "Η εταιρεία προβαίνει σε επιστροφή κεφαλαίου 0,20 ευρώ ανά μετοχή. Ημερομηνία αποκοπής ορίζεται η 12 Ιουνίου 2024."
)
REVERSE_SPLIT = (
    "Olive Ferries makes a reverse split of 1 new share for every 10 old shares."
    " Trading is suspended from 12 June 2024. The new shares start trading on 18 June 2024."
)
BONUS = f"Olive Ferries makes a bonus issue of 1 new share for every 1 share held. {EX}"
RIGHTS = f"Olive Ferries makes a rights issue of 1 new share for every 4 old shares, at an offer price of €0.90. {EX}"
BOTH = (
    "Olive Ferries makes a capital return of €0.20 per share and a bonus issue of 1 new share for every 4 shares held."
    " The ex-date of the capital return and the bonus issue is 12 June 2024."
)
RATIO = {"shares_before": [], "shares_after": []}


def offered(drafted):
    return {key: sorted(str(term.value) for term in terms) for key, terms in drafted.blanks.items()}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *(
            (RETURN, words)
            for words in (
                "Correction: the amount should read €0.52.",
                "Correction: the amount should read 0.52.",
                "It should be €0.52 instead of €0.20.",
                "The sum is €0.52, not €0.20.",
                "The board has since raised it to €0.52.",
                "The general meeting revised the sum to 52 cents.",
                "CORRECTION\n\nHolders get €0.52.",
                "The figure is now €0.52.",
                "That figure was a misprint for €0.52.",
                'For "€0.20" read "€0.52".',
            )
        ),
        (GREEK, "Ορθή επανάληψη\n\nΤο ποσό είναι 0,52 ευρώ."),
        (GREEK, "Διόρθωση: το ποσό είναι 0,52 ευρώ."),
        (GREEK, "Το ποσό αναθεωρήθηκε σε 0,52 ευρώ."),
        (GREEK, "Εκ παραδρομής ανακοινώθηκε άλλο ποσό, το ορθό είναι 0,52 ευρώ."),
    ],
)
def test_a_corrected_sum_is_left_open_with_both_values(tmp_path, text, words):
    assert announced(tmp_path, text).problems == []
    drafted = announced(tmp_path, f"{text}\n\n{words}")
    assert offered(drafted) == {"amount": ["0.20", "0.52"]}
    assert announced(tmp_path, f"{text}\n\n{words}", terms={"amount": "0.52"}).problems == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *(
            (RETURN, words)
            for words in (
                "Correction: the date should read 5 June 2024.",
                "Correction: the date of payment stays, but the shares go on 5 June 2024.",
                "It has been moved to 5 June 2024.",
                "The date is changed from 12 June 2024 to 5 June 2024.",
                "The meeting has brought it forward to Wednesday, 5 June.",
                'For "12 June 2024" read "5 June 2024".',
                "Update: this happens on 5 June 2024.",
                "It will happen on 5 June 2024 rather than 12 June 2024.",
            )
        ),
        (GREEK, "Η ημερομηνία μετατίθεται για τις 5 Ιουνίου 2024."),
    ],
)
def test_a_corrected_day_is_left_open_with_both_values(tmp_path, text, words):
    assert offered(announced(tmp_path, f"{text}\n\n{words}")) == {"ex_date": ["2024-06-05", "2024-06-12"]}


@pytest.mark.parametrize(
    ("text", "words", "keys"),
    [
        (RETURN, "The amount above is wrong.", ["amount"]),
        (RETURN, "The €0.20 was published in error.", ["amount"]),
        (RETURN, "The sum was later doubled.", ["amount"]),
        (RETURN, "Please disregard the date above.", ["ex_date"]),
        (RETURN, "It has been deferred by one week.", ["ex_date"]),
        (RETURN, "This announcement is superseded.", ["ex_date", "amount"]),
        (REVERSE_SPLIT, "Correction: for 10 read 20.", [*RATIO]),
        (REVERSE_SPLIT, "This has been revised to 1:5.", [*RATIO]),
        (REVERSE_SPLIT, "It should be one for every five.", [*RATIO]),
        (REVERSE_SPLIT, "The date is moved to 19 June 2024.", ["ex_date", "new_shares_date"]),
        (BONUS, "This has been revised to 2 for 1.", [*RATIO]),
        (RIGHTS, "The board then lowered it to €0.70.", ["subscription_price"]),
        (BOTH, "Correction: the figure should read €0.52.", ["parts"]),
    ],
)
def test_only_the_terms_in_doubt_are_left_open(tmp_path, text, words, keys):
    assert announced(tmp_path, text).problems == []
    assert set(announced(tmp_path, f"{text} {words}").blanks) == set(keys)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *(
            (RETURN, words)
            for words in (
                "This corrects the announcement of 3 June 2024.",
                "The payment date is moved to 20 June 2024.",
                "The date of the general meeting was changed to 28 May 2024.",
                "Article 5 of the articles of association was amended on 28 May 2024.",
                "The par value is changed from €1.20 to €1.00.",
                "The share capital is reduced to €5,000,000.",
                "The amount was corrected from €0.02 to €0.20.",
                "The company reserves the right to change the above dates.",
                "The revised financial calendar has the half-year results on 20 September 2024.",
                "The opening price will be adjusted on 12 June 2024.",
                "The previous ex-date of 11 June 2024 no longer applies.",
                "Orders are no longer valid after the close.",
                "Payments that were made in error are taken back.",
                "The session's opening time is moved to 10:45.",
            )
        ),
        (REVERSE_SPLIT, "Fractions that result from the ratio are disregarded."),
        (REVERSE_SPLIT, "The number of shares is reduced from 50,000,000 to 5,000,000."),
        (REVERSE_SPLIT, "The ratio was revised to 1:10."),
        (RETURN, "The nominal amount of a share is reduced from €1.20 to €1.00."),
        (RIGHTS, "Holders may take part in the increase until 28 June 2024."),
        (RIGHTS, "The offer, as amended, runs from 17 June 2024 to 25 June 2024."),
        (BONUS, "The number of shares is doubled."),
        (GREEK, "Η ονομαστική αξία της μετοχής μειώνεται από 1,20 ευρώ σε 1,00 ευρώ."),
    ],
)
def test_a_change_to_something_else_leaves_the_draft_whole(tmp_path, text, words):
    assert announced(tmp_path, f"{text} {words}").problems == []


@pytest.mark.parametrize("heading", ["CORRECTION", "Ορθή επανάληψη"])
def test_a_text_that_is_itself_the_corrected_one_is_drafted(tmp_path, heading):
    assert announced(tmp_path, f"{heading}\n\n{RETURN} It was decided on 28 May 2024.").problems == []
