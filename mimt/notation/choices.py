"""The cheapest run of choices when changing one's mind has a price."""

from __future__ import annotations

import numpy as np

from mimt.dsp.viterbi import viterbi


def steadiest(costs: np.ndarray, price: np.ndarray | float) -> list[int]:
    """The cheapest column for each row of `costs`, (rows, columns).

    `price` is that of a change of column: overall, or (rows,) for a change into each row.
    """
    prices, kinds = np.unique(np.broadcast_to(price, len(costs)), return_inverse=True)
    return viterbi(-costs, -prices[:, None, None] * (1 - np.eye(costs.shape[1])), kinds).tolist()
