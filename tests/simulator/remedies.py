"""An operator who knows nothing but what `exdate status` and the alerts say, and does just that."""

import json
import re
from collections import Counter
from datetime import date

from tests.simulator.clearing import write_folder

_DAY = r"(\d{4}-\d\d-\d\d)"


class Remedies:
    def __init__(self, world):
        self.world, self.market, self._seen = world, world.market, Counter()
        self._deeds = {
            rf"(?:clearing of|close for \w+ on|last cum day,|fixing price in the book of) {_DAY}": self._ask_for,
            rf"{_DAY}: found nothing, expected a close": self._ask_for,
            rf"Load the book of {_DAY} with --rewind": self._rewind,
            r"Load a corrected book|load a corrected book": self._ask_for_the_cum_days,
            r"`exdate (revert \w+ --unpublished)`": lambda words: self._type(*words.split(), "--yes"),
            r"`exdate (resume \w+) --reason TEXT`": lambda words: self._type(*words.split(), "--reason", "it trades"),
            r"cancel or revert the wrong one": self._revert_what_was_added_again,
            r"[Aa]dd (\w+) again with the terms": lambda key: self.world.operator.add(self.world.events[key]),
            r"lacks (\w+), so the open positions": self._take_books_as_whole,
        }
        # A person's word is the last resort, for what a sound book has not ended.
        self._rulings = (r"`exdate (reconcile --accept \w+) --reason TEXT`", r"`exdate (accept \w+ \w+) --reason TEXT`")

    def messages(self):
        status = json.loads(self.market.command("status", "--json").out)
        details = (action["detail"] for action in status["actions"] if action["state"] != "scheduled")
        alerts = (problem.message for problem in self.market.problems())
        return list(dict.fromkeys(filter(None, (*status["problems"], *details, *alerts))))

    def follow(self):
        text = "\n".join(self.messages())
        for pattern, deed in self._deeds.items():
            for found in sorted({found.groups() for found in re.finditer(pattern, text)}):
                deed(*found)
                self.world.work()
        for words in sorted({words for pattern in self._rulings for words in re.findall(pattern, text)}):
            self._seen[words] += 1
            if self._seen[words] > 2 and self._type(*words.split(), "--reason", "the book is right"):
                self.world.counts[f"answered by a person: {words.split()[0]}"] += 1
                self.world.work()

    def _type(self, *arguments):
        return self.market.command(*arguments).status == 0

    def _ask_for(self, day):
        if (day := date.fromisoformat(day)) in self.world.cuts:
            self.world.send(day, [])

    def _ask_for_the_cum_days(self):
        for action_id in self.world.operator.open:
            self._ask_for(str(self.market.progress(action_id).registration.timeline.last_cum_day))

    def _rewind(self, day):
        write_folder(folder := self.market.new_folder(), self.world.cuts[date.fromisoformat(day)])
        self._type("load", folder, "--date", day, "--rewind")
        self.world.book_days = {}

    def _take_books_as_whole(self, underlying):
        """The clearing house has moved a share's series, and exdate was told to undo that. Else it is a false alarm."""
        if underlying in self.world.disowned:
            self.world.settings["whole_book"] = True
            self.market.configure(**self.world.settings)

    def _revert_what_was_added_again(self):
        for action_id in (key for key in self.world.operator.open if self.world.events[key].is_off):
            if not self._type("cancel", action_id, "--reason", "it was added twice"):
                self._type("revert", action_id, "--yes")
