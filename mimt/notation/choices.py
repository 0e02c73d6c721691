"""The cheapest run of choices, such as a clef for each bar, when each change has a price."""

from __future__ import annotations

import numpy as np

from mimt.dsp.viterbi import viterbi


def steadiest(costs: np.ndarray, price: np.ndarray | float) -> list[int]:
    """The cheapest column for each row of `costs`, (rows, columns).

    `price` is that of a change of column: overall, or (rows,) for a change into each row.
    """
    is_cheapest = costs == costs.min(axis=1, keepdims=True)
    winners = np.flatnonzero(is_cheapest.any(axis=0))
    if len(winners) == 1 and np.min(price) >= 0:  # Often one column is the cheapest throughout, and needs no search.
        return winners.tolist() * len(costs)
    prices, price_of_row = np.unique(np.broadcast_to(price, len(costs)), return_inverse=True)
    is_change = 1 - np.eye(costs.shape[1])
    transitions = -prices[:, None, None] * is_change
    return viterbi(-costs, transitions, price_of_row).tolist()
