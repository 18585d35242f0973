"""The kinds of vehicle in a fleet."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

from irp_pyomo.errors import located
from irp_pyomo.problem import values


@dataclass(frozen=True)
class VehicleType:
    """Vehicles that are alike. A limit that is left out does not apply.

    Attributes:
        count: the most routes a day: one number, or one per day.
        fixed_cost: paid for each route.
        cost_per_distance: by default the instance's.
        max_duration: of a route, from leaving to returning, waiting included.
        depot: the id of the depot where its routes start and end; by default the instance's.
        details: text for the driver's sheet, by title. No plan depends on it.
    """

    id: str
    _: KW_ONLY
    count: int | tuple[int, ...] | None = None
    capacity: float | None = None
    fixed_cost: float = 0
    cost_per_distance: float | None = None
    max_duration: float | None = None
    depot: str | None = None
    details: Mapping[str, str] = values.NO_DETAILS

    def __post_init__(self) -> None:
        object.__setattr__(self, "id", values.identifier(self.id, "a vehicle type's id"))
        checks = {
            "count": _count,
            "capacity": values.positive,
            "cost_per_distance": values.number,
            "max_duration": _duration,
            "depot": values.identifier,
        }
        with located(self.label):
            object.__setattr__(self, "fixed_cost", values.number(self.fixed_cost, "fixed_cost"))
            object.__setattr__(self, "details", values.details(self.details))
            for field, check in checks.items():
                if (given := getattr(self, field)) is not None:
                    object.__setattr__(self, field, check(given, field))

    @property
    def label(self) -> str:
        return f"vehicle type {self.id!r}"


def _count(given: object, what: str) -> int | tuple[int, ...]:
    if not values.is_list(given):
        return values.whole(given, what, least=0)
    counts = enumerate(values.items(given, what))
    return tuple(values.whole(count, f"{what} on day {day}", least=0) for day, count in counts)


def _duration(given: object, what: str) -> float:
    return values.positive(values.time(given, what), what)
