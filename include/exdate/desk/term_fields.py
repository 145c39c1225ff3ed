"""What the form for an action's terms asks: its fields in order, their help, and the kinds that each applies to."""

from collections.abc import Callable
from dataclasses import dataclass

from exdate.domain.kinds import METHODS
from exdate.domain.method import Effect, Method, ShareRatio
from exdate.domain.series import FAMILIES
from exdate.reports.figures import heading

# The empty text stands for a form on which no kind has been chosen yet.
EVERY_KIND = frozenset({"", *METHODS})
_NO_KIND = frozenset[str]()


def _kinds(test: Callable[[type[Method]], bool]) -> frozenset[str]:
    return frozenset(name for name, method in METHODS.items() if test(method))


def _with_effect(*effects: Effect) -> frozenset[str]:
    return _kinds(lambda method: method.effect in effects)


ADDING_SHARES = _kinds(lambda method: method.adds_shares)
_WITH_A_FACTOR = _with_effect(Effect.ADJUST, Effect.MOVE)
_WITH_NEW_SERIES = _with_effect(Effect.ADJUST, Effect.MOVE, Effect.RENAME)
_ON_THE_SAME_SHARE = _with_effect(Effect.ADJUST, Effect.RENAME)
_WITH_LENDING = _kinds(lambda method: issubclass(method, ShareRatio)) | {"combined"}
_YES_OR_NO = {"true": "yes", "false": "no"}


@dataclass(frozen=True)
class Question:
    """The definition of one field in the form for an action's terms."""

    key: str
    help: str
    # `kinds` are the kinds of action that have this field. `main` are those that show it without "More terms".
    kinds: frozenset[str] = EVERY_KIND
    main: frozenset[str] = EVERY_KIND
    # The type of value that a click in the announcement may copy into the field: "date", "number" or "isin".
    takes: str = ""
    choices: dict[str, str] | None = None
    custom_label: str = ""
    # True if the other kinds refuse the term. It is then left out when another kind is chosen.
    is_exclusive: bool = False

    @property
    def label(self) -> str:
        return self.custom_label or heading(self.key)


def _of_its_kinds(key: str, help_text: str, takes: str = "number", but: frozenset[str] = _NO_KIND) -> Question:
    """Make a question for the kinds of action that declare this term, except those in `but`."""
    kinds = _kinds(lambda method: key in method.required + method.optional) - but
    return Question(key, help_text, kinds, takes=takes, is_exclusive=True)


