"""Rival figures, premiums and asides about earlier events. The texts are model-written, and made up."""

import pytest

from exdate.drafting.draft import DraftOutcome
from tests.support.notices import announced, gist

EX = "The ex-date is 12 June 2024."
RETURN = f"Aegean Mills S.A. makes a capital return of €0.20 per share. {EX}"
SPECIAL = f"Aegean Mills S.A. pays a special dividend of €0.20 per share. {EX}"
OFFER = "Aegean Mills S.A. makes a rights issue of 1 new share for every 4 old shares."
RIGHTS = f"{OFFER} The offer price is €1.50. {EX}"
SPLIT = f"Aegean Mills S.A. makes a 3-for-1 split. {EX}"
BONUS = f"Aegean Mills S.A. makes a bonus issue of 1 new share for every 2 shares held. {EX}"
GREEK = "Η Κάπα κάνει επιστροφή κεφαλαίου 0,20 ευρώ ανά μετοχή. Ημερομηνία αποκοπής είναι η 12 Ιουνίου 2024."
DIVIDEND = "Aegean Mills S.A. pays a dividend of €0.30 per share."
GISTS = {
    RETURN: "capital_return 0.2 ex 12",
    GREEK: "capital_return 0.2 ex 12",
    SPECIAL: "special_dividend 0.2 ex 12",
    RIGHTS: "rights_issue 4:5 1.5 ex 12",
    SPLIT: "split 1:3 ex 12",
    BONUS: "bonus_issue 2:3 ex 12",
}


