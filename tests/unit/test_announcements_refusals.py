"""What is not drafted, and how a text with several companies is narrowed. The texts are model-written."""

import pytest

from exdate.drafting.draft import DraftOutcome
from tests.support.notices import announced, cases, gist

BULLETIN = """\
MARKET BULLETIN 12/06/2024
Shares of "BETA CABLES S.A." (GRS998003006) trade today without the right to a capital return of €0.19 a share.
Shares of "KAPA FOODS S.A." (GRS999003005) trade today without the right to a capital return of €0.12 a share.
Shares of "GAMA OIL S.A." (GRS997003007) trade today ex-dividend, €1.22 a share.
"""
RETURN = "Η επιστροφή κεφαλαίου είναι 0,10 ευρώ ανά μετοχή.\nΗμερομηνία αποκοπής: 12 Ιουνίου 2024"

REFUSED = """
= ordinary dividend, so nothing is adjusted
The Extraordinary General Meeting approved a dividend of €0.30 per share. The ex-dividend date is 12 June 2024.
= ordinary dividend, so nothing is adjusted
Η Τακτική Γενική Συνέλευση ενέκρινε μέρισμα 0,30 ευρώ ανά μετοχή. Ημερομηνία αποκοπής είναι η 12η Ιουνίου 2024.
= ordinary dividend, so nothing is adjusted
The dividend of €0.30 per share may be reinvested in new shares. The ex-date is 12 June 2024.
= ordinary dividend, so nothing is adjusted
Financial calendar
Ex-dividend date: 12 June 2024
There will be no capital return this year.
= could not read
The total return to shareholders is €0.60 per share. The ex-dividend date is 12 June 2024.
= could not read
The dividend is €0.30 per share, and a one-off sum of €2.00 comes with it. The ex-date is 12 June 2024.
= could not read
Kapa's sales rose by 12% in the year to 12 June 2024, and its dividend policy stands.
= could not read
Η εταιρεία ανακοινώνει τη δωρεάν διάθεση 50.000 μετοχών σε στελέχη της στις 12 Ιουνίου 2024.
= could not read
Kapa raises its capital in cash, with the abolition of pre-emption rights, at an offer price of €2.00, on 12 June 2024.
= spun_off_price: is missing
The spin-off gives 1 new share for every 4 old shares. The ex-date is 12 June 2024.
= is unclear: the text does not say whether the new shares replace
The split gives 2 new shares for each old share. The ex-date is 12 June 2024.
= more than one action
The ex-date of the capital return of €0.10 per share is 12 June 2024. The ex-date of the bonus issue of 1 new share for
every 5 old shares is 19 June 2024.
= more than one action
On 12 June 2024 the shares go ex the bonus issue of 1 new for 5 old and the rights issue of 1 new for 2 old at €1.00.
= subscription_price: is missing
From 12/06/2024 trading is suspended for a reverse split of 10 old shares into 1 new share, and resumes on 17/06/2024.
On the same date the shares trade without the pre-emption right to 2 new shares for each old share.
= subscription_price: is missing
The rights issue of 1 new share for 2 old shares has a maximum offer price of €1.50. The ex-date is 12 June 2024.
= amount: is missing
The special dividend is a net €0.475 per share. The ex-date is 12 June 2024.
= dividend: is unclear
The meeting voted a dividend of €0.20 per share and a capital return of €0.10 per share. The ex-date is 12 June 2024.
= dividend: is unclear
The dividend of €0.70 per share includes a special dividend of €0.20 per share. The ex-date is 12 June 2024.
= record_date: 2024-06-20 is not one or two sessions after
The capital return is €0.10 per share. The ex-date is 12 June 2024 and the record date is 20 June 2024.
= ex_date: is missing
The capital return is €0.10 per share. The ex-date is 12 June.
= ex_date: is missing
The capital return of €0.10 per share was registered in the companies registry on 12 June 2024.
= ex_date: is missing
Η επιστροφή κεφαλαίου είναι 0,10 ευρώ ανά μετοχή. Από σήμερα η μετοχή διαπραγματεύεται χωρίς το δικαίωμα.
= put off or called off
Αναβάλλεται η επιστροφή κεφαλαίου 0,10 ευρώ ανά μετοχή, με ημερομηνία αποκοπής την 12η Ιουνίου 2024.
= new_underlying: is missing
In the merger, holders of the absorbed company get 2 new shares for each old share. Trading ceases on 12 June 2024.
= the company that is absorbed is BETA
KAPA FOODS S.A. (KAPA) absorbs BETA CABLES S.A. (BETA), at 2 new shares for each old share. Ex-date: 12 June 2024
= ordinary dividend, so nothing is adjusted
Το υπόλοιπο μέρισμα της χρήσης είναι 0,60 ευρώ ανά μετοχή και υπόκειται σε φόρο, πλην των ειδικών κατηγοριών μετόχων.
Από 12.06.2024 οι μετοχές διαπραγματεύονται χωρίς το δικαίωμα. Για την επιστροφή φόρου απαιτείται αίτηση.
= ordinary dividend, so nothing is adjusted
The dividend is €0.30 per share, a return of 5% on the price. The ex-dividend date is 12 June 2024. Holders with a
special account in the DSS are paid free of charge.
= ordinary dividend, so nothing is adjusted
Η Έκτακτη Γενική Συνέλευση ενέκρινε τη διανομή κερδών ως μέρισμα, 0,20 ευρώ ανά μετοχή ονομαστικής αξίας 0,30 ευρώ. Η
αποκοπή γίνεται στις 12.06.2024.
= ex_date: is missing
The meeting of 12 June 2024 approved a capital return of €0.10 per share. The ex-date will be announced later.
= ex_date: is missing
Athens, 12 June 2024 - The ex-date of the capital return of €0.10 per share will be announced.
= ex_date: is missing
Στις 12 Ιουνίου 2024 η Γενική Συνέλευση θα κληθεί να ορίσει την ημερομηνία αποκοπής της επιστροφής κεφαλαίου 0,10 ευρώ.
= ex_date: is missing
The bonus issue is 1 new share for every 4 old. The cut-off date will be the fourth day from the approval of 12 June
2024.
= ex_date: is missing
The meeting approved a capital return of €0.10 per share, whose dates follow later. The dividend goes ex on 12 June
2024.
= amount: is missing
The capital return is €5,000,000. The share closed at €4.20 per share. The ex-date is 12 June 2024.
= shares_before and shares_after: is missing
Η αποκοπή του δικαιώματος προτίμησης γίνεται στις 12/6/2024, για 5.000.000 νέες μετοχές με τιμή διάθεσης 0,30 ευρώ.
= more than one action
Από 12/6/2024 οι μετοχές είναι χωρίς το δικαίωμα στην επιστροφή κεφαλαίου 0,10 ευρώ και παύει η διαπραγμάτευση για
reverse split, 1 νέα για 5 παλαιές. Οι νέες μετοχές εισάγονται στις 17/6/2024.
= may be a second action
From 12 June 2024 trading is suspended for the reverse split of 1 new share for 10 old. It resumes on 17 June 2024.
From the same date the shares do not carry the right to take part in the fundraising.
= is contradictory
The capital return is €0.10 per share. The capital return is €0.25 per share. The ex-date is 12 June 2024.
= is contradictory
The capital return of €0.20 per share is paid in two parts. The first has ex-date 12 June 2024, and the second has
ex-date 11 September 2024.
= ex_date: is missing
Η επιστροφή κεφαλαίου 0,10 ευρώ ανά μετοχή θα καταβληθεί στους δικαιούχους από τις 12 Ιουνίου 2024.
= shares_before and shares_after: is missing
The bonus issue of 1:10 goes ex on 12 June 2024.
= may be a second action
The capital return is €0.10 per share, ex-date 12 June 2024. That is also the ex-date for 1 new share per 2 old at an
offer price of €1.00.
= is contradictory
The bonus issue gives 1 new share for every 10 old shares, so the shares rise from 10,000,000 to 20,000,000 shares.
The ex-date is 12 June 2024.
= could not read
Η Συνέλευση ενέκρινε διανομή 0,30 ευρώ ανά μετοχή από κέρδη παλαιότερων χρήσεων. Η αποκοπή γίνεται στις 12.06.2024.
"""


