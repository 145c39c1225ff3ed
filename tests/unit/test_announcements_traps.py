"""Wordings that invite a misreading, and texts that are too large. They are model-written, about made-up companies."""

import pytest

from exdate.drafting.texts import pages
from exdate.errors import BadInput
from tests.support.notices import announced, cases, gist

DRAFTED = """
= rights_issue 1:3 0.3 ex 12
The reverse split of 1 new share for 10 old shares was completed in May. The rights issue offers 2 new shares for each
old share at an offer price of €0.30. The ex-rights date is 12 June 2024.
= bonus_issue 1:4 ex 12
A bonus issue gives three (3) new shares for every one (1) ordinary share. The ex-date is 12 June 2024.
= bonus_issue 100:103 ex 12
A bonus issue gives 3 new shares for every one hundred (100) shares. The ex-date is 12 June 2024.
= bonus_issue 1000:1003 ex 12
A bonus issue gives 3 new shares for every one thousand shares held. The ex-date is 12 June 2024.
= split 1:10 ex 12
In the split, holders receive nine (9) additional shares for each one (1) share. The ex-date is 12 June 2024.
= capital_return 0.4 ex 12
The meeting approved a reduction of the share capital by €8,000,000.
The par value falls from €1.40 to €1.00, with payment of capital of €0.40 per share to the shareholders.
From 12 June 2024 the shares trade without the right to receive the capital reduction of €0.40 per share.
= capital_return 0.15 ex 12
DAILY BULLETIN 12/06/2024
The shares of the company "KAPA S.A." are traded excluding the right to the capital return of €0.15 per share.
= capital_return 0.15 ex 12
Ημερήσιο Δελτίο Τιμών
Τετάρτη, 12 Ιουνίου 2024 10:05
Οι μετοχές της «ΚΑΠΑ Α.Ε.» είναι διαπραγματεύσιμες χωρίς το δικαίωμα στην επιστροφή κεφαλαίου 0,15 ευρώ ανά μετοχή.
= reverse_split 4:1 ex 12 new 17
Η ΚΑΠΑ προχωρά σε reverse split με 1 νέα μετοχή για κάθε 4 παλαιές.
Από την επόμενη εργάσιμη ημέρα, 12/06/2024, παύει η διαπραγμάτευση. Οι νέες μετοχές εισάγονται προς διαπραγμάτευση
στις 17/06/2024.
= reverse_split 5:1 ex 12 record 13 new 17
Η Επιτροπή όρισε τα εξής:
Τετάρτη, 12 Ιουνίου 2024
* Παύση διαπραγμάτευσης για το reverse split, με 1 νέα μετοχή για 5 παλαιές. Ημερομηνία καταγραφής είναι η 13/6/2024.
Η έναρξη διαπραγμάτευσης των νέων μετοχών είναι η 17/6/2024.
= rights_issue 4:5 0.8 ex 12
The rights issue offers 1 new share for every 4 old shares at an offer price of €0.80.
On 03.05.2024 the decision was registered with the G.E.MI. The cut-off date is 12.6.2024.
= reverse_split 8:1 ex 12 new 17
Από 17/6, μετά το reverse split, η μετοχή της ΚΑΠΑ θα διαπραγματεύεται στα 2,40 ευρώ.
Η διαπραγμάτευση παύει από 12/6/2024, και 8 παλαιές μετοχές αντικαθίστανται από 1 νέα.
= capital_return 0.2 ex 12
The ex-date of the capital return (special dividend) of €0.20 per share is 12 June 2024.
= reverse_split 10:1 ex 12 new 17
Kapa's shares will be suspended for a reverse split of 10 old shares into 1 new share. The suspension starts on 12
June 2024. Trading resumes on 17 June 2024.
= capital_return 0.3012 ex 12 record 13
Kapa will return capital of €0.30 per share. Adjusted for the 400,000 treasury shares, the gross amount is €0.3012 per
share. 12 June 2024 is the ex-date and 13 June 2024 the record date.
= special_dividend 0.5 ex 12 record 13
The Board declared an extraordinary cash distribution of €0.475 net (€0.50 gross) per share. Cut-off date: Wednesday
12.06.2024. Record date: Thursday 13.06.2024.
= special_dividend 1.0153 ex 12
Το έκτακτο μέρισμα ανέρχεται σε 1,00 ευρώ ανά μετοχή (μικτό). Προσαυξημένο με το μέρισμα που αναλογεί στις ίδιες
μετοχές διαμορφώνεται σε 1,0153 ευρώ, και μετά την παρακράτηση φόρου 5% σε 0,964535 ευρώ. Από την Τετάρτη 12 Ιουνίου
2024 οι μετοχές θα διαπραγματεύονται χωρίς το δικαίωμα.
= capital_return 0.1 0.25 ex 12
Στις 12 Ιουνίου 2024 η ΚΑΠΑ κόβει μέρισμα 0,25 ευρώ ανά μετοχή και επιστροφή κεφαλαίου 0,10 ευρώ ανά μετοχή.
= capital_return 0.1 ex 12
Η αποκοπή του μερίσματος των 0,25 ευρώ θα γίνει στις 5 Ιουνίου 2024, ενώ της επιστροφής κεφαλαίου των 0,10 ευρώ στις
12 Ιουνίου 2024.
= capital_return 0.1 ex 19
The shares go ex-dividend (€0.25 per share) on 12 June 2024. A week later, on 19 June 2024, they go ex the capital
return of €0.10 per share.
= capital_return 0.1 0.25 ex 12
Kapa pays a dividend and a capital return of €0.25 and €0.10 per share respectively. The ex-date for both is 12 June
2024.
= capital_return 0.1 0.25 ex 12
Η ΚΑΠΑ διανέμει επιστροφή κεφαλαίου και μέρισμα 0,10 ευρώ και 0,25 ευρώ ανά μετοχή αντίστοιχα, με κοινή ημερομηνία
αποκοπής την 12/6/2024.
= capital_return 0.1 ex 12 record 13
The capital return is €0.10 per share. The ex-date and the record date are 12 June 2024 and 13 June 2024 respectively.
= split 1:3 ex 12 new 17
Kapa splits its shares, lowering the par value from €0.90 to €0.30. Holders get 2 new for each 1 old. Ex-date
12/06/2024. The new shares start trading on 17/06/2024.
= bonus_issue 1:3 ex 12 record 13
Δωρεάν μετοχές μοιράζει η ΚΑΠΑ, 2 νέες για κάθε 1 παλαιά. Η 12η Ιουνίου 2024 ορίστηκε ως ημερομηνία αποκοπής και η 13η
Ιουνίου 2024 ως ημερομηνία καταγραφής.
= combined reverse_split 5:1 rights_issue 2:5 0.6 ex 12 new 17
On 12 June 2024 trading in Kapa ceases for the reverse split (1 new share for 5 old shares). On the same date the
pre-emption right is detached: 3 new shares for every 2 held after the reverse split, at an offer price of €0.60.
Trading resumes on 17 June 2024.
= capital_return 0.07 ex 12
On 12 June 2024 "BETA S.A." goes ex a dividend of €0.40 per share, and "KAPA S.A." goes ex a capital return of €0.07
per share.
= capital_return 0.2 ex 12
Kapa, which returned capital of €0.15 per share last year, will make a capital return of €0.20 per share. The ex-date
is 12 June 2024.
= capital_return 0.2 ex 19
The ex-date of the capital return of €0.20 per share is moved from 12 June 2024 to 19 June 2024.
= capital_return 0.2 ex 19
Η αποκοπή της επιστροφής κεφαλαίου 0,20 ευρώ ανά μετοχή μετατίθεται από τις 12 Ιουνίου 2024 στις 19 Ιουνίου 2024.
= rights_issue 10:13 1.2 ex 12 record 13
Αύξηση κεφαλαίου με μετρητά και δικαίωμα προτίμησης: τρεις (3) νέες ανά δέκα (10) παλαιές, προς 1,20 ευρώ η καθεμία.
Τελευταία ημέρα με δικαίωμα η 11/6/2024, αποκοπή 12/6/2024, record date 13/6/2024.
= special_dividend 0.6 0.2 ex 12
Kapa will pay €0.80 per share: an ordinary dividend of €0.20 and a special dividend of €0.60. Both go ex on 12 June
2024.
= capital_return 0.05 ex 12 record 13
Επιστροφή κεφαλαίου 5 λεπτών ανά μετοχή από την ΚΑΠΑ
Την Τετάρτη 12 Ιουνίου 2024 η αποκοπή, την Πέμπτη 13 Ιουνίου 2024 η ημερομηνία καταγραφής και την Τρίτη 18 Ιουνίου
2024 η πληρωμή.
= bonus_issue 10:11 ex 12
Kapa announces a 1-for-10 bonus issue. With effect from the session of 12 June 2024, the shares are quoted ex-bonus.
= capital_return 0.12 ex 12
Kapa's capital return comes to €6 million, or €0.12 per share, a yield of 4% on the close of €3.00. The stock trades
ex on Wednesday, June 12, 2024.
= special_dividend 0.5 ex 12
The special dividend is €0.475 net per share, or €0.50 per share before tax. The ex-date is 12 June 2024.
= special_dividend 0.5 ex 12
Έκτακτο μέρισμα 0,475 ευρώ καθαρά (0,50 ευρώ μικτά) ανά μετοχή. Αποκοπή στις 12/6/2024.
= capital_return 0.2 ex 12
Η επιστροφή κεφαλαίου είναι 0,20 ευρώ ανά μετοχή, έναντι 0,15 ευρώ πέρυσι. Η αποκοπή θα γίνει στις 12/6/2024.
= capital_return 0.1 0.25 ex 12
Kapa makes a capital return of €0.10 per share, with an ex-date of 12 June 2024. On the same day Kapa goes ex a
dividend of €0.25 per share.
= capital_return 0.1 ex 19
The ex-date of the dividend of €0.25 is 12 June 2024, and that of the capital return of €0.10 is 19 June 2024.
= capital_return 0.1 0.25 ex 12
The ex-date of the dividend of €0.25 is 12 June 2024, and that of the capital return of €0.10 is 12 June 2024.
= capital_return 0.2 ex 12
The special dividend (capital return) of €0.20 per share goes ex on 12 June 2024.
= capital_return 0.2 ex 19
Η αποκοπή της επιστροφής κεφαλαίου 0,20 ευρώ ανά μετοχή θα γίνει στις 19/6/2024 αντί για τις 12/6/2024.
"""

