"""The words, in English and Greek, that a report prints around its rows, and for a cell that holds nothing."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from exdate.domain.spelling import folded, latin
from exdate.feeds.tables.numbers import SIGNS


def _words(text: str) -> frozenset[str]:
    return frozenset(folded(text).split())


def _spellings(texts: Iterable[str]) -> frozenset[str]:
    return frozenset(spelt for text in texts for spelt in (text, text.lower(), text.upper(), text.title()))


# `NA` or `None` may be somebody's name, so names have the shorter list.
NO_NAME = _spellings(("null", "(null)", "<null>", "[null]", "n/a", "#n/a", "\\N", "-", "--", "---", "–", "—", "−"))
NO_VALUE = _words(" ".join(NO_NAME) + " na n.a. n.a none (none) nil nan nat <na> (blank) δ/υ δ/ε μ/δ κενό")
NO_VALUE |= _words(" ".join(f"-{sign} {sign}-" for sign in SIGNS))

# An account may well be called by one of these alone.
_MAY_BE_A_NAME = _words("total tot ttl sum summary σ συν")
_TOTAL = _MAY_BE_A_NAME | _words(
    "totals subtotal subtotals subtot grandtotal sums synolo sinolo σύνολο σύνολα συνόλου συνολικά συνολικό συνολική"
    " συνολικός συνολικές συνολικοί υποσύνολο υποσύνολα άθροισμα αθροίσματα"
)
_COUNTING = _words("record records row rows line lines count rowcount εγγραφές εγγραφών εγγραφή γραμμές γραμμών πλήθος")
_FILLER = _COUNTING | _words(
    "grand sub general overall running page report file for of per by the all this series symbol symbols account"
    " accounts client clients customer underlying product expiry day daily date net long short buy buys sell sells open"
    " contract contracts position positions deals trades orders closes future futures option options lending quantity"
    " interest number γενικό γενικά γεν μερικό μερικά μερ τελικό σελίδας αναφοράς αρχείου για ανά του της των σειρά"
    " σειράς σειρών σύμβολο συμβόλου λογαριασμό λογαριασμός λογαριασμού λογαριασμών πελάτη πελατών υποκείμενο"
    " προϊόν προϊόντος λήξης ημέρας θέση θέσης θέσεις θέσεων αγοράς αγορών πώλησης πωλήσεων συμβολαίων συναλλαγών"
    " υποκειμένου πράξεων εντολών ποσότητα ποσότητας σμε δικαιωμάτων"
)
CLOSING = _COUNTING | _words(
    "end eof eod trailer trl footer report printed print generated created produced prepared exported extracted run"
    " user operator confidential copyright disclaimer signature source note notes τέλος αναφορά αναφοράς κατάσταση"
    " κατάστασης εκτύπωση εκτύπωσης εκτυπώθηκε δημιουργήθηκε δημιουργίας παραγωγής έκδοσης εκδόθηκε χρήστης χειριστής"
    " εμπιστευτικό υπογραφή πηγή σημείωση ημερομηνία ώρα"
)
PAGING = _words("page pg continued continues cont σελίδα σελίδας σελ συνέχεια συνεχίζεται")
# In a row of the table's own, these are the only ids that are looked at twice.
TOTAL_IDS = _spellings(("total", "totals", "subtotal", "sub-total", "grand total", "σύνολο", "συνολο", "υποσύνολο"))

_PAGE = re.compile(rf"\b(?:{'|'.join(PAGING)})\W*(?:NO\W*)?(\d{{1,9}})(?: ?(?:/|OF|{folded('από')}) ?(\d{{1,9}}))?\b")
_PHRASES = re.compile(
    "(?:CARRIED|BROUGHT) (?:FORWARD|FWD|OVER)|^ALL ACCOUNTS$|^[*=]+$|" + folded("(?:σε|από|εις|εκ) μεταφοράς?")
)
_NEVER_A_NAME = re.compile(folded("sub ?total|grand total|totals? (for|per|by) |υποσύνολ|(μερικό|γενικό) σύνολο"))
_STEMS = _words("tot ttl nolo νολ θροισμ μεταφορ carried brought * =")
# These count only as a word of their own, or every `Consumer` and `Allianz` would be looked at twice.
_SHORT_STEMS = _words("sum all σ συν")
_TWINS = {latin(greek): f"[{latin(greek)}{greek}]" for greek in map(chr, range(ord("Α"), ord("Ω") + 1))}


def _either_alphabet(stems: Iterable[str]) -> str:
    return "|".join("".join(_TWINS.get(letter, re.escape(letter)) for letter in stem) for stem in sorted(stems))


# For Python and DuckDB alike, on capitals with no accents.
_LIKE_A_TOTAL = (
    f"{_either_alphabet(_STEMS)}|(^|[^0-9A-ZΑ-Ω])({_either_alphabet(_SHORT_STEMS)})(S|MARY)?($|[^0-9A-ZΑ-Ω])"
)
_WORD = re.compile(r"[^\W_]+")


def words_of(text: str) -> list[str]:
    return _WORD.findall(folded(text))


def may_hold_a_total(cell: str) -> bool:
    """A quick first look, which lets through every label of a total and few names."""
    return bool(re.search(_LIKE_A_TOTAL, folded(cell)))


def may_be_total(cell: str) -> str:
    """The same look in SQL."""
    return f"regexp_matches(upper(strip_accents({cell})), '{_LIKE_A_TOTAL}')"


def page_of(text: str) -> tuple[int, int] | None:
    """The page, and how many there are as far as the line tells."""
    found = _PAGE.search(folded(re.sub(r"^- ?(\d+) ?-$", r"page \1", text)))
    return (int(found[1]), int(found[2] or found[1])) if found else None


def count_in(text: str) -> int | None:
    """The 8 of `Records: 8` or `(8 rows affected)`."""
    text = re.sub(r"\d+(?:[-/:.]\d\d?\b)+(?:[-/.]\d+)?", " ", text)
    numbers = re.findall(r"(?<![\w.,])(?:\d{1,3}(?:[.,]\d{3})+|\d{1,12})(?![.,]?\w)", text)
    counts = len(numbers) == 1 and not _COUNTING.isdisjoint(words_of(text))
    return int(re.sub("[.,]", "", numbers[0])) if counts else None


@dataclass(frozen=True)
class Label:
    """A cell with a word for a total in it."""

    # The same for `Total ALFA24F` and `Total BETA24F`.
    shape: str
    # It says nothing else, unlike `Total Energies`.
    is_bare: bool
    may_be_a_name: bool


def label_of(cell: str, is_listed: Callable[[str], bool]) -> Label | None:
    """`is_listed` knows the book's symbols and tickers."""
    parts = _PHRASES.sub("SUBTOTAL", folded(cell.strip())).split()
    others = [part for part in parts if part.strip(":()[]*") in _TOTAL or not is_listed(part.strip(":()[]*"))]
    words = [word for word in _WORD.findall(" ".join(others)) if word in _TOTAL or not is_listed(word)]
    if _TOTAL.isdisjoint(words) and words != ["ALL"]:
        return None
    is_bare = words != ["ALL"] and all(word in _TOTAL or word in _FILLER for word in words)
    is_bare = is_bare or bool(_NEVER_A_NAME.search(" ".join(words)))
    return Label(" ".join(words), is_bare, not is_bare or " ".join(parts) in _MAY_BE_A_NAME)


def is_blank(cell: str) -> bool:
    return not cell.strip() or folded(cell.strip()) in NO_VALUE or cell.strip() in SIGNS


def is_filler(cell: str) -> bool:
    """Empty, or such as the `ALL` or `***` that a total has in place of a symbol."""
    return is_blank(cell) or all(word in _FILLER or word in _TOTAL for word in words_of(cell))
