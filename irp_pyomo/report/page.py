"""A result as one web page that needs no other file."""

import base64
import io
import warnings
from collections.abc import Callable
from importlib.resources import files
from typing import Any

import jinja2
import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.result import Result
from irp_pyomo.problem.schedule import Route
from irp_pyomo.report import words
from irp_pyomo.report.layout import layout_of
from irp_pyomo.report.plan_view import PlanView, view_of
from irp_pyomo.report.plots.canvas import axes
from irp_pyomo.report.plots.timelines import calendar_height, draw_calendar, draw_stock

_MAP_WIDTH, _MAP_HEIGHT, _MAP_MARGIN = 900, 760, 60
_MOST_STOCK_PLOTS = 12


def page(instance: Instance, result: Result) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"units": "{:,.8g}".format, "money": _money, "text": words.printable}
    environment.filters |= {"share": words.share, "counted": words.counted}
    source = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    plan = {} if result.schedule is None else _plan(view_of(instance, result))
    return environment.from_string(source).render(instance=instance, result=result, **plan)


def _money(value: float) -> str:
    return f"{value:,.2f}" if value >= 1 or value == 0 else words.amount(value)


def _plan(view: PlanView) -> dict[str, Any]:
    instance = view.instance
    points, aspect, names = layout_of(instance)
    points = points * (1, -aspect)
    points -= points.min(axis=0)
    extent = points.max(axis=0)
    room = np.array([_MAP_WIDTH, _MAP_HEIGHT]) - 2 * _MAP_MARGIN
    scale = 1 / ((extent / room).max() or 1)
    points = points * scale + ((_MAP_WIDTH - extent[0] * scale) / 2, _MAP_MARGIN / 2)
    pixels = points.round(1).tolist()
    stocked = [client.id for client in instance.clients] * (
        len(instance.clients) <= _MOST_STOCK_PLOTS
    )
    stocked += [instance.depot.id] * (instance.depot.supply is not None)
    return {
        "groups": view.groups,
        "points": pixels,
        "is_a_true_map": names is not None,
        "map_size": (_MAP_WIDTH, round(extent[1] * scale + _MAP_MARGIN)),
        "radius": round(float(np.clip(50 / len(pixels) ** 0.5, 1.5, 7)), 1),
        "days": [
            {
                "name": words.day_name(instance, day),
                "routes": [_route(view, day, route, pixels) for route in routes],
                "served": sorted({view.place[c] for route in routes for c in route.deliveries}),
            }
            for day, routes in enumerate(view.schedule.days)
        ],
        "calendar": _picture(lambda ax: draw_calendar(view, ax), 9, calendar_height(instance)),
        "total_stock": _picture(lambda ax: draw_stock(view, None, ax), 9, 3),
        "stocks": {name: _stock_picture(view, name) for name in stocked},
    }


def _route(view: PlanView, day: int, route: Route, pixels: list[list[float]]) -> dict[str, Any]:
    sites, legs, stops = view.instance.sites, view.legs(route), []
    for start, end in legs:
        stop: dict[str, object] = {
            "site": sites[end].id,
            "after": sites[start].id,
            "quantity": None,
        }
        if sites[end].id in route.deliveries:
            held = view.evening_stock[end - 1, day] + view.instance.daily_demand[end - 1, day]
            stops.append(stop | {"quantity": route.deliveries[sites[end].id], "stock": held})
        elif end:
            stops.append(stop)
    path = "".join("M{},{}L{},{}".format(*pixels[start], *pixels[end]) for start, end in legs)
    load = sum(route.deliveries.values())
    return {"stops": stops, "path": path, "load": load, "cost": view.cost(route)}


def _stock_picture(view: PlanView, name: str) -> str:
    return _picture(lambda ax: draw_stock(view, [name], ax), 4.8, 2.4)


def _picture(draw: Callable[[Axes], object], width: float, height: float) -> str:
    """As a data address. Text stays text, so the browser finds a font for any script."""
    figure, drawing = Figure((width, height), layout="constrained"), io.BytesIO()
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "irp"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        draw(axes(figure.add_subplot()))
        figure.savefig(drawing, format="svg", dpi=150, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(drawing.getvalue()).decode()
