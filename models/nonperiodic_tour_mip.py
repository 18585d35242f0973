"""The non-periodic inventory routing problem, with tours.

x[t,a]     day t's tour uses arc a
y[v,t]     client v is served on day t
w[v,s,t]   the share of v's demand for day t that is delivered on day s

minimise     sum c[a] x[t,a]  +  sum d[v,t] h[v,s,t] w[v,s,t]
subject to   sum_s w[v,s,t] = 1 where d[v,t] > 0
             w[v,s,t] <= y[v,s]
             x[t, into v] = x[t, out of v] = y[v,t]
             y[v,t] units can flow from the depot to v within the capacities x[t,.]
             x, y binary

pyomo solve models/nonperiodic_tour_mip.py data/valley.dat --solver highs
"""

import pyomo.environ as pyo

model = pyo.AbstractModel("non-periodic tours")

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


model.STOPS = pyo.Set(initialize=lambda m: [m.depot(), *m.CLIENTS])
model.ARCS = pyo.Set(dimen=2, initialize=lambda m: [(i, j) for i, j in m.STOPS * m.STOPS if i != j])
model.x = pyo.Var(model.DAYS, model.ARCS, domain=pyo.Binary)
model.y = pyo.Var(model.CLIENTS, model.DAYS, domain=pyo.Binary)
model.SHARES = pyo.Set(
    dimen=3,
    initialize=lambda m: [(v, s, t) for v, s, t in m.CLIENTS * m.DAYS * m.DAYS if s <= t],
)
model.w = pyo.Var(model.SHARES, domain=pyo.NonNegativeReals)
model.flow = pyo.Var(model.DAYS, model.CLIENTS, model.ARCS, domain=pyo.NonNegativeReals)


@model.Constraint(model.DAYS, model.CLIENTS, model.STOPS)
def reach(m, t, v, site):
    if site == m.depot():
        return pyo.Constraint.Skip
    arriving = sum(m.flow[t, v, i, j] for i, j in m.ARCS if j == site)
    leaving = sum(m.flow[t, v, i, j] for i, j in m.ARCS if i == site)
    return arriving - leaving == (m.y[v, t] if site == v else 0)


@model.Constraint(model.DAYS, model.CLIENTS, model.ARCS)
def flow_on_route(m, t, v, i, j):
    return m.flow[t, v, i, j] <= m.x[t, i, j]


@model.Constraint(model.CLIENTS, model.DAYS)
def arrive(m, v, t):
    return sum(m.x[t, i, v] for i in m.STOPS if i != v) == m.y[v, t]


@model.Constraint(model.CLIENTS, model.DAYS)
def leave(m, v, t):
    return sum(m.x[t, v, j] for j in m.STOPS if j != v) == m.y[v, t]


@model.Constraint(model.CLIENTS, model.DAYS)
def demand_met(m, v, t):
    return sum(m.w[v, s, t] for s in range(t + 1)) == (1 if m.demand[v, t] > 0 else 0)


@model.Constraint(model.SHARES)
def delivered_on_a_visit(m, v, s, t):
    return m.w[v, s, t] <= m.y[v, s]


@model.Objective()
def total_cost(m):
    routing = sum(m.cost[i, j] * m.x[t, i, j] for t in m.DAYS for i, j in m.ARCS)
    return routing + sum(holding(m, v, s, t) * m.w[v, s, t] for v, s, t in m.SHARES)


def pyomo_postprocess(options, instance, results):
    print("Total cost:", instance.total_cost())
    for (v, when), y in instance.y.items():
        if y.value > 1e-6:
            print(f"{v}, day {when}: y = {y.value:.3g}")
