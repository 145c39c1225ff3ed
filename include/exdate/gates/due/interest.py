"""The expected result of the end-of-month procedure, which posts interest on stock loans."""

from collections import Counter, defaultdict
from datetime import date, timedelta
from fractions import Fraction

from exdate.gates.due import Due
from exdate.gates.due.lending import originals
from exdate.gates.entry import StoredEntry
from exdate.gates.rules import GateRule, Observation
from exdate.gates.stored_book import ONE, among, day, quoted
from exdate.gates.terms import AnnouncedTerms, half_up


def end_of_month(record: StoredEntry, action: AnnouncedTerms) -> Due:
    """Expect interest for each day since the month began, or since interest was last posted if that is later."""
    on, is_evening = action.slot(record.entry.step)
    undone = {entry.reverses for entry in record.history}
    paid_until = [
        day(entry.accrued_until) for entry in record.history if entry.accrued_until and entry.id not in undone
    ]
    start, end = max([on.replace(day=1), *paid_until]), on + timedelta(days=1 if is_evening else 0)
    stated = f"{record.entry.accrued_from} to {record.entry.accrued_until}"
    period = Observation("period", stated, f"{start} to {end}" if start < end else "None to None")
    rule = GateRule("no day accrues twice or is left out", [period])
    return Due(postings=_interest(record, action, start, end) if start < end else {}, reason="interest", rules=[rule])


def _interest(record: StoredEntry, action: AnnouncedTerms, start: date, end: date) -> dict[tuple[str, str], int]:
    """Return the interest in cents by account and symbol, from `start` up to but not including `end`."""
    closes = record.book.closes(action.underlying)
    close_day = max((on for on in closes if on < end), default=None)
    close = Fraction(closes[close_day], ONE) if close_day else action.close or Fraction(0)
    pending_factors = _pending_factors(record, action, close_day or date.min)

    lent = {series.symbol: series for series in record.before.values() if series.product == "SL"}
    rate_days: Counter[tuple[str, str]] = Counter()
    columns = "account, symbol, side, trade_date, price"
    loans = f"{record.rows_before('deals')} WHERE {among('symbol', lent)}"
    query = f"SELECT {columns}, sum(quantity) FROM {loans} GROUP BY {columns}"
    for account, symbol, side, traded, rate, contracts in record.book.rows(query):
        days = max((end - max(start, traded)).days, 0)
        rate_days[account, symbol] += {"buy": 1, "sell": -1}[side] * contracts * rate * days
    cents = {}
    for (account, symbol), total in rate_days.items():
        value = Fraction(lent[symbol].contract_size, ONE) * close / pending_factors[lent[symbol].id]
        # A rate in percent gives cents.
        cents[account, symbol] = half_up(value * Fraction(total, ONE) / action.rules["interest"]["days_in_year"])
    return {key: owed for key, owed in cents.items() if owed}


def _pending_factors(record: StoredEntry, action: AnnouncedTerms, close_day: date) -> dict[int, Fraction]:
    """Return, by series id, the product of the factors that the close already reflects and the size does not yet."""
    factors: dict[int, Fraction] = defaultdict(lambda: Fraction(1))
    names = ", ".join({quoted(entry.underlying) for entry in (*record.history, record.entry)})
    for row in record.book.all(f"SELECT id, revision FROM actions WHERE underlying IN ({names}) AND ending IS NULL"):
        other = AnnouncedTerms(record.book, action.is_session, row.id, row.revision, record.id)
        if (
            "SL" in other.products
            and other.underlying == action.underlying
            and other.effective_date <= close_day
            and not record.earlier("adjust_lending", row.id)
        ):
            for series in originals(record, row.id):
                factors[series.id] *= other.factor
    return factors
