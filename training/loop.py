"""The training loop: seeded by step, so that a resumed run goes on as if it had not stopped."""

from __future__ import annotations

import copy
import logging
import time
from abc import ABC, abstractmethod
from collections import defaultdict
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from training.soap import Soap

log = logging.getLogger(__name__)
SAVE_EVERY = 100
WARM_UP = 150
AVERAGING = 0.002
"""Each step's share in the running average of the weights. It is small enough to stand in for cooling mid-run."""


class Task(ABC):
    """A network and what it has to learn."""

    name: str
    steps: int
    batch: int
    learning_rate = 2.5e-3
    cooling = 0.45
    """The last share of a run, over which the learning rate falls to nothing."""

    def __init__(self, corpus: Path, work: Path) -> None:
        self.corpus, self.work = corpus, work
        self.step = 0
        """The step that `losses` is asked for."""

    @staticmethod
    @abstractmethod
    def network() -> nn.Module: ...

    @staticmethod
    @abstractmethod
    def sample_input() -> Tensor: ...

    @abstractmethod
    def losses(self, network: nn.Module, rng: np.random.Generator) -> dict[str, Tensor]:
        """The terms of the loss on a new batch."""

    def refresh(self) -> None:  # noqa: B027
        """Take up whatever other runs have left in the work folder."""


def run_network(network: nn.Module, inputs: np.ndarray) -> Tensor:
    # A CPU that has to imitate bfloat16 is several times quicker in float32.
    with torch.autocast("cpu", torch.bfloat16, enabled=torch.cpu._is_avx512_bf16_supported()):
        return network(torch.from_numpy(inputs)).float()


def trained(task: type[Task], work: Path) -> nn.Module:
    """The running average of the weights, which is what ships."""
    network = task.network()
    network.load_state_dict(torch.load(work / f"{task.name}.pt")["average"])
    return network.eval()


def reached(task: type[Task], work: Path) -> int | None:
    """The step of the checkpoint in the work folder, if there is one."""
    path = work / f"{task.name}.pt"
    return torch.load(path)["step"] if path.exists() else None


def train(
    task: Task, steps: int, *, start: nn.Module | None = None, start_step: int = 0, until: int | None = None
) -> None:
    """Train to step `until` of a run of `steps`: from the checkpoint if there is one, else from `start`.

    With `start_step`, `start` has come that far already. Its optimiser is lost, so it warms up again.
    """
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    network = (start or task.network()).train()
    for module in network.modules():
        if isinstance(module, nn.Conv2d):
            module.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    average, optimiser, first = copy.deepcopy(network), Soap(network.parameters()), start_step
    path = task.work / f"{task.name}.pt"
    if path.exists():
        saved = torch.load(path)
        network.load_state_dict(saved["network"])
        average.load_state_dict(saved["average"])
        optimiser.load_state_dict(saved["optimiser"])
        first, start_step = saved["step"], saved.get("start_step", 0)
    seen, clock, last = defaultdict(list), time.monotonic(), min(until or steps, steps)
    for step in range(first + 1, last + 1):
        if step % SAVE_EVERY == 1 or step == first + 1:
            task.refresh()
        warmth = min(1, (step - start_step) / WARM_UP, (1.003 - step / steps) / task.cooling)
        optimiser.param_groups[0]["lr"] = task.learning_rate * warmth
        task.step = step
        losses = task.losses(network, np.random.default_rng(step))
        optimiser.zero_grad()
        torch.stack(list(losses.values())).sum().backward()
        if nn.utils.clip_grad_norm_(network.parameters(), 5).isfinite():
            optimiser.step()
        with torch.no_grad():
            for slow, fast in zip(average.parameters(), network.parameters(), strict=True):
                slow.lerp_(fast, max(AVERAGING, 10 / (step + 10)))
        for name, value in losses.items():
            seen[name].append(value.item())
        if step % SAVE_EVERY == 0 or step == last:
            parts: dict[str, nn.Module | Soap] = {"network": network, "average": average, "optimiser": optimiser}
            states = {name: part.state_dict() for name, part in parts.items()}
            torch.save({"step": step, "start_step": start_step} | states, path.with_suffix(".new"))
            path.with_suffix(".new").replace(path)
            figures = " ".join(f"{name} {np.mean(values):.3f}" for name, values in seen.items())
            log.info("%s %d/%d %s (%.0f s)", task.name, step, steps, figures, time.monotonic() - clock)
            seen, clock = defaultdict(list), time.monotonic()
