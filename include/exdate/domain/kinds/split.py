"""A split turns each share into several."""

from exdate.domain.method import ShareRatio


class Split(ShareRatio):
    label = "split"
