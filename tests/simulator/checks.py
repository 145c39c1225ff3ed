"""What must hold after every move in a world, beside the auditor's figures, and what it means to be stuck."""

import json
import re
from collections import Counter
from decimal import Decimal
from fractions import Fraction

from tests.simulator.auditor import figures, half_up, require_same
from tests.simulator.clearing import FILE_ORDER, LENDING, apply_folder
from tests.support.replaying import books_of


def check(world):
    if not world.is_airflow_up:
        return
    days, held, breaks = world.operator.view()
    waiting = {delivery.underlying for delivery in held if delivery.state == "waiting"}
    _every_mistake_is_a_break(world, breaks, waiting)
    gone_back = {name: day for name, day in days.items() if day < world.book_days.get(name, day)}
    assert not gone_back, f"an older book has taken the place of a newer one: {gone_back}"
    world.book_days = days
    doubts, newest = world.operator.holding_doubts(), max(world.sent)
    is_spoilt = {mistake.underlying for mistake in world.sent[newest]}
    alarmed = {alarm.underlying for alarm in (*breaks, *doubts)}
    overdue = {name for event, _ in world.steps_due() for name in event.underlyings}
    agreeing = {name for name, day in days.items() if day == newest} - alarmed - is_spoilt - overdue
    if newest == world.today and not world.just_changed:
        world.excused -= agreeing
    for alarm in (*breaks, *doubts):
        assert alarm.underlying in world.excused | world.disowned, f"a false alarm: {alarm}"
    is_member_at_odds = world.disowned if world.is_member else set()
    if newest == world.today or not (world.late or world.is_evening):
        _the_book_is_the_markets(world, agreeing - is_member_at_odds)


def is_a_fair_question_about_loans(doubt, event, books):
    """Loans on a share that ends, or of two sizes under one bonus, are for a person to decide on."""
    lent = [row for book in books.values() for row in book.series.values() if row["product"] in LENDING]
    lent = [row for row in lent if row["underlying"] == doubt.underlying]
    held = {row["product"] for row in lent if row["symbol"] in books[doubt.underlying].held()}
    if doubt.code == "products_left_out":
        return event.terms["kind"] in ("merger", "early_expiry") and doubt.message.startswith("loans") and bool(held)
    sizes = ({Decimal(row["contract_size"]) for row in lent if row["product"] == product} for product in held)
    return doubt.code == "out_of_reach" and doubt.is_about_loans and any(len(own) > 1 for own in sizes)


def _every_mistake_is_a_break(world, breaks, waiting):
    """For as long as the last word on its fact is wrong, and nobody has accepted it or reverted its action."""
    closes = [mistake for mistakes in world.sent.values() for mistake in mistakes if mistake.day]
    for mistake in (*world.sent[max(world.sent)], *closes):
        is_excused = mistake.underlying in waiting | world.disowned
        if mistake.fields and not is_excused and not world.events[mistake.action_id].is_off:
            fields = {one.difference.field for one in breaks if one.difference.symbol == mistake.symbol}
            assert fields & mistake.fields, f"a lost break: {mistake.kind} of {mistake.symbol}. Open are {breaks}"


def _the_book_is_the_markets(world, names):
    """For each underlying of which exdate does not say that something is amiss."""
    if not (names and world.counts["folders published"]):
        return
    books = books_of(world.market)
    for name in sorted(names):
        found, true = (figures({name: side[name]} if name in side else {}) for side in (books, world.books))
        if found != true and not any(_is_about(world, problem, name) for problem in world.market.problems()):
            require_same(found, true, f"exdate's book of {name}, with no alarm,")


def _is_about(world, problem, name):
    event = world.events.get(problem.action_id)
    return name in event.underlyings if event else re.search(rf"\b{name}\b", problem.message)


