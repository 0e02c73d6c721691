"""The cheapest run of choices when changing one's mind has a price."""

from __future__ import annotations

import numpy as np

from mimt.analysis.viterbi import viterbi


def steadiest(costs: np.ndarray, price: np.ndarray | float) -> list[int]:
    """The cheapest column for each row of `costs`, (rows, columns).

    `price` is that of a change of column: overall, or (rows,) for a change into each row.
    """
    prices, kinds = np.unique(np.broadcast_to(price, len(costs)), return_inverse=True)
    # Transitions are the same at every step, so each price gets its own copy of the states.
    columns = np.tile(np.arange(costs.shape[1]), len(prices))
    copies = np.repeat(np.arange(len(prices)), costs.shape[1])
    gains = np.where(copies == kinds[:, None], -costs[:, columns], -np.inf)
    return columns[viterbi(gains, -prices[copies] * (columns[:, None] != columns))].tolist()
