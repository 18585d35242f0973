"""The cut loop, pricing, and the only code that knows a solver by name."""
