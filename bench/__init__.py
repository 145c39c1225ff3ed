"""`make bench`: exdate against what a capable engineer would write without it, measured in one run."""
