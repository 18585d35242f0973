"""Instances and results as a notebook shows them."""

import math
from collections import Counter
from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from irp_pyomo.problem.instance import Instance
    from irp_pyomo.problem.result import Result


def instance_html(instance: "Instance") -> str:
    distances = instance.distances
    facts = {
        "sites": f"depot {instance.depot.id}; clients: {len(instance.clients)}; "
        f"junctions: {len(instance.junctions)}",
        "days": f"{instance.days}"
        + (f", from {instance.start_date}" if instance.start_date else ""),
        "total demand": float(instance.daily_demand.sum()),
        "policy, routing": f"{instance.policy}, {instance.routing}",
        "frequencies": "any" if instance.frequencies == "any" else instance.offered_frequencies,
        "distances": distances if isinstance(distances, str) else type(distances).__name__.lower(),
        "limits": ", ".join(instance.limits) or "none",
    }
    return _card(f"Instance: {instance.name}" if instance.name else "Instance", facts)


def result_html(result: "Result") -> str:
    facts: dict[str, object] = {"message": result.message}
    if (cost := result.cost) is not None:
        facts["cost"] = (
            f"{cost.total:.8g} = routing {cost.routing:.8g} + holding {cost.holding:.8g}"
        )
    facts |= {"lower bound": result.lower_bound, "guarantee": result.guarantee}
    facts["gap"] = None if result.gap is None else f"{result.gap:.2%}"
    facts["policy, routing"] = f"{result.policy}, {result.routing}"
    ran = ", ".join(filter(None, (result.method, result.solver)))
    facts["method"] = f"{ran}, {result.seconds:.2f} s"
    if result.schedule is not None and result.schedule.frequencies:
        counts = Counter(result.schedule.frequencies.values())
        facts["clients by frequency"] = "; ".join(
            f"{every or 'day 0 only'}: {counts[every]}"
            for every in sorted(counts, key=lambda every: every or math.inf)
        )
    return _card(f"Result: {result.status}", facts)


def _card(title: str, facts: Mapping[str, object]) -> str:
    left = 'style="text-align: left"'
    texts = {
        k: f"{v:.8g}" if isinstance(v, float) else v for k, v in facts.items() if v is not None
    }
    rows = (
        f"<tr><th {left}>{k}</th><td {left}>{escape(str(v))}</td></tr>" for k, v in texts.items()
    )
    # Those classes keep Jupyter from reading a name with dollar signs as mathematics.
    table = '<table class="tex2jax_ignore mathjax_ignore">'
    return f"{table}<caption {left}><b>{escape(title)}</b></caption>{''.join(rows)}</table>"
