"""The places of an instance: the depot, its clients, and junctions."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from irp_pyomo.errors import InputError, located
from irp_pyomo.problem import values
from irp_pyomo.problem.values import LARGEST, PerDay

HoldingTable = tuple[tuple[float, ...], ...]

_COORDINATE_LIMITS = {"x": LARGEST, "y": LARGEST, "lat": 90, "lon": 180}


@dataclass(frozen=True)
class Site:
    """A named place. Its position is `x` and `y`, or `lat` and `lon` in degrees, or absent."""

    id: str
    _: KW_ONLY
    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None

    def __post_init__(self) -> None:
        self._store("id", values.identifier(self.id))
        with located(self.label):
            for axis, limit in _COORDINATE_LIMITS.items():
                if (coordinate := getattr(self, axis)) is not None:
                    self._store(axis, values.number(coordinate, axis, -limit, limit))
            self._validate_stock()

    @property
    def label(self) -> str:
        return f"{type(self).__name__.lower()} {self.id!r}"

    def _store(self, field: str, value: Any) -> None:
        object.__setattr__(self, field, value)

    def _validate_stock(self) -> None:
        """Sites that hold stock check their quantities here."""


@dataclass(frozen=True)
class Junction(Site):
    """A site without demand, where a tree may branch."""


@dataclass(frozen=True, kw_only=True)
class Depot(Site):
    """Where every route starts. Its stock is unlimited unless it has a `supply`."""

    supply: PerDay | None = None
    initial_stock: float = 0
    holding_cost: float = 0

    def _validate_stock(self) -> None:
        if self.supply is not None:
            self._store("supply", values.per_day(self.supply, "supply"))
        self._store("initial_stock", values.number(self.initial_stock, "initial_stock"))
        self._store("holding_cost", values.number(self.holding_cost, "holding_cost"))


@dataclass(frozen=True, kw_only=True)
class Client(Site):
    """A site with demand.

    Attributes:
        demand: d[t], one number for every day or one per day.
        holding_cost: a rate per unit of end-of-day stock, or the table h[s][t]: the cost of a
            unit that arrives on day s and is used on day t.
    """

    demand: PerDay
    holding_cost: float | HoldingTable
    initial_stock: float = 0
    min_stock: float = 0
    max_stock: float | None = None

    def _validate_stock(self) -> None:
        self._store("demand", values.per_day(self.demand, "demand"))
        if values.is_list(self.holding_cost):
            self._store("holding_cost", _holding_table(self.holding_cost))
        else:
            self._store("holding_cost", values.number(self.holding_cost, "holding_cost"))
        self._store("initial_stock", values.number(self.initial_stock, "initial_stock"))
        self._store("min_stock", values.number(self.min_stock, "min_stock"))
        if self.max_stock is not None:
            self._store("max_stock", values.number(self.max_stock, "max_stock", self.min_stock))


def _holding_table(rows: Any) -> HoldingTable:
    table = tuple(
        tuple(
            values.number(cost, f"holding_cost[{arrival}][{use}]")
            for use, cost in enumerate(values.items(row, "each row of a holding_cost table"))
        )
        for arrival, row in enumerate(rows)
    )
    if not table or any(len(row) != len(table) for row in table):
        raise InputError("a holding_cost table must be square, with a row and a column per day")
    costs = np.array(table, dtype=float)
    cheaper_earlier = np.argwhere(np.triu(costs[:-1] < costs[1:], k=1))
    if len(cheaper_earlier):
        arrival, use = cheaper_earlier[0]
        raise InputError(
            f"the holding_cost table makes an earlier arrival cheaper: for use on day {use}, "
            f"arriving on day {arrival} costs {table[arrival][use]} and on day {arrival + 1} "
            f"{table[arrival + 1][use]}; a column may not rise towards the diagonal"
        )
    return table
