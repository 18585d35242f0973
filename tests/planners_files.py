"""Made-up files, as a business would keep them."""

import random
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl

MONDAY = datetime(2027, 3, 1)
WAREHOUSES = {"North Quay": (52.55, 4.9), "Mill Lane": (52.3, 4.7), "East Park": (52.35, 5.2)}

SHOPS = [["name", "x", "y", "demand", "holding cost"], ["A", 3, 4, 5, 0.1], ["B", 6, 8, 6, 0.1]]
OWN_SHEET_NAMES = {
    "Shops": SHOPS,
    "Our Warehouses": [["name", "x", "y"], ["Main", 0, 0]],
    "Fleet": [["truck", "capacity"], ["T1", 20]],
}


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return Path(path)


def write(path, text):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(text, encoding="utf-8")
    return Path(path)


def untidy_sheets(customers=200, trucks=25, days=5):
    """Title rows, spare sheets and columns, order lines, and a row for each truck."""
    draw = random.Random(1)
    codes = [f"C{number:04}" for number in range(1, customers + 1)]
    header = [
        "CUSTOMER_CODE", "CUSTOMER_NAME", "STREET", "PHONE", "CUSTOMER_LATITUDE",
        "CUSTOMER_LONGITUDE", "CUSTOMER_TIME_WINDOW_FROM_MIN", "CUSTOMER_TIME_WINDOW_TO_MIN",
        "CUSTOMER_DELIVERY_SERVICE_TIME_MIN", "CREDIT_LIMIT",
    ]  # fmt: skip
    sites = [
        [
            code, f"Shop {number % 150}", f"{number} High Street", f"555 01{number % 100:02}",
            round(draw.uniform(52.2, 52.6), 5), round(draw.uniform(4.6, 5.3), 5),
            draw.choice([420, 480, 540]), draw.choice([780, 900, 1020]), 10, 5000,
        ]
        for number, code in enumerate(codes)
    ]  # fmt: skip
    orders = [
        [MONDAY + timedelta(draw.randrange(days)), code, draw.choice(["Flour", "Sugar"]), kilos]
        for code in codes
        for kilos in draw.choices(range(20, 200), k=3)
    ]
    homes = list(WAREHOUSES)
    return {
        "Read me": [["Kept by the transport office"], ["Ask before you change anything"]],
        "Customers (old)": [header, *sites[:20]],
        "Customer master": [["Customer master data"], ["As of February"], [], header, *sites],
        "Order book": [
            ["Open orders, week 9"],
            [],
            ["Order no", "Delivery date", "Customer code", "Product", "Qty (kg)"],
            *([7000 + number, *order] for number, order in enumerate(orders)),
        ],
        "WH": [
            ["Code", "Warehouse name", "Latitude", "Longitude", "Docks"],
            *([f"W{n}", name, *WAREHOUSES[name], 4] for n, name in enumerate(homes, start=1)),
        ],
        "Rolling stock": [
            ["Our trucks"],
            ["Plate", "Colour", "Payload (kg)", "Home depot", "Next inspection"],
            *(
                [f"{n:02}-BX-{n * 7}", "white", (2000, 3500)[n % 2], homes[n % 3], MONDAY]
                for n in range(trucks)
            ),
        ],
        "Prices": [["Product", "Price"], ["Flour", 0.8], ["Sugar", 1.1]],
        "Empty": [],
    }
