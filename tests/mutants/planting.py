"""A bug in one module, and what the cases then publish."""

import importlib.machinery
import importlib.util
import pickle
import shutil
import sys
import tempfile
import tomllib
import traceback
from contextlib import contextmanager, nullcontext
from functools import cache, partial, wraps
from pathlib import Path

BY_A_GATE, BY_THE_AUDITOR, BY_THE_STEP = "stopped by a gate", "caught by the auditor", "refused by the step"
CRASHED = "CRASHED"
HERE = Path(__file__).parent
PACKAGE = Path(importlib.util.find_spec("exdate").origin).parent


def mutants():
    return [
        one | {"set": file.stem}
        for file in sorted(HERE.glob("*.toml"))
        for one in tomllib.loads(file.read_text())["mutant"]
    ]


def mutated(mutant):
    source = (PACKAGE / mutant["file"]).read_text()
    if source.count(mutant["old"]) != 1:
        raise LookupError(
            f"{mutant['name']}: its old text stands {source.count(mutant['old'])} times in {mutant['file']}"
        )
    return compile(source.replace(mutant["old"], mutant["new"]), str(PACKAGE / mutant["file"]), "exec")


def plant(mutant):
    """In memory alone, before exdate is imported."""
    assert "exdate" not in sys.modules
    code, loader = mutated(mutant), importlib.machinery.SourceFileLoader
    sound = loader.get_code
    loader.get_code = lambda self, name: code if self.path == code.co_filename else sound(self, name)


@cache
def lines_of(file, old):
    source = (PACKAGE / file).read_text()
    first = source[: source.index(old)].count("\n") + 1
    return {(str(PACKAGE / file), line) for line in range(first, first + old.count("\n") + 1)}


@contextmanager
def tracing():
    """Yields the set of the lines that run, in the files that have a mutant."""
    files, ran = {str(PACKAGE / mutant["file"]) for mutant in mutants()}, set()

    def note(frame, *_):
        if frame.f_code.co_filename in files:
            ran.add((frame.f_code.co_filename, frame.f_lineno))
            return note
        return None

    sys.settrace(note)
    try:
        yield ran
    finally:
        sys.settrace(None)


def meeting(mutant, chosen, ran):
    """A case that never runs a mutant's lines ends as it does without it. Lines that none runs are a constant's."""
    lines = lines_of(mutant["file"], mutant["old"])
    return [case for case in chosen if lines & ran.get(case.__name__, lines)] or chosen


def outcomes(mutant, template, rulebook):
    """For each case: what stopped it, if anything did, the outbox, and the book."""
    if mutant:
        plant(mutant)
    from exdate.cli.setup import set_up
    from exdate.home import Home
    from tests.mutants import cases, event_cases, meeting_cases
    from tests.simulator import scripts
    from tests.support.many_homes import share_among_homes
    from tests.support.market import Market

    class LeavingLoans(Market):
        """The cases' book has open loans, and their actions without lending mean to leave those."""

        def apply(self, step_id, action_id="alfa"):
            return Market.apply(self.leave_the_loans(action_id), step_id, action_id)

    kept = template.with_suffix(".pickle")
    verdicts, ran = pickle.loads(kept.read_bytes()) if mutant else ({}, {})
    share_among_homes(verdicts)
    if not mutant:
        set_up(Home(template))
        # The cases' days, loans and suspensions stay. The arithmetic and the names are the rulebook's.
        kept_as_it_is = {"calendar": "ASEX", "lending": True, "suspend_reverse_splits": True}
        Market(Home(template), None).configure(rulebook={"based_on": rulebook} | kept_as_it_is)
        chosen = [*cases.CASES, *event_cases.CASES, *meeting_cases.CASES]
    elif "case" in mutant:
        chosen = [getattr(meeting_cases, mutant["case"])]
    elif "script" in mutant:
        script = getattr(scripts, mutant["script"])
        chosen = [wraps(script)(partial(scripts.played, script=script))]
    else:
        chosen = (event_cases if "events" in mutant["set"] else cases).CASES
    found = {}
    for case in meeting(mutant, chosen, ran) if mutant else chosen:
        with tempfile.TemporaryDirectory() as folder, nullcontext() if mutant else tracing() as lines:
            ran[case.__name__] = lines
            market, stop = LeavingLoans(Home(shutil.copytree(template, Path(folder, "home"))), Path(folder)), None
            try:
                case(market)
            except Exception as error:
                stop = _stop_of(error)
            found[case.__name__] = stop, market.outbox(), None if stop else market.book()
    if not mutant:
        kept.write_bytes(pickle.dumps((verdicts, ran)))
    return found


def _stop_of(error):
    """Who stopped a case, and with what words."""
    from exdate import ExdateError

    words, origin = str(error), Path(traceback.extract_tb(error.__traceback__)[-1].filename)
    is_audited = isinstance(error, AssertionError) and origin.parent.name == "simulator"
    if not (is_audited or isinstance(error, ExdateError)):
        return CRASHED, f"{type(error).__name__}: {words}"
    if "the gate " in words or "failed its check" in words:
        return BY_A_GATE, words
    return BY_THE_AUDITOR if is_audited else BY_THE_STEP, words


def outcomes_of(job):
    return outcomes(*job)
