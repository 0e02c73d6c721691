"""The PDFs, from runs of LilyPond in the background. No run holds more than an excerpt's worth of music at a time."""

from __future__ import annotations

import gc
import io
import logging
import math
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from threading import Event

from mimt.errors import SetupError
from mimt.output import folder as results
from mimt.output.base import Engraver
from mimt.output.excerpts import MOST_WEIGHT, Excerpts
from mimt.output.lily import program
from mimt.output.lily.source import source
from mimt.output.repeats import Folding
from mimt.output.sheets import sheets
from mimt.runtime import files, memory, threads
from mimt.types.written import Score

log = logging.getLogger(__name__)
MOST_RUNS = 2
"""At a time, which with our own process stays under 1 GB."""
LONG_WEIGHT = 2 * MOST_WEIGHT
"""With a heavier sheet, our own process needs as much memory as a run."""
WEIGHT_OF_A_FILE = 600
"""Each further file of a run loads its fonts again."""
WEIGHT_OF_A_RUN = 2 * MOST_WEIGHT
"""The most that is given to one run, so that its time has a limit."""
PAGING = r"""
\paper {
  first-page-number = %d
  #(define (page-post-process layout pages)
     (with-output-to-file "first-bars"
       (lambda ()
         (for-each
          (lambda (page)
            (let* ((systems (map (lambda (line) (ly:prob-property line 'system-grob)) (ly:prob-property page 'lines)))
                   (column (ly:spanner-bound (car (filter ly:grob? systems)) LEFT)))
              (format #t "~a " (car (ly:grob-property column 'rhythmic-location)))))
          pages))))
}
"""
"""Numbers an excerpt's pages, and reports the first bar of each, counting printed bars from 1 or from a pickup's 0."""


class LilyPondEngraver(Engraver):
    """Sets each sheet with LilyPond, in the background. Where there is none, it says so and leaves them to Verovio."""

    name = "lilypond"

    def engraving(self, score: Score, folder: Path, earlier: Path | None = None) -> AbstractContextManager[None]:
        if program.is_absent():
            from mimt.output.verovio.engraver import VerovioEngraver

            log.warning("LilyPond is missing, so Verovio engraves the PDFs; for finer ones, %s", program.HOW_TO_GET)
            return VerovioEngraver().engraving(score, folder)
        return self._engraving(score, folder, earlier)

    @contextmanager
    def _engraving(self, score: Score, folder: Path, earlier: Path | None) -> Iterator[None]:
        wanted = sheets(score)
        copies = [name for name, sheet in wanted.items() if name != "score" and len(sheet.parts) == len(score.parts)]
        wanted = {name: sheet for name, sheet in wanted.items() if name not in copies}
        for name in wanted:
            (folder / name).parent.mkdir(exist_ok=True)
        if earlier:
            wanted = {name: sheet for name, sheet in wanted.items() if not _reused(name, sheet, earlier, folder)}
        at_once = min(threads.cores(), MOST_RUNS)
        batches = _batches(wanted, at_once)
        heaviest = max((each.weight for batch in batches for each in batch.values()), default=0)
        is_long = heaviest > LONG_WEIGHT
        errors: list[str] = []
        stop = Event()
        caller_done = Event()
        with ThreadPoolExecutor(at_once) as pool:
            try:
                if is_long:
                    pool.submit(caller_done.wait)  # The caller's work is as large as a run, so it takes one's place.
                runs = {pool.submit(_engrave, batch, folder, stop, errors) for batch in batches}
                yield
                if is_long:
                    gc.collect()
                memory.release()  # A run is at its largest near its end.
                caller_done.set()
                while runs:
                    run = threads.first_done(runs).pop()
                    runs.remove(run)
                    run.result()
            finally:
                stop.set()
                caller_done.set()
                pool.shutdown(cancel_futures=True)
        for name in copies:
            shutil.copyfile(folder / "score.pdf", folder / f"{name}.pdf")
        if errors:  # Only now, so that the PDFs are kept for what they are worth.
            others = f" (and {len(errors) - 1} more)" if len(errors) > 1 else ""
            raise SetupError(f"LilyPond reported an error, so the PDFs may lack something: {errors[0]}{others}")


