"""The monotone prize-collecting Steiner tree LP: a lower bound for nested frequencies.

There is a level for each frequency f, and a last one, f = days, for day 0. T is the last day.

    x[f,a]   level f's tree uses arc a; it is driven w[f] = floor(T/f) - floor(T/f') times,
             where f' is the next frequency, and once for the last level
    y[v,f]   client v is served at level f
    H[v,f]   v's holding cost at frequency f

    minimise     sum w[f] c[a] x[f,a]  +  sum (H[v,f'] - H[v,f]) (1 - y[v,f])  +  sum H[v,first]
    subject to   y[v,f] <= y[v,f'],   y[v,last] = 1
                 x[f, into S] >= y[v,f]   for each set S that holds v and not the depot

By max-flow min-cut the last line says that y[v,f] units can flow from the depot to v.

    pyomo solve models/monotone_pcst_lp.py data/valley.dat --solver highs
"""

import pyomo.environ as pyo

model = pyo.AbstractModel("monotone PCST")

# The data, as `irp export INSTANCE -o FILE.dat` writes it.
model.days = pyo.Param(within=pyo.PositiveIntegers)
model.DAYS = pyo.Set(initialize=lambda m: range(m.days()))
model.SITES = pyo.Set()
model.CLIENTS = pyo.Set(within=model.SITES)
model.FREQUENCIES = pyo.Set()
model.depot = pyo.Param(within=model.SITES)
model.cost = pyo.Param(model.SITES, model.SITES)
model.demand = pyo.Param(model.CLIENTS, model.DAYS)
model.rate = pyo.Param(model.CLIENTS, default=0)
model.holding_table = pyo.Param(model.CLIENTS, model.DAYS, model.DAYS, default=0)


def holding(m, v, s, t):
    """The cost of holding v's demand for day t from day s."""
    return m.demand[v, t] * (m.rate[v] * (t - s) + m.holding_table[v, s, t])


model.LEVELS = pyo.Set(initialize=lambda m: [*sorted(m.FREQUENCIES), m.days()])
model.nested = pyo.BuildCheck(
    rule=lambda m: all(g % f == 0 for f, g in m.FREQUENCIES * m.FREQUENCIES if f < g)
)
model.ARCS = pyo.Set(
    dimen=2, initialize=lambda m: [(i, j) for i, j in m.SITES * m.SITES if j not in (i, m.depot())]
)
model.x = pyo.Var(model.LEVELS, model.ARCS, domain=pyo.UnitInterval)
model.y = pyo.Var(model.CLIENTS, model.LEVELS, domain=pyo.UnitInterval)
model.flow = pyo.Var(model.LEVELS, model.CLIENTS, model.ARCS, domain=pyo.NonNegativeReals)


@model.Constraint(model.LEVELS, model.CLIENTS, model.SITES)
def reach(m, f, v, site):
    if site == m.depot():
        return pyo.Constraint.Skip
    arriving = sum(m.flow[f, v, i, j] for i, j in m.ARCS if j == site)
    leaving = sum(m.flow[f, v, i, j] for i, j in m.ARCS if i == site)
    return arriving - leaving == (m.y[v, f] if site == v else 0)


@model.Constraint(model.LEVELS, model.CLIENTS, model.ARCS)
def flow_on_route(m, f, v, i, j):
    return m.flow[f, v, i, j] <= m.x[f, i, j]


@model.Constraint(model.CLIENTS, model.LEVELS)
def monotone(m, v, f):
    return m.y[v, f] == 1 if f == m.LEVELS.last() else m.y[v, f] <= m.y[v, m.LEVELS.next(f)]


@model.Objective()
def total_cost(m):
    def held(v, f):
        return sum(holding(m, v, t - t % f, t) for t in m.DAYS)

    def tree(f):
        return sum(m.cost[i, j] * m.x[f, i, j] for i, j in m.ARCS)

    total = tree(m.LEVELS.last()) + sum(held(v, m.LEVELS.first()) for v in m.CLIENTS)
    for f in m.FREQUENCIES:
        rarer, last_day = m.LEVELS.next(f), m.DAYS.last()
        total += (last_day // f - last_day // rarer) * tree(f)
        total += sum((held(v, rarer) - held(v, f)) * (1 - m.y[v, f]) for v in m.CLIENTS)
    return total


def pyomo_postprocess(options, instance, results):
    print("Total cost:", instance.total_cost())
    for (v, when), y in instance.y.items():
        if y.value > 1e-6:
            print(f"{v}, level {when}: y = {y.value:.3g}")
