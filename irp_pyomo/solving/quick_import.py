"""Import Pyomo without the parts of scipy that nothing here uses."""

import sys
from importlib import import_module


def import_pyomo_quickly() -> None:
    """Call it before scipy is imported, and only in a process of our own.

    Pyomo answers any import of scipy, which numba needs, by loading scipy.stats: a third of a short
    run. With its hook out of the way for that one import, it loads them only if it needs them.
    """
    from pyomo.common import dependencies

    finders = sys.meta_path
    sys.meta_path = [f for f in finders if type(f).__module__ != dependencies.__name__]
    try:
        import_module("scipy")
    finally:
        sys.meta_path = finders
