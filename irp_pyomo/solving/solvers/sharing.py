"""What solves in different threads must share, take turns at, or keep apart."""

import ctypes
import signal
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

from pyomo.common.tempfiles import TempfileManager

from irp_pyomo.deadline import Deadline

# How often a waiting thread looks for Ctrl-C.
_POLL_SECONDS = 0.05


class Queue:
    """For something that one thread at a time may use."""

    def __init__(self) -> None:
        self._lock = threading.Lock()

    @contextmanager
    def turn(self, deadline: Deadline) -> Iterator[bool]:
        """Yields whether the turn came before the deadline."""
        granted = self._lock.acquire(blocking=False)
        while not granted and not deadline.passed:
            granted = self._lock.acquire(timeout=min(deadline.remaining, _POLL_SECONDS))
        try:
            yield granted
        finally:
            if granted:
                self._lock.release()


PROCESS_QUEUE = Queue()
_queues: weakref.WeakKeyDictionary[Any, Queue] = weakref.WeakKeyDictionary()


def queue_for(solver: Any) -> Queue:
    """A solver object holds the files and options of the solve that it is running."""
    return _queues.setdefault(solver, Queue())


def shared_by_threads(
    arrangement: Callable[[], AbstractContextManager[Any]],
) -> Callable[[], AbstractContextManager[Any]]:
    """The first thread to come enters the context, and the last to go leaves it."""
    lock, stack = threading.Lock(), ExitStack()
    users, value = 0, None

    @contextmanager
    def shared() -> Iterator[Any]:
        nonlocal users, value
        with lock:
            if not users:
                value = stack.enter_context(arrangement())
            users += 1
        try:
            yield value
        finally:
            with lock:
                users -= 1
                if not users:
                    stack.close()

    return shared


@shared_by_threads
@contextmanager
def ctrl_c_kept() -> Iterator[Callable[[], None]]:
    """Yields a function that puts Python's handler back, as leaving does.

    Solvers swap the handler while they run, and two that overlap would restore each other's.
    `signal.signal` works in the main thread only, so this goes through Python's C interface.
    """
    get = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    put = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(
        ("PyOS_setsig", ctypes.pythonapi)
    )
    handler = get(signal.SIGINT) if callable(signal.getsignal(signal.SIGINT)) else None

    def put_back() -> None:
        wanted = handler and callable(signal.getsignal(signal.SIGINT))
        if wanted and get(signal.SIGINT) != handler:
            put(signal.SIGINT, handler)

    try:
        yield put_back
    finally:
        put_back()


@contextmanager
def own_folder() -> Iterator[None]:
    """An interface that fails leaves its files behind. Pyomo keeps a manager for each thread."""
    files, usual = TempfileManager.push(), TempfileManager.tempdir
    try:
        TempfileManager.tempdir = files.mkdtemp()
        yield
    finally:
        TempfileManager.tempdir = usual
        while TempfileManager.pop() is not files:
            pass