def _reused(name: str, sheet: Score, earlier: Path, folder: Path) -> bool:
    """Copy the PDF of an earlier run if LilyPond made it from the very same text."""
    earlier = files.unlimited(earlier)
    record = results.record_of(earlier)
    if not {"pdf", "ly"} <= set(record.get("formats", ())):
        return False
    digests = record["files"]
    pdf = f"{name}.pdf"
    if pdf not in digests or not results.is_as_written(earlier / pdf, digests[pdf]):
        return False
    if digests.get(f"{name}.ly") != results.digest_of_text(source(sheet)):
        return False
    if b"with Verovio)" in (earlier / pdf).read_bytes():
        return False
    shutil.copyfile(earlier / pdf, folder / pdf)
    return True


def _batches(wanted: dict[str, Score], at_once: int) -> list[dict[str, Excerpts]]:
    """The sheets of each run. A long one has its own. Short ones share as few as keep the cores busy, about evenly."""
    all_excerpts = {name: Excerpts(sheet, Folding.of(sheet)) for name, sheet in wanted.items()}
    heaviest_first = sorted(all_excerpts.items(), key=lambda pair: -pair[1].weight)
    short = {name: excerpts for name, excerpts in heaviest_first if excerpts.whole}

    def weight(batch: dict[str, Excerpts]) -> int:
        return sum(excerpts.weight + WEIGHT_OF_A_FILE for excerpts in batch.values())

    count = max(at_once, math.ceil(weight(short) / WEIGHT_OF_A_RUN))
    shared: list[dict[str, Excerpts]] = [{} for _ in range(count)]
    for name, excerpts in short.items():
        min(shared, key=weight)[name] = excerpts
    long = [{name: excerpts} for name, excerpts in heaviest_first if name not in short]
    return long + [batch for batch in shared if batch]


def _engrave(batch: dict[str, Excerpts], folder: Path, stop: Event, errors: list[str]) -> None:
    name, excerpts = next(iter(batch.items()))
    if not excerpts.whole:
        _engrave_long(name, excerpts, folder, stop, errors)
        return
    working_names = {name: _working_name(name, number) for number, name in enumerate(batch)}
    texts = {working_names[name]: source(excerpts.upcoming()) for name, excerpts in batch.items()}
    with program.run(texts, stop, errors) as work:
        for name, working_name in working_names.items():
            shutil.copyfile(work / f"{working_name}.pdf", folder / f"{name}.pdf")


def _working_name(name: str, number: int = 0) -> str:
    """What a sheet's file is called in a run. A part's name is the user's text, which stays off the command line."""
    return f"part{number + 1}" if "/" in name else name


def _engrave_long(name: str, excerpts: Excerpts, folder: Path, stop: Event, errors: list[str]) -> None:
    from pypdf import PdfReader, PdfWriter

    book = PdfWriter()
    working_name = _working_name(name)
    while not excerpts.done:
        stretch, folding = excerpts.upcoming(), excerpts.folding()
        text = source(stretch, folding) + PAGING % max(len(book.pages), 1)
        with program.run({working_name: text}, stop, errors) as work:
            made = PdfReader(io.BytesIO((work / f"{working_name}.pdf").read_bytes()))
            counts = [int(number) for number in (work / "first-bars").read_bytes().split()]
        if not stretch.is_continuation:
            book.add_metadata(made.metadata or {})
        opening = 0 if stretch.bars[0].is_pickup else 1
        first_bars = [stretch.bar_number(folding.printed[count - opening]) for count in counts]
        for page in made.pages[excerpts.kept(first_bars)]:
            book.add_page(page)
    book.write(folder / f"{name}.pdf")
