"""The cheapest run of choices when changing one's mind has a price."""

from __future__ import annotations

import numpy as np


def steadiest(costs: np.ndarray, price: np.ndarray | float) -> list[int]:
    """A column for each row of `costs`, by Viterbi. `price` is that of a change, overall or for each row."""
    totals, came_from, columns = costs[0], [], np.arange(costs.shape[1])
    for row, change in zip(costs[1:], np.broadcast_to(price, len(costs))[1:], strict=True):
        best = totals.argmin()
        came_from.append(np.where(totals <= totals[best] + change, columns, best))
        totals = totals[came_from[-1]] + change * (came_from[-1] != columns) + row
    path = [int(totals.argmin())]
    for before in reversed(came_from):
        path.append(int(before[path[-1]]))
    return path[::-1]
