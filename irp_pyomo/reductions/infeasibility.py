"""Simple arguments that an instance has no schedule, in the user's terms."""

import math

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.graphs.splitting import FITS
from irp_pyomo.reductions.frequencies import FrequencyChoice
from irp_pyomo.reductions.network import Network

_SLACK = 1 + 1e-9


def why_no_schedule(network: Network) -> str | None:
    """A reason that holds under every policy."""
    reasons = (_idle_client, _small_tank, _small_vehicle, _small_fleet, _small_supply)
    return next(filter(None, (reason(network) for reason in reasons)), None)


def why_no_frequency(choice: FrequencyChoice) -> str | None:
    """A client for which every frequency on offer is ruled out."""
    network, stock = choice.network, choice.network.stock
    stuck = np.flatnonzero(np.isinf(choice.holding).all(axis=1))
    if not len(stuck):
        return None
    node, capacity = (
        int(stuck[stock.need[stuck].max(axis=1).argmax()]),
        network.instance.vehicle_capacity,
    )
    need, name = stock.need[node], f"client {network.ids[node]!r}"
    if capacity is not None and not network.instance.split_deliveries:
        every = 1 if need.max() > capacity * FITS else choice.frequencies[0] or len(need)
        loads = np.add.reduceat(need, range(0, len(need), every))
        if loads.max() > capacity * FITS:
            first = int((loads > capacity * FITS).argmax())
            rare = " even at the shortest frequency on offer" * (every > 1)
            return (
                f"{name} needs {loads[first]:.12g} on day {first * every}{rare}, "
                f"and a vehicle holds {capacity:.12g}; "
                f"{'offer shorter --frequencies, ' * (every > 1)}raise --capacity, "
                "or pass --split-deliveries"
            )
    return _small_tank(network) or (
        f"{name} cannot store what lasts from one visit to the next at any frequency on offer; "
        "offer shorter --frequencies, or raise its max_stock"
    )


def _idle_client(network: Network) -> str | None:
    instance = network.instance
    for client, demand in zip(instance.clients, instance.daily_demand, strict=True):
        if not demand.any() and client.initial_stock < client.min_stock:
            return (
                f"{client.label} starts below its min_stock of {client.min_stock:.12g} on day 0, "
                "and a client without demand is never served; raise its initial_stock"
            )
    return None


def _small_tank(network: Network) -> str | None:
    stock = network.stock
    for node, day in np.argwhere(stock.lowest > stock.highest * _SLACK + 1e-12).tolist()[:1]:
        client = network.clients[node - 1]
        return (
            f"{client.label} uses {stock.demand[node, day]:.12g} on day {day} and must keep "
            f"{client.min_stock:.12g}, but its max_stock is {client.max_stock:.12g}; raise that"
        )
    return None


def _small_vehicle(network: Network) -> str | None:
    instance = network.instance
    if instance.vehicle_capacity is None or (instance.split_deliveries and not instance.vehicles):
        return None
    visits = (instance.vehicles or 1) if instance.split_deliveries else 1
    for first in range(instance.days):
        needs, days = _needs_from(network, first), np.arange(1, instance.days - first + 1)
        over = np.argwhere(needs > days * visits * instance.vehicle_capacity * _SLACK)
        if len(over):
            node, last = over[over[:, 0] == over[0, 0]][-1].tolist()
            count = (last + 1) * visits
            carry = f"{count} visits carry" if count > 1 else "one visit carries"
            return (
                f"client {network.ids[node]!r} needs {needs[node, last]:.12g} units "
                f"{_span(first, first + last)}, and {carry} "
                f"at most {count * instance.vehicle_capacity:.12g}; raise --capacity"
                + ", or pass --split-deliveries"
                * (not instance.split_deliveries)
            )
    return None


def _small_fleet(network: Network) -> str | None:
    instance = network.instance
    daily = (instance.vehicle_capacity or math.inf) * (instance.vehicles or math.inf)
    for first in range(instance.days if daily < math.inf else 0):
        needs = _needs_from(network, first).sum(axis=0)
        for last in np.flatnonzero(needs > np.arange(1, len(needs) + 1) * daily * _SLACK).tolist()[
            :1
        ]:
            return (
                f"the clients need {needs[last]:.12g} units {_span(first, first + last)}, "
                f"and the fleet of {instance.vehicles} carries at most {(last + 1) * daily:.12g}; "
                "raise --vehicles or --capacity"
            )
    return None


def _small_supply(network: Network) -> str | None:
    needs, supply = network.stock.lowest.sum(axis=0), network.stock.supply
    for day in np.flatnonzero(needs > supply * _SLACK).tolist()[:1]:
        return (
            f"the clients need {needs[day]:.12g} units by day {day}, and the depot has only "
            f"{supply[day]:.12g} by then; raise its supply or its initial_stock"
        )
    return None


def _needs_from(network: Network, first: int) -> Floats:
    """What must arrive from day `first` up to each later day, however full the tanks were."""
    stock = network.stock
    before = stock.highest[:, first - 1 : first] if first else 0
    return np.asarray(np.maximum(stock.lowest[:, first:] - before, 0))


def _span(first: int, last: int) -> str:
    return f"on day {first}" if first == last else f"over days {first} to {last}"
