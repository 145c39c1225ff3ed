"""The manual's examples work, and what it names exists."""

import json
import re
import shlex

import pytest
import typer
import yaml

from exdate.cli import app
from tests.support import manual
from tests.support.books import CAPITAL_RETURN
from tests.support.manual import BLOCK, PAGES, ROOT

each_page = pytest.mark.parametrize("page", PAGES)
YAML = {f"{page}-{place}": text for page in PAGES for place, text in enumerate(manual.blocks(page, "yaml"))}
FOLDERS = [ROOT, ROOT / "include/exdate", ROOT / "include/exdate/drafting/texts", ROOT / "include/exdate/feeds/tables"]


def quoted(page):
    """Each line of its commands, and each span of code in its prose."""
    prose = BLOCK.sub("", manual.text_of(page))
    return [command.line for command in manual.commands(page)] + re.findall(r"`([^`]+)`", prose)


def anchors(file):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", file.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("text", YAML.values(), ids=YAML)
def test_a_yaml_example_is_an_action_or_settings_that_exdate_takes(market, text):
    (file := market.folder / "example.yaml").write_text(text, encoding="utf-8")
    ended = market.command("add" if "kind" in yaml.safe_load(text) else "settings", file)
    assert (ended.status, ended.err) == (0, "")


def test_the_python_example_gives_what_its_comment_says():
    (text,) = manual.blocks("docs/commands.md", "python")
    *lines, last = text.splitlines()
    expression, _, shown = last.partition("  # ")
    exec("\n".join(lines), names := {})
    assert repr(eval(expression, names)) == shown


def test_the_example_suite_is_added_as_shown_and_runs_in_the_gates(market, monkeypatch):
    (text,) = manual.blocks("docs/gates.md", "json")
    (market.folder / "limits.json").write_text(json.dumps(json.loads(text) | {"name": "limits"}))
    (market.folder / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(market.folder)
    shipped, _ = manual.commands("docs/gates.md")
    assert market.command(*shlex.split(shipped.line)[1:]).status == market.command("expect", "limits.json").status == 0
    findings = str(market.stage(CAPITAL_RETURN).run().progress().verdicts[-1].findings)
    assert ("sane-futures" in findings, "limits" in findings) == (True, True)


@each_page
def test_its_commands_and_options_exist(page):
    known = typer.main.get_command(app).commands
    for name, rest in re.findall(r"(?:^| )exdate ([a-z]+)\b([^#\n]*)", "\n".join(quoted(page)), re.MULTILINE):
        options = {option for parameter in known[name].params for option in parameter.opts}
        assert name == "airflow" or set(re.findall(r"--[a-z-]+", rest)) <= options, f"exdate {name}{rest}"


@each_page
def test_its_make_targets_exist(page):
    targets = re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert set(re.findall(r"^make ([a-z-]+)", "\n".join(quoted(page)), re.MULTILINE)) <= set(targets)


@each_page
def test_its_source_files_exist(page):
    named = [text for text in quoted(page) if re.fullmatch(r"[\w/*]+\.py|(include|tests|bench)/[\w/.*-]+", text)]
    assert [name for name in named if not any(any(folder.glob(name)) for folder in FOLDERS)] == []


@each_page
def test_its_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", manual.text_of(page)):
        file = (ROOT / page).parent / path if path else ROOT / page
        assert file.is_file(), path
        assert not anchor or anchor in anchors(file), f"{path}#{anchor}"


def test_the_readme_lists_each_page_once():
    listed = re.findall(r"^\| \[.*?\]\((.*?)\)", manual.text_of("README.md"), re.MULTILINE)
    assert ["README.md", *sorted(listed)] == PAGES
