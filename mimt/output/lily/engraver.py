"""Run LilyPond. Its success is judged by the files that it leaves."""

from __future__ import annotations

import logging
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from mimt.children import child
from mimt.errors import SetupError
from mimt.output.base import Engraver
from mimt.types.written import Score

log = logging.getLogger(__name__)
HOW_TO_GET = "install LilyPond 2.24 or later (brew install lilypond, or apt install lilypond), or set MIMT_LILYPOND"
PATIENCE_S, PATIENCE_S_A_BAR = 45, 0.5
"""About twenty times what a slow machine needs; a bar counts once for each staff."""


def executable() -> str:
    if chosen := os.environ.get("MIMT_LILYPOND"):
        if found := shutil.which(chosen):
            return found
        raise SetupError(f"LilyPond is not at {chosen}, where MIMT_LILYPOND points")
    with suppress(ImportError, AttributeError):
        import lilypond

        if found := shutil.which(lilypond.executable()):
            return found
    if found := shutil.which("lilypond"):
        return found
    raise SetupError(f"LilyPond is missing; {HOW_TO_GET}")


def _patience_s(score: Score) -> float:
    with suppress(KeyError, ValueError):
        return float(os.environ["MIMT_LILYPOND_TIMEOUT"])
    return PATIENCE_S + PATIENCE_S_A_BAR * len(score.bars) * sum(len(part.staves) for part in score.parts)


class LilyPondEngraver(Engraver):
    name = "lilypond"

    @contextmanager
    def engraving(self, score: Score, folder: Path) -> Iterator[None]:
        from mimt.output.lily.source import sources

        texts = sources(score)
        # The score takes as long as its parts together, so each has a process. A lone part is the score.
        jobs = [["score"], [name for name in texts if texts[name] != texts["score"]]]
        with tempfile.TemporaryDirectory(prefix="mimt-") as scratch, ExitStack() as stack:
            work, patience_s = Path(scratch), _patience_s(score)
            for name, source in texts.items():
                (work / f"{name}.ly").write_text(source, encoding="utf-8")
            running, deadline = [_start(names, work, stack) for names in jobs if names], time.monotonic() + patience_s
            yield
            try:
                for process in running:
                    process.wait(max(deadline - time.monotonic(), 1))
            except subprocess.TimeoutExpired:
                raise SetupError(
                    f"LilyPond did not finish in {patience_s:.0f} s; MIMT_LILYPOND_TIMEOUT sets the limit"
                ) from None
            said = (work / "log").read_text(errors="replace").splitlines()
            for name in texts:
                made = work / f"{name if name in jobs[1] else 'score'}.pdf"
                if not made.is_file() or b"%%EOF" not in made.read_bytes()[-32:]:
                    cause = next(
                        (line for line in said if "error" in line.lower()),
                        said[-1] if said else f"exit status {running[0].returncode}",
                    )
                    raise SetupError(f"LilyPond made no {name}.pdf: {cause.strip()}")
                shutil.copyfile(made, folder / f"{name}.pdf")
            for line in said:
                log.log(logging.WARNING if "no glyph" in line else logging.DEBUG, "LilyPond: %s", line)


def _start(names: list[str], work: Path, stack: ExitStack) -> subprocess.Popen[bytes]:
    command = [executable(), "--loglevel=WARN", "-dno-point-and-click", *(f"{name}.ly" for name in names)]
    # A roomy heap from the start spares LilyPond most of its garbage collection.
    settings = {"GC_INITIAL_HEAP_SIZE": "120M", **os.environ, "TMPDIR": str(work)}
    messages = stack.enter_context((work / "log").open("ab"))
    try:
        return stack.enter_context(child(command, cwd=work, stdout=messages, stderr=messages, env=settings))
    except OSError as error:
        raise SetupError(f"LilyPond does not start ({error.strerror}); {HOW_TO_GET}") from error
