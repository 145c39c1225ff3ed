"""Rewords messages for the desk, so that they name its buttons and fields instead of commands and options."""

import re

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
    # The desk has no button for these.
    r"`exdate (?:add|forget|inbox|init|resume|up|verify)\b[^`]*`": r"\g<0> at a terminal",
}


def in_the_browser(message: object) -> str:
    """Replace each command or option in a message with the way to do the same on the desk."""
    text = str(message)
    for pattern, words in _IN_THE_BROWSER.items():
        text = re.sub(pattern, words, text)
    return text


def names_in_words(name: object) -> str:
    """Spell a step's id or a doubt's code with spaces, as in "end of month"."""
    return str(name).replace("_", " ")
