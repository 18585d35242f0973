"""The instance restated as routes to choose, and the way back to a schedule. No Pyomo."""