REFUSED = """
= second action
Trading is suspended on 12 June 2024 for a reverse split, and resumes on 17 June 2024. The 50,000,000 old shares are
replaced by 5,000,000 new shares.
Holders may then buy 35,000,000 more shares at an issue price of €1.10. The trading period for rights is 17 to 25
June.
= second action
Trading is suspended on 12 June 2024 for a reverse split of 10 old shares into 1 new share, and resumes on 17 June
2024. Holders may subscribe for further shares at €1.10 each.
= contradictory
The ex-dates of the dividend of €0.25 and the capital return of €0.10 per share are 12 June 2024 and 19 June 2024
respectively.
= another company's
Χωρίς το δικαίωμα στην επιστροφή κεφαλαίου 0,07 ευρώ ανά μετοχή διαπραγματεύονται από 12/6/2024 οι μετοχές της ΚΑΠΑ.
Την ίδια ημέρα οι μετοχές της ΒΗΤΑ διαπραγματεύονται χωρίς το μέρισμα 0,40 ευρώ.
= another company's
Kapa goes ex a capital return of €0.07 per share on 12 June 2024. On the same day Beta Cables goes ex a dividend of
€0.40 per share.
= amount: is missing
Last year's capital return was €0.15 per share. The ex-date of this year's capital return is 12 June 2024, and its
amount will be announced.
= a limit or an estimate
The capital return will be up to €0.20 per share. The ex-date is 12 June 2024.
= instalment
The capital return of €0.30 per share is paid in two instalments. The ex-date of the first is 12 June 2024.
= amount: is missing
The special dividend is $0.30 per share. The ex-date is 12 June 2024.
= ex_date: is missing
Athens, 5 June 2024
The shares of "KAPA S.A." will be traded without the right to the capital return of €0.15 per share.
= ex_date: is missing
DAILY BULLETIN 05/06/2024
From next Wednesday the shares of "KAPA S.A." are traded without the right to the capital return of €0.15 per share.
= second action
Η μετοχή αναστέλλεται από 12/6/2024 για το reverse split, 1 νέα για 10 παλαιές, και επανέρχεται στις 17/6/2024.
Οι μέτοχοι μπορούν να αποκτήσουν επιπλέον μετοχές προς 0,40 ευρώ.
= ex_date: is missing
Δελτίο Τύπου 5/6/2024
Οι μετοχές της «ΚΑΠΑ Α.Ε.» διαπραγματεύονται χωρίς το δικαίωμα στην επιστροφή κεφαλαίου 0,15 ευρώ ανά μετοχή.
= instalment
Η επιστροφή κεφαλαίου 0,30 ευρώ ανά μετοχή θα καταβληθεί σε δύο ισόποσες δόσεις. Πρώτη αποκοπή στις 12/6/2024.
= amount: is missing
Το έκτακτο μέρισμα είναι 0,30 δολάρια ανά μετοχή. Η αποκοπή θα γίνει στις 12/6/2024.
= amount: is missing
The special dividend is 30 US cents per share. The ex-date is 12 June 2024.
= amount: is missing
The special dividend is 12.5 pence per share. The ex-date is 12 June 2024.
"""


@pytest.mark.parametrize(("due", "text"), cases(DRAFTED))
def test_the_terms_are_read(tmp_path, due, text):
    drafted = announced(tmp_path, text)
    assert (gist(drafted), drafted.problems) == (due, [])


@pytest.mark.parametrize(("cause", "text"), cases(REFUSED))
def test_a_doubt_is_refused(tmp_path, cause, text):
    assert cause in " ".join(announced(tmp_path, text).problems)


@pytest.mark.parametrize(
    ("unit", "limit", "what"),
    [
        ("€0.10 ", pages.MAX_NUMBERS, "numbers"),
        ("a\n", pages.MAX_CHARACTERS, "characters of text"),
        (" ", pages.MAX_WITH_MARKUP, "characters with its markup"),
    ],
)
def test_a_text_over_a_limit_is_not_read(tmp_path, unit, limit, what):
    with pytest.raises(BadInput, match=f"more than {limit:,} {what}"):
        announced(tmp_path, unit * (limit + 1))


def test_a_list_of_too_many_companies_is_not_read(tmp_path):
    text = "".join(f'"K{place}X S.A." has a split.\n' for place in range(pages.MAX_COMPANIES + 1))
    assert "more than 100 companies" in announced(tmp_path, text).problems[0]
