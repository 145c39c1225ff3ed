"""New shares are given for nothing. Its lending has a timeline of its own, since they come days later."""

from exdate.domain.method import ShareRatio


class BonusIssue(ShareRatio):
    label = "bonus issue"
    sentence = (
        "Shareholders receive {new_shares} new shares for every {shares_before} shares held, so {shares_before} shares"
        " become {shares_after}."
    )
    adds_shares = True
