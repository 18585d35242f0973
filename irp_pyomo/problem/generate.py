"""Random instances."""

import numpy as np

from irp_pyomo.problem import values
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.sites import Client, Depot
from irp_pyomo.sizes import MOST_DAYS, MOST_SITES

_SIDE = 100.0
# Each client's mean daily demand is drawn from this range.
_MEAN_DEMANDS = (5, 50)
# At the highest rate, holding a typical day's demand overnight costs a leg between neighbours.
_TYPICAL_DEMAND = 25
# The rates spread over this many powers of ten below that.
_SPREAD_OF_RATES = 2


def generate(clients: int, days: int, *, seed: int = 0) -> Instance:
    """Clients spread evenly over a square, with demand that varies from day to day.

    Holding rates are scaled to the distance between neighbours, so that at any size the best
    schedule mixes frequencies. The same arguments give the same instance.
    """
    clients = values.whole(clients, "clients", least=0, most=MOST_SITES - 1)
    days = values.whole(days, "days", most=MOST_DAYS)
    rng = np.random.default_rng(values.whole(seed, "seed", least=0))
    (x, y), *positions = rng.uniform(0, _SIDE, (clients + 1, 2)).round(2).tolist()
    usual = rng.integers(*_MEAN_DEMANDS, size=clients)
    demand = rng.poisson(usual[:, None], (clients, days)).tolist()
    spacing = _SIDE / np.sqrt(clients + 1)
    rates = spacing / _TYPICAL_DEMAND * 10 ** rng.uniform(-_SPREAD_OF_RATES, 0, clients)
    return Instance(
        name=f"random-{clients}x{days}-seed-{seed}",
        days=days,
        depot=Depot("depot", x=x, y=y),
        clients=[
            Client(f"c{i + 1}", x=x, y=y, demand=demand[i], holding_cost=float(f"{rates[i]:.3g}"))
            for i, (x, y) in enumerate(positions)
        ],
    )
