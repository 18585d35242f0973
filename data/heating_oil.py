"""Writes heating-oil.xlsx: a made-up dealer with 60 tanks to keep filled for two weeks of winter.

It also writes the eight weeks of consumption before them, and the gauges on the first morning.

python data/heating_oil.py
"""

import csv
import math
import random
from datetime import date, time, timedelta
from pathlib import Path
from typing import NamedTuple

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill

SEED = 1
DAYS = 14
YARD = 52.30, -2.75  # Latitude and longitude. The places around it are invented.
KM_PER_DEGREE = 111.2
RESERVE = 0.15  # The part of a tank that is never planned to be used.
COST_PER_STOP = 8  # The driver's time at the tank, and an invoice.
START = date(2027, 1, 11)
DAYS_OF_HISTORY = 56
NOISE = 0.15  # The spread of a day's consumption, relative to its mean.
GAPS = 0.02  # The share of days on which a gauge sent nothing.
LARGE, SMALL = "large tanker", "small tanker"

# How far each lies east and north of the yard, in km.
VILLAGES = {
    "Aldermoor": (-19, 13),
    "Birchcombe": (-5, 22),
    "Crowmere": (12, 19),
    "Dunwater": (25, 7),
    "Elmhope": (21, -12),
    "Fernwick": (6, -21),
    "Gorseley": (-12, -18),
    "Hazelford": (-24, -4),
    "Ivybrook": (-6, 4),
    "Larkstow": (9, -3),
}
STREETS = ("Mill Lane", "Church Road", "Bridge Street", "Quarry Road", "Orchard Way", "The Green")


class Kind(NamedTuple):
    tanks: tuple[int, ...]  # The usual sizes, in litres.
    lasts: tuple[int, int]  # The fewest and the most days from full to the reserve.
    outside: float  # The most km from the middle of its village, east or north.
    notes: tuple[str, ...]
    window: tuple[time | None, time | None] = None, None
    closed: str | None = None
    week: tuple[float, ...] = (1,) * 7  # Consumption from Monday to Sunday; 1 on average.


FARM = Kind(
    (1200, 1800, 2500), (12, 20), 4, ("Tank behind the barn", "Shut the gate", "Dogs in the yard")
)
SCHOOL = Kind(
    (3500, 5000),
    (9, 14),
    1,
    ("Sign in at the office", "No reversing at break time"),
    window=(time(9, 30), time(14, 30)),
    closed="Sat, Sun",
    week=(1.4, 1.25, 1.25, 1.25, 1.15, 0.35, 0.35),
)
GREENHOUSE = Kind((5000, 6000), (4, 7), 3, ("Fill point by the boiler house", "Use the goods gate"))
FLATS = Kind(
    (2500, 3500, 5000),
    (7, 12),
    1,
    ("Cellar key in the key safe", "Long hose needed", "Ring for the caretaker"),
    window=(time(8), time(16)),
    week=(0.9, 0.9, 0.9, 0.9, 1, 1.2, 1.2),
)
IN_EACH_VILLAGE = {
    "Hill Farm": FARM,
    "Brook Farm": FARM,
    "Grange Farm": FARM,
    "School": SCHOOL,
    "Nurseries": GREENHOUSE,
    "Court": FLATS,
}
NARROW_ACCESS = 0.4  # The share of farms that the large tanker cannot reach.

# Each column's header, width and number format.
SITE_COLUMNS = (
    ("Name", 26, "@"),
    ("Type", 8, "@"),
    ("Address", 30, "@"),
    ("Latitude", 10, "0.0000"),
    ("Longitude", 11, "0.0000"),
    ("Daily consumption (litres)", 14, "#,##0"),
    ("Tank capacity (litres)", 10, "#,##0"),
    ("Opening stock (litres)", 10, "#,##0"),
    ("Minimum stock (litres)", 11, "#,##0"),
    ("Service time", 9, "h:mm"),
    ("Cost per stop", 9, "0.00"),
    ("Opens", 8, "h:mm"),
    ("Closes", 8, "h:mm"),
    ("Closed days", 10, "@"),
    ("Allowed vehicles", 14, "@"),
    ("Delivery notes", 36, "@"),
)
FLEET_COLUMNS = (
    ("Vehicle type", 16, "@"),
    ("Count", 8, "0"),
    ("Capacity (litres)", 11, "#,##0"),
    ("Cost per route", 11, "0.00"),
    ("Cost per km", 11, "0.00"),
    ("Shift length", 11, "[h]:mm"),
)
SETTING_COLUMNS = (("Setting", 16, "@"), ("Value", 14, "General"), ("Remark", 70, "@"))