@pytest.mark.parametrize(("cause", "text"), cases(REFUSED))
def test_a_refusal_names_its_cause(tmp_path, cause, text):
    drafted = announced(tmp_path, text)
    assert cause in "\n".join(drafted.problems)
    senses = {"ordinary": DraftOutcome.NO_ADJUSTMENT, "could": DraftOutcome.UNREAD}
    assert drafted.sense is senses.get(cause.split()[0], DraftOutcome.ACTION)


def test_the_terms_that_were_found_come_with_one_problem_for_each_that_was_not(tmp_path):
    drafted = announced(tmp_path, "The rights issue offers 1 new share for every 2 old shares.")
    assert gist(drafted) == "rights_issue 2:3"
    assert [problem.split(":")[0] for problem in drafted.problems] == ["ex_date", "subscription_price"]


def test_an_isin_picks_one_company_and_only_its_terms(tmp_path):
    drafted = announced(tmp_path, BULLETIN, isin="GRS999003005")
    assert (gist(drafted), drafted.problems) == ("capital_return 0.12 ex 12", [])
    assert (drafted.terms["issuer"].value, drafted.terms["isin"].value) == ("KAPA FOODS S.A.", "GRS999003005")
    assert announced(tmp_path, BULLETIN, "GAMA", isin="GRS997003007").sense is DraftOutcome.NO_ADJUSTMENT


