"""One `Session` interface over every solver. Only this package knows a solver by name."""
