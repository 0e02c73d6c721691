"""The Viterbi algorithm."""

from __future__ import annotations

import numpy as np


def viterbi(gains: np.ndarray, transitions: np.ndarray, which: np.ndarray | None = None) -> np.ndarray:
    """The run of states with the most gain in all, (steps,). No steps give no states.

    `gains` is (steps, states) and `transitions` is (from, to), both as log-probabilities or the like. Several problems
    are solved at once if `gains` is (steps, ..., states), and `transitions` may then be (..., from, to).
    With `which`, `transitions` is a stack, and step `n` is reached by `transitions[which[n]]`.
    """
    path = np.zeros(gains.shape[:-1], int)
    if not len(gains):
        return path
    came_from = np.zeros(gains.shape, np.min_scalar_type(gains.shape[-1]))
    totals, into = gains[0], np.ascontiguousarray(np.swapaxes(transitions, -1, -2))
    for step in range(1, len(gains)):
        options = totals[..., None, :] + (into if which is None else into[which[step]])
        came_from[step] = options.argmax(axis=-1)
        totals = options.max(axis=-1) + gains[step]
    path[-1] = totals.argmax(axis=-1)
    problems = np.indices(gains.shape[1:-1], sparse=True)
    for step in range(len(gains) - 1, 0, -1):
        path[step - 1] = came_from[step, *problems, path[step]]
    return path
