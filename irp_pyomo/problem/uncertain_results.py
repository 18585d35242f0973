"""The answers under uncertain demand: one morning's routes, and a simulated run of mornings."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from irp_pyomo.problem.result import Result
from irp_pyomo.problem.schedule import Route

if TYPE_CHECKING:
    import pandas as pd


class Prospect(NamedTuple):
    """What lies ahead of one client. Days count from today.

    Attributes:
        stock, delivery, forecast: this morning's, today's, and today's expected demand.
        runs_dry: the day on which it is expected to, if nothing comes after today.
        next_visit: the first after today in the plan behind today's routes.
        risk: the chance of a shortage before that visit, or else before that plan ends.
    """

    client: str
    stock: float
    delivery: float
    forecast: float
    runs_dry: int | None
    next_visit: int | None
    risk: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Dispatch(Result):
    """Today's routes, as a schedule of one day. Its `cost` is today's, if demand is as forecast.

    There is no bound, since the true cost is not known.
    """

    prospects: tuple[Prospect, ...] = ()

    @property
    def routes(self) -> tuple[Route, ...]:
        return tuple(self.schedule.days[0]) if self.schedule else ()

    @property
    def outlook(self) -> "pd.DataFrame":
        """A row per client: `stock`, `delivery`, `forecast`, `runs_dry`, `next_visit`, `risk`."""
        import pandas as pd

        table = pd.DataFrame(self.prospects, columns=Prospect._fields).set_index("client")
        return table.astype({"runs_dry": "Int64", "next_visit": "Int64"})


class SimulatedDay(NamedTuple):
    """Its three costs; its quantities, with the clients' stock in the evening; and how many
    clients could not meet their demand."""

    routing: float
    holding: float
    shortage: float
    demand: float
    delivered: float
    lost: float
    stock: float
    stock_outs: int


@dataclass(frozen=True, kw_only=True, repr=False)
class Simulation(Result):
    """What a planner, named in `method`, did against the demand that really came.

    Attributes:
        hindsight: the best plan found with all demand known. No planner can beat its bound.
    """

    simulated_days: tuple[SimulatedDay, ...] = ()
    hindsight: Result | None = None

    @property
    def fill_rate(self) -> float:
        """The share of all demand that was met."""
        demand = sum(day.demand for day in self.simulated_days)
        return 1 - sum(day.lost for day in self.simulated_days) / demand if demand else 1.0

    @property
    def stock_outs(self) -> int:
        """How often a client could not meet a day's demand."""
        return sum(day.stock_outs for day in self.simulated_days)

    @property
    def daily(self) -> "pd.DataFrame":
        """A row per day, with its costs by kind, its quantities and its stock-outs."""
        import pandas as pd

        return pd.DataFrame(self.simulated_days, columns=SimulatedDay._fields).rename_axis("day")