def each(text, listing):
    return [pytest.param(text, words, id=words[:70]) for words in listing.strip().splitlines()]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *each(
            RETURN,
            """
The meeting went further and settled on €0.35 per share.
The directors then settled on €0.35.
Holders will in fact get 35 cents.
The directors preferred 0.35.
Each share gets EUR 0.35.
The par value stays, but the board chose €0.35.
In view of strong profits the board chose €0.35 per share.
The par value falls to €1.00 and the meeting opted for €0.35.
Shareholders voted for thirty-five cents a share.
The shares closed at €4.10, and the board settled on €0.35.
A counter-proposal of €0.35 per share carried the day.
The board weighed the tax position and opted for €0.35 per share.
Amount per share: 0.35
The board weighed it all, and in May holders were promised €0.35.
Holders were promised €0.35 last month.
Because profits were higher, shareholders get €0.35 per share.
The payout was lifted to €0.35 per share before tax.
The board later settled on 35c per share.
""",
        ),
        *each(SPECIAL, "The meeting raised the dividend to €0.35 per share.\nThe payout comes to €0.35 a share."),
        *each(GREEK, "Η συνέλευση κατέληξε σε 0,35 ευρώ ανά μετοχή.\nΟι μέτοχοι θα λάβουν 35 λεπτά."),
        *each(
            RIGHTS,
            """
The board later fixed the price at €0.35.
The board cut it to €0.35 after the shares fell.
The underwriters insisted on €0.35 per new share.
Subscribers also pay a premium of €0.35 per share.
""",
        ),
    ],
)
def test_an_unexplained_sum_leaves_the_term_blank_and_both_are_named(tmp_path, text, words):
    key, first = ("subscription_price", "1.50") if text == RIGHTS else ("amount", "0.20")
    drafted = announced(tmp_path, f"{text} {words}")
    assert [term.value for term in drafted.blanks[key]] == [first, "0.35"]
    assert any(first in problem and "0.35" in problem for problem in drafted.problems)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *each(
            RETURN,
            """
The directors then settled on 19 June 2024.
The exchange later named 19 June 2024.
The meeting preferred Wednesday, 19 June.
The ex-date is 19 June.
After a long debate the board chose 19 June 2024.
This will happen on 19 June 2024.
The shares will in fact lose the right on 19 June 2024.
The new date is 19 June 2024.
A later notice gives 19 June 2024.
The board decided on 19 June 2024 instead.
The operation has been pushed back to 19 June 2024.
19 June 2024 is the day that holds.
The last day with the right is 19 June 2024.
""",
        ),
        *each(GREEK, "Η εταιρεία τελικά επέλεξε τις 19 Ιουνίου 2024."),
    ],
)
def test_an_unexplained_date_leaves_the_ex_date_blank_and_both_are_named(tmp_path, text, words):
    drafted = announced(tmp_path, f"{text} {words}")
    assert [term.value for term in drafted.blanks["ex_date"]] == ["2024-06-12", "2024-06-19"]
    assert any("2024-06-12" in problem and "2024-06-19" in problem for problem in drafted.problems)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *each(
            SPLIT,
            """
The meeting settled on 2-for-1.
The directors preferred five for one.
The board went further and chose 5:1.
The board went further and chose 10 to 1.
The final ratio is 20.
The meeting settled on 4 new shares for each old share.
""",
        ),
        *each(BONUS, "The meeting settled on 2 for 1.\nThe meeting chose one for every five.\nThe board chose 1:10."),
        *each(RIGHTS, "The board then chose 1 for 3.\nThe meeting raised that to 3 new shares."),
    ],
)
def test_an_unexplained_ratio_leaves_the_ratio_blank(tmp_path, text, words):
    assert list(announced(tmp_path, f"{text} {words}").blanks) == ["shares_before", "shares_after"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *each(
            RETURN,
            """
The par value falls from €1.20 to €1.00.
The total is €4,000,000, or about €4.0 million.
After tax, holders get €0.19 per share.
The share closed at €4.10 on 31 May 2024.
The shares stood at €4.10 on Friday.
The share rose 2% to €4.10.
The price of the share is €4.10.
Earnings per share were €0.55, against €0.41.
The bank charges a fee of €1.50 for each payment.
Net asset value per share is €7.20.
That is about $0.22 per share.
The board had proposed €0.15.
Last year holders got €0.15 per share.
The sum for 2022 was €0.15 per share.
Its rival Beta Cables pays €0.45 per share.
The company bought back 10,000 shares at an average of €4.05.
See paragraph 4.2.
Revenue rose to €120.5 million, and debt is 1.5 times EBITDA.
Call 210 1234567 from 09:00 to 17:30, or 9.00 - 17.00.
The new plant opens on 3 July 2024.
The company will hold an investor day on 3 July 2024.
Cheques go out on 20 June 2024.
Cash will be distributed on 20 June 2024.
Holders will receive the amount on 20 June 2024.
The amount will be available from 20 June 2024.
The general meeting is on 28 June 2024.
It was approved on 28 May 2024.
The board met on 28 May 2024.
The last day with the right is 11 June 2024.
Claims must be made by 31 July 2024.
Settlement takes place on 19 June 2024.
The company will report on 28 August 2024.
As at 31 May 2024 there were 10,000,000 shares.
The capital is divided into 10,000,000 shares of €0.80 each.
Operating cash flow per share reached €0.95.
A holder of 1,000 shares will receive €200.
Sums under €10 are not sent by post.
Separately, BETA CABLES S.A. declared €0.90 per share.
Half-year report: 1 August 2024
Athens, 3 June 2024
""",
        ),
        *each(GREEK, "Η μετοχή έκλεισε στα 4,10 ευρώ.\nΤα κέρδη ανά μετοχή ήταν 0,55 ευρώ.\nΑθήνα, 3 Ιουνίου 2024"),
        *each(SPECIAL, "The ordinary dividend of €0.35 per share was already paid."),
        *each(
            RIGHTS,
            """
The theoretical ex-rights price is €1.90, and each right is worth €0.10.
That is a discount of €0.50 to the close of €2.00.
It includes a premium of €0.50 over the par value of €1.00.
The difference of €0.50 per share goes to the share premium account.
The rights trade from 17 June 2024 to 25 June 2024.
The offer opens on 17 June 2024 and closes on 1 July 2024.
The new shares will be delivered on 8 July 2024.
Allotment takes 2 to 3 weeks.
Start of subscription: 17 June 2024
""",
        ),
        *each(
            SPLIT,
            """
The call starts at 10:30.
The par value falls from €0.90 to €0.30.
Each ADR is exchanged one for two.
The board grows from 7 to 9 members.
""",
        ),
        *each(BONUS, "That is a 1-for-2 issue.\nA holder of 100 shares gets 50 new shares."),
    ],
)
def test_an_explained_figure_leaves_the_draft_whole(tmp_path, text, words):
    drafted = announced(tmp_path, f"{text}\n\n{words}")
    assert (gist(drafted), drafted.problems) == (GISTS[text], [])


