"""How a planner did, day by day."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from irp_pyomo.errors import InputError
from irp_pyomo.problem.uncertain_results import Simulation
from irp_pyomo.report.colours import BLUE, ORANGE, RED
from irp_pyomo.report.plots.canvas import GREY, INK, axes, label, legend


def plot_simulation(simulation: Simulation, *, ax: Axes | None = None) -> Axes:
    """The cost so far by kind, the days with a stock-out, and the whole cost with hindsight."""
    if not isinstance(simulation, Simulation) or not simulation.simulated_days:
        raise InputError("plot_simulation takes what simulate returns, with at least one day")
    ax, daily = axes(ax), simulation.daily
    kinds, days = ["routing", "holding", "shortage"], np.arange(len(daily) + 1)
    so_far = np.pad(daily[kinds].cumsum().to_numpy().T, ((0, 0), (1, 0)))
    ax.stackplot(days, so_far, labels=kinds, colors=[BLUE, ORANGE, RED])
    if (dry := 1 + np.flatnonzero(daily.stock_outs)).size:
        ax.plot(dry, so_far.sum(axis=0)[dry], "x", color=INK, label="stock-out", clip_on=False)
    if (best := simulation.hindsight) is not None and best.cost is not None:
        ax.axhline(best.cost.total, color=INK, linestyle="--", label="with hindsight")
        if best.lower_bound is not None and best.status != "optimal":
            ax.axhline(best.lower_bound, color=GREY, linestyle=":", label="its lower bound")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    title = f"{label(simulation.method)}: fill rate {simulation.fill_rate:.1%}"
    ax.set(xlabel="Days simulated", ylabel="Cost so far", title=title, xlim=(0, len(daily)))
    legend(ax)
    return ax
