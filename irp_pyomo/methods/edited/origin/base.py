"""What `solve_model` has to know of the problem that a model was built for."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any

from irp_pyomo.arrays import Floats
from irp_pyomo.deadline import Deadline
from irp_pyomo.methods.options import Options
from irp_pyomo.problem.schedule import Schedule
from irp_pyomo.reductions.infeasibility import why_infeasible
from irp_pyomo.reductions.network import Network
from irp_pyomo.reductions.plan import Fractional, Plan
from irp_pyomo.solving.block_columns import Vehicles
from irp_pyomo.solving.bounds import Bounds
from irp_pyomo.solving.relaxation import Relaxation
from irp_pyomo.solving.route_lp import Reader, RouteValues
from irp_pyomo.solving.solvers.model_values import values_in_model


class Origin(ABC):
    """Plans have a row for each of the model's routing blocks.

    Attributes:
        delivery_units: what the model's `delivered` is counted in while it is being solved.
        needs_a_start: whether branching seldom stumbles on routes that fit.
    """

    needs_a_start = False

    def __init__(self, network: Network, delivery_units: Floats) -> None:
        self.network, self.delivery_units = network, delivery_units

    @abstractmethod
    def size(self, connectivity: str) -> int:
        """About how many variables the model has."""

    @abstractmethod
    def build(self, connectivity: str, relax: bool) -> Any: ...

    @abstractmethod
    def first_plan(self, options: Options, bounds: Bounds) -> Plan | None:
        """By heuristics. Its cost becomes the upper one of these bounds."""

    @abstractmethod
    def roundings(
        self, solution: Fractional, options: Options, deadline: Deadline
    ) -> Iterable[Plan]: ...

    @abstractmethod
    def schedule(self, model: Any, plan: Plan) -> Schedule:
        """With the quantities that the model's variables hold."""

    @abstractmethod
    def vehicles(self) -> list[Vehicles]:
        """Those of each block."""

    def what_the_model_lacks(self) -> str:
        """To follow the words "this model", where it is smaller than a user may expect."""
        return ""

    def typed_deliveries(self, model: Any) -> Floats:
        return self.delivery_units * values_in_model(list(model.delivered.values()))

    def why_infeasible(self) -> str | None:
        return why_infeasible(self.network, None)

    def equip(self, relaxation: Relaxation) -> None:
        """Give it the cuts that this kind of model needs."""
        return

    def rules_out(self, relaxation: Relaxation, read: Reader, plan: Plan) -> bool:
        """Whether these routes fit only by the solver's tolerance. If so, they are cut off."""
        return False

    def repaired(self, values: Sequence[RouteValues]) -> Plan | None:
        """A plan near a whole solution that violates some cuts."""
        return None

    def modelled_holding(self, model: Any, checked: float) -> float:
        return checked