@pytest.mark.parametrize(
    "words",
    [
        "The new shares are issued at a premium of €0.50 over their par value of €1.00.",
        "The new shares, of par value €1.00, are offered at a premium of €0.50 per share.",
        "The new shares are offered at €0.50 above par.",
        "The new shares are issued at €0.50 per share over their nominal value of €1.00.",
        "The new shares are issued at a €0.50 premium to par.",
        "The new shares are issued at par plus €0.50.",
        "The new shares are issued at par (€1.00) plus a premium of €0.50.",
        "The new shares are issued at €1.00 each, with a share premium of €0.50.",
        "The new shares are issued at €1.00 plus a premium of 50%.",
        "The new shares are issued at a premium over par of €0.50.",
        "The new shares are issued at a 50% premium to their par of €1.00.",
        "The new shares are issued at a price €0.50 higher than the par value.",
        "The new shares are offered at a discount of €0.50 to the market.",
        "The offer price is €1.00, excluding the premium.",
        "The offer price exceeds par by €0.50.",
        "Issue price premium: €0.50",
        "The new shares are issued at par, €1.00, together with a premium of €0.50.",
        "The issue price is €1.00 nominal and €0.50 premium.",
        "The issue price is €1.00. A 50% premium is payable on top.",
        "Οι νέες μετοχές εκδίδονται με τιμή διάθεσης 0,50 ευρώ υπέρ το άρτιο.",
        "Η τιμή διάθεσης είναι 0,50 ευρώ πάνω από την ονομαστική αξία.",
    ],
)
def test_a_premium_or_a_discount_is_not_the_subscription_price(tmp_path, words):
    assert list(announced(tmp_path, f"{OFFER} {EX}\n\n{words}").blanks) == ["subscription_price"]


@pytest.mark.parametrize(
    "words",
    [
        "The new shares are issued at €1.50, including a premium of €0.50.",
        "The new shares are issued at €1.50 (par value €1.00 plus a premium of €0.50).",
        "The new shares are issued at a premium, at €1.50 each.",
        "The new shares are issued above par at €1.50.",
        "The offer price is €1.50, a premium of €0.50 over par.",
        "The offer price is €1.50, a premium of 50% over the par value of €1.00.",
        "The offer price is €1.50, above the par value of €1.00.",
        "The new shares are offered at €1.50, a discount of 25% to the close of €2.00.",
        "Οι νέες μετοχές εκδίδονται υπέρ το άρτιο, με τιμή διάθεσης 1,50 ευρώ.",
    ],
)
def test_a_whole_price_is_drafted_beside_its_premium(tmp_path, words):
    drafted = announced(tmp_path, f"{OFFER} {EX}\n\n{words}")
    assert (gist(drafted), drafted.problems) == (GISTS[RIGHTS], [])


def test_a_premium_is_not_the_price_of_a_squeeze_out(tmp_path):
    text = "The squeeze-out pays a premium of €1.10 per share. Trading ceases from 12 June 2024."
    assert list(announced(tmp_path, text).blanks) == ["settlement_price"]


ASIDES = """
In 2019 the company made a 2-for-1 split.
In 2019, the company split its shares 2-for-1.
The company last split its shares in March 2021, giving 2 new shares for each old share.
The figures are adjusted for the 2-for-1 split of 2019.
This is the first such step since the 2021 two-for-one stock split.
Its previous split was 2-for-1.
Holders will remember that the shares were split 2-for-1 in 2019.
A 2-for-1 split took place three years ago.
The 2-for-1 split, completed in 2022, doubled the number of shares.
The 2-for-1 split (2019) made the shares more liquid.
Readers will recall the 2-for-1 split last spring.
The 2-for-1 split went ex on 3 May 2019.
The 2-for-1 split was completed in January.
In 2020 the meeting approved a 2-for-1 split.
The shares were split in 2019. Holders received 2 new shares in replacement of each old share.
Last year the company carried out a reverse split of 10 old shares into 1 new share.
The company made a bonus issue of 1 new share for every 5 held in 2022.
An earlier rights issue offered 2 new shares for every 3 held at €0.80.
In 2022 it paid a special dividend of €1.10 per share.
Last year's capital return came to €0.15 per share.
The company had previously made a capital return of €0.15 per share.
The company once had a 2-for-1 split, when it was first listed.
Το 2019 η εταιρεία είχε προχωρήσει σε split 2 προς 1.
Η εταιρεία είχε κάνει επιστροφή κεφαλαίου 0,15 ευρώ ανά μετοχή πριν από δύο χρόνια.
Πέρυσι η εταιρεία μοίρασε 1 δωρεάν μετοχή για κάθε 5 παλαιές.
""".strip().splitlines()


