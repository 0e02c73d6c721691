"""SOAP (Vyas et al., 2024): Adam in the eigenbasis of each weight matrix's gradients.

Our steps are dear and our matrices small, so its extra work is a small part of a step.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce

import torch
from torch import Tensor

MOMENTUM, SQUARES, COVARIANCE = 0.92, 0.99, 0.93
COVARIANCE_EVERY, NEW_BASIS_EVERY, EARLY_STEPS = 4, 40, 10
"""In steps. In the first few, both are brought up to date every time."""


class Soap(torch.optim.Optimizer):
    def __init__(self, parameters: Iterable[Tensor], weight_decay: float = 0.02) -> None:
        super().__init__(parameters, {"lr": 0.0, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for weight in group["params"]:
                # A convolution is one matrix; a 3-D weight is a stack of them.
                gradient = weight.grad.flatten(1) if weight.dim() == 4 else weight.grad
                matrix = gradient.dim() > 1 and min(gradient.shape[-2:]) > 1
                update = _update(self.state[weight], gradient, matrix)
                weight.mul_(1 - group["lr"] * group["weight_decay"] * matrix)
                weight.sub_(update.view(weight.shape), alpha=group["lr"])


def _update(state: dict, gradient: Tensor, matrix: bool) -> Tensor:
    """Adam's step. The moments of a matrix are kept in its basis."""
    if not state:
        state.update(count=0, mean=torch.zeros_like(gradient), square=torch.zeros_like(gradient))
    state["count"] += 1
    count = state["count"]
    if matrix:
        if count < EARLY_STEPS or count % COVARIANCE_EVERY == 0:
            _follow(state, gradient)
        gradient = _product(state["left"].mT, gradient, state["right"])
    mean = state["mean"].lerp_(gradient, 1 - MOMENTUM) / (1 - MOMENTUM**count)
    square = state["square"].lerp_(gradient.square(), 1 - SQUARES) / (1 - SQUARES**count)
    update = (mean / (square.sqrt() + 1e-10)).clamp_(-2, 2)
    return _product(state["left"], update, state["right"].mT) if matrix else update


def _product(*factors: Tensor) -> Tensor:
    return reduce(torch.matmul, (factor.to(_quick_type()) for factor in factors)).float()


def _quick_type() -> torch.dtype:
    return torch.bfloat16 if torch.cpu._is_avx512_bf16_supported() else torch.float32


def _follow(state: dict, gradient: Tensor) -> None:
    """Add a gradient to the covariances of rows and of columns, and now and then turn the bases towards them."""
    count = state["count"]
    for side, rows, axis in ("left", gradient, -2), ("right", gradient.mT, -1):
        product = _product(rows, rows.mT)
        covariance = state.setdefault(side + "_covariance", product).lerp_(product, 1 - COVARIANCE)
        if count >= EARLY_STEPS and count % NEW_BASIS_EVERY:
            continue
        covariance = covariance / (covariance.abs().amax((-2, -1), keepdim=True) + 1e-30)
        covariance.diagonal(dim1=-2, dim2=-1).add_(1e-6)
        if count == 1:
            state[side] = torch.linalg.eigh(covariance.double())[1].flip(-1).to(_quick_type())
            continue
        old = state[side].float()
        pushed = covariance @ old
        order = (old * pushed).sum(-2, keepdim=True).argsort(descending=True)
        state["square"] = state["square"].take_along_dim(order if axis == -1 else order.mT, axis)
        new = torch.linalg.qr(pushed.take_along_dim(order, -1))[0]
        state["mean"] = _product(state["mean"], old.mT, new) if axis == -1 else _product(new.mT, old, state["mean"])
        state[side] = new.to(_quick_type())
