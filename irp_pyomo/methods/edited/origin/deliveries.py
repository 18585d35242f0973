"""From a solver's values for `delivered` to quantities that pass the check."""

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.reductions.network import Network
from irp_pyomo.tolerances import SOLVER_ZERO


def in_stock_units(typed: Floats, network: Network, levels: Floats) -> Floats:
    """The model's deliveries in the units of the stock, mended where they miss by its tolerance.

    What has arrived by each day is moved onto a whole number, or onto one of the `levels` for that
    node and day, if it is that near. The user's constraints may ask for any other value.
    """
    unit, delivered = network.stock.unit, np.zeros(network.demand.shape)
    delivered[network.client_nodes] = typed.reshape(len(network.clients), -1)
    arrived = delivered.cumsum(axis=1) / float(unit.size)
    slack = SOLVER_ZERO * arrived[:, -1:]
    if unit.whole:
        arrived = np.where(np.abs(arrived - np.rint(arrived)) <= slack, np.rint(arrived), arrived)
        slack = np.where(slack < 1, 0, slack)
    misses = np.abs(levels - arrived[..., None])
    nearest = np.take_along_axis(levels, misses.argmin(axis=2)[..., None], axis=2)[..., 0]
    arrived = np.where(np.abs(nearest - arrived) <= slack, nearest, arrived)
    return np.asarray(np.diff(np.maximum.accumulate(arrived, axis=1), axis=1, prepend=0))
