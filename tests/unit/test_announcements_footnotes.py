"""A footnote mark beside a figure is no part of it. The texts are model-written, and made up."""

import pytest

from tests.support.notices import announced

TEXT = "Aegean Mills S.A. makes a capital return of EUR 0.60{0} per share. The ex-date is 12<sup>th</sup> June 2024{0}."


@pytest.mark.parametrize("page", ["{}", "<html><body><p>{}</p></body></html>"])
@pytest.mark.parametrize(
    "mark", ["¹", "²³", "①", "&sup1;", "<sup>1</sup>", '<sup><a href="#n">1</a></sup>', "[^1]", "^{1}"]
)
def test_a_footnote_mark_is_not_a_digit(tmp_path, page, mark):
    terms = announced(tmp_path, page.format(TEXT.format(mark))).terms
    assert (str(terms["amount"].value), str(terms["ex_date"].value)) == ("0.60", "2024-06-12")
