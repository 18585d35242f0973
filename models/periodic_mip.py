"""The periodic inventory routing problem with trees, for any frequencies.

x[t,a]   day t's tree uses arc a
y[v,t]   client v is served on day t
u[v,f]   v is served every f days; f = days means only on day 0

minimise     sum c[a] x[t,a]  +  sum H[v,f] u[v,f]
subject to   sum_f u[v,f] = 1
             y[v,t] = sum of u[v,f] over the f that divide t
             y[v,t] units can flow from the depot to v within the capacities x[t,.]
             x, y, u binary

pyomo solve models/periodic_mip.py data/valley.dat --solver highs
"""

import pyomo.environ as pyo

model = pyo.AbstractModel("periodic trees")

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


model.ARCS = pyo.Set(
    dimen=2, initialize=lambda m: [(i, j) for i, j in m.SITES * m.SITES if j not in (i, m.depot())]
)
model.x = pyo.Var(model.DAYS, model.ARCS, domain=pyo.Binary)
model.y = pyo.Var(model.CLIENTS, model.DAYS, domain=pyo.Binary)
model.OFFER = pyo.Set(initialize=lambda m: [*m.FREQUENCIES, m.days()])
model.u = pyo.Var(model.CLIENTS, model.OFFER, domain=pyo.Binary)
model.flow = pyo.Var(model.DAYS, model.CLIENTS, model.ARCS, domain=pyo.NonNegativeReals)


@model.Constraint(model.DAYS, model.CLIENTS, model.SITES)
def reach(m, t, v, site):
    if site == m.depot():
        return pyo.Constraint.Skip
    arriving = sum(m.flow[t, v, i, j] for i, j in m.ARCS if j == site)
    leaving = sum(m.flow[t, v, i, j] for i, j in m.ARCS if i == site)
    return arriving - leaving == (m.y[v, t] if site == v else 0)


@model.Constraint(model.DAYS, model.CLIENTS, model.ARCS)
def flow_on_route(m, t, v, i, j):
    return m.flow[t, v, i, j] <= m.x[t, i, j]


@model.Constraint(model.CLIENTS)
def one_frequency(m, v):
    return sum(m.u[v, f] for f in m.OFFER) == 1


@model.Constraint(model.CLIENTS, model.DAYS)
def served_when_due(m, v, t):
    return m.y[v, t] == sum(m.u[v, f] for f in m.OFFER if t % f == 0)


@model.Objective()
def total_cost(m):
    routing = sum(m.cost[i, j] * m.x[t, i, j] for t in m.DAYS for i, j in m.ARCS)
    return routing + sum(
        holding(m, v, t - t % f, t) * m.u[v, f] for v in m.CLIENTS for f in m.OFFER for t in m.DAYS
    )


def pyomo_postprocess(options, instance, results):
    print("Total cost:", instance.total_cost())
    for (v, when), y in instance.y.items():
        if y.value > 1e-6:
            print(f"{v}, day {when}: y = {y.value:.3g}")
