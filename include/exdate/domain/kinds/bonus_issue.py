"""A bonus issue gives shareholders new shares for free.

The new shares arrive days after the ex-date, so lending is adjusted later than futures and options.
"""

from exdate.domain.method import ShareRatio


class BonusIssue(ShareRatio):
    label = "bonus issue"
    sentence = (
        "Shareholders receive {new_shares} new shares for every {shares_before} shares held, so {shares_before} shares"
        " become {shares_after}."
    )
    adds_shares = True
