"""Reading HTML: what is shown, and how long a broken page takes. The texts are model-written, and made up."""

import time

import pytest

from exdate.drafting.texts.pages import read_lines

WORDS = "The ex-date is 12 June 2024."


def lines_of(folder, page):
    (file := folder / "page.html").write_text(page)
    return [tuple(line) for line in read_lines(file, 1253) if line.text]


@pytest.mark.parametrize(
    ("page", "due"),
    [
        ("<P>one\ntwo</P>\n\n<p>three<br/>four", [(1, "one two"), (4, "three"), (4, "four")]),
        (
            "<table>\n<tr><td><p>a</p><td>b\n<tr><th>c<td>d</table><p>e<p>f",
            [(2, "a\tb"), (3, "c\td"), (3, "e"), (3, "f")],
        ),
        ("<pre>a\nb</pre>", [(1, "a"), (2, "b")]),
        ("<!DOCTYPE html><?xml?>a<!-- <p>b</p> -->c<!-->d", [(1, "acd")]),
        ("<title>a</title><style>p > b {}</style><script>if (a<b) '<p>'</script >b<script src='x'/>c", [(1, "bc")]),
        ("<a title=\"1 > 0\" alt='<p>'>a</a>", [(1, "a")]),
        ("<p>&euro;0.20 &lt; &#8364;1 and 1 < 2</p>", [(1, "€0.20 < €1 and 1 < 2")]),
        ("<nav><p>menu</p></nav><p><del>0.20</del><s>0.25</s>0.35", [(1, "0.35")]),
        ("<p>a<del>b</p><p>c<sup>1</p><p>2</p>", [(1, "a"), (1, "c"), (1, "2")]),
        ("a</b></div></del>b<span", [(1, "a"), (1, "b")]),
    ],
)
def test_a_page_gives_the_lines_that_it_shows(tmp_path, page, due):
    assert lines_of(tmp_path, page) == due


@pytest.mark.parametrize(
    ("start", "unit"),
    [
        *(("", unit) for unit in ("<a ", "</a ", "<!--", "<?", "<![", '<a b="', "<a b='", "<div>", "<i></b>", "<sup>")),
        *(("", unit) for unit in ("<script>", "<table><tr><td>", "&#x301;&#x316;", "\uff9e\u0316")),
        ("&#", "1"),
        ("<a b=", " "),
        ("<a ", "b=c "),
    ],
)
def test_a_broken_page_at_the_size_limit_is_read_in_seconds(tmp_path, start, unit):
    began = time.process_time()
    lines = lines_of(tmp_path, f"<p>{WORDS}</p>{start}{unit * (490_000 // len(unit))}")
    assert (lines[0], time.process_time() - began < 10) == ((1, WORDS), True)
