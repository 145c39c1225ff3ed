"""Keeps the secrets in the settings out of what exdate prints.

The whole URL of a webhook or a heartbeat is a secret, since whoever knows it can use it. In any other URL, the password
is the secret. This module works on text, because settings that are not valid YAML are printed and quoted too.
"""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from exdate.errors import BadInput

_SECRET = re.compile(
    r"""
    # Your own Airflow's address is no secret, unless it holds a password or a query.
      (?P<public> airflow.url ["']? [ \t]* : [ \t]* ["']? https?:// [^\s@?,]+ (?= ,?\s | $ ) )
    # The value of one of these keys, even if it is mistyped. A long one may go on after a backslash.
    | (?: web.?hook | heart.?beat ) (?! .body ) \w{0,20} ["']? (?: [ \t]* [:=] | [ \t] )
      (?: \s* [>|][-+]? )? \s* ["']? (?P<address> (?= [^\s\#]* / ) (?: \\\n\s* | \S )+ )
    | password ["']? [ \t]* [:=] [ \t]* ["']? (?! unknown\ key ) (?P<word> [^\s\#]\S* )
    | (?P<url> https?:/ \S+ )
    | (?: :// [^\s:/@]* : | \w : (?! // ) (?= \S+ @ ) ) (?P<password> \S+ (?= @ ) | (?! \d+ \b ) \S+ )
    """,
    re.IGNORECASE | re.VERBOSE,
)
_KEY = re.compile(r"([A-Za-z]\w{0,40})[\"']?[ \t]*:(?!/)")
_PLACEHOLDER = re.compile(r"<hidden-[\w-]+>")
_KEY_WITHIN = 200


def hidden(text: str) -> str:
    """Return the text with a placeholder, such as `<hidden-webhook>`, in place of each secret."""
    for placeholder, start, end in reversed(list(_secrets(text))):
        text = text[:start] + placeholder + text[end:]
    return text


def restored(text: str, stored: str, source: Path) -> str:
    """Return the text with each placeholder replaced by the secret that it stands for in the stored settings."""
    known = {placeholder: stored[start:end] for placeholder, start, end in _secrets(stored)}
    text_and_secrets = _PLACEHOLDER.sub(lambda found: known.get(found[0], found[0]), text)
    require_no_placeholder(text_and_secrets, source)
    return text_and_secrets


def placeholders(text: str) -> list[str]:
    """Return the placeholders in the text, except those in comments."""
    return [name for line in text.splitlines() for name in _PLACEHOLDER.findall(_without_comment(line))]


def require_no_placeholder(text: str, source: Path) -> None:
    """Raise BadInput if a setting still holds a placeholder in place of its secret."""
    for number, line in enumerate(text.splitlines(), 1):
        if found := placeholders(line):
            raise BadInput(
                f"{source}: line {number}: {found[0]} is what `exdate settings` prints in place of a secret, and this"
                " home does not have that secret. Write the real value there. `exdate settings --show-secrets` prints"
                " it in the home that the file came from"
            )


def _secrets(text: str) -> Iterator[tuple[str, int, int]]:
    """Yield each secret's placeholder, start and end.

    A placeholder is named after its key, so that it still finds its secret after other lines are edited.
    """
    seen: Counter[str] = Counter()
    for found in _SECRET.finditer(text):
        kind = found.lastgroup or "public"
        if kind == "public" or _PLACEHOLDER.match(found[kind]):
            continue
        start = found.start(kind)
        # What closes a quotation, a list or a mapping is not part of the secret.
        end = start + len(found[kind].rstrip("\"',;}]"))
        before = text[max(start - _KEY_WITHIN, 0) : start]
        line = before.rpartition("\n")[2]
        keys = _KEY.findall(re.sub(r"://\S*$", "", before))
        name = "comment" if _without_comment(line) != line else keys[-1].lower() if keys else "value"
        seen[name] += 1
        yield f"<hidden-{name}>" if seen[name] == 1 else f"<hidden-{name}-{seen[name]}>", start, end


def _without_comment(line: str) -> str:
    return re.split(r"(?:^|\s)#", line, maxsplit=1)[0]
