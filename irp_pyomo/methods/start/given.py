"""A user's start, as it was read."""

from dataclasses import dataclass

from irp_pyomo.problem.schedule import Schedule


@dataclass(frozen=True)
class GivenStart:
    """
    Attributes:
        schedule: on the instance's days and clients. Its routes may lack their shape, and it may
            break any rule.
        is_in_driving_order: false if the tours' stops are only in the order of a table's rows.
        doubt: why its cost would be no fair measure of the user's plan, if it would not.
    """

    schedule: Schedule
    is_in_driving_order: bool = True
    doubt: str | None = None