def audit_the_predictions(world):
    """A member's outbox drives nothing, and must say what the clearing house did. Returns the new manifests."""
    new = {file.parent for file in world.market.home.outbox.glob("[!.]*/*/manifest.json")} - world.clearing.applied
    world.clearing.applied |= new
    manifests = {folder: json.loads((folder / "manifest.json").read_text()) for folder in sorted(new)}
    for folder, manifest in manifests.items():
        event, step = world.events[manifest["action"]], manifest["step"]
        made = world.auditor.made.get((event.id, step))
        if made and "done_by" not in manifest and not event.underlyings & (world.excused | world.disowned):
            books = {name: book.copy() for name, book in made.before.items()}
            # Orders and statuses are no figures, and a member's may be a day behind.
            for book in books.values():
                book.orders.clear()
            files = FILE_ORDER.replace("orders_deleted", "").replace("series_status", "")
            posted = apply_folder(books, manifest, folder, files).posted
            require_same(figures(books), figures(made.after), f"{event.id}'s {step}")
            require_same(Counter(posted.items()), Counter(made.postings.items()), f"the cash of {event.id}'s {step}")
    return list(manifests.values())


def audit_the_reports(world):
    """The plan has the very tables of the bulletin, its workbook and the desk."""
    for event in world.events.values():
        steps = [made for (action_id, _), made in world.auditor.made.items() if action_id == event.id]
        if world.is_member or event.is_off or event.underlyings & world.disowned or not steps:
            continue
        plan = json.loads(world.market.command("plan", event.id, "--json").out)
        shown = Counter(
            (
                row["old_symbol"],
                row["new_symbol"],
                *(_number(row[f"new_{term}"]) for term in ("size", "strike", "fixing")),
            )
            for row in plan["series"]
            if row["old_symbol"] and row["new_symbol"]
        )
        due = Counter(
            (
                old["symbol"],
                new["symbol"],
                *(_number(new[term]) for term in ("contract_size", "strike", "fixing_price")),
            )
            for made in steps
            for old, new in _replaced(made)
        )
        require_same(shown, due, f"the series in the plan of {event.id}")
        shown = Counter((row["account"], row["symbol"], Decimal(row["amount"])) for row in plan["postings"])
        due = Counter((*key, amount) for made in steps for key, amount in made.postings.items())
        require_same(shown, due, f"the postings in the plan of {event.id}")
        # A loan is worth its shares, at a price that the auditor leaves out.
        if "lending" not in event.terms["products"] and not event.renames:
            shown = Counter(
                (row["account"], Fraction(row["value_after"])) for row in plan["values"] if Fraction(row["value_after"])
            )
            due = Counter(pair for pair in _worth(steps).items() if pair[1])
            require_same(shown, due, f"the values in the plan of {event.id}")


def _replaced(made):
    before, after = (
        {key: row for book in side.values() for key, row in book.series.items()} for side in (made.before, made.after)
    )
    return [(before[old], after[new]) for old, new in made.successors.items() if new]


def _worth(steps):
    """Each account's, in the series that these steps made."""
    worth = Counter()
    for made in steps:
        successors = {new["symbol"]: new for _, new in _replaced(made)}
        for row in (
            row for book in made.after.values() for row in book.positions.values() if row["symbol"] in successors
        ):
            series = successors[row["symbol"]]
            contract = Fraction(series["contract_size"]) * Fraction(series["fixing_price"] or 0)
            worth[row["account"]] += (int(row["long"]) - int(row["short"])) * contract
    return {account: Fraction(half_up(value, 4)) for account, value in worth.items()}


def _number(cell):
    return Decimal(cell) if cell else None


def what_is_stuck(world):
    days, held, breaks = world.operator.view()
    newest, statuses = max(world.sent), world.operator.statuses()
    listed = [name for name, book in world.cuts[newest].items() if book.series]
    series = [row for book in world.books.values() for row in book.series.values()]
    return [
        *(
            f"{key} is {status.state}"
            for key, status in statuses.items()
            if status.state not in ("done", "reverted", "abandoned", "cancelled")
        ),
        *(f"the book of {delivery.underlying} of {delivery.date} is {delivery.state}" for delivery in held),
        *(f"the break {found.difference}" for found in breaks),
        *(f"{name} is behind" for name in listed if days.get(name, newest) < newest),
        *(f"{row['symbol']} does not trade" for row in series if row["status"] == "suspended"),
        *(problem.message for problem in world.market.problems()),
    ]
