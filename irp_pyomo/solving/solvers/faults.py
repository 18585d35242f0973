"""A solver's failure as one plain sentence."""

import re

from irp_pyomo.errors import InputError, IrpError, SolverError
from irp_pyomo.solving.solvers.catalogue import SolverKind

_TOO_LARGE = re.compile(r"too large for size-limited|Error +1016|too many rows and columns", re.I)
_LICENCE = re.compile(r"licen[sc]", re.I)


class LicenceError(InputError):
    pass


def plain_error(kind: SolverKind, error: Exception, log: str) -> IrpError:
    said = " ".join(str(error).split())[:200] or type(error).__name__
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
