"""Rewords messages for the desk, so that they name its buttons and fields instead of commands and options."""

import re

from exdate.actions.doubts import TITLES
from exdate.domain.timeline import Verb
from exdate.home.places import Place
from exdate.reports.figures import heading

_ID = r"([^\s`]+)"
_IN_THE_BROWSER = {
    rf"`exdate revert {_ID} --unpublished`": r"“Take back the unpublished step” on the page of \1",
    rf"`exdate revert {_ID} --abandon REASON`": r"“Abandon” under Revert on the page of \1",
    rf"`exdate revert {_ID}`": r"Revert on the page of \1",
    rf"`exdate cancel {_ID} --reason TEXT`": r"Cancel on the page of \1",
    r"`exdate revert`": "revert",
    rf"`exdate restart {_ID}`": r"Restart on the page of \1",
    rf"`exdate run {_ID}`": r"Start on the page of \1 gives it a run",
    rf"`exdate accept {_ID} \S+ --reason TEXT`": r"“Accept the doubt” on the page of \1",
    rf"`exdate reconcile --accept {_ID} --reason TEXT`": r"“Accept the book of \1” under Books and breaks",
    r"`exdate reconcile`": "Books and breaks",
    r"`exdate status`": "the overview",
    r"To amend it, add a file of that name": "To change it, choose Amend on its page",
    r"`exdate load`": "“Load a day's book”",
    r"`exdate load --rewind`|--rewind": "“Go back to a day that is older than the book” under More",
    r"with --accept REASON": "with a reason under More",
    r"say --decimal (\w+)": r"choose the decimal mark “\1” under More",
    r"say --dates ([\w-]+)": r"choose the order “\1” under More",
    r"--(?:decimal|dates) ([\w-]+)": r"“\1”",
    r"see --products": "tick the right ones under Products",
    r"--products": "the field Products",
    r"--underlying": "the field Ticker",
    r"--isin": "the field ISIN",
    r"with --encoding or the setting inbox.encoding": "in the inbox's settings",
    r"set `(\w+): true`": r"turn on the setting `\1`",
    r"set `(\w+): (\w+)`": r"change the setting `\1` to “\2”",
    # A doubt is named by its code and its title, and nobody types the code here.
    rf"\b(?:{'|'.join(TITLES)}) \(([^()]*)\)(?=:)": r"“\1”",
    # The desk has no button for these.
    r"`exdate (?:add|forget|inbox|init|resume|up|verify)\b[^`]*`": r"\g<0> at a terminal",
}
# The field of a break, as in "KAPA24FX: contract_size: expected 125".
_FIELD = re.compile(r"(?<=: )\w+(?=: expected )")
# A key of the settings or of an action's file, with or without a value, as in `after: [alfa]`.
_KEY = re.compile(r"`([a-z_]+)(?:: \[?([^`\]]*)\]?)?`")
# A step's id, unless it is part of a path or of a task's id.
_STEP = re.compile(rf"(?<![^\s(])(?:{'|'.join(verb for verb in Verb if '_' in verb)})\w*(?![\w/-])")


def in_the_browser(message: object) -> str:
    """Replace the commands and options in a message with the desk's buttons, and spell out fields and steps."""
    text = str(message)
    for pattern, words in _IN_THE_BROWSER.items():
        text = re.sub(pattern, words, text)
    text = _KEY.sub(lambda key: f"“{heading(key[1])}{f': {key[2]}' if key[2] else ''}”", text)
    text = _FIELD.sub(lambda field: names_in_words(field[0]), text)
    return _STEP.sub(lambda step: f"“{names_in_words(step[0])}”", text)


def without_the_folder(text: str, folder: Place, called: str = "") -> str:
    """Put `called` in place of the folder in each path inside it. A command in backticks keeps its full paths."""
    return re.sub(rf"(`[^`]*`)|(?<![\w/]){re.escape(str(folder))}/", lambda match: match[1] or called, text)


def names_in_words(name: object) -> str:
    """Spell an id, a code or a field's name with spaces, as in "end of month"."""
    return str(name).replace("_", " ")
