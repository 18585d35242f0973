"""Square tables of costs, in the form that compiled code takes them."""

import numpy as np

from irp_pyomo.arrays import Floats, Ints


def submatrix(table: Floats, rows: Ints) -> Floats:
    is_whole = np.array_equal(rows, np.arange(len(table)))
    return table if is_whole else read_only(table[np.ix_(rows, rows)])


def read_only(costs: Floats) -> Floats:
    # Like `Instance.leg_costs`; numba would compile every kernel again for a writable matrix.
    costs.setflags(write=False)
    return costs
