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
from irp_pyomo.problem.sites import Client
from irp_pyomo.report import words
from irp_pyomo.report.layout import layout_of
from irp_pyomo.report.plan_view import PlanView, view_of
from irp_pyomo.report.plots.canvas import axes
from irp_pyomo.report.plots.timelines import calendar_height, draw_calendar, draw_stock
from irp_pyomo.report.tallies import shortages, vehicle_use

_MAP_WIDTH, _MAP_HEIGHT, _MAP_MARGIN = 900, 760, 60
_MOST_STOCK_PLOTS = 12


def page(instance: Instance, result: Result) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"units": "{:,.8g}".format, "money": _money, "text": words.printable}
    environment.filters |= {"share": words.share, "counted": words.counted, "time": _time}
    environment.filters["day_ranges"] = words.day_ranges
    source = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    plan = {} if result.schedule is None else _plan(view_of(instance, result))
    return environment.from_string(source).render(instance=instance, result=result, **plan)


def _money(value: float) -> str:
    return f"{value:,.2f}" if value >= 1 or value == 0 else words.amount(value)


def _time(value: float) -> str:
    """A plain number, since the unit of time is the user's own; 11.50 would pass for 11:50."""
    return f"{round(value, 2):,.12g}" if value >= 1 else f"{value:.3g}"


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
    dry = shortages(view)
    stocked = [instance.clients[row].id for row in view.stocked]
    if len(stocked) > _MOST_STOCK_PLOTS:
        stocked = [row.client for row in dry[:_MOST_STOCK_PLOTS]]
    stocked += view.stock.at_depots
    return {
        "groups": view.groups,
        "points": pixels,
        "depots": {depot.id: pixels[view.place[depot.id]] for depot in instance.all_depots},
        "shortages": dry,
        "is_timed": any(route.times for routes in view.schedule.days for route in routes),
        "vehicles": vehicle_use(view),
        "is_a_true_map": names is not None,
        "map_size": (_MAP_WIDTH, round(extent[1] * scale + _MAP_MARGIN)),
        "radius": round(float(np.clip(50 / len(pixels) ** 0.5, 1.5, 7)), 1),
        "days": [
            {
                "name": words.day_name(instance, day),
                "closed": all(day in depot.closed for depot in instance.all_depots),
                "routes": [_route(view, day, route, pixels) for route in routes],
                "served": sorted({view.place[c] for route in routes for c in route.deliveries}),
            }
            for day, routes in enumerate(view.schedule.days)
        ],
        "calendar": _picture(lambda ax: draw_calendar(view, ax), 9, calendar_height(instance)),
        "total_stock": _picture(lambda ax: draw_stock(view, None, ax), 9, 3)
        if view.stocked
        else None,
        "stocks": {name: _stock_picture(view, name) for name in stocked},
    }


def _route(view: PlanView, day: int, route: Route, pixels: list[list[float]]) -> dict[str, Any]:
    sites, legs, depot, stops = view.instance.sites, view.legs(route), view.depot_of(route), []
    for leg, (start, end) in enumerate(legs, start=1):
        site = sites[end]
        if site.id == depot:
            continue
        has_stock = isinstance(site, Client) and site.per_visit is None
        stop = {
            "site": site.id,
            "after": sites[start].id,
            "quantity": route.deliveries.get(site.id),
            "stock": view.stock.morning[end - 1, day] if has_stock else None,
            "time": route.times and route.times[leg],
            "window": getattr(site, "window", None),
        }
        stops.append(stop)
    return {
        "stops": stops,
        "path": "".join("M{},{}L{},{}".format(*pixels[a], *pixels[b]) for a, b in legs),
        "load": sum(route.deliveries.values()),
        "cost": view.cost(route),
        "depot": depot,
        "vehicle": route.vehicle,
        "times": route.times,
    }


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
