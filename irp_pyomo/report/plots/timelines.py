"""Deliveries and stock, day by day."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from irp_pyomo.arrays import Floats
from irp_pyomo.errors import InputError, suggestion
from irp_pyomo.problem.instance import Instance
from irp_pyomo.problem.result import Result
from irp_pyomo.problem.schedule import Schedule
from irp_pyomo.report.plan_view import COLOURS, PlanView, view_of
from irp_pyomo.report.plots.canvas import INK, axes, label, legend, legend_key, mark_days
from irp_pyomo.report.words import counted

_MOST_NAMED_ROWS = 30
_MOST_NUMBERED_DAYS = 16


def plot_calendar(instance: Instance, plan: Result | Schedule, *, ax: Axes | None = None) -> Axes:
    """A row per client, the most often served first, and a filled cell for each visit."""
    return draw_calendar(view_of(instance, plan), axes(ax, calendar_height(instance)))


def plot_stock(
    instance: Instance,
    plan: Result | Schedule,
    *,
    sites: str | Iterable[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The stock of a few `sites` over time, with their limits; by default, all clients' in sum."""
    view = view_of(instance, plan)
    if sites is None:
        return draw_stock(view, None, axes(ax))
    names = [str(name) for name in (sites if _is_several(sites) else [sites])]
    stocked = [c.id for c in instance.clients]
    stocked += [instance.depot.id] * (instance.depot.supply is not None)
    for name in names:
        if name not in stocked:
            raise InputError(
                f"{name!r} is not a client, or a depot with a supply{suggestion(name, stocked)}"
            )
    if not 1 <= len(names) <= len(COLOURS):
        raise InputError(f"one plot shows 1 to {len(COLOURS)} sites; use an ax for each few")
    return draw_stock(view, names, axes(ax))


def calendar_height(instance: Instance) -> float:
    return min(1.6 + 0.24 * len(instance.clients), 6.5)


def draw_calendar(view: PlanView, ax: Axes) -> Axes:
    instance = view.instance
    rows = [row for group in view.groups for row in group.clients]
    colours = [to_rgb(group.colour) for group in view.groups for _ in group.clients]
    delivered = view.delivered[rows]
    if rows:
        shades = (255 * np.array(colours)).astype(np.uint8)[:, None, :]
        cells = np.where(np.isfinite(delivered)[..., None], shades, np.uint8(255))
        # With more days than pixels, blending is better than leaving some out.
        ax.imshow(cells, aspect="auto", interpolation="auto" if instance.days > 400 else "nearest")
        legend(
            ax, [Patch(color=g.colour, label=f"{g.name} ({len(g.clients)})") for g in view.groups]
        )
    if instance.days <= 100:
        ax.vlines(np.arange(instance.days) + 0.5, -0.5, len(rows) - 0.5, color="white", lw=1)
    if len(rows) <= _MOST_NAMED_ROWS:
        ax.set_yticks(range(len(rows)), [label(instance.clients[row].id) for row in rows], size=9)
        ax.hlines(np.arange(len(rows)) + 0.5, -0.5, instance.days - 0.5, color="white", lw=1)
    else:
        ax.set_ylabel("Clients, the most often served first")
    numbered = len(rows) <= _MOST_NAMED_ROWS and instance.days <= _MOST_NUMBERED_DAYS
    for row, day in np.argwhere(np.isfinite(delivered)).tolist() if numbered else ():
        quantity, is_dark = delivered[row, day], np.dot(colours[row], (0.3, 0.6, 0.1)) < 0.5
        text = f"{quantity:.3g}" if quantity < 100 else f"{quantity:.0f}"
        ax.text(day, row, text, ha="center", va="center", size=8, color="white" if is_dark else INK)
    ax.set(xlim=(-0.5, instance.days - 0.5), title="Units delivered" if numbered else "Visits")
    mark_days(ax, instance)
    return ax


def draw_stock(view: PlanView, names: list[str] | None, ax: Axes) -> Axes:
    instance, lines = view.instance, []
    shown: Sequence[str | None] = names or (None,)
    single = names is None or len(names) == 1
    for name, colour in zip(shown, (COLOURS[4], *COLOURS[:4], *COLOURS[5:]), strict=False):
        morning, evening, least, most = _stock(view, name)
        # A delivery arrives at the start of a day, and the day's demand runs it down.
        times = np.repeat(np.arange(instance.days + 1), 2)[1:-1]
        title = "stock" if name is None or single else label(name)
        lines += ax.plot(times, np.column_stack([morning, evening]).ravel(), c=colour, label=title)
        for limit, style in ((most, "--"), (least or None, ":")):
            if limit is not None:
                ax.axhline(limit, color=INK if single else colour, linestyle=style, lw=1)
    for style, meaning in (("--", "max_stock"), (":", "min_stock")):
        if any(line.get_linestyle() == style for line in ax.lines):
            lines.append(legend_key(meaning, color=INK, linestyle=style, lw=1))
    if len(lines) > 1:
        legend(ax, lines)
    whose = (
        f"{counted(len(instance.clients), 'client')} in sum" if names is None else label(names[0])
    )
    ax.set(xlim=(0, instance.days), ylabel="Units", title=f"Stock: {whose}" if single else "Stock")
    ax.set_ylim(bottom=0)
    mark_days(ax, instance)
    return ax


def _stock(view: PlanView, name: str | None) -> tuple[Floats, Floats, float, float | None]:
    """After each day's arrivals, at each day's end, and the least and the most allowed."""
    instance = view.instance
    if name == instance.depot.id and (left := view.depot_stock) is not None:
        return left + np.nansum(view.delivered, axis=0), left, 0, None
    rows = list(range(len(instance.clients))) if name is None else [view.place[name] - 1]
    clients = [instance.clients[row] for row in rows]
    tanks = [client.max_stock for client in clients if client.max_stock is not None]
    evening = view.evening_stock[rows].sum(axis=0)
    morning = evening + instance.daily_demand[rows].sum(axis=0)
    most = sum(tanks) if tanks and len(tanks) == len(clients) else None
    return morning, evening, sum(client.min_stock for client in clients), most


def _is_several(sites: object) -> bool:
    return isinstance(sites, Iterable) and not isinstance(sites, str)
