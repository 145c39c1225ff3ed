"""Recognises the English and Greek words with which reports mark totals, pages, closing lines and empty cells."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from exdate.domain.spelling import folded, latin
from exdate.feeds.tables.numbers import SIGNS


def _words(text: str) -> frozenset[str]:
    return frozenset(folded(text).split())


def _spellings(texts: Iterable[str]) -> frozenset[str]:
    return frozenset(spelt for text in texts for spelt in (text, text.lower(), text.upper(), text.title()))


# The ways to write an empty cell. `NA` or `None` may be somebody's name, so columns of names use the shorter list.
NO_NAME = _spellings(("null", "(null)", "<null>", "[null]", "n/a", "#n/a", "\\N", "-", "--", "---", "–", "—", "−"))
NO_VALUE = _words(" ".join(NO_NAME) + " na n.a. n.a none (none) nil nan nat <na> (blank) δ/υ δ/ε μ/δ κενό")
NO_VALUE |= _words(" ".join(f"-{sign} {sign}-" for sign in SIGNS))

# These words for a total may also be the whole name of an account.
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
# A valid deal or order is examined as a possible total only if its id is one of these.
TOTAL_IDS = _spellings(("total", "totals", "subtotal", "sub-total", "grand total", "σύνολο", "συνολο", "υποσύνολο"))

_PAGE = re.compile(rf"\b(?:{'|'.join(PAGING)})\W*(?:NO\W*)?(\d{{1,9}})(?: ?(?:/|OF|{folded('από')}) ?(\d{{1,9}}))?\b")
_PHRASES = re.compile(
    "(?:CARRIED|BROUGHT) (?:FORWARD|FWD|OVER)|^ALL ACCOUNTS$|^[*=]+$|" + folded("(?:σε|από|εις|εκ) μεταφοράς?")
)
_NEVER_A_NAME = re.compile(folded("sub ?total|grand total|totals? (for|per|by) |υποσύνολ|(μερικό|γενικό) σύνολο"))
_STEMS = _words("tot ttl nolo νολ θροισμ μεταφορ carried brought * =")
# These stems count only as whole words, or every `Consumer` and `Allianz` would be examined as a possible total.
_SHORT_STEMS = _words("sum all σ συν")
_TWINS = {latin(greek): f"[{latin(greek)}{greek}]" for greek in map(chr, range(ord("Α"), ord("Ω") + 1))}


def _either_alphabet(stems: Iterable[str]) -> str:
    return "|".join("".join(_TWINS.get(letter, re.escape(letter)) for letter in stem) for stem in sorted(stems))


# This pattern works in both Python and DuckDB, on text in capitals with no accents.
_LIKE_A_TOTAL = (
    f"{_either_alphabet(_STEMS)}|(^|[^0-9A-ZΑ-Ω])({_either_alphabet(_SHORT_STEMS)})(S|MARY)?($|[^0-9A-ZΑ-Ω])"
)
_WORD = re.compile(r"[^\W_]+")


def words_of(text: str) -> list[str]:
    """Split a text into words, in capitals and without accents."""
    return _WORD.findall(folded(text))


def may_hold_a_total(cell: str) -> bool:
    """Whether a cell may label a total. This quick test passes every such label, and few ordinary names."""
    return bool(re.search(_LIKE_A_TOTAL, folded(cell)))


def may_be_total(cell: str) -> str:
    """Return the test of `may_hold_a_total` as an SQL condition on a cell."""
    return f"regexp_matches(upper(strip_accents({cell})), '{_LIKE_A_TOTAL}')"


def page_of(text: str) -> tuple[int, int] | None:
    """Read a line such as `Page 2 of 5` as (2, 5), or return None. With no page count, the page stands for both."""
    found = _PAGE.search(folded(re.sub(r"^- ?(\d+) ?-$", r"page \1", text)))
    return (int(found[1]), int(found[2] or found[1])) if found else None


def count_in(text: str) -> int | None:
    """Return the count of rows that a line states, such as the 8 of `Records: 8` or `(8 rows affected)`, or None."""
    text = re.sub(r"\d+(?:[-/:.]\d\d?\b)+(?:[-/.]\d+)?", " ", text)
    numbers = re.findall(r"(?<![\w.,])(?:\d{1,3}(?:[.,]\d{3})+|\d{1,12})(?![.,]?\w)", text)
    counts = len(numbers) == 1 and not _COUNTING.isdisjoint(words_of(text))
    return int(re.sub("[.,]", "", numbers[0])) if counts else None


@dataclass(frozen=True)
class Label:
    """A cell that contains a word for a total."""

    # The cell's words without symbols and tickers, so that `Total ALFA24F` and `Total BETA24F` have the same shape.
    shape: str
    # Whether the cell says only that it is a total, unlike `Total Energies`.
    is_bare: bool
    may_be_a_name: bool


def label_of(cell: str, is_listed: Callable[[str], bool]) -> Label | None:
    """Read a cell as the label of a total, or return None. `is_listed` knows the book's symbols and tickers."""
    parts = _PHRASES.sub("SUBTOTAL", folded(cell.strip())).split()
    others = [part for part in parts if part.strip(":()[]*") in _TOTAL or not is_listed(part.strip(":()[]*"))]
    words = [word for word in _WORD.findall(" ".join(others)) if word in _TOTAL or not is_listed(word)]
    if _TOTAL.isdisjoint(words) and words != ["ALL"]:
        return None
    is_bare = words != ["ALL"] and all(word in _TOTAL or word in _FILLER for word in words)
    is_bare = is_bare or bool(_NEVER_A_NAME.search(" ".join(words)))
    return Label(" ".join(words), is_bare, not is_bare or " ".join(parts) in _MAY_BE_A_NAME)


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or holds only a stand-in for nothing, such as NULL, a dash or a currency sign."""
    return not cell.strip() or folded(cell.strip()) in NO_VALUE or cell.strip() in SIGNS


def is_filler(cell: str) -> bool:
    """Whether a cell is blank, or holds only padding such as the `ALL` or `***` that a total has for a symbol."""
    return is_blank(cell) or all(word in _FILLER or word in _TOTAL for word in words_of(cell))
