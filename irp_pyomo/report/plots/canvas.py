"""What the plots share: axes, legends and the scale of days."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from irp_pyomo.errors import InputError
from irp_pyomo.problem.instance import Instance
from irp_pyomo.report.words import date_of, printable

INK, GREY = "#222222", "#999999"
_LONGEST_LABEL = 24


def axes(ax: Axes | None, height: float = 4) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(8, height), layout="constrained")
    elif not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def label(name: str) -> str:
    """Short, and never taken for mathematics."""
    text = printable(name)
    short = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
    return short.replace("$", r"\$")


def legend(ax: Axes, handles: list[Any] | None = None) -> None:
    """Beside the plot, where it hides nothing."""
    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    labels = [str(handle.get_label()) for handle in handles]
    ax.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)


def legend_key(name: str, **style: Any) -> Line2D:
    style.setdefault("linestyle", "")
    return Line2D([], [], label=name, **style)


def mark_days(ax: Axes, instance: Instance) -> None:
    def tick(day: float, _: object) -> str:
        if not 0 <= day < instance.days:
            return ""
        date = date_of(instance, round(day))
        return f"{day:.0f}\n{date:%d %b}" if date else f"{day:.0f}"

    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    ax.xaxis.set_major_formatter(FuncFormatter(tick))
    ax.set_xlabel("Day")
