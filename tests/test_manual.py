"""The manual's examples run as they are printed, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys

import pytest

from tests.data import ROOT

# The other pages' examples name a user's own files.
RUNNABLE = [
    "kernels",
    "commands",
    "python",
    "mpeg4",
    "boundary-tools",
    "modern",
    "masks",
    "pipelines",
    "editing",
    "data-sets",
    "exact",
]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(text):
    for language, block in re.findall(r"^```(sh|python)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":
            yield ["-c", block]
        else:
            lines = block.replace("\\\n", " ").splitlines()
            yield from (
                ["-m", *shlex.split(line, comments=True)] for line in lines if line.startswith("vopcodec ")
            )


@pytest.mark.parametrize("page", ["README.md", *(f"docs/{name}.md" for name in RUNNABLE)])
def test_examples_run(page, tmp_path):
    for folder in ("sequences", "shapes", "examples"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    commands = list(examples((ROOT / page).read_text("utf-8")))
    assert commands
    for command in commands:
        done = subprocess.run([sys.executable, *command], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, f"{command}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
