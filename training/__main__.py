"""Make one of the shipped networks. Run the same command again to go on after a stop."""

from __future__ import annotations

import argparse
import logging
from importlib.util import find_spec
from pathlib import Path

import torch

from mimt import weights
from training import build_bank, label_instruments, label_singing, loop
from training.export import export, imported
from training.tasks.drums import DrumsTask
from training.tasks.listener import Listener
from training.tasks.notes import NotesTask
from training.tasks.rhythm import BarsTask, PulseTask
from training.tasks.separator import SeparatorTask

TASKS: dict[str, type[loop.Task]] = {
    task.name: task for task in (SeparatorTask, NotesTask, DrumsTask, PulseTask, BarsTask)
}
SELF_TAUGHT_FROM = 0.35
"""The share of the note network's run after which it labels the unlabelled singing."""


def main() -> None:
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    parser.add_argument("model", choices=TASKS)
    parser.add_argument("corpus", type=Path, help="the training split; datasets/README.md gives its layout")
    parser.add_argument(
        "--work", type=Path, default=Path("work"), help="for the bank, labels and checkpoints (default: work)"
    )
    parser.add_argument("-o", "--out", type=Path, default=Path("work/models"), help="default: work/models")
    parser.add_argument("--steps", type=int, help="default: as for the shipped model")
    parser.add_argument("--from-shipped", action="store_true", help="start from the shipped weights")
    asked = parser.parse_args()
    if not asked.corpus.is_dir():
        parser.error(f"{asked.corpus} is not a folder")
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    torch.set_num_threads(1)  # Two networks side by side get more done than one on two cores.
    kind = TASKS[asked.model]
    steps, start = (
        asked.steps or kind.steps,
        imported(kind, weights.find(f"{kind.name}.onnx")) if asked.from_shipped else None,
    )
    asked.work.mkdir(parents=True, exist_ok=True)
    if kind is SeparatorTask or issubclass(kind, Listener):
        build_bank.build(asked.corpus, asked.work)
    task = kind(asked.corpus, asked.work)
    if kind is NotesTask:
        if find_spec("harmonica"):
            label_instruments.label(asked.corpus, asked.work)
        else:
            logging.warning("harmonica-amt is not installed; real guitars and basses without labels teach no notes")
        loop.train(task, steps, start=start, until=max(1, round(SELF_TAUGHT_FROM * steps)))
        teacher = export(kind, loop.trained(kind, asked.work), asked.work / "teacher")
        label_singing.label(asked.corpus, asked.work, teacher.parent)
    loop.train(task, steps, start=start)
    print(export(kind, loop.trained(kind, asked.work), asked.out))


if __name__ == "__main__":
    main()
