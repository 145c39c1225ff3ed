"""The actions that the other mutants are tried on. Each runs on an empty home, and may raise at any point."""

from tests.support.books import BONUS, BOOK, CAPITAL_RETURN, REVERSE_SPLIT, SPLIT

# Beside the usual book: an adjusted series, an expiry opened by open interest alone, one that expires first, a halted
# series, an older lending year, prices that round at a tie, and closes around the last cum day.
RICH = {
    "series": BOOK["series"]
    + """
        ALFA24FX,ALFA,future,2024-06-21,,,103,1,1.2351,,
        ALFA24L,ALFA,future,2024-12-20,,,100,0,1.2601,12,
        ALFA24E,ALFA,future,2024-06-11,,,100,0,1.2000,,
        ALFA24W,ALFA,future,2024-06-12,,,100,0,1.2100,,
        ALFA25C,ALFA,future,2025-03-21,,,100,0,1.2700,,suspended
        ALFASL23,ALFA,SL,,,,100,0,,,
    """,
    "positions": BOOK["positions"].replace("0001,ALFASL24,400,0", "0001,ALFASL24,400,7")
    + """
        0001,ALFA24FX,0,4
        0003,ALFA24FX,2,6
        0001,ALFA24E,1,0
        0001,ALFA24W,0,3
        0003,ALFA24I,0,0
        0001,ALFASL23,11,0
        0003,ALFARA24,0,5
    """,
    "deals": BOOK["deals"]
    + """
        D10,0001,ALFA24FX,sell,4,1.2333,2024-06-04
        D11,0001,ALFASL23,buy,11,2.1250,2024-06-11
        D12,0003,ALFARA24,sell,5,3.3333,2024-06-07
        D13,0001,ALFASL24,sell,7,1.75,2024-06-07
    """,
    "closes": BOOK["closes"] + "ALFA,2024-06-10,1.2300\nALFA,2024-06-13,1.1500\nALFA,2024-06-14,1.1700",
}
EUREX = {
    "factor_decimals": 4,
    "size_step": "0.01",
    "size_mode": "half_up",
    "price_step": "0.005",
    "strike_step": "0.05",
}


def reverse_split_with_a_book_from_inside_the_suspension(market):
    book = market.stage(REVERSE_SPLIT, **RICH).run(stop_before="adjust_futures_options").next_book()
    book.set("series", "ALFA24F", fixing_price="1.3").load("2024-06-13")
    market.run()


def reverse_split_after_clearing(market):
    market.stage(
        REVERSE_SPLIT | {"timing": "after_clearing", "reprice_lending": ["SL"], "shares_before": 3}, **RICH
    ).run()


def bonus_issue_and_its_revert(market):
    market.stage(BONUS | {"new_shares_date": "2024-06-19"}, **RICH).run(stop_before="end_of_month")
    market.next_book().plus("series", "ALFASL25,ALFA,SL,,,,100,0,,,active").load("2024-06-14")
    market.run().revert()


def payment_and_split_on_one_day(market):
    market.stage(CAPITAL_RETURN | {"amount": "0.13", "dividend": "0.05"}, **RICH).run().add(SPLIT, "split")
    market.run("split")


def rights_with_another_exchanges_rounding(market):
    rights = {
        "kind": "rights_issue",
        "amount": None,
        "shares_before": 11,
        "shares_after": 15,
        "subscription_price": "0.7",
    }
    market.stage(CAPITAL_RETURN | rights | {"rounding": EUREX}, **RICH).run()


def worthless_rights_and_an_announced_ratio(market):
    rights = {"kind": "rights_issue", "amount": None, "shares_before": 1, "shares_after": 2, "subscription_price": 2}
    market.stage(CAPITAL_RETURN | rights | {"cum_price": "1.25"}, **RICH)
    # A mutant may have made the rights look valuable.
    if "no_effect" in market.doubts():
        market.accept("no_effect")
    market.run()
    market.add(CAPITAL_RETURN, "ratio", kind="ratio", amount=None, price_factor="0.37598204")
    market.run("ratio")


def a_small_payment_and_a_bonus_of_a_half(market):
    market.stage(CAPITAL_RETURN | {"amount": "0.02"}, **RICH).run()
    market.add(SPLIT, "split", shares_before=2, shares_after=3)
    market.run("split")


CASES = [case for name, case in list(globals().items()) if getattr(case, "__module__", None) == __name__]
