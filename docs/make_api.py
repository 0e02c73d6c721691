"""Make api.md from the docstrings: `python -m docs.make_api`."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

ROOT = Path(__file__).parent.parent
SHOWN = {
    "pipeline": "transcribe music_transcription Pipeline",
    "transcription": "Transcription",
    "options": "Options",
    "errors": "MimtError OptionError InputError SetupError OutputError",
    "types.played": "Note Pedal Deletion Part Beat KeyChange MeterChange TempoChange Placement Pause Section Syllable "
    "ChordChange Reading Doubt BeatPeak Estimate LeftOut Performance",
    "types.bars": "BeatGrid",
    "types.written": "Bar Tuplet Grace Lyric Event Measure Dynamic Span Ottava WrittenPart Tempo ChordSymbol Score",
    "types.theory": "Pitch Key Meter",
    "types.instruments": "Instrument",
    "types.sound": "Audio Spool Recording Stems",
    "types.taps": "Tap",
    "reading.stream": "AudioStream ArrayStream",
    "reading.files": "FileStream",
    "reading.microphone": "Device devices MicrophoneStream",
    "separation.base": "Separator NoSeparator",
    "detection.base": "Detector Cleaner NoCleaner",
    "analysis.base": "Tuner BeatTracker MeterFinder Bars BarDecoder KeyFinder",
    "analysis.evidence": "Evidence",
    "notation.base": "Notator",
    "output.base": "Result Writer Engraver",
    "output.plots": "View spectrogram density overtones",
    "dsp.gabor": "Spectrogram Gabor low_pass band_pass",
    "detection.pitch": "PitchExtractor",
    "runtime.progress": "watched_by",
}
"""The names that the page shows, by module. What a user neither calls nor gets back is left off."""
HEAD = """# API reference

`make docs` makes this page from the docstrings. [Python](python.md) is the introduction. A name that ends in `_s` is
in seconds, `_q` in quarter notes, `_hz` in hertz.
"""
Definition = ast.FunctionDef | ast.ClassDef


@dataclass(frozen=True)
class Entry:
    """One public function or class of a module, with a line for each public field and method."""

    module: str
    name: str
    signature: str
    text: str
    members: tuple[tuple[str, str], ...]


def _public(body: list[ast.stmt]) -> list[Definition]:
    return [node for node in body if isinstance(node, Definition) and not node.name.startswith("_")]


def _signature(node: Definition) -> str:
    if isinstance(node, ast.ClassDef):
        init = next((each for each in node.body if isinstance(each, ast.FunctionDef) and each.name == "__init__"), None)
        bases = [name for base in node.bases if (name := ast.unparse(base)) != "ABC"]
        return node.name + (f"({_arguments(init)})" if init else "") + "".join(f", a {base}" for base in bases)
    if any("property" in ast.unparse(decorator) for decorator in node.decorator_list):
        return f"{node.name}: {ast.unparse(node.returns or ast.Constant(None))}"
    return f"{node.name}({_arguments(node)}) -> {ast.unparse(node.returns or ast.Constant(None))}"


def _arguments(node: ast.FunctionDef) -> str:
    return ast.unparse(node.args).removeprefix("self").removeprefix("cls").removeprefix(", ")


def _members(node: Definition) -> Iterator[tuple[str, str]]:
    body = node.body if isinstance(node, ast.ClassDef) else []
    for each, following in zip(body, [*body[1:], None], strict=False):
        if isinstance(each, ast.AnnAssign) and (name := ast.unparse(each.target)) != "unknown" and name[0] != "_":
            note = following.value if isinstance(following, ast.Expr) else None
            yield f"{name}: {ast.unparse(each.annotation)}", str(note.value) if isinstance(note, ast.Constant) else ""
    yield from ((_signature(method), text) for method in _public(body) if (text := ast.get_docstring(method)))


def _tree(module: str) -> ast.Module:
    return ast.parse((ROOT / "mimt" / f"{module.replace('.', '/')}.py").read_text(encoding="utf-8"))


def entries() -> list[Entry]:
    """All that the page lists, in its order."""
    found = []
    for module, names in SHOWN.items():
        definitions = {node.name: node for node in _public(_tree(module).body)}
        for name in names.split():
            node = definitions[name]
            found.append(Entry(module, name, _signature(node), ast.get_docstring(node) or "", tuple(_members(node))))
    return found


def page() -> str:
    """The text of api.md."""
    blocks = [HEAD.strip()]
    for module, listed in groupby(entries(), key=lambda entry: entry.module):
        blocks += [f"## mimt.{module}", ast.get_docstring(_tree(module)) or ""]
        for entry in listed:
            blocks.append(f"### {entry.name}")
            if entry.signature != entry.name:
                blocks.append(f"`{entry.signature}`")
            blocks.append(entry.text)
            blocks.append("\n".join(f"- `{name}` {' '.join(text.split())}".strip() for name, text in entry.members))
    return "\n\n".join(filter(None, blocks)) + "\n"


if __name__ == "__main__":
    (ROOT / "docs" / "api.md").write_text(page(), encoding="utf-8")
