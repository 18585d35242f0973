"""What rounding and search need to know about a kind of route.

A route is an array of parents: -1 at the root and off the route. Tours are stored the same way,
as paths from the root; the last node of each path drives back.
"""

from typing import Protocol

import numpy as np

from irp_pyomo.arrays import Bools, Floats, Ints
from irp_pyomo.graphs.arcs import Arcs


class Router(Protocol):
    def length(self, parent: Ints) -> float:
        """What driving the route once costs."""

    def build(self, served: Bools, through: Bools | None = None) -> Ints:
        """The construction that the approximation factor rests on.

        `through` marks further nodes that a tree may find useful.
        """

    def sketch(self, served: Bools, through: Bools | None = None) -> Ints:
        """Like `build`, but quick. A tour follows the tree on `through`, or a better one."""

    def follow(self, arcs: Arcs, used: Floats, served: Bools) -> Ints:
        """A route that keeps to the arcs used most. If they are a route, it is no longer."""

    def flip(self, parents: Ints, served: Bools, node: int, routes: Bools, out: Ints) -> Floats:
        """For each marked row, add the node if it is not served there and drop it if it is.

        The new routes are written to `out`. Returns their lengths, and 0 for other rows.
        """

    def mend(self, parent: Ints, served: Bools, changed: Bools) -> Ints:
        """A route that is no longer, found by a quick look around the changed nodes."""

    def improve(self, parent: Ints, served: Bools, rng: np.random.Generator) -> Ints:
        """A route that is no longer, found by a thorough look."""

    def worth_serving(self, prizes: Floats) -> Bools:
        """The nodes of a good prize-collecting route. An infinite prize must be collected."""
