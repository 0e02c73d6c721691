"""The manual's examples run: `sh` and `python` blocks. A `console` block needs a device, a download or a cluster."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import mimt
from docs import make_api
from tests.conftest import ROOT

PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    *sorted(ROOT.glob("docs/*.md")),
    ROOT / "datasets" / "README.md",
    ROOT / "models" / "README.md",
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "(?:sh|python|json)")], ids=lambda page: page.name)
def test_examples(page, cli):
    shutil.copytree(ROOT / "examples", "examples")
    for command in (line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith("mimt ")):
        assert cli(*shlex.split(command, comments=True)[1:])[0] == 0, command
    for block in blocks(page, "python"):
        exec(block, {})
    for block in blocks(page, "json"):
        Path("example.json").write_text(block)
        assert mimt.transcribe("example.json").score


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_is_what_the_docstrings_say():
    assert (ROOT / "docs" / "api.md").read_text(encoding="utf-8") == make_api.page(), "run make docs"


def test_all_that_the_reference_lists_is_described():
    assert [entry.name for entry in make_api.entries() if not entry.text] == []


def test_the_manual_names_every_flag(cli, capsys):
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    for command in [], ["edit"], ["evaluate"], ["spectrogram"], ["train"]:
        with pytest.raises(SystemExit):
            cli(*command, "--help")
        flags = set(re.findall(r"--[a-z-]+", capsys.readouterr().out))
        assert "--help" in flags and [flag for flag in flags if flag not in manual] == []
