"""From an LP solution, primal or dual, to a plan. No Pyomo."""
