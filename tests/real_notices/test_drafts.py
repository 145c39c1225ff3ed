"""The exchange's own notices, whose text is not ours to ship. NOTICES names the folder that has them."""

import os
from pathlib import Path

import pytest

from exdate.cli.demo import EXAMPLES_FOLDER
from tests.support.cases import assert_book_is, case, final_books

SLIPS = {
    "ate-2011": [],
    "baby-2014": ["BABYSL141F"],
    "ete-2018": ["names no ticker"],
    "eurob-2013": ["reprices SL and RA", "19/03/2016"],
    "exae-2011": ["EXAEILX", "needs the close of 2011-09-27"],
}


@pytest.mark.parametrize("name", SLIPS)
def test_the_draft_runs_unedited_to_the_examples_book_and_warns_of_each_slip(market, name):
    options = ["--underlying", "ETE"] if name == "ete-2018" else []
    drafted = market.command("draft", Path(os.environ["NOTICES"]) / f"{name}.txt", *options)
    assert all(slip in warning for slip, warning in zip(SLIPS[name], drafted.err.splitlines(), strict=True))
    (file := market.folder / f"{name}.yaml").write_text(drafted.out)
    assert market.command("add", file).status == 0
    market.load(case(name)["book_date"], EXAMPLES_FOLDER / name / "book")
    market.clear_for(name)
    assert_book_is(market.run(name).export(), *final_books([name]))
