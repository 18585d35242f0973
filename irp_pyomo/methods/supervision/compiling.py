"""Keep one-off compilation, and the loading of compiled code, out of a solve's time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from numba.core import event

from irp_pyomo.compiled import RUNNING_UNCOMPILED
from irp_pyomo.deadline import Clock

# numba holds this lock both while it compiles and while it loads from its cache.
_BUSY, _COMPILING = "numba:compiler_lock", "numba:compile"


class _Solve(NamedTuple):
    clock: Clock
    announce: Callable[[], None]


# numba's listeners hear every thread, so each thread says which solve it works for.
_current: ContextVar[_Solve | None] = ContextVar("solve", default=None)


@contextmanager
def compiling_off_the_clock(clock: Clock, announce: Callable[[], None]) -> Iterator[None]:
    """A thread that is started inside must run in a copy of this context."""
    token = _current.set(_Solve(clock, announce))
    try:
        yield
    finally:
        _current.reset(token)


class _Listener(event.Listener):  # type: ignore[misc]
    def on_start(self, happening: Any) -> None:
        if (solve := _current.get()) is not None:
            (solve.announce if happening.kind == _COMPILING else solve.clock.pause)()

    def on_end(self, happening: Any) -> None:
        if (solve := _current.get()) is not None and happening.kind != _COMPILING:
            solve.clock.resume()


event.register(_BUSY, _Listener())
event.register(_COMPILING, _Listener())
event.register(RUNNING_UNCOMPILED, _Listener())  # It stands in for compiling.
