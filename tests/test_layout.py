"""Data flows one way."""

import ast

import pytest

from tests.conftest import ROOT

STAGES = {"reading", "separation", "detection", "analysis", "notation", "output"}
CALLERS = {"pipeline", "stated", "transcription", "evaluation", "compat", "retraining", "catalogue", "cli"}
PARTS = {path.stem for path in (ROOT / "mimt").iterdir() if path.name[0] not in "_."}


def imported_by(part):
    names = set()
    for path in (*ROOT.glob(f"mimt/{part}/**/*.py"), *ROOT.glob(f"mimt/{part}.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names |= {f"{getattr(node, 'module', '')}.{alias.name}".strip(".") for alias in node.names}
    return {name.split(".")[1] for name in names if name.startswith("mimt.")} - {part}


@pytest.mark.parametrize("part", sorted(PARTS - CALLERS))
def test_a_stage_or_a_shared_module_imports_no_stage_and_no_caller(part):
    assert imported_by(part) & (STAGES | CALLERS) == set()


def test_the_pipeline_calls_the_stages():
    assert {"reading", "analysis", "output"} <= imported_by("pipeline")
