"""Run the search on a user's model beside its solver, or in turn with it.

The search only leaves values in a queue. The solver's thread, which Ctrl-C reaches and which alone
touches the model, takes them from there and tests them.
"""

import contextvars
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from irp_pyomo.arrays import Floats
from irp_pyomo.deadline import Clock, Deadline
from irp_pyomo.errors import SolverError
from irp_pyomo.methods.edited.search import ModelSearch
from irp_pyomo.reductions.plan import Plan
from irp_pyomo.solving.array_mip import ArrayMip
from irp_pyomo.solving.block_columns import Vehicles, block_columns
from irp_pyomo.solving.bounds import Bounds
from irp_pyomo.solving.edited import EditedRelaxation

# In seconds, and as a share of the time limit. A small model is proven by then, and a large one
# has an LP solution to guide the search.
_HEAD_START, _SHARE_FOR_THE_HEAD_START = 1.5, 0.05
# How many new starts in a row may be in vain: if the solver has to wait for them, and if not.
_RESTARTS_IN_TURN, _RESTARTS_BESIDE = 2, 20


class QueuedSearch:
    """
    Attributes:
        start: routes, and values for the model's variables if some are known.
        has_stopped_the_solver: since the last call of `until_it_closes_the_gap`.
    """

    def __init__(
        self, relaxation: EditedRelaxation, vehicles: list[Vehicles], bounds: Bounds, seed: int
    ) -> None:
        self._as_given, self._bounds, unit = relaxation.as_given, bounds, relaxation.cost_unit
        mip: ArrayMip = self._as_given.with_forced_zeros()
        mip = mip._replace(costs=mip.costs / unit, constant=mip.constant / unit)
        blocks = block_columns(relaxation, mip, vehicles)
        self._search = ModelSearch(mip, blocks, relaxation.typical_cost / unit, seed)
        self._found = deque[tuple[float, Floats]]()
        self._best_waiting = np.inf
        self.start: tuple[Plan, Floats | None] | None = None
        self.has_stopped_the_solver = False

    def guide_by(self, visits: Floats) -> None:
        self._search.guide = visits

    def in_turn(self, deadline: Deadline) -> None:
        self._run(deadline, _RESTARTS_IN_TURN, lambda: False)

    @contextmanager
    def beside(self) -> Iterator[None]:
        """For as long as the block lasts."""
        called_off, deadline = threading.Event(), self._bounds.deadline

        def after_the_head_start() -> None:
            if not called_off.wait(min(_HEAD_START, _SHARE_FOR_THE_HEAD_START * deadline.limit)):
                self._run(deadline, _RESTARTS_BESIDE, called_off.is_set)

        with ThreadPoolExecutor(1) as other_core:
            working = other_core.submit(contextvars.copy_context().run, after_the_head_start)
            try:
                yield
            finally:
                called_off.set()
        working.result()

    def improvements(self) -> Iterator[Floats]:
        """Empties the queue, best first, and skips what does not beat the upper bound by then."""
        self._best_waiting = np.inf
        waiting = [self._found.popleft() for _ in range(len(self._found))]
        return (values for objective, values in waiting[::-1] if objective < self._bounds.upper)

    def until_it_closes_the_gap(self, deadline: Deadline) -> Deadline:
        """A solver that is deep in its tree would not see a plan that is good enough."""

        def must_stop() -> bool:
            closes = self._closes_the_gap()
            self.has_stopped_the_solver |= closes
            return closes

        own, self.has_stopped_the_solver = Deadline(), False
        own.clock = _Stoppable(deadline.clock, must_stop)
        return Deadline(deadline.remaining, within=own)

    def _closes_the_gap(self) -> bool:
        return replace(self._bounds, upper=self._best_waiting).closed

    def _run(self, deadline: Deadline, restarts: int, called_off: Callable[[], bool]) -> None:
        def must_stop() -> bool:
            return called_off() or self._closes_the_gap()

        try:
            for values in self._search.solutions(self.start, deadline, must_stop, restarts):
                objective = self._as_given.objective(values)
                self._found.append((objective, values))
                self._best_waiting = objective
        except (SolverError, MemoryError) as error:
            self._bounds.note_failure(error)


class _Stoppable(Clock):
    """Another clock's time. It is interrupted when that one is, or while a condition holds."""

    def __init__(self, clock: Clock, condition: Callable[[], bool]) -> None:
        self._clock, self._condition = clock, condition

    def now(self) -> float:
        return self._clock.now()

    @property
    def interrupted(self) -> bool:
        return self._clock.interrupted or self._condition()

    @interrupted.setter
    def interrupted(self, value: bool) -> None:
        self._clock.interrupted = value
