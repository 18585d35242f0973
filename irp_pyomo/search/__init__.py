"""From a plan to a better one. No Pyomo."""
