"""A solver's failure as one plain sentence."""

import functools
import re
from collections.abc import Callable
from typing import Any, TypeVar, cast

from irp_pyomo.errors import InputError, IrpError, SolverError
from irp_pyomo.solving.solvers.catalogue import SolverKind

_TOO_LARGE = re.compile(r"too large for size-limited|Error +1016|too many rows and columns", re.I)
_LICENCE = re.compile(r"licen[sc]", re.I)
_LONGEST_QUOTE = 200

Method = TypeVar("Method", bound=Callable[..., Any])


class LicenceError(InputError):
    pass


def plain_error(kind: SolverKind, error: Exception, log: str) -> IrpError:
    said = " ".join(str(error).split())[:_LONGEST_QUOTE] or type(error).__name__
    if isinstance(error, MemoryError):
        return SolverError(f"{kind.title} ran out of memory")
    if _TOO_LARGE.search(f"{said} {log}"):
        return LicenceError(
            f"this model is too large for the free edition of {kind.title} "
            f"({kind.free_limit or 'size-limited'}); use a full licence, or --solver highs"
        )
    if _LICENCE.search(said):
        return LicenceError(
            f"{kind.title} has no valid licence ({said}); renew it, or use --solver highs"
        )
    return SolverError(f"{kind.title} failed: {said}")


def failing_plainly(method: Method) -> Method:
    """For the methods of a session: whatever goes wrong inside is one of our own errors."""

    @functools.wraps(method)
    def guarded(session: Any, *arguments: Any, **keywords: Any) -> Any:
        try:
            return method(session, *arguments, **keywords)
        except IrpError:
            raise
        except Exception as error:  # Each solver's library has errors of its own.
            raise plain_error(session.settings.kind, error, "") from error

    return cast(Method, guarded)
