"""Replace known Greek phrases by English words (a gloss), so that one set of cues serves both languages.

The gloss is not a translation. Each phrase is a pattern of whole words, in small letters with no accents, in which `~`
is any ending. The first phrase that matches wins.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache

from exdate.domain.spelling import latin

_THE = "(?:τ(?:ο|ου|ον|ους|η|ην|ης|ις|α|ων) )?"
_OF_CAPITAL = f"{_THE}(?:μετοχικου |εταιρικου )?(?:της |του )?κεφαλαιου"
_WEEKDAYS = {
    "δευτερας?": "Monday", "τριτης?": "Tuesday", "τεταρτης?": "Wednesday", "πεμπτης?": "Thursday",
    "παρασκευης?": "Friday", "σαββατου?": "Saturday", "κυριακης?": "Sunday",
}  # fmt: skip
_A_DAY = rf"(?= (?:\d\d?(?:ης?|α|[ /.-]\d| [ιφμασονδ])|{'|'.join(_WEEKDAYS)}))"
_MONTHS = {
    "ιαν(?:ουαρ~)?": "January", "φεβ(?:ρ|ρουαρ~)?": "February", "μαρ(?:τ|τι~|της?)?": "March",
    "απρ(?:ιλ~)?": "April", "μαι(?:ου?|ος)?|μαης?": "May", "ιουν(?:ι~|ης?)?": "June", "ιουλ(?:ι~|ης?)?": "July",
    "αυγ(?:ουστ~)?": "August", "σεπ(?:τ|τεμβρ~)?": "September", "οκτ(?:ωβρ~)?": "October",
    "νοε(?:μ|μβρ~)?": "November", "δεκ(?:εμβρ~)?": "December",
}  # fmt: skip
_NUMBERS = {
    "μιας?|ενας?|ενος": "one", "δυο": "two", "τρεις|τρια|τριων": "three", "τεσσερ(?:ις|εις|α)|τεσσαρων": "four",
    "πεντε": "five", "εξι": "six", "ε[πφ]τα": "seven", "ο[κχ]τω": "eight", "εννεα|εννια": "nine", "δεκα": "ten",
    "εν[τδ]εκα": "eleven", "δωδεκα": "twelve", "δεκατρ~": "thirteen", "δεκατεσσ~": "fourteen",
    "δεκαπεντε": "fifteen", "δεκαε?ξι": "sixteen", "δεκαε[πφ]τα": "seventeen", "δεκαο[κχ]τω": "eighteen",
    "δεκαενν~": "nineteen", "εικοσι": "twenty", "εικοσιπεντε": "twenty-five", "τριαντα": "thirty",
    "σαραντα": "forty", "πενηντα": "fifty", "εξηντα": "sixty", "εβδομηντα": "seventy", "ογδοντα": "eighty",
    "ενενηντα": "ninety", "εκατον?": "hundred", r"εκ(?:ατ)?\.|εκατ|εκατομμυρι~": "million",
    r"δισ\.?|δισεκατομμυρι~": "billion", "ευρω": "euro", "λεπτ(?:α|ων|ο|ου)(?: του ευρω)?": "euro cents",
}  # fmt: skip
_KINDS = {
    f"(?:συνενωσ|συμπτυξ)~|αντιστροφ~ (?:διασπασ~|split|σπλιτ)|συγχωνευσ~ {_THE}(?:παλαιων )?μετοχων": "reverse split",
    rf"(?:διασπασ|διαιρεσ|υποδιαιρεσ|κατατμησ)~(?= {_THE}(?:\w+ )?(?:μετοχ|ονομαστικ))|σπλιτ": "split",
    "διασπα(?:ται|σ[θτ]ει)|διαιρειται(?= σε \\S+ (?:\\S+ )?νεες)": "is split",
    "δικαιωμ~ εξαγορας": "squeeze-out", "ανταλλαγμ~|τιμημ~": "consideration",
    "διασπασ~|αποσχισ~": "spin-off", "δημοσιας? προτασης?": "tender offer", "δωρεαν": "free",
    "επιστρ[εα]~(?= σ?το ταμπλο| (?:σε|προς) διαπραγμ)": "resume",
    f"επιστροφ~ (?:μερους )?{_OF_CAPITAL}|κεφαλαιακ~ επιστροφ~": "capital return",
    "επιστροφ~|επιστρεφ~|επιστραφ~|επιστρεψ~": "return",
    f"αυξησ~ {_OF_CAPITAL}|αμκ|α\\.μ\\.κ\\.?": "capital increase", f"μειωσ~ {_OF_CAPITAL}": "capital reduction",
    "δικαιωμ~ προτιμησ~|προτιμησιακ~ δικαιωμ~": "pre-emption right", "καταργ~|αποκλεισμ~|παραιτησ~": "abolition",
    "(?:με |δια |σε )?(?:την )?καταβολ~ (?:σε )?μετρητ~|(?:με|σε) μετρητα|τοις μετρητοις|μετρητων": "in cash",
    "απορροφω?(?:σα|σας|σης|ουσα|ουσας|ουσης)": "absorbing company", "απορροφ(?:ου|ω)μεν~|απορροφηθεισ~": "absorbed",
    "απορροφησης?|απορροφησεως": "absorption", "απορροφα|απορροφησει?": "absorbs", "συγχωνευ~": "merger",
    "εκτακτ~": "extraordinary", "τακτικ~": "ordinary", "προμερισμ~|προσωριν~ μερισμ~": "interim dividend",
    "μερισμ~": "dividend", "διανομ~": "distribution", "χρηματικ~": "cash", "επανεπενδ~": "reinvestment",
    "κεφαλαιοποι~": "capitalisation", "αποθεματικ~": "reserves", "κεφαλαι~": "capital", "ζημι~": "losses",
}  # fmt: skip
_DATES = {
    "(?:(?:ημερομηνια|ημερα)ς? (?:της )?)?αποκοπ(?:η|ης)": "ex-date",
    "αποκο[πβ]~|κοβ(?:ει|ουν|εται)|κοψ(?:ει|ουν)": "has ex-date",
    f"(?:χωρις|ανευ|δεν (?:θα )?(?:ενσωματων|φερ|παρεχ|εχ)~(?: πλεον)?) {_THE}(?:\\w+ )??δικαιωμ~(?! προτιμ| ψηφ)":
        "without the right",
    f"(?:χωρις|δεν (?:θα )?(?:ενσωματων|φερ)~)(?= {_THE}(?:δικαιωμ~ προτιμ|μερισμ|επιστροφ|εκτακτ))":
        "without the right to",
    "(?:ημερομηνια|ημερα)ς? (?:καταγραφης|προσδιορισμου|αρχειου)|(?:προσδιορισμ|καταγραφ)~(?= (?:των )?δικαιουχ)":
        "record date",
    "(?:στους|προς τους) δικαιουχους": "to holders", "δικαιουχ~|δικαιουνται": "beneficiaries",
    "εγγεγραμμεν~|(?:καταχωρη|καταχωρισ|καταγεγραμ)μενοι": "in the records",
    r"καταχωρ~|γ\.?ε\.?μη\.?|μητρωο ανωνυμων": "GEMI", r"σ\.?α\.?τ\.?|συστημ~ αυλων τιτλων": "DSS",
    "τιμ~ (?:εναρξης|εκκινησης)(?: της)?(?: διαπραγματευσης)?": "opening price",
    f"(?:ημερομηνιας? )?εναρξης? {_THE}(?:καταβολης|πληρωμης)|ημερομηνιας? (?:καταβολης|πληρωμης)": "payment date",
    "καταβληθ~|καταβαλλ~|πληρωθ~": "paid", "καταβολ~|πληρωμ~": "payment", "πιστω[σθν]~": "credited",
    "επαναδιαπραγματευ~|επανεναρξ~|επανεισ~|επαναρχ~|επανεκκιν~|επαν[εη]λθ~|επανερχ~": "resume",
    "παυ(?:ση|σης|ει|ουν|σει|σουν|εται)|αναστ[οε]λ~|ανασταλ~|διακοπ~|σταματ~": "suspension",
    "εκτος(?= διαπραγματευσης| ταμπλο)": "suspension", "ακυρω~": "cancellation",
    "διαγραφ~": "delisting", "εναρξ~|ξεκιν~|αρχι[ζσ]~|εκκιν~": "start", "διαπραγματευσ(?:η|ης|εως)": "trading",
    "διαπραγματευ~": "traded", "εισαγωγης?": "listing", "εισαγ[οε]~|εισαχθ~": "listed", "τελευται~": "last",
    "πρωτης?": "first", "ημερομηνι~": "date", "η?μερας?": "day", "σημερα": "today", "αυριο": "tomorrow",
    "περιοδ~|προθεσμι~": "period", "ασκησ~|ασκ(?:ουν|ηθ)~": "exercise", "ληξ~(?= της συνεδρ)|κλεισιμο": "close",
    "ληξ~|ληγ~": "expiry", "συνελευσ~|γ\\.?σ\\.?": "meeting", "συνεδριασ~(?! του χ)": "meeting",
    "αποφασ(?:η|ης|εις|εων)": "decision", "αποφασισ~": "decided", "ενεκριν~|εγκριθ~": "approved",
    "ενημερωθ~|ανακοινω(?:σε|νει)|γνωστοποι(?:ει|ησε)": "informed", "ανακοινωσης?": "announcement",
    "ανακοινωθ(?:ει|ουν)|(?<=θα )(?:καθ)?ορισ[θτ](?:ει|ουν)": "be announced",
    "πραγματοποι~|υλοποι~|γινει|γινεται": "take place", "ορι[ζσ](?:εται|τηκε|θηκε|τει|θει)": "is set",
    "αναβ(?:ολ|αλ|λη)~|ματαιω~|ανακλη~|ανακαλ~": "postponement", "προτ(?:ειν~|αθει|ασης?)": "proposal",
    "ταυτοχρον~|παραλληλα|συγχρονως": "simultaneously", "ιδιων μετοχων|ιδιες μετοχες": "own shares",
    "ιδι(?:α|ας|ο|ου)|ισοποσ~": "same", "δελτιο(?! τυπου)": "bulletin",
    "εταιρικες πραξεις": "corporate actions", "επομεν~": "next", "εργασιμ~": "working", "χθες|χτες": "yesterday",
    "εβδομαδ~": "week", "ηδη": "already", "προσεχ(?:εις|η|ων)|επικειμεν~": "forthcoming",
    "μετατ[ιε]θ~|μεταφερ(?:εται|θηκε)": "is moved", "αντιστοιχ(?:α|ως)": "respectively", "δοσεις": "instalments",
    "περυσι|περσι|περυ?σιν~|περσιν~": "last year", "δολ+αρι~": "dollars", "περιπου": "approximately",
    "αποκτησουν|αγορασουν": "buy", "παραμονης?": "eve", "προηγουμεν~": "previous", "λιρ(?:α|ας|ες|ων)": "pounds",
    "φραγκ(?:α|ο|ου|ων)": "francs",
    "αθηνα": "Athens", "ορθη επαναληψη|διορθω~": "correction", "ορθ(?:ο|η|ως)|σωστ(?:ο|η)": "correct",
    "εκ παραδρομης": "inadvertently", "εσφαλμεν~|λανθασμεν~|λαθος": "wrong",
    "αναθεωρ~|τροποποι(?:ειται|ηθηκε)": "revised", "ειχ(?:ε|αν)": "had", "ολοκληρωθηκ~": "was completed",
    r"πριν (?:απο )?(?:\w+ )?(?:χρονια|χρονο|ετη|μηνες)|προ \w+ ετων": "years ago", "παλαιοτερ(?:η|ης|ο)": "earlier",
    "επελεξ~|κατεληξ~": "settled",
}  # fmt: skip
_TERMS = {
    "ονομαστικ~ (?:τους |της )?αξι~|ο\\.α\\.": "par value", "τιμ~ (?:διαθεσ|εκδοσ|καλυψ|εγγραφ)~": "offer price",
    "υπερ το αρτιο": "premium", "εκπτωσ~": "discount", "κερδ(?:η|ων|ος)": "profits", "εκλεισε": "closed",
    "συν|πλεον(?= ποσ| του| της)": "plus", "(?:ε?πανω|περα[ν]?) απο|ανω τ(?:ης|ου)|επιπλεον τ(?:ης|ου)": "above",
    "τιμ(?:η|ης)": "price", r"\(κ[οα]\)|κοιν(?:η|ης|ες|ων)": "common", "ονομαστικ~|ανωνυμ(?:ες|ων)": "registered",
    "(?:μετα|με δικαιωμα) ψηφου": "voting", "αυλ(?:η|ης|ες|ων)": "dematerialised", "προνομιουχ~": "preference",
    "μετοχ(?:η|ης)": "share", "μετοχ(?:ες|ων)": "shares", "μετοχ(?:οι|ους|ος|ο|ου)": "shareholders",
    "νε(?:α|ας|ες|ων|ο|ος|ου)|καινουρ~": "new", "παλα?ι~": "old", "υφισταμεν~|υπαρχουσ~": "existing",
    "(?:που )?κατεχ~": "held", "επιπλεον|προσθετ~": "additional", "καθε|καθεμιας?|εκαστ~": "each", "ανα": "per",
    "(?:σε|προς|εις) αντικατασταση": "in replacement of", "αντι(?: για)?": "instead of", "εναντι": "for",
    "αντικα(?:τασταθ|θιστα[νμ]?τ)~ (?:απο|με)": "replaced by", "αντικα[τθ]~": "replace",
    "ανταλλα[γσχξ]~": "exchange", "αναλογι~|σχεσης?": "ratio", "αριθμ(?:ος|ο|ου)": "number", "διατηρ~": "retain",
    "αυξ[ηα]~": "increase", "μειω~": "reduction", "προσαυξ~": "increased", "συνολ~": "total", "ποσ(?:ο|ου)": "amount",
    "μ(?:ει|ι)κτ~": "gross", "καθαρ~(?! κερδ| θεσ)": "net",
    "φορ(?:ος|ο|ου|ων)|παρακρατ~": "tax", "τελικ~": "final",
    "ανερχ~ σε|ανελθ~ σε|διαμορφ~ σ(?:ε|τα)": "amounts to", "λαβ(?:ει|ουν)|λαμβαν~|παρ(?:ει|ουν)|εισπρα~": "receive",
    "εκ των οποιων|(?:συμ)?περιλαμβ~": "including", "χρησ(?:η|ης|εως)": "year", "υπολοιπ~": "remaining",
    "συμβολαι~ μελλοντικης εκπληρωσης|σ\\.?μ\\.?ε\\.?": "futures", "δικαιωμ~ προαιρεσ~": "options",
    "παραγωγων": "derivatives", "(?:ανα)?προσαρμ~": "adjusted", "δεικτ~": "index", "προγραμμ~": "plan",
    "στελεχ~|εργαζομεν~|προσωπικ(?:ο|ου)": "employees", "δικαιωμ~": "right", "συμμετοχης": "to participate",
    "ανωτατ~|μεγιστ~": "maximum", "κατωτατ~|ελαχιστ~": "minimum", "ευρο(?:ς|υς)": "range",
    "κλασμ~": "fractions", "προσφερ~|διατ(?:ιθ|εθ)~": "offered", "κληθ~|καλειται": "proposal",
    "υπερ(?: των)?": "in favour of", "εταιρε?ι(?:α|ας)|εισηγμενης?|εκδοτριας?": "company", "τραπεζ(?:α|ας|ης)": "bank",
    "αλλαζ~|αλλαξ~|αλλαγης?": "change",
    "κωδικ~ (?:(?:του )?ο\\.?α\\.?σ\\.?η\\.?σ\\.?|διαπραγματευσης|(?:της )?μετοχης)|συμβολου?": "ticker",
    "μεσω|πληρωτρια~|διαχειρι~": "through",
    "αποθετηρι~": "depository", "θυγατρικ~": "subsidiary", "επωνυμια": "name", "εκδοσ~|εκδοθ~": "issue",
}  # fmt: skip
_SMALL_WORDS = {
    f"απο (?:την?|τις|το){_A_DAY}": "from", f"(?:κατα )?(?:σ?την?|σ?τις){_A_DAY}": "on",
    "(?:εως|μεχρι)(?: και)?(?: την?| τις)?": "until", "μετα(?: απο)?|κατοπιν": "after", "πριν(?: απο)?|προ": "before",
    "απο": "from", "σε|προς|στ(?:ο|ον|ους|η|ην|ις|α)": "to", "για": "for", "με": "with", "κατα": "by", "και": "and",
    "ενω": "while", "οτι|πως": "that", "ως|οπως": "as", "ειναι": "is", "θα": "will", "δεν?|μην?": "not",
    "της|του|των": "of", "ο|η|οι|το|τα|την?|τον|τις|τους": "the", "ητοι|δηλαδη": "namely", "λογω": "owing to",
}  # fmt: skip

GLOSSARY = _KINDS | _DATES | _TERMS | _SMALL_WORDS | _WEEKDAYS | _MONTHS | _NUMBERS

GREEK = re.compile(r"[ά-ώΆ-Ϋ]")
_GREEK_TWINS = str.maketrans("ABEZHIKMNOPTYXaikopuvx", "ΑΒΕΖΗΙΚΜΝΟΡΤΥΧαικορυνχ")
# Words that are often typed wholly in Latin letters.
_TYPED_IN_LATIN = {
    "H", "O", "To", "TO", "Oi", "OI", "KO", "KA", "KAI", "ME", "THN", "TH", "TOY", "AMK", "NEA", "HMEPOMHNIA",
}  # fmt: skip
_ENGLISH = list(GLOSSARY.values())


def folded(text: str) -> str:
    """Put text in small letters with no accents, and make Latin look-alikes in Greek words Greek.

    Positions are kept.
    """

    def in_greek(word: re.Match[str]) -> str:
        return word[0].translate(_GREEK_TWINS) if GREEK.search(word[0]) or word[0] in _TYPED_IN_LATIN else word[0]

    return "".join(map(_bare, re.sub(r"[^\W\d_]+", in_greek, text)))


def glossed(text: str) -> tuple[str, Sequence[int]]:
    """Return the gloss of a text, and for each letter of the gloss and for its end, the position in `text`."""
    if not GREEK.search(text):
        return text, range(len(text) + 1)
    gloss, places, done = "", list[int](), 0
    for found in _phrases().finditer(folded(text)):
        english = _ENGLISH[found.lastindex - 1] if found.lastindex else ""
        gloss += latin(text[done : found.start()]) + english
        places += [*range(done, found.start()), *[found.start()] * len(english)]
        done = found.end()
    return gloss + latin(text[done:]), [*places, *range(done, len(text) + 1)]


@cache
def _bare(letter: str) -> str:
    return unicodedata.normalize("NFD", letter.lower())[0].replace("ς", "σ")


@cache
def _phrases() -> re.Pattern[str]:
    phrases = "|".join(f"({greek})" for greek in GLOSSARY).replace("~", r"\w*").replace("ς", "σ")
    # The ending of an ordinal, as in "4η", is dropped. A single letter before a dot is part of an abbreviation.
    return re.compile(rf"(?<![\w])(?=[α-ω(])(?![οη]\.(?!α\.))(?:{phrases})(?!\w)|(?<=\d)(?:ησ?|ασ?)\b")
