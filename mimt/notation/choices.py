"""The cheapest run of choices when changing one's mind has a price."""

from __future__ import annotations

import numpy as np

from mimt.dsp.viterbi import viterbi


def steadiest(costs: np.ndarray, price: np.ndarray | float) -> list[int]:
    """The cheapest column for each row of `costs`, (rows, columns).

    `price` is that of a change of column: overall, or (rows,) for a change into each row.
    """
    if len(best := np.unique(np.nonzero(costs == costs.min(axis=1, keepdims=True))[1])) == 1 and np.min(price) >= 0:
        return best.tolist() * len(costs)  # As so often, one column is the cheapest throughout.
    prices, kinds = np.unique(np.broadcast_to(price, len(costs)), return_inverse=True)
    return viterbi(-costs, -prices[:, None, None] * (1 - np.eye(costs.shape[1])), kinds).tolist()