FLEET = (
    (LARGE, 1, 12000, 45, 1.3, timedelta(hours=8)),
    (SMALL, 2, 7000, 40, 1.1, timedelta(hours=6)),
)
SETTINGS = (
    ("Name", "Heating oil", None),
    ("Start date", START, "The opening stocks are those of this morning"),
    ("Days", DAYS, "How far ahead to plan"),
    ("Policy", "nonperiodic", "Deliver on whichever days suit best"),
    ("Routing", "tour", "Round trips from the yard"),
    ("Order up to", "yes", "Every delivery fills the tank"),
    ("Speed", 35, "In km an hour as the crow flies, so less than on the road"),
    ("Holding cost", 0.0003, "Interest on a litre in a customer's tank, for a day"),
)


def position(east, north):
    latitude = YARD[0] + north / KM_PER_DEGREE
    longitude = YARD[1] + east / (KM_PER_DEGREE * math.cos(math.radians(YARD[0])))
    return round(latitude, 4), round(longitude, 4)


def tank_row(village, name, kind, rng):
    east, north = (km + rng.uniform(-kind.outside, kind.outside) for km in VILLAGES[village])
    capacity = rng.choice(kind.tanks)
    reserve = round(RESERVE * capacity)
    consumption = 5 * round((capacity - reserve) / rng.uniform(*kind.lasts) / 5)
    # Anywhere between two fills, as in a business that is running, but with a day in hand.
    stock = 10 * int(rng.uniform(reserve + consumption + 10, capacity) / 10)
    is_narrow = kind is FARM and rng.random() < NARROW_ACCESS
    return (
        f"{village} {name}",
        "client",
        f"{rng.randint(1, 60)} {rng.choice(STREETS)}, {village}",
        *position(east, north),
        consumption,
        capacity,
        stock,
        reserve,
        time(0, 15 if capacity <= 2500 else 25),
        COST_PER_STOP,
        *kind.window,
        kind.closed,
        SMALL if is_narrow else None,
        "Narrow lane; no room to turn" if is_narrow else rng.choice(kind.notes),
    )


def site_rows():
    rng = random.Random(SEED)
    no_tank = (None,) * 6
    yield "Yard", "depot", "1 Station Road, Ivybrook", *YARD, *no_tank, time(7), time(17), "Sun"
    for village in VILLAGES:
        for name, kind in IN_EACH_VILLAGE.items():
            yield tank_row(village, name, kind, rng)


def add_sheet(book, title, columns, rows):
    sheet = book.create_sheet(title)
    sheet.append([header for header, _, _ in columns])
    for row in rows:
        sheet.append(row)
    for (header, *cells), (_, width, number_format) in zip(sheet.columns, columns, strict=True):
        side = "left" if number_format in ("@", "General") else "right"
        indent = 1 if side == "left" else 0
        header.font = Font(name="Calibri", size=11, bold=True, color="FFFFFF")
        header.fill = PatternFill("solid", fgColor="1F4E79")
        header.alignment = Alignment(horizontal=side, indent=indent, vertical="top", wrap_text=True)
        sheet.column_dimensions[header.column_letter].width = width
        for cell in cells:
            cell.number_format = "yyyy-mm-dd" if isinstance(cell.value, date) else number_format
            cell.alignment = Alignment(horizontal=side, indent=indent)
    sheet.row_dimensions[1].height = 48 if title == "Sites" else 32
    sheet.freeze_panes = "B2"


def workbook():
    book = Workbook()
    book.remove(book.active)
    add_sheet(book, "Sites", SITE_COLUMNS, site_rows())
    add_sheet(book, "Fleet", FLEET_COLUMNS, FLEET)
    add_sheet(book, "Settings", SETTING_COLUMNS, SETTINGS)
    return book


def tanks():
    """Each tank's name, kind, daily consumption and opening stock."""
    _, *rows = site_rows()
    kinds = [kind for _ in VILLAGES for kind in IN_EACH_VILLAGE.values()]
    return [(row[0], kind, row[5], row[7]) for row, kind in zip(rows, kinds, strict=True)]


def history_rows():
    rng = random.Random(SEED)
    dates = [START - timedelta(ago) for ago in range(DAYS_OF_HISTORY, 0, -1)]
    yield "Name", *dates
    for name, kind, mean, _ in tanks():
        used = (round(mean * kind.week[day.weekday()] * rng.gauss(1, NOISE)) for day in dates)
        yield name, *(None if rng.random() < GAPS else litres for litres in used)


def stock_rows():
    yield "Name", "Date", "Level (litres)"
    for name, _, _, stock in tanks():
        yield name, START, stock


def write_csv(name, rows):
    with Path(__file__).with_name(name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    workbook().save(Path(__file__).with_name("heating-oil.xlsx"))
    write_csv("heating-oil-history.csv", history_rows())
    write_csv("heating-oil-stock.csv", stock_rows())
