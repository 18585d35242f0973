"""Which visits one step of the search may change."""

import itertools
from typing import NamedTuple

import numpy as np

from irp_pyomo.arrays import Bools
from irp_pyomo.solving.block_columns import ABSENT, BlockColumns

# How many groups of days in a row a step frees. The fewer, the more sites it takes.
_SPANS = (2, 3, 5, np.inf)
_FIRST_VISITS, _FEWEST_VISITS = 50.0, 20.0
_GROWTH, _SHRINKAGE = 1.1, 0.85
# How often the sites are drawn from everywhere: rules and capacity also tie those far apart.
_SCATTERED = 0.25
# How often a further vehicle is on offer. It makes a step slow, and seldom pays without a fleet.
_SPARE_FOR_A_FLEET, _SPARE_OTHERWISE, _SPARE_FOR_REPAIRS = 0.25, 0.05, 0.5


class Neighbourhood(NamedTuple):
    """`free` marks visits by block and node. With `spare`, they may be made by a new vehicle."""

    free: Bools
    spare: bool = False


class Neighbourhoods:
    """Each kind has a size, in visits, which follows what the solver can do in a step's time."""

    def __init__(self, blocks: list[BlockColumns], rng: np.random.Generator) -> None:
        self._rng, self._groups = rng, np.array([block.vehicles.group for block in blocks])
        distances = np.min([block.costs for block in blocks], axis=0)
        self._distances = (distances + distances.T)[1:, 1:]
        self._spare = _SPARE_OTHERWISE if blocks[0].departures == ABSENT else _SPARE_FOR_A_FLEET
        self._sizes = dict.fromkeys(itertools.product(_SPANS, (False, True)), _FIRST_VISITS)
        self._kind = next(iter(self._sizes))
        self.nothing = Neighbourhood(np.zeros((len(blocks), len(distances)), np.bool_))

    def draw(self, faults: Bools, for_repairs: bool) -> Neighbourhood:
        """Around one of the `faults`, which are marked by block and node; or else anywhere."""
        rng, sites, groups = self._rng, len(self._distances), int(self._groups.max()) + 1
        spare = bool(rng.random() < (_SPARE_FOR_REPAIRS if for_repairs else self._spare))
        self._kind = _SPANS[rng.integers(len(_SPANS))], spare
        at_sites = faults[:, 1:]
        block, site = rng.choice(np.argwhere(at_sites if at_sites.any() else ~at_sites))
        span = int(min(self._kind[0], groups))
        first = np.clip(self._groups[block] - rng.integers(span), 0, groups - span)
        in_span = (self._groups >= first) & (self._groups < first + span)
        nearness = self._distances[site]
        if rng.random() < _SCATTERED:
            nearness = np.where(nearness > 0, rng.random(sites), 0)
        count = max(2, round(self._sizes[self._kind] / in_span.sum()))
        chosen = np.isin(np.arange(sites + 1), 1 + nearness.argsort()[:count])
        return Neighbourhood(np.outer(in_span, chosen), spare)

    def adapt(self, was_quick: bool) -> None:
        """After a step in the last one drawn."""
        size = self._sizes[self._kind] * (_GROWTH if was_quick else _SHRINKAGE)
        self._sizes[self._kind] = max(min(size, self.nothing.free.size), _FEWEST_VISITS)
