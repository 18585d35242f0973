"""Facts as a small table, the way that a notebook shows an instance or a result."""

from collections.abc import Mapping
from html import escape
from typing import Any


def card(title: str, facts: Mapping[str, object]) -> str:
    """A fact that is `None` is left out."""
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


def instance_card(instance: Any) -> str:
    distances, is_known = instance.distances, all(c.demand is not None for c in instance.clients)
    facts = {
        "sites": f"depot {', '.join(depot.id for depot in instance.all_depots)}; "
        f"clients: {len(instance.clients)}; "
        f"junctions: {len(instance.junctions)}",
        "days": f"{instance.days}"
        + (f", from {instance.start_date}" if instance.start_date else ""),
        "total demand": float(instance.daily_demand.sum()) if is_known else "not known",
        "policy, routing": f"{instance.policy}, {instance.routing}",
        "frequencies": "any" if instance.frequencies == "any" else instance.offered_frequencies,
        "distances": distances if isinstance(distances, str) else type(distances).__name__.lower(),
        "limits": ", ".join(instance.limits) or "none",
    }
    return card(f"Instance: {instance.name}" if instance.name else "Instance", facts)