QUESTIONS = (
    Question(
        "kind",
        "What the company does. For a cash takeover, choose early expiry.",
        choices={name: method.label for name, method in METHODS.items()},
    ),
    Question("underlying", "The share's ticker, spelt as in your daily files."),
    Question("issuer", "The company's name, for the bulletin. You may leave it empty."),
    Question("isin", "The share's ISIN. You may leave it empty.", takes="isin"),
    Question(
        "new_underlying",
        "The ticker that the series move to.",
        _WITH_NEW_SERIES,
        _with_effect(Effect.MOVE, Effect.RENAME),
    ),
    Question("ex_date", "The first session on which the share trades without the entitlement.", takes="date"),
    Question(
        "record_date",
        "The day on which holders are listed. A bonus issue with lending needs it.",
        main=frozenset({"bonus_issue"}),
        takes="date",
    ),
    Question(
        "new_shares_date",
        "The first session of the new shares. A suspension needs it, and so does a bonus issue with lending.",
        _ON_THE_SAME_SHARE,
        frozenset({"bonus_issue", "reverse_split", "combined"}),
        "date",
    ),
    Question(
        "new_shares",
        "For “4 new shares for every 3 held”, type 4. Do not count the old shares.",
        ADDING_SHARES,
        takes="number",
        is_exclusive=True,
    ),
    Question(
        "shares_held",
        "For “4 new shares for every 3 held”, type 3.",
        ADDING_SHARES,
        takes="number",
        custom_label="For every so many held",
        is_exclusive=True,
    ),
    _of_its_kinds("shares_before", "For “1 new share in place of every 10 old”, type 10.", but=ADDING_SHARES),
    _of_its_kinds("shares_after", "For “1 new share in place of every 10 old”, type 1.", but=ADDING_SHARES),
    _of_its_kinds("amount", "The cash for one share, in the market's currency and not in cents."),
    _of_its_kinds("dividend", "Any ordinary dividend for one share that has the same ex-date."),
    _of_its_kinds("subscription_price", "The price of one new share, in the market's currency and not in cents."),
    _of_its_kinds("price_factor", "The factor on prices, as the exchange has announced it."),
    _of_its_kinds("spun_off_per_share", "How many shares of the other company one share receives."),
    _of_its_kinds("spun_off_price", "The value of one share of the other company."),
    _of_its_kinds(
        "acquirer_price", "For a merger with cash. If it is empty, the acquirer's close on the last cum day is used."
    ),
    _of_its_kinds(
        "settlement_price", "The price for one share. If it is empty, the close on the last cum day is used."
    ),
    _of_its_kinds("final_prices", "Any prices that were announced for single series, as in KAPA24IC12: 0.80", ""),
    _of_its_kinds("components", "The shares in one unit of the basket, as in KAPA: 1, NEWC: 0.25", ""),
    _of_its_kinds(
        "parts",
        "One event on each line, as in “kind: reverse_split, shares_before: 7, shares_after: 1”. Here"
        " shares_after counts old and new shares together, so rights of 4 for 3 are 3 and 7.",
        "",
    ),
    Question(
        "wind_down_date",
        "The day from which series that nobody holds are delisted.",
        _with_effect(Effect.SETTLE),
        takes="date",
        is_exclusive=True,
    ),
    Question("products", "The products that are adjusted.", choices={name: name for name in FAMILIES}),
    Question(
        "cum_price",
        "A price to use in place of the share's close on the last cum day.",
        _with_effect(Effect.ADJUST, Effect.SETTLE),
        _NO_KIND,
        "number",
    ),
    Question(
        "expected_size",
        "The new size of a standard contract, as the notice gives it."
        " The terms are refused if they lead to a different size.",
        _WITH_A_FACTOR,
        _NO_KIND,
        "number",
    ),
    Question(
        "timing",
        "When futures and options are adjusted. If it is empty, the market's rulebook decides.",
        main=_NO_KIND,
        choices={"after_clearing": "after the clearing of the last cum day", "on_the_day": "on the morning of the day"},
    ),
    Question(
        "suspend",
        "Whether trading stops until the new shares trade. If it is empty, the market's rulebook decides.",
        _ON_THE_SAME_SHARE,
        _NO_KIND,
        choices=_YES_OR_NO,
    ),
    Question(
        "reprice_lending",
        "The lending products whose rates are adjusted, as in SB, RA."
        " SB is stock borrowing, and RA is a repurchase agreement. To adjust no rates, type none.",
        _WITH_LENDING,
        _NO_KIND,
    ),
    Question(
        "multiply",
        "Whether the contracts grow in size, as is usual, or in number.",
        _WITH_LENDING,
        _NO_KIND,
        choices={"sizes": "sizes", "positions": "positions"},
    ),
    Question(
        "equalisation",
        "Whether option holders are paid for the value that is lost when the contract size is rounded.",
        _WITH_A_FACTOR,
        _NO_KIND,
        choices=_YES_OR_NO,
    ),
    Question(
        "rounding",
        "Rounding that differs from the rulebook's, as in size_mode: half_up, strike_step: 0.01",
        _WITH_A_FACTOR,
        _NO_KIND,
    ),
    Question("after", "The ids of any actions that must come first.", main=_NO_KIND),
    Question(
        "symbols", "New symbols that the exchange has announced, as in KAPA24I: KAPA24IY", _WITH_NEW_SERIES, _NO_KIND
    ),
    Question("new_isin", "The ISIN of the new shares, if it changes.", _WITH_NEW_SERIES, _NO_KIND, "isin"),
    Question(
        "event_id", "The depository's id of the event, by which its later messages are recognised.", main=_NO_KIND
    ),
)
