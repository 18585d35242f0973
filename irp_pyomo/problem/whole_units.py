"""Where all of an instance's quantities are whole numbers, its deliveries must be too."""

import numpy as np

from irp_pyomo.problem.instance import Instance


def all_quantities_whole(instance: Instance) -> bool:
    return stated_quantities_whole(instance) and not (instance.daily_demand % 1).any()


def stated_quantities_whole(instance: Instance) -> bool:
    """All but the demand."""
    quantities = [kind.capacity or 0 for kind in instance.vehicle_types]
    for depot in instance.all_depots:
        quantities += [depot.initial_stock, *np.ravel(depot.supply or 0).tolist()]
    for client in instance.clients:
        quantities += [client.initial_stock, client.min_stock, client.max_stock or 0]
        quantities.append(client.per_visit or 0)
    return not any(amount % 1 for amount in quantities)
