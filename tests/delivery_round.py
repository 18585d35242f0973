"""A two-day plan with awkward names, a wait and details, which needs no solve."""

from datetime import date

import irp_pyomo as irp
from tests.operations_by_hand import result_of

MARKUP = "</script><img src=x onerror=alert(1)>"
_TANK = {"demand": 10, "holding_cost": 0.1, "max_stock": 90, "service_time": 0.25}

INSTANCE = irp.Instance(
    name="<i>",
    days=2,
    start_date=date(2027, 3, 1),
    policy="nonperiodic",
    routing="tour",
    distances="haversine",
    speed=40,
    depot=irp.Depot("yard", lat=50, lon=8, window=(7, 17)),
    fleet=[irp.VehicleType("=van", capacity=100, details={"Plate": "<b>AB 12"})],
    clients=[
        irp.Client(
            "T1", lat=50.1, lon=8, details={"Name": "Mill", "Address": "1 High St\nLeeds"}, **_TANK
        ),
        irp.Client("=1+1", lat=50.1, lon=8.2, window=(10, 12), details={"=A1": "=B1"}, **_TANK),
        irp.Client(MARKUP, lat=49.9, lon=8.1, details={"id": MARKUP}, **_TANK),
    ],
)
RESULT = result_of(
    INSTANCE,
    irp.Schedule(
        [
            [
                irp.Route(
                    {"T1": 30, "=1+1": 25},
                    stops=["T1", "=1+1"],
                    vehicle="=van",
                    times=[8, 8.5, 10, 11],
                ),
                irp.Route({MARKUP: 10}, stops=[MARKUP], vehicle="=van", times=[7, 7.5, 8.25]),
            ],
            [irp.Route({MARKUP: 15}, stops=[MARKUP], vehicle="=van", times=[9, 9.5, 10.25])],
        ]
    ),
)
