"""The problem that a model is built for."""

from typing import Any

import numpy as np

from irp_pyomo.methods.edited.origin.base import Origin
from irp_pyomo.methods.edited.origin.fleet import FleetOrigin
from irp_pyomo.methods.edited.origin.paper import PaperOrigin
from irp_pyomo.problem.instance import Instance
from irp_pyomo.reductions.numbering import network_of
from irp_pyomo.solving.rescaling import delivery_units


def origin_for(instance: Instance, policy: str, model: Any = None) -> Origin:
    """Give the `model` if it is to be solved, which can need other units for its deliveries."""
    network = network_of(instance, policy)
    units = np.ones(1) if model is None else delivery_units(model, network)
    kind = FleetOrigin if instance.limits or policy == "cyclic" else PaperOrigin
    return kind(network, policy, units)
