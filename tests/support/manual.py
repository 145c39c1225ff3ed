"""The examples on the manual's pages, and a reader who types them."""

import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_ENDED = "the command ended with status"


@dataclass
class Command:
    line: str
    shown: list[str]

    @property
    def status(self):
        return int(said[1]) if (said := re.search(r"# status (\d+)$", self.line)) else 0

    def is_borne_out_by(self, output):
        printed = iter(line.rstrip() for line in output.splitlines())
        patterns = (".*".join(map(re.escape, line.split("…"))) for line in self.shown)
        return all(any(re.fullmatch(pattern, line) for line in printed) for pattern in patterns)


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks(page, language):
    return [text for found, text in BLOCK.findall(text_of(page)) if found == language]


def write_dag_file(folder):
    (folder / "exdate_dags.py").write_text(blocks("docs/cluster.md", "python")[0])


def commands(page):
    found = []
    for language, text in BLOCK.findall(text_of(page)):
        for line in text.splitlines():
            if language == "sh" or (language == "console" and line.startswith("$ ")):
                found.append(Command(line.removeprefix("$ "), []))
            elif language == "console":
                found[-1].shown.append(line)
    return found


def follow(typed, checkout, user_home, **env):
    """In one shell, which has no exdate or Airflow of its own. Returns what each command printed."""
    script = "".join(f'{command.line}\necho "{_ENDED} $?"\n' for command in typed)
    own = {name: value for name, value in os.environ.items() if not name.startswith(("AIRFLOW", "EXDATE_", "MAKE"))}
    own["PATH"] = os.pathsep.join(part for part in os.get_exec_path() if not Path(part, "exdate").exists())
    done = subprocess.run(
        ["bash", "-c", script],
        cwd=checkout,
        env=own | {"HOME": str(user_home)} | env,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=1200,
    )
    endings = re.findall(rf"(.*?){_ENDED} (\d+)\n", done.stdout, re.DOTALL)
    assert len(endings) == len(typed) > 0, done.stdout
    for command, (output, status) in zip(typed, endings, strict=True):
        assert (int(status), command.is_borne_out_by(output)) == (command.status, True), f"{command.line}\n{output}"
    return [output for output, _ in endings]
