"""Branching on a model that has a routing block for each vehicle."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

from irp_pyomo.deadline import Deadline
from irp_pyomo.errors import InputError
from irp_pyomo.methods.run import BaseRun
from irp_pyomo.reductions.network import Network
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.solving.branching import Branching
from irp_pyomo.solving.cut_loop import run_cut_loop
from irp_pyomo.solving.relaxation import SECONDS_PER_VARIABLE, Relaxation
from irp_pyomo.solving.route_lp import RouteValues
from irp_pyomo.solving.separating import is_connected

_MOST_VARIABLES = 150_000
_TIGHTENING_ROUNDS = 40


def block_size(network: Network) -> int:
    undirected = network.routing == "tour" and network.symmetric
    return network.size * (network.size // (1 + undirected) + 3)


def refuse_unprovable(network: Network, variables: int) -> None:
    if variables > _MOST_VARIABLES:
        raise InputError(
            f"the exact model with a block for each vehicle is too large to build: about "
            f"{variables:,} variables, and the limit is {_MOST_VARIABLES:,}; "
            "use --method auto or search"
        )
    if not network.routes_can_merge(Deadline()):
        raise InputError(
            "exact tours with split deliveries need symmetric distances that obey the triangle "
            "inequality; use --method auto or search"
        )


class VehicleProof(ABC):
    relaxation: Relaxation

    def __init__(self, run: BaseRun, variables: int) -> None:
        self._network, self._bounds, self._variables = run.network, run.bounds, variables
        self._branching: Branching | None = None

    @abstractmethod
    def _relax(self, typical_cost: float) -> Relaxation: ...

    @abstractmethod
    def _take(self, values: Sequence[RouteValues]) -> None:
        """Offer the run a whole, connected solution."""

    @property
    @abstractmethod
    def plan(self) -> Plan | None: ...

    def learn_from(self, values: Sequence[RouteValues]) -> None:
        if is_connected(self.relaxation.routes, values):
            self._take(values)

    def run(self, deadline: Deadline) -> None:
        """Does nothing if the model cannot be built or trusted. It may be resumed."""
        bounds = self._bounds
        if self._branching is None:
            hurried = 2 * self._variables * SECONDS_PER_VARIABLE >= deadline.remaining
            if bounds.closed or hurried or self._variables > _MOST_VARIABLES:
                return
            if not self._network.routes_can_merge(deadline):
                return
            bounds.report("building the model")
            direct = float(self._network.direct_costs.sum())
            self.relaxation = self._relax(bounds.upper if bounds.upper < math.inf else direct)
            root = run_cut_loop(
                self.relaxation, bounds, deadline.share(0.7), matching_rounds=_TIGHTENING_ROUNDS
            )
            self._branching = Branching(self.relaxation, root, bounds, self)
        self._branching.run(deadline)