@pytest.mark.parametrize("aside", ASIDES)
@pytest.mark.parametrize("text", [RETURN, RIGHTS, SPLIT], ids=["return", "rights", "split"])
def test_an_aside_about_an_earlier_event_changes_no_term(tmp_path, text, aside):
    for whole in (f"{text} {aside}", f"{aside} {text}"):
        drafted = announced(tmp_path, whole)
        assert (gist(drafted), drafted.problems) == (GISTS[text], [])


@pytest.mark.parametrize(
    "aside",
    [
        *ASIDES,
        "The sum is adjusted for the 2-for-1 split.",
        "It is the first payment since the company's 2-for-1 split.",
        "It is paid on the shares that came from the 2-for-1 split.",
        "The company split its shares 2-for-1 in March.",
        "Investors still remember the 2-for-1 split.",
        "A special dividend of €1.00 per share was paid in March.",
    ],
)
def test_an_earlier_event_is_not_taken_for_the_action(tmp_path, aside):
    drafted = announced(tmp_path, f"{DIVIDEND} {aside} {EX}")
    assert "kind" in drafted.blanks
    assert drafted.sense is not DraftOutcome.NO_ADJUSTMENT


@pytest.mark.parametrize(
    "text",
    [
        "Aegean Mills, which split its shares 2-for-1 in 2019, will make a capital return of €0.20 per share.",
        "Following its 2019 split, Aegean Mills makes a capital return of €0.20 per share.",
        "Aegean Mills makes a capital return of €0.20 per share (2023: €0.15).",
        "Aegean Mills makes a capital return of €0.20 per share, against €0.15 in 2023.",
        "Aegean Mills, founded in 1998, announced its first capital return since 2019, of €0.20 per share.",
        "The meeting of 15 December 2023 approved a capital return of €0.20 per share.",
        "In 2023 the meeting approved a capital return of €0.20 per share.",
        "The capital return of €0.20 per share, approved last year, goes ahead.",
        "The previously announced capital return of €0.20 per share goes ahead.",
        "The board declared a capital return of €0.20 per share from the sale that it completed in 2021.",
        "By authority of the meeting of 12 May 2021 the company returns capital of €0.20 per share.",
        "Sales were flat last year, leaving room for a capital return of €0.20 per share.",
        "As previously stated the capital return amounts to €0.20 per share.",
        "The 2023 capital return amounts to €0.20 per share.",
        "Capital return under Law 4548 of 2018: €0.20 per share.",
        "A capital return of €0.20 per share was filed with the authorities on 2 April 2024.",
    ],
)
def test_a_year_or_an_aside_in_the_actions_own_sentence_leaves_the_action(tmp_path, text):
    drafted = announced(tmp_path, f"{text} {EX}")
    assert (gist(drafted), drafted.problems) == (GISTS[RETURN], [])


def test_an_aside_does_not_supply_a_term_that_the_action_lacks(tmp_path):
    drafted = announced(tmp_path, f"Aegean Mills will make a split. {EX} Its split of 2019 was 2-for-1.")
    assert list(drafted.blanks) == ["shares_before", "shares_after"]
    assert "the draft leaves out an earlier split" in drafted.warnings[0]


@pytest.mark.parametrize(
    ("words", "problem"),
    [
        ("The capital return was cancelled last month.", "the action may have been put off"),
        ("The capital return was raised to €0.35 last month.", "amount: is contradictory"),
        ("Dividend of 2023: €0.10 per share.", "dividend: is unclear"),
    ],
)
def test_recent_news_about_the_action_is_no_aside(tmp_path, words, problem):
    assert announced(tmp_path, f"{RETURN} {words}").problems[0].startswith(problem)


def test_an_ex_date_on_the_wrong_weekday_needs_a_record_date_to_bear_it_out(tmp_path):
    text = RETURN.replace("12 June", "Thursday, 12 June")
    assert list(announced(tmp_path, text).blanks) == ["ex_date"]
    borne_out = announced(tmp_path, f"{text} The record date is 13 June 2024.")
    assert (gist(borne_out), borne_out.problems) == ("capital_return 0.2 ex 12 record 13", [])