def test_several_companies_and_nothing_to_pick_by_are_listed(tmp_path):
    (problem,) = announced(tmp_path, BULLETIN).problems
    assert all(word in problem for word in ("BETA CABLES", "GRS999003005", "GAMA OIL", "--isin"))


@pytest.mark.parametrize("text", [BULLETIN, BULLETIN.splitlines()[1]])
def test_an_isin_that_the_text_lacks_is_refused(tmp_path, text):
    assert announced(tmp_path, text, isin="GRS111003004").problems[0].startswith("isin: ")


@pytest.mark.parametrize(
    "text",
    [
        "ΒΗΤΑ ΚΑΛΩΔΙΑ Α.Ε.\nΑπό 10/06/2024 χωρίς το δικαίωμα στην επιστροφή κεφαλαίου 0,30 ευρώ ανά μετοχή.\n"
        "ΚΑΠΑ ΤΡΟΦΙΜΑ Α.Ε.\nΑπό 12/06/2024 χωρίς το δικαίωμα στην επιστροφή κεφαλαίου 0,10 ευρώ ανά μετοχή.",
        'Shares of "BETA S.A." go ex a capital return of €0.30 on 10 June 2024, while shares of "KAPA S.A." go ex a'
        " capital return of €0.10 on 12 June 2024.",
        "Το Χ.Α. ενημερώθηκε για την επιστροφή κεφαλαίου 0,10 ευρώ της «ΚΑΠΑ Α.Ε.». Η αποκοπή γίνεται στις 12/6/2024.\n"
        "Ενέκρινε επίσης την εισαγωγή 9.000 νέων μετοχών της «ΒΗΤΑ Α.Ε.», με παύση διαπραγμάτευσης στις 14/6/2024.",
    ],
)
def test_without_isins_a_name_like_the_ticker_picks_with_a_warning(tmp_path, text):
    drafted = announced(tmp_path, text)
    assert (gist(drafted), drafted.problems) == ("capital_return 0.1 ex 12", [])
    assert "several companies" in drafted.warnings[0]


def test_neither_a_paying_bank_nor_the_shares_own_morning_is_drafted(tmp_path):
    text = """The capital return is €0.10 per share. The ex-date is 12 June 2024, before the start of trading, when the
price is adjusted. Futures on the share expire on 21 June 2024. It is paid through the bank "OMEGA BANK S.A."."""
    drafted = announced(tmp_path, text)
    assert list(drafted.terms) == ["kind", "underlying", "amount", "ex_date", "products"]


def test_products_are_assumed_with_a_warning_unless_they_are_told(tmp_path):
    assumed, told = announced(tmp_path, RETURN), announced(tmp_path, RETURN, products=("futures",))
    assert (assumed.terms["products"].value, told.terms["products"].value) == (["futures", "options"], ["futures"])
    assert ["names no products" in " ".join(one.warnings) for one in (assumed, told)] == [True, False]


def test_a_source_quotes_the_texts_own_letters(tmp_path):
    assert announced(tmp_path, RETURN).terms["ex_date"].source == "line 2: Ημερομηνία αποκοπής: 12 Ιουνίου 2024"


def test_a_ratio_that_leaves_no_contract_is_pointed_out(tmp_path):
    text = "For a 200:1 reverse split, trading is suspended on 12 June 2024 and resumes on 17 June 2024."
    assert "rounds to 0" in " ".join(announced(tmp_path, text).warnings)
